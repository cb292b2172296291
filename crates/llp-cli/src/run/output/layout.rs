//! What every writer needs to know about what it writes.

use std::ops::Range;

use crate::input;
use llp::{Emit, Grammar, InputFormat, NodeKind, Production, Terminal};

use crate::run::args::{Args, Format};

/// Formats for people leave out the text of longer tokens.
const LONGEST_SHOWN: u64 = 64 << 10;

pub struct Layout {
    pub grammar: Grammar,
    pub emit: Emit,
    /// The names of the inputs, if there are several.
    pub inputs: Option<Vec<String>>,
    pub is_text: bool,
    pub with_text: bool,
}

impl Layout {
    pub fn new(args: &Args, grammar: &Grammar) -> Self {
        let names = || args.inputs.iter().map(|path| input::name(path)).collect();
        Self {
            grammar: grammar.clone(),
            emit: args.emit(),
            inputs: (args.inputs.len() > 1).then(names),
            is_text: args.input.format == InputFormat::Text,
            with_text: args.with_text,
        }
    }

    /// The input's name, if there are several.
    pub fn input(&self, index: usize) -> Option<&str> {
        Some(&self.inputs.as_ref()?[index])
    }

    /// Works out a value for each production and terminal, given its name.
    pub fn by_kind<T>(&self, mut value: impl FnMut(NodeKind, &str) -> T) -> ByKind<T> {
        let (productions, terminals) =
            (self.grammar.production_count(), self.grammar.terminal_count());
        let rules = (0..productions as u32).map(|number| NodeKind::Rule(Production(number)));
        let tokens = (0..terminals as u32).map(|number| NodeKind::Token(Terminal(number)));
        let values = rules.chain(tokens).map(|kind| value(kind, self.grammar.node_name(kind)));
        ByKind { values: values.collect(), productions }
    }

    /// Whether the rows are tokens or nodes.
    pub fn has_tokens(&self) -> bool {
        matches!(self.emit, Emit::Tokens | Emit::Tree)
    }

    /// Whether formats for people show the text of the token at `span`.
    #[inline]
    pub fn shows_text(&self, span: &Range<u64>) -> bool {
        self.is_text && (self.with_text || span.end - span.start <= LONGEST_SHOWN)
    }

    /// The longest token whose text `format` reads.
    pub fn longest_text(&self, format: Format) -> u64 {
        match format {
            Format::Null => 0,
            _ if self.with_text => u64::MAX,
            Format::Text | Format::Dot => LONGEST_SHOWN,
            _ => 0,
        }
    }
}

/// By node kind: the productions, and then the terminals.
pub struct ByKind<T> {
    pub values: Vec<T>,
    pub productions: usize,
}

impl<T> ByKind<T> {
    pub fn terminals(&self) -> &[T] {
        &self.values[self.productions..]
    }
}
