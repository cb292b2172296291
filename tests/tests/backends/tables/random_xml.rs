//! Random XML, against the tree that it was written from.

use llp::{Backend, Grammar, Method};
use llp_tests::nested::{Datum, Shape, Type, default_table, header};
use llp_tests::random::Rng;
use serde_json::Value;

use super::Engines;
use super::queries::Counts;
use crate::harness::{builtin, cases};

on_every_backend!(default_tables_lose_nothing, random_columns);

const NAMES: [&str; 3] = ["a", "b", "n:c"];

struct Writer<'w> {
    rng: &'w mut Rng,
    /// With none, all values are numbers.
    has_words: bool,
    /// Each attribute and text that is not blank. No two are alike.
    values: Vec<String>,
}

fn scalar(text: String) -> Datum {
    Datum { text, shape: Shape::Scalar, ..Datum::default() }
}

impl Writer<'_> {
    /// Its source and its text.
    fn value(&mut self) -> (String, String) {
        let number = 10_000 + self.values.len();
        let ends = [("", ""), ("&amp;", "&"), ("&#233;", "é"), ("x y", "x y")];
        let (source, text) = ends[self.rng.usize(..if self.has_words { 4 } else { 1 })];
        self.values.push(format!("{number}{text}"));
        (format!("{number}{source}"), format!("{number}{text}"))
    }

    fn element(&mut self, name: &str, depth: usize, needs_id: bool) -> Datum {
        let (mut tag, mut members) = (format!("<{name}"), Vec::new());
        for key in ["id", "a", "k"] {
            if (needs_id && key == "id") || self.rng.usize(..8) == 0 {
                let (source, text) =
                    if self.rng.usize(..6) == 0 { <_>::default() } else { self.value() };
                let quote = ["\"", "'"][self.rng.usize(..2)];
                tag += &format!(" {key}={quote}{source}{quote}");
                members.push((format!("@{key}"), scalar(text)));
            }
        }
        let (mut inside, mut text, mut has_own) = (String::new(), String::new(), false);
        let is_leaf = depth == 0 || self.rng.usize(..3) == 0;
        for _ in 0..self.rng.usize(..if is_leaf && !self.has_words { 2 } else { 5 }) {
            let (source, piece) = match self.rng.usize(..10) {
                0..6 if !is_leaf => {
                    let name = NAMES[self.rng.usize(..3)];
                    let child = self.element(name, depth - 1, false);
                    members.push((name.into(), child.clone()));
                    (child.source, child.text)
                }
                6 => ("<!-- <a> -->".into(), String::new()),
                7 if !is_leaf || self.has_words => ("\n ".into(), "\n ".into()),
                _ if !is_leaf && !self.has_words => continue,
                kind => {
                    has_own = true;
                    let (source, text) = self.value();
                    (if kind == 8 { format!("<![CDATA[{text}]]>") } else { source }, text)
                }
            };
            inside += &source;
            text += &piece;
        }
        // Text that is joined from pieces is never a number.
        let is_joined = !inside.contains(&text);
        if has_own {
            let shape = if is_joined { Shape::Text } else { Shape::Scalar };
            let is_plain_row = name == "row" && members.iter().all(|it| it.0.starts_with('@'));
            let key = if is_plain_row { "value" } else { "#text" };
            members.push((key.into(), Datum { shape, ..scalar(text.clone()) }));
        }
        let source = match inside.is_empty() && self.rng.bool() {
            true => tag + "/>",
            false => format!("{tag}>{inside}</{name}>"),
        };
        Datum { source, offset: 0, text, shape: Shape::Element(members) }
    }
}

/// The text, its rows, and the values in them.
fn document(rng: &mut Rng, have_ids: bool) -> (String, Vec<Datum>, Vec<String>) {
    let (count, has_words) = (rng.usize(1..7), rng.bool());
    let mut writer = Writer { rng, has_words, values: Vec::new() };
    let rows = Vec::from_iter((0..count).map(|_| writer.element("row", 3, have_ids)));
    let sources = Vec::from_iter(rows.iter().map(|it| it.source.as_str()));
    (format!("<all>{}</all>", sources.join("\n")), rows, writer.values)
}

fn with_each_method(backend: Backend) -> Vec<Engines> {
    let lr = || Grammar::builder().method(Method::Lalr).builtin("xml").unwrap();
    let grammars = [builtin("xml")].into_iter().chain((!backend.is_gpu()).then(lr));
    grammars.map(|it| Engines::new(&it, backend)).collect()
}

fn default_tables_lose_nothing(backend: Backend) {
    let (rng, mut counts) = (&mut Rng::with_seed(backend as u64), Counts::default());
    let methods = with_each_method(backend);
    for round in 0..cases(backend, 200, 40) {
        let have_ids = round % 3 > 0;
        let (text, rows, values) = document(rng, have_ids);
        let pulled = rng.choice(&methods).unwrap().pull(&text, &[""; 0]);
        let table = Value::from(pulled.rows).to_string();
        assert_eq!(values.iter().find(|it| !table.contains(*it)), None, "{table} of {text}");
        counts.add("values", values.len());
        if have_ids {
            let (header, rows) = default_table(&Vec::from_iter(&rows));
            assert_eq!((&pulled.header, table), (&header, Value::from(rows).to_string()), "{text}");
            for part in ["#text:int", "#text:text", "int[]", ")[]"] {
                counts.add(part, header.matches(part).count());
            }
        }
    }
    counts.assert_over(0, &["values", "#text:int", "#text:text", "int[]", ")[]"]);
}

/// `a` is `.a`, and `..a` is itself.
fn find<'d>(from: &'d Datum, step: &str) -> Vec<&'d Datum> {
    let Some(key) = step.strip_prefix("..") else {
        return [from.under(step), from.under(if step == "#text" { "value" } else { "" })].concat();
    };
    let each = |(name, child): &'d (String, Datum)| match name == key {
        true => vec![child],
        false => find(child, step),
    };
    from.members().iter().flat_map(each).collect()
}

fn random_columns(backend: Backend) {
    let (rng, mut counts) = (&mut Rng::with_seed(10 + backend as u64), Counts::default());
    let methods = with_each_method(backend);
    for _ in 0..cases(backend, 200, 30) {
        let (text, parents, _) = document(rng, true);
        let below = ["a", "b", "..a"][rng.usize(..3)];
        let dotted =
            |step: &str| if step.starts_with('.') { step.into() } else { format!(".{step}") };
        let rows =
            parents.iter().flat_map(|up| find(up, below).into_iter().map(move |it| [it, up]));
        let rows = Vec::from_iter(rows);
        let mut words = vec![format!("rows=.all.row[]{}", dotted(below))];
        let (mut fields, mut wanted) = (Vec::new(), vec![Vec::new(); rows.len()]);
        for number in 0..8 {
            let first = ["a", "b", "..b"][rng.usize(..3)];
            let last = ["a", "b", "..a", "@id", "@a", "..@k", "#text"][rng.usize(..7)];
            let (steps, up) = (&[first, last][rng.usize(..2)..], rng.usize(..2));
            let cells = Vec::from_iter(rows.iter().map(|row| {
                let step = |all: Vec<_>, step: &&str| {
                    all.into_iter().flat_map(|it| find(it, step)).collect()
                };
                steps
                    .iter()
                    .fold(vec![row[up]], step)
                    .first()
                    .map_or_else(Datum::default, |&it| it.clone())
            }));
            let named = [Type::Inferred, Type::Text][rng.usize(..2)].clone();
            let settled = named.settle(&Vec::from_iter(&cells), 0);
            let (colon, path) =
                (if named == Type::Text { ":" } else { "" }, steps.iter().map(|it| dotted(it)));
            words.push(format!(
                "c{number}{colon}{}={}{}",
                named.named(),
                &"^"[..up],
                String::from_iter(path)
            ));
            wanted.iter_mut().zip(&cells).for_each(|(row, cell)| row.push(settled.value(cell)));
            counts.add(last, cells.iter().filter(|it| !it.text.is_empty()).count());
            fields.push((format!("c{number}"), settled));
        }
        let pulled = rng.choice(&methods).unwrap().pull(&text, &words);
        assert_eq!(Value::from(pulled.rows), Value::from(wanted), "{words:?} on {text}");
        assert_eq!(pulled.header, header(&fields), "{words:?} on {text}");
    }
    counts.assert_over(2, &["a", "b", "..a", "@id", "@a", "..@k", "#text"]);
}
