//! Reads grammar files into symbols, productions and patterns, with spanned diagnostics.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod alp_pattern;
mod diagnostic;
mod directives;
mod ebnf;
mod foreign;
mod fragments;
mod greedy;
mod ids;
mod kinds;
mod lint;
mod lower;
mod meanings;
mod merge;
mod message;
mod model;
mod names;
mod parameters;
mod pattern;
mod scan;
mod shortest;
mod source;
mod syntax;
mod uses;
mod yacc;

pub use diagnostic::{Diagnostic, Label, Severity, Span, closest, printable};
pub use ids::{NonterminalId, ProductionId, Symbol, TerminalId};
pub use kinds::{KindId, MAX_KINDS, NodeKind};
pub use meanings::{
    Attributes, DefaultTable, Definitions, Escape, EscapeMeaning, EscapesId, Form, Header, Hint,
    InputRules, Keyed, Kinds, Meanings, Named, Repetition, Sniffing,
};
pub use message::{Advice, Message, Setting};
pub use model::{
    Associativity, Delimiters, ExpectedConflicts, Grammar, Method, Nonterminal, Params, Pattern,
    Precedence, Production, Rank, Runs, Terminal,
};
pub use names::{NameRole, Names};
pub use parameters::{Parameter, Value};
#[doc(hidden)]
pub use serde;
pub use shortest::Shortest;
pub use source::{Dialect, MAX_FILE_BYTES, Source};

/// Reads a grammar.
///
/// # Errors
/// Returns the faults of the file in source order; the list is never empty.
pub fn read(source: &Source) -> Result<Grammar, Vec<Diagnostic>> {
    read_with(source, false)
}

/// The grammar with the conflicts among each rule's helpers removed; `None` if it has none. Only
/// the helpers' productions get other numbers.
pub fn read_merged(source: &Source) -> Option<Grammar> {
    read_with(source, true).ok().filter(|grammar| grammar.has_merged_helpers)
}

fn read_with(source: &Source, merges: bool) -> Result<Grammar, Vec<Diagnostic>> {
    let mut grammar = match source.dialect() {
        Dialect::Yacc => {
            parameters::check_names(source.settings(), &[]).map_err(|fault| vec![fault])?;
            yacc::read(source)?
        }
        _ => {
            let file = syntax::parse(source);
            lower::lower(source, &file.map_err(|it| vec![foreign::recognise(source, it)])?, merges)?
        }
    };
    lint::check(&mut grammar)?;
    Ok(grammar)
}

/// The source with `rules` in place of the rules named `name`; `None` if it has none.
pub fn replace_rules(source: &Source, name: &str, rules: &str) -> Option<Source> {
    let file = syntax::parse(source).ok()?;
    let (mut text, mut copied) = (String::new(), None);
    for old in file.rules.iter().filter(|rule| rule.name.text == name) {
        text += &source.text()[copied.unwrap_or(0)..old.span.start];
        text += if copied.replace(old.span.end).is_none() { rules } else { "" };
    }
    text += &source.text()[copied?..];
    Some(Source::new(source.name(), &text, source.dialect()).with_settings(source.settings()))
}
