//! Any bytes, in any dialect, read as a consistent grammar or as faults that can be drawn.

#![no_main]

use libfuzzer_sys::fuzz_target;
use llp_grammar::{Diagnostic, Dialect, Grammar, Source, Symbol};

fuzz_target!(|bytes: &[u8]| {
    for dialect in [Dialect::Llp, Dialect::Alpacc, Dialect::Yacc] {
        let source = Source::decode("fuzz", bytes, dialect);
        match llp_grammar::read(&source) {
            Ok(grammar) => {
                check(&grammar);
                draw(&source, &grammar.warnings);
            }
            Err(faults) => {
                assert!(!faults.is_empty());
                draw(&source, &faults);
            }
        }
    }
});

fn check(grammar: &Grammar) {
    assert!(grammar.nonterminal(grammar.start).reachable);
    for (id, rule) in grammar.live_productions() {
        assert!(grammar.nonterminal(rule.lhs).productions.contains(&id));
        assert!(grammar.source.text().get(rule.span.range()).is_some());
        assert!(rule.rhs.iter().all(|&symbol| match symbol {
            Symbol::Terminal(id) => id < grammar.end(),
            Symbol::Nonterminal(id) => grammar.nonterminal(id).reachable,
        }));
    }
}

fn draw(source: &Source, diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        let drawn = diagnostic.render(source, false);
        assert!(!drawn.contains(|c: char| c.is_control() && c != '\n'), "{drawn:?}");
    }
}
