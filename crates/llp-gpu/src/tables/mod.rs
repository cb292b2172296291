//! A grammar's tables as the shaders read them: one array of words each for the lexer, the parser
//! and a table's selection, with the places of their parts in `Params`.

mod lexer;
mod parser;
mod selection;
mod steps;

use llp_shaders::{Constants, Params};
use llp_tables::Machine;

pub(crate) use lexer::pack_lexer;
pub(crate) use parser::{ParserTables, pack_parser};
pub(crate) use selection::{SelectionTables, pack_selection};

/// What every dispatch that reads these tables starts from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub params: Params,
    pub constants: Constants,
    /// The words of a function over the largest set of candidate states.
    pub function_words: u32,
    pub bytes: usize,
}

#[derive(Default)]
pub(crate) struct Words(pub Vec<u32>);

impl Words {
    fn end(&self) -> u32 {
        self.0.len() as u32
    }

    /// Returns where they start.
    fn append(&mut self, words: impl IntoIterator<Item = u32>) -> u32 {
        let start = self.end();
        self.0.extend(words);
        start
    }

    /// Appends sorted sets of states, and returns where their places and sizes are. An empty set
    /// gets state 0, from which everything fails.
    fn append_sets(&mut self, sets: impl Iterator<Item = Vec<u32>>) -> u32 {
        let mut index = Vec::new();
        for members in sets {
            let members = if members.is_empty() { vec![0] } else { members };
            index.extend([self.end(), members.len() as u32]);
            self.append(members);
        }
        self.append(index)
    }
}

/// The size of a slot, and the words of a function, for sets of up to `width` states.
fn slots_for(width: usize) -> (u32, u32) {
    let bits = if width <= 256 { 8 } else { 16 };
    (bits, (width.max(1) as u32).div_ceil(32 / bits))
}

/// The size of an entry of the real stack.
fn symbol_bits(machine: &Machine) -> u32 {
    let symbols = match &machine.selector {
        llp_tables::Selector::Window { symbols, .. } => symbols.len(),
        llp_tables::Selector::Nested { .. } => machine.states(),
    };
    symbols.max(2).next_power_of_two().ilog2()
}
