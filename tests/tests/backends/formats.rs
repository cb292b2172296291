//! Real formats, written as a new user would write them, each with a valid input.

use std::fs;
use std::path::PathBuf;

use llp::{Backend, Grammar, Method};

use crate::harness::{Matrix, builtin, open};

on_every_backend!(as_first_written, with_the_built_ins);

const FORMATS: [(&str, Method); 12] = [
    ("access-log", Method::Llp),
    ("dimacs", Method::Llp),
    ("dot", Method::Lalr),
    ("fastq", Method::Llp),
    ("liberty", Method::Slr),
    ("obj", Method::Nested),
    ("pgn", Method::Llp),
    ("smtlib", Method::Nested),
    ("toml", Method::Nested),
    ("turtle", Method::Nested),
    ("vcf", Method::Nested),
    ("wat", Method::Ll),
];

fn path(file: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "cases", "formats", file].iter().collect()
}

fn parses_with_no_repair(grammar: &Grammar, name: &str, backend: Backend) {
    let text = fs::read_to_string(path(&format!("{name}.txt"))).unwrap().replace("\r\n", "\n");
    let matrix = Matrix::new(grammar, backend, name);
    assert_eq!(matrix.agree(&text).failure(), None, "{name}");
    assert_eq!(open(grammar, backend).check(&text).unwrap().lexer_repairs, 0, "{name}");
    for cut in [text.len() / 3, text.len() / 2] {
        matrix.agree(&[&text[..cut], &text[cut + 2..]].concat());
    }
}

fn as_first_written(backend: Backend) {
    for (name, method) in FORMATS {
        let grammar = Grammar::open(path(&format!("{name}.llp"))).unwrap();
        assert_eq!((grammar.method(), grammar.warnings(false)), (method, vec![]), "{name}");
        if method.runs_on_gpu() || !backend.is_gpu() {
            parses_with_no_repair(&grammar, name, backend);
        }
    }
}

fn with_the_built_ins(backend: Backend) {
    for name in ["access-log", "fastq", "pgn", "turtle", "vcf"] {
        parses_with_no_repair(&builtin(name), name, backend);
    }
}

#[test]
fn the_rewrites_for_dot_and_liberty_reach_the_gpu() {
    for name in ["dot", "liberty"] {
        let source = llp_compile::load(&path(&format!("{name}.llp"))).unwrap();
        let way = llp_compile::way_to_gpu(&llp_grammar::read(&source).unwrap()).unwrap();
        let [rule] = &way.rules[..] else { panic!("{:?}", way.rules) };
        let line = source.text().lines().find(|line| line.starts_with("Statement ->")).unwrap();
        let grammar = Grammar::compile(&source.text().replace(line, rule)).unwrap();
        parses_with_no_repair(&grammar, name, crate::harness::gpu());
    }
}
