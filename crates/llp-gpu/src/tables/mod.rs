//! A grammar's tables as the shaders read them. Each stage has one array of words.

mod keys;
mod lexer;
mod parser;
mod selection;
mod steps;
mod tree;

use llp_shaders::Constants;
use llp_shaders::packed::Cell;

pub(crate) use lexer::LexerTables;
pub(crate) use parser::ParserTables;
pub(crate) use selection::SelectionTables;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TableId {
    Lexer,
    Parser,
    Productions,
    Kinds,
    OwnerSteps,
    Recipes,
    Program,
    Keys,
}

/// What a pipeline must know of its table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Form {
    pub id: TableId,
    /// Those at the start that are read for every byte or token.
    pub hot_words: usize,
    pub words: usize,
    pub cell_bits: u32,
    pub state_bits: u32,
    pub slot_bits: u32,
    /// The words of a function over the largest set of candidates.
    pub function_words: u32,
}

/// A table that is being built, or waits to be uploaded.
pub(crate) struct Table {
    pub form: Form,
    pub words: Vec<u32>,
}

impl Table {
    fn new(id: TableId) -> Self {
        let form = Form {
            id,
            hot_words: usize::MAX,
            words: 0,
            cell_bits: 32,
            state_bits: 16,
            slot_bits: 8,
            function_words: 1,
        };
        Self { form, words: Vec::new() }
    }

    fn end(&self) -> u32 {
        self.words.len() as u32
    }

    /// Returns where they start.
    fn append(&mut self, words: impl IntoIterator<Item = u32>) -> u32 {
        let start = self.end();
        self.words.extend(words);
        start
    }

    /// Chooses the narrowest cells for so many states and outputs.
    fn size_cells(&mut self, states: usize, outputs: usize) {
        let [state_bits, output_bits] = [states, outputs].map(bits_for);
        if state_bits + output_bits <= 16 {
            // Grammars share pipelines if they can use the same split.
            (self.form.cell_bits, self.form.state_bits) =
                (16, 8.clamp(state_bits, 16 - output_bits));
        }
    }

    /// An automaton's cells come first.
    fn append_cells(&mut self, cells: impl Iterator<Item = Cell>) {
        let Form { cell_bits, state_bits, .. } = self.form;
        let constants = Constants { cell_bits, state_bits, ..Constants::default() };
        let cells: Vec<_> = cells.flat_map(|cell| cell.pack(&constants)).collect();
        self.append(
            cells.chunks(32 / cell_bits as usize).map(|word| join(word.iter().copied(), cell_bits)),
        );
    }

    /// What follows is not hot.
    fn end_hot_part(&mut self) {
        self.form.hot_words = self.words.len();
    }

    /// Appends sorted sets of states, and returns where their places and sizes are. A function is
    /// over at most `width` of them. An empty set gets state 0, from which everything fails.
    fn append_sets(&mut self, sets: impl Iterator<Item = Vec<u32>>, width: usize) -> u32 {
        self.form.slot_bits = if width <= 256 { 8 } else { 16 };
        self.form.function_words = (width.max(1) as u32).div_ceil(32 / self.form.slot_bits);
        let mut index = Vec::new();
        for members in sets {
            let members = if members.is_empty() { vec![0] } else { members };
            index.extend([self.end(), members.len() as u32]);
            self.append(members);
        }
        self.append(index)
    }

    /// Adds it to `all`.
    fn finish(mut self, all: &mut Vec<Self>) -> Form {
        self.form.words = self.words.len();
        self.form.hot_words = self.form.hot_words.min(self.form.words);
        all.push_mut(self).form
    }
}

/// The bits of a number below `count`.
fn bits_for(count: usize) -> u32 {
    count.max(2).next_power_of_two().ilog2()
}

/// The first entry goes into the lowest bits.
fn join(entries: impl DoubleEndedIterator<Item: Into<u32>>, bits: u32) -> u32 {
    entries.rev().fold(0, |joined: u32, entry| joined.unbounded_shl(bits) | entry.into())
}

/// Puts the first part of each step at the step's number, and the others after them all. Each
/// comes with the number of the next, or 0. A step with no parts gets one that does nothing.
fn chain<P: Default>(steps: impl ExactSizeIterator<Item = Vec<P>>) -> Vec<(P, u32)> {
    let count = steps.len();
    let (mut firsts, mut others) = (Vec::new(), Vec::new());
    for mut parts in steps {
        parts.resize_with(parts.len().max(1), P::default);
        let (length, second) = (parts.len(), count + others.len());
        for (index, part) in parts.into_iter().enumerate() {
            let next = if index + 1 < length { (second + index) as u32 } else { 0 };
            if index == 0 { firsts.push((part, next)) } else { others.push((part, next)) }
        }
    }
    firsts.append(&mut others);
    firsts
}
