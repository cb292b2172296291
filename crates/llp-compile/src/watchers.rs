//! Automata for the patterns of a grammar that are matched outside its lexer.

use llp_grammar::{Diagnostic, Grammar, Pattern};
use llp_tables::lexer::Dfa;

/// Each is that of the declaration with its name.
#[derive(Clone, Debug)]
pub struct Watchers {
    pub resume: Option<Dfa>,
    pub encoding_after: Option<Dfa>,
}

impl Watchers {
    pub(crate) fn new(grammar: &Grammar) -> Result<Self, Diagnostic> {
        let build = |pattern: &Option<Pattern>| {
            pattern.as_ref().map(|it| Dfa::numbered([it].into_iter())).transpose()
        };
        let input = &grammar.meanings.input;
        Ok(Self { resume: build(&input.resume)?, encoding_after: build(&input.encoding_after)? })
    }
}
