//! Parents too long to be held whole, with their values before or after their rows.

use llp::{Backend, Grammar, Method};
use llp_tests::random::Rng;
use serde_json::{Value, json};

use super::Engines;
use crate::harness::{builtin, cases};

on_every_backend!(values_before_and_after, rows_before_an_error, places_past_bad_rows);

/// How much of a parent its rows always wait for.
const HELD: usize = 256 << 10;
const COLUMNS: [&str; 6] =
    ["n:int=.n", "group=^.name", "top=^^.title", "$line", "$offset", "^$offset"];

fn engines(name: &str, backend: Backend) -> Vec<Engines> {
    let lr = || Grammar::builder().method(Method::Lalr).builtin(name).unwrap();
    let grammars = [builtin(name)].into_iter().chain((!backend.is_gpu()).then(lr));
    grammars.map(|it| Engines::new(&it, backend)).collect()
}

fn words(rows: &str, more: &[&str]) -> Vec<String> {
    let named = |(at, column): (usize, &&str)| match column.contains('=') {
        true => column.to_string(),
        false => format!("c{at}={column}"),
    };
    let rest = more.iter().map(ToString::to_string).chain([format!("rows={rows}")]);
    COLUMNS.iter().enumerate().map(named).chain(rest).collect()
}

#[derive(Default)]
struct Document {
    text: String,
    line_ends: usize,
    /// As [`COLUMNS`] has them.
    rows: Vec<Value>,
}

impl Document {
    fn write(&mut self, text: &str) {
        self.text += text;
        self.line_ends += text.matches('\n').count();
    }

    /// Writes an object with the list `list`, and with `key` before it, after it or nowhere.
    fn parent(
        &mut self,
        [key, value, list]: [&str; 3],
        place: usize,
        items: impl FnOnce(&mut Self, Value),
    ) {
        let member = format!("\"{key}\":\"{value}\"");
        let (before, after) = match place {
            0 => (member + ",", String::new()),
            1 => (String::new(), format!(",{member}")),
            _ => <_>::default(),
        };
        self.write(&format!("{{{before}\"{list}\":["));
        items(self, json!((place < 2).then_some(value)));
        self.write(&format!("]{after}}}"));
    }

    /// One group is long if `is_long`. `places` are those of the title and of that group's name.
    fn add(&mut self, is_long: bool, places: [usize; 2], separator: &str, rng: &mut Rng) {
        let title = format!("t{}", self.text.len());
        self.parent(["title", &title, "groups"], places[0], |this, title| {
            let long = is_long.then(|| rng.usize(..4));
            for group in 0..5 {
                this.write(if group > 0 { "," } else { "" });
                let (start, is_long) = (this.text.len(), long == Some(group));
                let (name, place) = match is_long {
                    true => ("kept", places[1]),
                    false => (["kept", "other"][rng.usize(..2)], rng.usize(..3)),
                };
                this.parent(["name", name, "items"], place, |this, name| {
                    for at in 0..if is_long { HELD / 400 } else { rng.usize(..4) } {
                        this.write(if at > 0 { separator } else { "" });
                        let (n, line, offset) =
                            (this.rows.len(), this.line_ends + 1, this.text.len());
                        this.rows.push(json!([n, name, title, line, offset, start]));
                        let padding = "x".repeat(if is_long { rng.usize(400..800) } else { 0 });
                        this.write(&format!("{{\"n\":{n},\"name\":\"{padding}\"}}"));
                    }
                });
            }
        });
    }
}

#[track_caller]
fn assert_rows(found: &[Value], wanted: &[Value], context: impl std::fmt::Debug) {
    let same = found.iter().zip(wanted).take_while(|(a, b)| a == b).count();
    assert_eq!(found.get(same), wanted.get(same), "row {same} of {context:?}");
}

fn values_before_and_after(backend: Backend) {
    let (rng, methods) = (&mut Rng::with_seed(backend as u64), engines("json", backend));
    for round in 0..cases(backend, 9, 4) as usize {
        let (mut document, places) = (Document::default(), [round % 3, (round + round / 3) % 3]);
        document.add(true, places, ",\n", rng);
        let Document { text, rows, .. } = &document;
        assert!(text.len() > HELD && rows.len() > 600);
        let kept = Vec::from_iter(rows.iter().filter(|row| row[1] == "kept").cloned());
        let limit = rng.usize(1..rows.len());
        for engines in &methods {
            for (words, wanted) in [
                (words(".groups[].items[]", &[]), &rows[..]),
                (words(".groups[][.name==kept].items[]", &[]), &kept),
                (words(".groups[].items[]", &[&format!("limit={limit}")]), &rows[..limit]),
            ] {
                let pulled = engines.pull(text, &words);
                assert_eq!(pulled.rejection, None);
                assert_rows(&pulled.rows, wanted, (places, words));
            }
        }
    }
}

fn rows_before_an_error(backend: Backend) {
    let (rng, methods) = (&mut Rng::with_seed(10 + backend as u64), engines("json", backend));
    let mut given = 0;
    for round in 0..cases(backend, 12, 4) as usize {
        let (mut document, places) =
            (Document::default(), [[0, 0], [0, 1], [0, 0], [1, 0]][round % 4]);
        document.add(true, places, ",\n", rng);
        let Document { mut text, rows, .. } = document;
        let least = if round % 4 == 0 { rows.len() * 3 / 4 } else { 0 };
        let bad = rng.usize(least..rows.len());
        let offset = rows[bad][4].as_u64().unwrap();
        text.insert(offset as usize, [':', '?'][rng.usize(..2)]);
        let path = [".groups[].items[]", ".groups[][.name==kept].items[]"][round / 4 % 2];
        let is_wanted = |row: &&Value| !path.contains("kept") || row[1] == "kept";
        let wanted = Vec::from_iter(rows[..bad].iter().filter(is_wanted).cloned());
        for engines in &methods {
            let pulled = engines.pull(&text, &words(path, &[]));
            assert_eq!(pulled.rejection.unwrap().1, offset);
            assert_rows(&pulled.rows, &wanted[..pulled.rows.len()], (places, path));
            given += pulled.rows.len();
        }
    }
    assert!(given > 400, "{given}");
}

fn places_past_bad_rows(backend: Backend) {
    let (rng, methods) = (&mut Rng::with_seed(20 + backend as u64), engines("jsonl", backend));
    for round in 0..cases(backend, 6, 2) as usize {
        let (mut document, mut bad_lines) = (Document::default(), 0);
        for line in 0..12 {
            let (start, rows) = (document.text.len(), document.rows.len());
            document.add(line % 6 == 3, [round % 2, rng.usize(..2)], ",", rng);
            if line == 1 || (line == 3 && round % 2 == 1) || (line != 9 && rng.usize(..4) == 0) {
                let at = start + document.text[start..].rfind(']').unwrap();
                document.text.replace_range(at..=at, ["?", "}"][rng.usize(..2)]);
                document.rows.truncate(rows);
                bad_lines += 1;
            }
            document.write(["\n", "\r\n", "\n\n"][rng.usize(..3)]);
        }
        // A value that does not fit costs only its own row.
        let misfit = document.rows.remove(rng.usize(..document.rows.len()));
        let at = misfit[4].as_u64().unwrap() as usize;
        let width = misfit[0].to_string().len() + ",\"name\":\"".len();
        document.text.replace_range(at + 5..at + 5 + width, &format!("{:width$}", "\"z\",\"\":\""));
        for engines in &methods {
            let pulled = engines.pull(&document.text, &words(".groups[].items[]", &["skip"]));
            assert_eq!((pulled.rejection, pulled.rejects.len()), (None, bad_lines + 1));
            assert!(pulled.rows.len() > 600);
            assert_rows(&pulled.rows, &document.rows, round);
        }
    }
}
