//! What every writer needs to know about the run.

use std::borrow::Cow;
use std::io;
use std::ops::{Index, Range};

use llp::{Emit, Grammar, InputFormat, NodeKind, Production, Terminal};
use llp_cli::input;

use crate::args::Args;

/// Formats for people leave out the text of longer tokens, which any budget can keep up to here.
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
            emit: args.emit,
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

    /// Whether formats for people show the text of the token at `span`.
    pub fn shows_text(&self, span: &Range<u64>) -> bool {
        self.is_text && (self.with_text || span.end - span.start <= LONGEST_SHOWN)
    }
}

/// Whether a terminal's name is its text already.
pub fn is_literal(name: &str) -> bool {
    name.starts_with('"')
}

/// A token's text, or the refusal of a run that could not keep it.
pub fn kept<'a>(text: Option<Cow<'a, [u8]>>, span: &Range<u64>) -> io::Result<Cow<'a, [u8]>> {
    text.ok_or_else(|| {
        let message = format!(
            "keeping the text of the token at {span:?} takes over a quarter of the memory \
             budget; raise --memory, or use a format without text"
        );
        io::Error::new(io::ErrorKind::OutOfMemory, message)
    })
}

pub struct ByKind<T> {
    values: Vec<T>,
    productions: usize,
}

impl<T> Index<NodeKind> for ByKind<T> {
    type Output = T;

    #[inline]
    fn index(&self, kind: NodeKind) -> &T {
        match kind {
            NodeKind::Rule(production) => &self.values[production.0 as usize],
            NodeKind::Token(terminal) => &self.values[self.productions + terminal.0 as usize],
        }
    }
}
