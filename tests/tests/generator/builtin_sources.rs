//! The built-in grammar files, before any table is made from them.

use llp_grammars::Builtin;
use llp_tests::{grammar, random};

#[test]
fn every_builtin_has_a_summary_and_no_warning() {
    for builtin in llp_grammars::ALL {
        assert!(builtin.source.starts_with("# ") && builtin.summary().ends_with('.'));
        let warnings = grammar(builtin.source).warnings;
        assert!(warnings.is_empty(), "{}: {warnings:?}", builtin.name);
    }
}

#[test]
fn the_bracketed_builtins_are_ll1() {
    for name in ["expr", "block", "graphql"] {
        // Only `greedy` tells a bare query from the fields of a type.
        let source = Builtin::named(name).unwrap().source.replace(" | %added Selections", "");
        assert!(random::is_ll1(&grammar(&source)), "{name}");
    }
}
