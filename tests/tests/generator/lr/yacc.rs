//! Reading yacc files.

use llp_grammar::{Diagnostic, Dialect, Grammar, Method, ProductionId, Source};
use llp_lr::{BuildError, Config, NoText, Options, Parser, build};
use llp_tests::random::Rng;

fn read(text: &str) -> Result<Grammar, Vec<Diagnostic>> {
    llp_grammar::read(&Source::new("test.y", text, Dialect::Yacc))
}

const CALCULATOR: &str = r#"
%{
#include <stdio.h>   /* %% and { mean nothing here */
%}
%define api.value.type {double}
%union { int whole; char *text; }
%token <whole> NUM 300 "number" a
%token ARROW "->"
%type <std::pair<int, int>> sum
%left '+'
      '-'
%precedence NEGATION
%start lines
%%
sum[total]: "number" | a | 'a'
  | sum '+' sum { puts("}"); /* } */ if (x == '}') { $$ = 1; } }
  | '-' sum %prec NEGATION
lines: %empty
  | lines { begin(); } sum "->" '\n' { end(); }
  | lines '\'' error '\x41'
  ;
%%
int main() { return yyparse(); } it's unread
"#;

#[test]
fn code_is_skipped_and_rules_are_kept_in_order() {
    let grammar = read(CALCULATOR).unwrap();
    let names: Vec<&str> = grammar.terminals.iter().map(|symbol| &symbol.name[..]).collect();
    assert_eq!(names.join(" "), r#"NUM a ARROW "+" "-" "a" "\n" "'" error "A""#);
    let rules =
        (0..grammar.productions.len()).map(|id| grammar.show_production(ProductionId::new(id)));
    let expected = [
        "sum -> NUM",
        "sum -> a",
        r#"sum -> "a""#,
        r#"sum -> sum "+" sum"#,
        r#"sum -> "-" sum"#,
        "lines -> ε",
        r#"lines -> lines $@1 sum ARROW "\n""#,
        r#"lines -> lines "'" error "A""#,
        "$@1 -> ε",
    ];
    assert_eq!(rules.collect::<Vec<_>>(), expected);
    assert_eq!(&CALCULATOR[grammar.productions[3].span.range()], "sum '+' sum");
    assert_eq!(grammar.nonterminal(grammar.start).name, "lines");
    assert_eq!(build(&grammar, None, Options::default()).unwrap().method(), Method::Slr);
}

#[test]
fn declarations_may_stand_among_the_rules() {
    let text = "%%\n%start s;\ne: e '+' e | N;\n%nterm <int> s; %token N; %left '+';\ns: e;";
    let grammar = read(text).unwrap();
    assert_eq!(grammar.nonterminal(grammar.start).name, "s");
    assert_eq!(grammar.productions.len(), 3);
    assert!(build(&grammar, None, Options::default()).is_ok());
}

#[test]
fn conflicts_are_settled_unless_fewer_are_expected() {
    let rules = "%token IF ELSE X\n%%\ns: IF s | IF s ELSE s | X;";
    let unexpected =
        build(&read(&format!("%expect 0\n{rules}")).unwrap(), None, Options::default());
    assert!(matches!(unexpected, Err(BuildError::Conflicts(_))));
    for (expect, method) in [("%expect 1", None), ("%expect 1", Some(Method::Lr1)), ("", None)] {
        let grammar = read(&format!("{expect}\n{rules}")).unwrap();
        let tables = build(&grammar, method, Options::default()).unwrap();
        assert_eq!(tables.warnings.len(), usize::from(expect.is_empty()));
        let mut parser = Parser::new(&tables, Config::default());
        parser.feed(&[0_u8, 0, 2, 1, 2], &NoText).unwrap();
        parser.finish().unwrap();
        assert!(parser.reductions().flatten().eq(&[2, 1, 0]), "ELSE joins the inner IF");
    }
}

#[test]
fn faults_point_into_the_file() {
    let cases = [
        ("%%\ns: missing;", "undefined symbol `missing`", "missing"),
        ("%start gone\n%%\ns: 'a';", "undefined symbol `gone`", "gone"),
        ("%%\ns: 'a' %prec s;", "expected a token after `%prec`", "s"),
        ("%glr-parser\n%%\ns: 'a' %dprec 1;", "GLR parsers are not supported", "%dprec"),
        ("%token T\n%%\nT: 'a';", "`T` is a token and cannot have a rule", "T"),
        ("%%\ns: 'a' { open", "this action is never closed", "{"),
        ("%%\ns: 'a' = 'b';", "expected a symbol, an action, `|` or `;`", "="),
        ("%left 'a'\n%right 'a'\n%%\ns: 'a';", "this token has a precedence already", "'a'"),
        ("%%\ns: s;", "`s` derives nothing", "s"),
    ];
    for (text, message, place) in cases {
        let fault = &read(text).unwrap_err()[0];
        assert_eq!((&fault.message[..], &text[fault.labels[0].span.range()]), (message, place));
    }
}

#[test]
fn a_damaged_file_is_read_or_explained() {
    let mut rng = Rng::with_seed(6);
    let mut refused = 0;
    for _ in 0..3000 {
        let mut words: Vec<&str> = CALCULATOR.split_inclusive([' ', '\n', '\'', ':']).collect();
        for _ in 0..3 {
            let (from, to) = (rng.usize(..words.len()), rng.usize(..words.len()));
            words[to] = [words[from], "", "é"][rng.usize(..3)];
        }
        let source = Source::new("test.y", &words.concat(), Dialect::Yacc);
        match llp_grammar::read(&source) {
            Ok(grammar) => _ = build(&grammar, None, Options::default()),
            Err(faults) => {
                assert!(faults[0].render(&source, false).starts_with("error"));
                refused += 1;
            }
        }
    }
    assert!((500..2900).contains(&refused), "{refused}");
}
