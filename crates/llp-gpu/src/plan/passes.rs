//! What lexing, parsing and selecting share: regions of scratch, scans and pointer jumping.

use llp_shaders::args::{self, BitStack, Ladder, Links, Offsets, Sets, Strips};
use llp_shaders::{Args, Constants, Status, UNIFORM_TABLE_WORDS};

use super::{Count, Dispatch, Model, Plan, Region, TURNS, Wiring};
use crate::tables::Form;

/// A table's room in workgroup memory is a multiple of this, so that similar grammars share pipelines.
const TABLE_STEP: usize = 128;

/// Hands out the regions of scratch, in order.
pub(super) struct Arena {
    words: usize,
    pub constants: Constants,
    /// The runs of tokens that there is room for, and the most tokens in one.
    pub runs: usize,
    pub longest_run: usize,
}

impl Arena {
    pub fn new(constants: &Constants, tokens: usize) -> Self {
        let run = constants.token_run as usize;
        Self {
            words: 0,
            constants: *constants,
            runs: tokens.div_ceil(run).max(1),
            longest_run: run.min(tokens),
        }
    }

    pub fn bytes(&self) -> usize {
        4 * self.words
    }

    pub fn step_bytes(&self) -> usize {
        let Constants { tile, token_run, unit_bits, .. } = self.constants;
        self.runs.next_multiple_of(tile as usize) * (token_run * unit_bits / 8) as usize
    }

    /// Each region starts on a border of a tile.
    pub fn take(&mut self, words: usize) -> u32 {
        let start = self.words;
        self.words += words.next_multiple_of(self.constants.tile as usize);
        start as u32
    }

    pub fn strips(&mut self, runs: usize, words: usize) -> Strips {
        let at = self.take(runs.next_multiple_of(self.constants.tile as usize) * words);
        Strips { at, words: words as u32 }
    }

    /// For each run of tokens: so many bits for each token, and `more`.
    pub fn bit_strips(&mut self, bits: usize, more: usize) -> Strips {
        self.strips(self.runs, (self.longest_run * bits + more).div_ceil(32))
    }

    pub fn offsets(&mut self, runs: usize, total: u32) -> Offsets {
        let groups = runs.div_ceil(self.constants.workgroup as usize);
        Offsets { runs: self.take(runs), groups: self.take(groups), total }
    }

    pub fn ladder(&mut self, runs: usize, totals: u32) -> Ladder {
        let span = 2 * runs.next_multiple_of(self.constants.workgroup as usize);
        Ladder { at: self.take(2 * span), span: span as u32, totals }
    }

    /// Two sets of links, which the rounds of pointer jumping alternate between.
    pub fn links(&mut self, index: u32, table: Form) -> [Links; 2] {
        let sets = Sets { index, of_run: self.take(self.runs) };
        // For each word, an invocation walks a spine or follows a round's links.
        let stint = (TURNS as u32 / (3 * self.constants.token_run + 512)).min(table.function_words);
        [(); 2].map(|()| Links {
            sets,
            at: self.take(self.runs),
            functions: self.take(self.runs * table.function_words as usize),
            runs: self.runs as u32,
            stint,
        })
    }
}

/// A list of dispatches that is being made.
pub(super) struct Passes<'p> {
    pub model: &'p Model,
    pub plan: &'p Plan,
    pub most_tokens: u32,
    /// For the dispatches from here on.
    pub wiring: Wiring,
    pub constants: Constants,
    list: Vec<Dispatch>,
}

impl<'p> Passes<'p> {
    pub fn new(model: &'p Model, plan: &'p Plan) -> Self {
        let most_tokens = plan.room[Count::Tokens] as u32;
        Self {
            model,
            plan,
            most_tokens,
            wiring: Wiring::Plain,
            constants: plan.constants,
            list: Vec::new(),
        }
    }

    pub fn finish(self) -> Vec<Dispatch> {
        self.list
    }

    pub fn lexed(&self) -> args::Lexed {
        self.plan.lexing.as_ref().map(|lexing| lexing.lexed).unwrap_or_default()
    }

    pub fn token_runs(&self) -> u32 {
        self.most_tokens.div_ceil(self.constants.token_run).max(1)
    }

    pub fn dispatch(&mut self, args: impl Into<Args>, table: Option<Form>, invocations: u32) {
        let mut constants = self.constants;
        if let Some(Form { hot_words, cell_bits, state_bits, slot_bits, .. }) = table {
            constants = Constants { cell_bits, state_bits, slot_bits, ..constants };
            constants.uniform_table &= hot_words <= UNIFORM_TABLE_WORDS as usize;
            if self.model.tuning.copies_tables {
                constants.group_table_words = hot_words.next_multiple_of(TABLE_STEP) as u32;
            }
        }
        let groups = invocations.div_ceil(constants.workgroup);
        if groups > 0 {
            self.list.push(Dispatch {
                args: args.into(),
                constants,
                table,
                wiring: self.wiring,
                groups,
            });
        }
    }

    /// An invocation for each run of tokens.
    pub fn per_run(&mut self, args: impl Into<Args>, table: Option<Form>) {
        self.dispatch(args, table, self.token_runs());
    }

    /// An invocation for each `piece` of the up to `size` things that a run has.
    pub fn in_pieces(&mut self, args: impl Into<Args>, size: u32, piece: u32) {
        self.dispatch(args, None, self.token_runs() * size.div_ceil(piece));
    }

    /// Finishes the scans that earlier stages have begun over runs of tokens.
    pub fn scan(&mut self, offsets: Option<Offsets>, ladders: &[Ladder]) {
        self.scan_runs(
            (Status::TOKENS, self.most_tokens, self.constants.token_run),
            offsets,
            ladders,
        );
    }

    pub fn scan_runs(
        &mut self,
        (units, most_units, run_length): (u32, u32, u32),
        offsets: Option<Offsets>,
        ladders: &[Ladder],
    ) {
        let Constants { workgroup, fan_bits, .. } = self.constants;
        let groups = most_units.div_ceil(run_length * workgroup).max(1);
        let ladder = |index: usize| ladders.get(index).copied().unwrap_or_default();
        let scan = args::Scan {
            units,
            most_units,
            run_length,
            offsets_count: offsets.is_some().into(),
            ladder_count: ladders.len() as u32,
            offsets: offsets.unwrap_or_default(),
            first: ladder(0),
            second: ladder(1),
            top_level: workgroup.ilog2().div_ceil(fan_bits) + groups.ilog2() / fan_bits,
        };
        self.dispatch(scan, None, u32::from(offsets.is_some() || !ladders.is_empty()));
    }

    /// Links the runs by `functions`, and jumps until one more round would resolve them all. The
    /// stage that takes the links that are returned does that round itself.
    pub fn link(
        &mut self,
        functions: impl Into<Args>,
        table: Form,
        [mut links, mut next]: [Links; 2],
        (hops, legs): (u32, u32),
    ) -> Links {
        (self.constants.hops, self.constants.legs) = (hops, legs);
        let invocations = links.runs * table.function_words.div_ceil(links.stint);
        self.dispatch(functions, Some(table), invocations);
        let mut distance = links.runs - 1;
        while distance > hops * legs {
            let jump = args::Jump { most_tokens: self.most_tokens, links, next };
            self.dispatch(jump, Some(Form { hot_words: 0, ..table }), invocations);
            (links, next, distance) = (next, links, distance.div_ceil(hops * legs));
        }
        links
    }

    /// Writes what the job leaves on a stack whose entries have `bits`, and at least `least` words.
    pub fn leftovers(&mut self, stack: BitStack, bits: u32, least: usize, out: Region) {
        let (most_tokens, piece) =
            (self.most_tokens, (self.model.tuning.searches * bits).div_ceil(32));
        let args = args::Leftovers {
            most_tokens,
            stack,
            least: least as u32,
            piece,
            out: out.list(out.words),
        };
        self.dispatch(args, None, (out.words as u32).div_ceil(piece));
    }
}
