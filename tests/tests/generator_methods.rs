//! Which method and window a grammar gets.

use std::path::Path;

use llp_compile::{Options, compile, load};

#[test]
fn built_in_grammars_compile_without_warnings() {
    for builtin in llp_grammars::ALL.iter().filter(|builtin| !builtin.source.is_empty()) {
        let source = load(Path::new(builtin.name)).unwrap();
        let compiled = compile(&source, &Options::default()).unwrap();
        assert_eq!(compiled.grammar.warnings, [], "{}", builtin.name);
        assert_eq!(compiled.note, None, "{}", builtin.name);
    }
}
