//! How long it takes to get from grammar text to tables.

use std::hint::black_box;
use std::path::Path;

use criterion::{Criterion, criterion_group, criterion_main};
use llp_compile::{Options, compile, load};
use llp_grammar::{Dialect, Source};

/// With no patterns, so that no lexer is built.
const JSON: &str = "lbrace rbrace lbracket rbracket colon comma string number true false null.
    Value -> lbrace Members rbrace | lbracket Elements rbracket
           | string | number | true | false | null.
    Members -> | string colon Value MoreMembers.
    MoreMembers -> | comma string colon Value MoreMembers.
    Elements -> | Value MoreElements.
    MoreElements -> | comma Value MoreElements.";

/// 25 kinds of statement with their own keywords and values: 103 productions and 54 terminals.
fn statements() -> String {
    let kind = |n| {
        format!(
            "key{n} word{n}. Statement -> key{n} Rest{n}.
                 Rest{n} -> word{n} end | number end | open Statements close.\n"
        )
    };
    let head = "number open close end. File -> Statements. Statements -> | Statement Statements.\n";
    head.to_owned() + &(0..25).map(kind).collect::<String>()
}

fn time(criterion: &mut Criterion, name: &str, source: &Source, window: Option<(usize, usize)>) {
    let (lookback, lookahead) = window.unzip();
    let options = Options { lookback, lookahead, ..Options::default() };
    compile(source, &options).expect("a refusal would be timed");
    criterion.bench_function(name, |bencher| bencher.iter(|| compile(black_box(source), &options)));
}

fn tables(criterion: &mut Criterion) {
    let source = |text: &str| Source::new("bench.llp", text, Dialect::Llp);
    for (q, k) in [(1, 3), (2, 3), (3, 3)] {
        time(criterion, &format!("tables/json q={q} k={k}"), &source(JSON), Some((q, k)));
    }
    time(criterion, "tables/json searched", &source(JSON), None);
    time(criterion, "tables/103 productions searched", &source(&statements()), None);
    time(criterion, "tables/103 productions q=2 k=2", &source(&statements()), Some((2, 2)));
}

fn with_lexer(criterion: &mut Criterion) {
    for builtin in llp_grammars::ALL {
        let source = load(Path::new(builtin.name)).expect("it is built in");
        time(criterion, &format!("with lexer/{}", builtin.name), &source, None);
    }
}

criterion_group!(benches, tables, with_lexer);
criterion_main!(benches);
