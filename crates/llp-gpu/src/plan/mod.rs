//! Works out a job's buffer sizes and dispatches. Nothing here touches a device.
//!
//! A job is one submission, so its buffers are sized before anything is counted: each count gets
//! the [room](density) that earlier jobs suggest. A table's marks take a second submission.

mod density;
mod fit;
mod lexing;
mod output;
mod parsing;
mod passes;
mod selecting;

use std::sync::Arc;

use llp_device::{Product, Width};
use llp_shaders::{Args, Constants, Exit};

use crate::tables::{Form, LexerTables, ParserTables, SelectionTables};
use crate::tuning::Tuning;
pub(crate) use density::{Count, Counts, Density};
pub(crate) use fit::{Fitted, Memory, Sizes};
use lexing::Lexing;
pub(crate) use output::{Output, Region, Selected};
use parsing::Parsing;
use passes::{Arena, Passes};
use selecting::Selecting;

/// Mesa's software drivers allow an invocation 65,535 turns of loops. Runs are shortened, and
/// functions are split, so that the largest steps of a grammar take at most this many.
const TURNS: usize = 48_000;
/// A bound on those of one search of a ladder, where an invocation makes many.
const SEARCH_TURNS: usize = 40;
/// And on those of a word of output that goes through a tray.
const WORD_TURNS: usize = 4;
/// One quad of 8-bit tokens.
const SHORTEST_RUN: u32 = 16;

/// Everything that a plan depends on, apart from the job.
#[derive(Clone, Debug)]
pub(crate) struct Model {
    /// Its constants include the grammar's.
    pub tuning: Tuning,
    pub width: Width,
    pub lexer: Option<LexerTables>,
    pub parser: ParserTables,
    pub memory: Memory,
}

/// What the jobs of an input have in common.
#[derive(Clone, Debug, Default)]
pub(crate) struct Goal {
    pub is_text: bool,
    /// `None` to lex only.
    pub product: Option<Product>,
    /// Every token of a text goes to the host.
    pub shows_tokens: bool,
    /// For a table from text.
    pub selection: Option<Arc<SelectionTables>>,
}

impl PartialEq for Goal {
    fn eq(&self, other: &Self) -> bool {
        let key = |it: &Self| {
            (it.is_text, it.product, it.shows_tokens, it.selection.as_ref().map(Arc::as_ptr))
        };
        key(self) == key(other)
    }
}

/// Where the terminals are, for the nested method's stages on text or with lookahead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wiring {
    /// The input and the output are the job's.
    Plain,
    ToTerminals,
    FromTerminals,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dispatch {
    pub args: Args,
    pub constants: Constants,
    pub table: Option<Form>,
    pub wiring: Wiring,
    pub groups: u32,
}

pub(crate) struct Plan {
    pub goal: Goal,
    /// Bytes or tokens.
    pub units: usize,
    pub room: Counts,
    pub sizes: Sizes,
    pub output: Output,
    constants: Constants,
    lexing: Option<Lexing>,
    parsing: Option<Parsing>,
    selecting: Option<Selecting>,
}

impl Model {
    pub fn symbol_bits(&self) -> usize {
        self.parser.automaton.symbol_bits as usize
    }

    pub fn is_nested(&self) -> bool {
        self.tuning.constants.nested
    }

    /// Whether the parser reads a buffer of its own in place of the job's input.
    fn rewrites_terminals(&self, goal: &Goal) -> bool {
        let is_nested = self.is_nested() && goal.product.is_some();
        is_nested && (goal.is_text || self.parser.windows.is_some())
    }

    /// The tokens in a run.
    fn token_run(&self, goal: &Goal) -> u32 {
        let most = &self.parser.most;
        let mut turns = (SEARCH_TURNS * most.pops + most.pushes).max(WORD_TURNS * most.productions);
        turns = turns.max(self.parser.windows.map_or(0, |it| it.lag as usize + 2 * WORD_TURNS));
        if goal.product == Some(Product::Nodes) {
            turns = turns.max(most.owners_popped + WORD_TURNS * most.nodes + most.owners_pushed);
        }
        if let Some(selection) = &goal.selection {
            turns = turns.max(SEARCH_TURNS * selection.pops + selection.ops + selection.pushes);
        }
        let longest = if goal.selection.is_some() {
            self.tuning.table_run
        } else {
            self.tuning.constants.token_run
        };
        1 << ((TURNS / (turns + 4)) as u32).clamp(SHORTEST_RUN, longest).ilog2()
    }
}

impl Plan {
    /// With no `density`, there is room for any input.
    pub fn new(model: &Model, goal: &Goal, units: usize, density: Option<&Density>) -> Self {
        let constants = Constants {
            token_run: model.token_run(goal),
            gathers: goal.is_text,
            context_bits: goal.selection.as_ref().map_or(0, |tables| tables.context_bits),
            ..model.tuning.constants
        };
        let room = Counts::room(model, goal, units, constants.token_run as usize, density);
        let tokens = room[Count::Tokens];
        let mut arena = Arena::new(&constants, tokens);
        let lexer = model.lexer.filter(|_| goal.is_text);
        let lexing = lexer.map(|tables| Lexing::new(tables, units, &mut arena));
        let parsing = goal.product.map(|product| Parsing::new(model, product, &room, &mut arena));
        let selection = goal.selection.clone().filter(|_| parsing.is_some());
        let selecting = selection.map(|tables| Selecting::new(tables, &room, &mut arena));

        let step_bytes = parsing.as_ref().map_or(0, |_| arena.step_bytes());
        let output = Output::new(model, goal, &room, step_bytes);
        let is_nested = model.is_nested() && parsing.is_some();
        let carried_bits = if is_nested { tokens * model.symbol_bits() } else { 0 };
        let sizes = Sizes {
            input: units * if goal.is_text { 1 } else { model.width.bytes() },
            terminals: if model.rewrites_terminals(goal) {
                tokens * model.width.bytes() + 16
            } else {
                0
            },
            scratch: arena.bytes(),
            steps: step_bytes,
            carry: carried_bits / 8 + 4 * model.tuning.handed_words + size_of::<Exit>() + 8,
            answers: selecting.as_ref().map_or(0, |_| {
                let contexts = (room[Count::Contexts] + 1) * constants.context_bits as usize;
                4 * (contexts.div_ceil(32) + 1 + room[Count::UnsureKeys])
            }),
            output: output.bytes,
            marks: selecting.as_ref().map_or(0, |it| it.output.bytes),
        };
        Self {
            goal: goal.clone(),
            units,
            room,
            sizes,
            output,
            constants,
            lexing,
            parsing,
            selecting,
        }
    }

    pub fn token_run(&self) -> usize {
        self.constants.token_run as usize
    }

    /// Where in their buffer this word of the job's steps is. Runs are interleaved by quads.
    pub fn step_word(&self, word: usize) -> usize {
        let quads = self.token_run() * self.constants.unit_bits as usize / 128;
        let (tile, run, quad) = (self.constants.tile as usize, word / 4 / quads, word / 4 % quads);
        4 * ((run / tile * quads + quad) * tile + run % tile) + word % 4
    }

    /// The job's submission. Its carry has so many bits of the stack.
    pub fn dispatches(&self, model: &Model, carry_bits: usize) -> Vec<Dispatch> {
        let mut passes = Passes::new(model, self);
        if let Some(lexing) = &self.lexing {
            lexing.find_cuts(&mut passes);
        }
        if let Some(parsing) = &self.parsing {
            parsing.find_steps(carry_bits, &mut passes);
            if let Some(selecting) = &self.selecting {
                selecting.survey(&mut passes);
            }
            parsing.write(self.selecting.as_ref().map(Selecting::ladder), &mut passes);
        }
        if let Some(lexing) = self.lexing.as_ref().filter(|_| self.goal.shows_tokens) {
            lexing.write_tokens(&mut passes);
        }
        passes.finish()
    }

    /// Where a table's second submission leaves its results.
    pub fn selected(&self) -> Option<&Selected> {
        self.selecting.as_ref().map(|selecting| &selecting.output)
    }

    /// That submission. Its carry has so many bits of contexts, and then the host's answers from
    /// word `answers` on. `origin` is the offset in the input of place 0.
    pub fn selection(
        &self,
        model: &Model,
        carry_bits: usize,
        answers: usize,
        origin: u64,
    ) -> Vec<Dispatch> {
        let mut passes = Passes::new(model, self);
        if let Some(selecting) = &self.selecting {
            selecting.select(carry_bits as u32, answers as u32, origin as u32, &mut passes);
        }
        passes.finish()
    }
}
