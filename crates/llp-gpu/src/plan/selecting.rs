//! The scratch regions and dispatches that select a table's marks from a parsed text.

use std::ops::Range;

use llp_shaders::{Stage, Status};

use super::passes::{Ladder, Passes};
use super::{Arena, Dispatch, Model, Region, Wiring};
use crate::tables::SelectionTables;

/// The words of a mark, and of a key that is unsure.
pub(crate) const MARK_WORDS: usize = 3;
pub(crate) const UNSURE_WORDS: usize = 3;

pub(crate) struct Selecting {
    passes: Passes,
    pub(super) tables: SelectionTables,
    contexts: Ladder,
    marks: Ladder,
    searches: u32,
    /// In the buffer of terminals.
    pub starts: Region,
    pub ends: Region,
    /// The keys that are unsure, and later the host's answers.
    pub unsure: Region,
    /// Where the host puts the top of the stack of contexts, top first.
    pub carry: Region,
}

/// Where the results of selection are in the output buffer.
pub(crate) struct Selected {
    pub marks: Region,
    /// Top first.
    pub contexts: Region,
    pub bytes: usize,
}

impl Selected {
    pub fn new(marks: usize, contexts: usize) -> Self {
        let mut arena = Arena::default();
        Self {
            marks: arena.take(MARK_WORDS * marks),
            contexts: arena.take(contexts),
            bytes: 4 * arena.words,
        }
    }
}

impl Selecting {
    /// `run` is the parser's, whose steps are read.
    pub(super) fn new(
        model: &Model,
        tables: SelectionTables,
        (run, tokens): (usize, usize),
        arena: &mut Arena,
    ) -> Self {
        let wiring = Wiring::StepsToMarks;
        let base =
            Passes::new(&tables.layout, run as u32, tokens, Status::TOKENS, wiring, &model.tuning);
        let mut beside_terminals = Arena { words: (tokens * model.width.bytes()).div_ceil(4) };
        let [starts, ends] = [(); 2].map(|()| beside_terminals.take(tokens));
        let keys = if tables.has_keys { tokens } else { 0 };
        let (unsure, carry) =
            (arena.take(UNSURE_WORDS * keys), arena.take(tokens * tables.pops + 1));
        let [contexts, marks] = [Status::CONTEXTS, Status::MARKS].map(|at| base.ladder(at, arena));

        let (mut passes, longest) = (base, tokens.min(run));
        passes.make_room_for_links(arena);
        let p = &mut passes.params;
        (p.starts, p.ends, p.unsure, p.carry) = (starts.at(), ends.at(), unsure.at(), carry.at());
        (p.key_classes, p.item_ladder, p.item_total_at) =
            (arena.take(keys).at(), marks.at, marks.total_at);
        [p.spine_lengths, p.exits] = [(); 2].map(|()| arena.take(base.runs()).at());
        p.spines = base.interleaved(2 * run, arena);
        let mut region = |words: usize| (base.interleaved(words, arena), words as u32);
        (p.owners, p.owner_words) = region(longest * tables.pushes);
        (p.pops, p.pop_words) = region(1 + longest * tables.pops.max(tables.pushes));
        (p.hits, p.hit_words) = region(longest * tables.marks);
        let (passes, searches) = (passes.on(contexts), model.tuning.searches);
        Self { passes, tables, contexts, marks, searches, starts, ends, unsure, carry }
    }

    /// Part of the job's first submission.
    pub(super) fn classify_keys(&self, list: &mut Vec<Dispatch>) {
        if self.tables.has_keys {
            let mut passes = self.passes;
            passes.wiring = Wiring::TextToKeys;
            passes.per_run(Stage::SelectKeys, list);
        }
    }

    fn for_job(&self, tokens: usize) -> Passes {
        self.passes.with(|p| p.runs = (tokens as u32).div_ceil(p.per_run))
    }

    /// Finds the hits among `steps`, and counts them. The carry has `carried` contexts.
    pub fn count(&self, tokens: usize, steps: &Range<usize>, carried: usize) -> Vec<Dispatch> {
        let passes = self.for_job(tokens).with(|p| {
            (p.first_token, p.end_token) = (steps.start as u32, steps.end as u32);
            p.carried_contexts = carried as u32;
        });
        let mut list = Vec::new();
        passes.per_run(Stage::SelectShape, &mut list);
        passes.scan(self.contexts, &mut list);
        passes.resolve_states(Stage::SelectFunctions, &mut list);
        passes.per_run(Stage::SelectPushes, &mut list);
        let entries = 1 + passes.params.per_run as usize * self.tables.pops;
        passes.in_pieces(Stage::SelectEntries, entries, self.searches, &mut list);
        passes.per_run(Stage::SelectHits, &mut list);
        passes.scan(self.marks, &mut list);
        list
    }

    /// `origin` is the offset in the input of place 0.
    pub fn write(&self, tokens: usize, origin: u64, output: &Selected) -> Vec<Dispatch> {
        let into = |region: Region| {
            self.for_job(tokens).with(|p| (p.out, p.origin) = (region.at(), origin as u32))
        };
        let mut list = Vec::new();
        into(output.marks).per_run(Stage::SelectMarks, &mut list);
        into(output.contexts).across(
            Stage::SelectLeftovers,
            output.contexts.words,
            self.searches,
            &mut list,
        );
        list
    }
}
