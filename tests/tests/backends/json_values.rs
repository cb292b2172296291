//! The `json` grammar against serde_json.

use llp::{Backend, Cursor, Emit};
use llp_tests::random::Rng;
use serde_json::Value;

use crate::harness::{Matrix, Outcome, builtin, cases, open};

on_every_backend!(generated_documents, mutated_documents);

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn string(rng: &mut Rng) -> String {
    let parts = [
        "a",
        "key",
        " ",
        "é",
        "€",
        "😀",
        "\\\"",
        "\\\\",
        "\\n",
        "\\u00e9",
        "\\ud83d\\ude00",
        "],{:",
    ];
    format!("\"{}\"", (0..rng.usize(..4)).map(|_| pick(rng, &parts)).collect::<String>())
}

fn document(rng: &mut Rng, depth: usize) -> String {
    let value = match rng.usize(if depth == 0 {
        0..3
    } else if depth < 3 {
        0..6
    } else {
        3..6
    }) {
        0 => string(rng),
        1 => [&["", "-"][..], &["0", "7", "120"], &["", ".0", ".25"], &["", "", "e3", "E-02"]]
            .map(|choices| pick(rng, choices))
            .concat(),
        2 => pick(rng, &["true", "false", "null"]).to_owned(),
        3 => {
            let items: Vec<_> = (0..rng.usize(..5)).map(|_| document(rng, depth - 1)).collect();
            format!("[{}]", items.join(","))
        }
        _ => {
            let member = |rng: &mut Rng| format!("{}:{}", string(rng), document(rng, depth - 1));
            format!(
                "{{{}}}",
                (0..rng.usize(..4)).map(|_| member(rng)).collect::<Vec<_>>().join(", ")
            )
        }
    };
    let gaps = ["", "", "", " ", "\r\n\t"];
    [pick(rng, &gaps), &value, pick(rng, &gaps)].concat()
}

/// The structure comes from the tree. serde_json decodes only single tokens.
pub fn value(node: Cursor<'_>, text: &str) -> Value {
    let inner = || node.children().filter(|child| !child.name().starts_with('"'));
    let source = node.text(text).unwrap();
    match node.name() {
        "Object" => {
            let member = |member: Cursor<'_>| {
                let [key, _colon, item] = member.children().collect::<Vec<_>>()[..] else {
                    panic!("{member:?}")
                };
                (serde_json::from_str(key.text(text).unwrap()).unwrap(), value(item, text))
            };
            Value::Object(inner().map(member).collect())
        }
        "Array" => inner().map(|item| value(item, text)).collect(),
        "String" => Value::String(serde_json::from_str(source).unwrap()),
        "Number" => Value::Number(source.parse().unwrap()),
        "True" => Value::Bool(true),
        "False" => Value::Bool(false),
        "Null" => Value::Null,
        other => panic!("{other} is no value"),
    }
}

fn generated_documents(backend: Backend) {
    let matrix = Matrix::new(&builtin("json"), backend, "json");
    let rng = &mut Rng::with_seed(backend as u64);
    let mut documents: Vec<_> =
        (0..cases(backend, 300, 40)).map(|n| document(rng, n as usize % 6)).collect();
    documents
        .push(format!("[{}]", (0..1500).map(|_| document(rng, 5)).collect::<Vec<_>>().join(",")));
    for text in documents {
        let Outcome::Tree(tree) = matrix.agree(&text) else { panic!("rejected: {text}") };
        assert!(
            value(tree.root(), &text) == serde_json::from_str::<Value>(&text).unwrap(),
            "{text}"
        );
    }
}

fn mutated_documents(backend: Backend) {
    const BYTES: &[u8] = b"[]{},:\"\\ \n019-+.eEutn/\x00\x1f\x7f\x80\xa0\xc0\xc3\xed\xf4\xff";
    let (matrix, engine) =
        (Matrix::new(&builtin("json"), backend, "json"), open(&builtin("json"), backend));
    let rng = &mut Rng::with_seed(backend as u64);
    let (count, mut rejected) = (cases(backend, 10_000, 1000), 0);
    for round in 0..count {
        let mut bytes = document(rng, round as usize % 4).into_bytes();
        let (at, byte) = (rng.usize(..bytes.len()), BYTES[rng.usize(..BYTES.len())]);
        match rng.usize(..7) {
            0..2 => bytes[at] = byte,
            2..4 => bytes.insert(at, byte),
            4..6 => _ = bytes.remove(at),
            _ => bytes.truncate(at),
        }
        let outcome = match round % 20 {
            0 => matrix.agree(&bytes),
            _ => Outcome::of(&engine, (&bytes).into(), Emit::Check),
        };
        assert_eq!(outcome.failure().is_none(), is_json(&bytes), "{}", bytes.escape_ascii());
        rejected += u64::from(outcome.failure().is_some());
    }
    assert!((count / 2..count * 19 / 20).contains(&rejected), "{rejected} of {count} are rejected");
}

/// Skipping a value makes serde_json check its syntax alone, with no limit on numbers or surrogates.
fn is_json(bytes: &[u8]) -> bool {
    str::from_utf8(bytes)
        .is_ok_and(|text| serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok())
}

#[test]
fn the_documented_differences_from_serde_json_hold() {
    let engine = open(&builtin("json"), Backend::Auto);
    for text in [&("[".repeat(128) + &"]".repeat(128)), "1e999", r#""\ud800""#, "\u{feff}1"] {
        assert!(
            engine.check(text).is_ok() && serde_json::from_str::<Value>(text).is_err(),
            "{text}"
        );
    }
}
