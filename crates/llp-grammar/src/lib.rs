//! Reads grammar files into symbols, productions and patterns, with spanned diagnostics.
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod alp_pattern;
mod diagnostic;
mod directives;
mod ebnf;
mod ids;
mod kinds;
mod lint;
mod lower;
mod meanings;
mod model;
mod names;
mod pattern;
mod scan;
mod source;
mod syntax;
mod yacc;

pub use diagnostic::{Diagnostic, Label, Severity, Span, closest, printable};
pub use ids::{NonterminalId, ProductionId, Symbol, TerminalId};
pub use kinds::{KindId, NodeKind};
pub use meanings::{
    Attributes, DefaultTable, Escape, EscapeMeaning, EscapesId, Form, Header, Keyed, Kinds,
    Meanings,
};
pub use model::{
    Associativity, ExpectedConflicts, Grammar, Method, Nonterminal, Params, Pattern, Precedence,
    Production, Runs, Terminal,
};
pub use names::{NameRole, Names};
pub use source::{Dialect, MAX_FILE_BYTES, Source};

/// Reads a grammar.
///
/// # Errors
/// Returns the faults of the file in source order; the list is never empty.
pub fn read(source: &Source) -> Result<Grammar, Vec<Diagnostic>> {
    let mut grammar = match source.dialect() {
        Dialect::Yacc => yacc::read(source)?,
        _ => lower::lower(source, &syntax::parse(source).map_err(|fault| vec![fault])?)?,
    };
    lint::check(&mut grammar)?;
    Ok(grammar)
}
