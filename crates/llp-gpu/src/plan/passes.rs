//! The sequences of dispatches that lexing and parsing share: scans and pointer jumping.

use llp_shaders::{Constants, Params, Stage};

use super::{Arena, Dispatch, Wiring};
use crate::tables::Layout;
use crate::tuning::Tuning;

/// A ladder's place in scratch, and that of its totals in the status.
#[derive(Clone, Copy)]
pub(super) struct Ladder {
    pub at: u32,
    pub total_at: u32,
}

/// What a group of dispatches has in common.
#[derive(Clone, Copy)]
pub(super) struct Passes {
    pub params: Params,
    pub constants: Constants,
    pub wiring: Wiring,
    function_words: u32,
    longest_row: u32,
}

impl Passes {
    /// For up to `units` bytes or tokens, whose real count is in the status at `count_at`.
    pub fn new(
        tables: &Layout,
        run: u32,
        units: usize,
        count_at: u32,
        wiring: Wiring,
        tuning: &Tuning,
    ) -> Self {
        let runs = (units as u32).div_ceil(run).max(1);
        let top_level = runs.max(2).next_power_of_two().ilog2().div_ceil(tables.constants.fan_bits);
        let params = Params {
            turns: tuning.check_turns,
            count_at,
            most_units: units as u32,
            per_run: run,
            runs,
            top_level,
            ladder_span: 2 * runs.max(2).next_power_of_two(),
            ..tables.params
        };
        let constants = Constants { run, ..tables.constants };
        Self {
            params,
            constants,
            wiring,
            function_words: tables.function_words,
            longest_row: tuning.row,
        }
    }

    pub fn runs(&self) -> usize {
        self.params.runs as usize
    }

    pub fn with(mut self, change: impl FnOnce(&mut Params)) -> Self {
        change(&mut self.params);
        self
    }

    pub fn on(self, ladder: Ladder) -> Self {
        self.with(|p| (p.ladder, p.total_at) = (ladder.at, ladder.total_at))
    }

    /// A region with `words` for each run, interleaved in tiles.
    pub fn interleaved(&self, words: usize, arena: &mut Arena) -> u32 {
        arena.take(self.runs().next_multiple_of(self.constants.tile as usize) * words).at()
    }

    pub fn ladder(&self, total_at: u32, arena: &mut Arena) -> Ladder {
        Ladder { at: arena.take(3 * self.params.ladder_span as usize).at(), total_at }
    }

    pub fn make_room_for_links(&mut self, arena: &mut Arena) {
        let (runs, words, p) = (self.runs(), self.function_words as usize, &mut self.params);
        [p.run_sets, p.links, p.next_links] = [(); 3].map(|()| arena.take(runs).at());
        [p.functions, p.next_functions] = [(); 2].map(|()| arena.take(runs * words).at());
    }

    pub fn dispatch(&self, stage: Stage, invocations: usize, list: &mut Vec<Dispatch>) {
        let groups = invocations.div_ceil(self.constants.workgroup as usize) as u32;
        if groups > 0 {
            let rows = groups.div_ceil(self.longest_row);
            let params = Params { row: groups.div_ceil(rows), ..self.params };
            list.push(Dispatch {
                stage,
                params,
                rows,
                constants: self.constants,
                wiring: self.wiring,
            });
        }
    }

    pub fn per_run(&self, stage: Stage, list: &mut Vec<Dispatch>) {
        self.dispatch(stage, self.runs(), list);
    }

    /// One invocation for each `piece` of the up to `size` words or nodes of each run.
    pub fn in_pieces(&self, stage: Stage, size: usize, piece: u32, list: &mut Vec<Dispatch>) {
        let pieces = size.div_ceil(piece as usize);
        let passes = self.with(|p| (p.pieces, p.piece) = (pieces as u32, piece));
        passes.dispatch(stage, self.runs() * pieces, list);
    }

    /// One invocation for each `piece` of `size` words of output.
    pub fn across(&self, stage: Stage, size: usize, piece: u32, list: &mut Vec<Dispatch>) {
        self.with(|p| p.piece = piece).dispatch(stage, size.div_ceil(piece as usize), list);
    }

    pub fn scan(&self, ladder: Ladder, list: &mut Vec<Dispatch>) {
        let levels = 0..self.params.top_level;
        let up = levels.clone().map(|level| (Stage::ScanUp, level));
        for (stage, level) in up.chain(levels.rev().map(|level| (Stage::ScanDown, level))) {
            let parents = self.runs().div_ceil(1 << ((level + 1) * self.constants.fan_bits));
            self.on(ladder).with(|p| p.level = level).dispatch(stage, parents, list);
        }
    }

    /// Links the runs with the stage `functions`, and jumps until every link is resolved.
    pub fn resolve_states(&self, functions: Stage, list: &mut Vec<Dispatch>) {
        let words = self.function_words as usize;
        // The rounds alternate between two buffers, and the last must write `links`.
        let rounds = self.runs().next_power_of_two().ilog2().div_ceil(2);
        let mut passes = if rounds % 2 == 1 { self.swapped() } else { *self };
        passes.in_pieces(functions, words, 1, list);
        for _ in 0..rounds {
            passes.in_pieces(Stage::Jump, words, 1, list);
            passes = passes.swapped();
        }
    }

    fn swapped(self) -> Self {
        self.with(|p| {
            std::mem::swap(&mut p.links, &mut p.next_links);
            std::mem::swap(&mut p.functions, &mut p.next_functions);
        })
    }
}
