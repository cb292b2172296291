//! Works out a job's buffer sizes and dispatches. Nothing here touches a device.
//!
//! A job is two submissions. The first finds states and counts, in buffers sized from proven
//! bounds. The second writes the results, in a buffer sized from those counts. A table's marks are
//! counted and written by two more.

mod lexing;
mod output;
mod parsing;
mod passes;
mod selecting;

use llp_device::{Product, Width};
use llp_shaders::{Constants, Params, Stage};
use llp_tables::lexer::MAX_BACKUP;

use crate::tables::{Layout, ParserTables, SelectionTables};
use crate::tuning::Tuning;
use lexing::Lexing;
pub(crate) use output::{Counts, Output};
use parsing::Parsing;
use selecting::Selecting;
pub(crate) use selecting::{Selected, UNSURE_WORDS};

/// Depths in bits and indices of nodes must leave room for a sign or a flag.
const MAX_INDEX: usize = 1 << 30;

/// Everything that a plan depends on, apart from the job.
#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub tuning: Tuning,
    pub width: Width,
    pub lexer: Option<Layout>,
    pub parser: ParserTables,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct JobShape {
    /// Bytes or tokens.
    pub units: usize,
    /// The lexer's state, if the input is text.
    pub lexer_state: Option<u32>,
    /// `None` to lex only.
    pub product: Option<Product>,
    pub parser_state: u32,
    /// The depth of the stack before the job.
    pub depth: usize,
    /// For a table from text.
    pub selection: Option<SelectionTables>,
}

/// The buffers that a dispatch has as its tables, input and output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wiring {
    TextToTerminals,
    TextToResults,
    TerminalsToResults,
    TextToKeys,
    StepsToMarks,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dispatch {
    pub stage: Stage,
    pub constants: Constants,
    pub params: Params,
    pub wiring: Wiring,
    pub rows: u32,
}

/// A range of words in a buffer.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Region {
    pub start: usize,
    pub words: usize,
}

impl Region {
    fn at(self) -> u32 {
        self.start as u32
    }
}

/// Hands out the regions of a buffer, in order.
#[derive(Default)]
struct Arena {
    words: usize,
}

impl Arena {
    fn take(&mut self, words: usize) -> Region {
        self.words += words;
        Region { start: self.words - words, words }
    }
}

pub(crate) struct Plan<'m> {
    pub model: &'m Model,
    pub shape: JobShape,
    /// A bound on the job's tokens.
    pub most_tokens: usize,
    pub scratch_bytes: usize,
    lexing: Option<Lexing>,
    pub parsing: Option<Parsing>,
    pub selecting: Option<Selecting>,
}

impl<'m> Plan<'m> {
    pub fn new(model: &'m Model, shape: JobShape) -> Self {
        let mut arena = Arena::default();
        let lexer = model.lexer.as_ref().zip(shape.lexer_state);
        let lexing =
            lexer.map(|(lexer, state)| Lexing::new(model, lexer, state, shape.units, &mut arena));
        // Tokens that the lexer had not decided on when the job began can end in it too.
        let most_tokens = shape.units + if lexing.is_some() { MAX_BACKUP } else { 0 };
        let parsing = shape
            .product
            .map(|product| Parsing::new(model, &shape, product, most_tokens, &mut arena));
        let selecting = shape.selection.zip(parsing.as_ref()).map(|(tables, parsing)| {
            Selecting::new(model, tables, (parsing.run_length(), most_tokens), &mut arena)
        });
        Self {
            model,
            shape,
            most_tokens,
            scratch_bytes: 4 * arena.words,
            lexing,
            parsing,
            selecting,
        }
    }

    pub fn is_text(&self) -> bool {
        self.lexing.is_some()
    }

    pub fn input_bytes(&self) -> usize {
        self.shape.units * if self.is_text() { 1 } else { self.model.width.bytes() }
    }

    /// The buffer between lexer and parser. For a table it has the spans too.
    pub fn terminal_bytes(&self) -> usize {
        match &self.selecting {
            Some(Selecting { ends, .. }) => 4 * (ends.start + ends.words),
            None if self.is_text() => self.most_tokens * self.model.width.bytes(),
            None => 0,
        }
    }

    pub fn step_bytes(&self) -> usize {
        self.parsing.as_ref().map_or(0, Parsing::step_bytes)
    }

    /// Where in their buffer this word of the job's steps is.
    pub fn step_word(&self, word: usize) -> usize {
        self.parsing.as_ref().map_or(0, |parsing| parsing.step_word(word))
    }

    /// The tables that the job reads. They stay in cache, so traffic counts them once.
    pub fn table_bytes(&self) -> usize {
        let lexer = self.model.lexer.filter(|_| self.is_text()).map_or(0, |lexer| lexer.bytes);
        let selection = self.shape.selection.map_or(0, |tables| tables.layout.bytes);
        lexer + selection + if self.parsing.is_some() { self.model.parser.layout.bytes } else { 0 }
    }

    /// The first submission.
    pub fn counting(&self) -> Vec<Dispatch> {
        let mut dispatches = Vec::new();
        if let Some(lexing) = &self.lexing {
            lexing.count(&mut dispatches);
        }
        if let Some(parsing) = &self.parsing {
            parsing.count(&mut dispatches);
        }
        if let Some((lexing, selecting)) = self.lexing.as_ref().zip(self.selecting.as_ref()) {
            let places = (selecting.starts, selecting.ends);
            lexing.write_spans(
                &(0..self.most_tokens),
                places,
                Wiring::TextToTerminals,
                &mut dispatches,
            );
            selecting.classify_keys(&mut dispatches);
        }
        dispatches
    }

    /// The second submission.
    pub fn writing(&self, output: &Output) -> Vec<Dispatch> {
        let mut dispatches = Vec::new();
        if let Some(lexing) = &self.lexing {
            let places = (output.starts, output.ends);
            lexing.write_spans(
                &output.counts.shown,
                places,
                Wiring::TextToResults,
                &mut dispatches,
            );
        }
        if let Some(parsing) = self.parsing.as_ref().filter(|_| output.counts.is_parsed) {
            parsing.write(output, &mut dispatches);
        }
        dispatches
    }

    /// Whether the job fits the device and `memory`, whatever its input is.
    fn fits(&self, memory: usize) -> bool {
        let worst = Counts::worst(self);
        let selected = self.selecting.as_ref().map_or(0, |Selecting { tables, .. }| {
            Selected::new(self.most_tokens * tables.marks, self.most_tokens * tables.pushes).bytes
        });
        let output = Output::new(self, worst.clone()).bytes.max(selected);
        // Two staging buffers and one on the device; results on the device, staged and on the host.
        let buffers = [
            (self.input_bytes(), 3),
            (self.terminal_bytes(), 1),
            (self.scratch_bytes, 1),
            (self.step_bytes(), 1),
            (output, 3),
        ];
        let symbols = (worst.popped_bits + worst.pushed_bits) / self.model.symbol_bits();
        let unpacked = 2 * symbols + 4 * worst.owners_pushed;
        let indices = [worst.popped_bits, worst.pushed_bits, worst.items, worst.owners_pushed];
        buffers.iter().all(|&(bytes, _)| bytes as u64 + 16 <= self.model.tuning.buffer_bytes)
            && buffers.iter().map(|(bytes, copies)| bytes * copies).sum::<usize>() + unpacked
                <= memory
            && indices.iter().all(|&count| count < MAX_INDEX)
    }
}

impl Model {
    pub fn symbol_bits(&self) -> usize {
        self.parser.layout.params.symbol_bits as usize
    }

    /// The most bytes or tokens in a job that is sure to fit, and at least one.
    pub fn largest_job(
        &self,
        is_text: bool,
        product: Product,
        selection: Option<SelectionTables>,
        memory: usize,
    ) -> usize {
        let shape = JobShape {
            selection,
            lexer_state: is_text.then_some(0),
            product: Some(product),
            depth: usize::MAX,
            ..JobShape::default()
        };
        let largest = (0..MAX_INDEX.ilog2()).rev().fold(0, |known, bit| {
            let units = known | 1 << bit;
            if Plan::new(self, JobShape { units, ..shape }).fits(memory) { units } else { known }
        });
        largest.max(1)
    }
}
