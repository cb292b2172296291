//! The lexer's three automata, all over the same classes of bytes.

mod dfa;
mod sharp;
mod synchroniser;
mod transducer;

pub use dfa::{Dfa, DfaState};
pub use synchroniser::{LOOKBEHIND, SubsetId, Synchroniser};
pub use transducer::{Cut, LexState, MAX_BACKUP, Transducer};

use llp_grammar::{Diagnostic, Grammar};

/// What a cut ends. 0 is nothing, 1 is skipped text, and a terminal is its number plus 2.
/// In a transducer's output, the codes after those stand for lists of cuts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Code(pub u16);

impl Code {
    pub const NONE: Self = Self(0);
    pub const SKIP: Self = Self(1);
    pub const FIRST_TERMINAL: u16 = 2;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub terminal: u16,
    pub start: u64,
    pub end: u64,
}

#[derive(Clone, Debug)]
pub struct Lexer {
    pub dfa: Dfa,
    pub transducer: Transducer,
    pub synchroniser: Synchroniser,
}

impl Lexer {
    /// Adds a warning for each pattern that can never win.
    pub fn new(grammar: &Grammar, warnings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let dfa = Dfa::new(grammar, warnings)?;
        let transducer = Transducer::new(&dfa, grammar.terminals.len());
        let synchroniser = Synchroniser::new(&dfa, &transducer);
        Ok(Self { dfa, transducer, synchroniser })
    }
}
