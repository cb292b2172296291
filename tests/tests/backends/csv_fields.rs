//! The `csv` grammar against the csv crate.

use llp::{Backend, Cursor, Grammar};
use llp_tests::random::Rng;

use crate::harness::{Matrix, Outcome, builtin, cases, open};

on_every_backend!(generated_tables);

fn table(rng: &mut Rng, records: usize) -> String {
    let fields = [
        "",
        "",
        "a",
        "12\"",
        " \"x\"\"",
        " é 7 ",
        "\"\"",
        "\"a,b\"",
        "\"\"\"\"",
        "\"1\r\n2\n\"",
        "\"\r\"\",\"\"€\"",
    ];
    let mut text = String::new();
    for index in 0..records {
        let record: Vec<_> = (0..rng.usize(1..5)).map(|_| rng.choice(fields).unwrap()).collect();
        text += &record.join(",");
        if index + 1 < records || rng.bool() {
            text += rng.choice(["\n", "\r\n", "\r\n\r\n", "\n\n", "\r"]).unwrap();
        }
    }
    text
}

fn peer_records(text: &str) -> Vec<Vec<String>> {
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
    reader.records().map(|record| record.unwrap().iter().map(str::to_owned).collect()).collect()
}

fn unquoted(field: Cursor<'_>, text: &str) -> String {
    let source = field.text(text).unwrap();
    match source.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) => inner.replace("\"\"", "\""),
        None => source.to_owned(),
    }
}

fn generated_tables(backend: Backend) {
    let matrix = Matrix::new(&builtin("csv"), backend, "csv");
    let rng = &mut Rng::with_seed(backend as u64);
    for records in (0..cases(backend, 300, 30)).map(|round| round as usize % 6).chain([20_000]) {
        let text = table(rng, records);
        let Outcome::Tree(tree) = matrix.agree(&text) else { panic!("rejected: {text:?}") };
        let fields = |record: Cursor<'_>| {
            let fields = record.children().filter(|node| node.name() == "Field");
            fields.map(|field| unquoted(field, &text)).collect::<Vec<_>>()
        };
        let found: Vec<_> =
            tree.root().children().filter(|node| node.name() == "Record").map(fields).collect();
        assert!(found == peer_records(&text), "{text:?}");
    }
}

#[test]
fn the_documented_differences_from_the_csv_crate_hold() {
    let strict = Grammar::builder().set("strict", "true").builtin("csv").unwrap();
    let [usual, strict] = [builtin("csv"), strict].map(|it| open(&it, Backend::Auto));
    let lenient: [(&str, &[&str]); 4] = [
        ("5\" disk", &["5\" disk"]),
        ("\"a\"b", &["ab"]),
        ("\"a\nb", &["a\nb"]),
        ("a\rb", &["a", "b"]),
    ];
    for (text, first_fields) in lenient {
        assert!(strict.check(text).is_err(), "{text:?}");
        assert_eq!(usual.check(text).is_err(), text.starts_with('"'), "{text:?}");
        assert_eq!(peer_records(text).concat(), first_fields);
    }
}
