//! The lexer's scratch regions and dispatches.

use std::ops::Range;

use llp_shaders::{Stage, Status};

use super::passes::{Ladder, Passes};
use super::{Arena, Dispatch, Model, Region, Wiring};
use crate::tables::Layout;

pub(super) struct Lexing {
    passes: Passes,
    ladder: Ladder,
}

impl Lexing {
    pub fn new(
        model: &Model,
        tables: &Layout,
        state: u32,
        bytes: usize,
        arena: &mut Arena,
    ) -> Self {
        let (run, wiring) = (tables.constants.run, Wiring::TextToTerminals);
        let mut passes = Passes::new(tables, run, bytes, Status::BYTES, wiring, &model.tuning);
        passes.make_room_for_links(arena);
        let ladder = passes.ladder(Status::LEXED, arena);
        let passes = passes.on(ladder).with(|p| {
            (p.state, p.item_ladder, p.item_total_at) = (state, ladder.at, ladder.total_at);
        });
        Self { passes, ladder }
    }

    pub fn count(&self, list: &mut Vec<Dispatch>) {
        self.passes.per_run(Stage::LexSubsets, list);
        self.passes.resolve_states(Stage::LexFunctions, list);
        self.passes.per_run(Stage::LexCount, list);
        self.passes.scan(self.ladder, list);
        self.passes.per_run(Stage::LexTerminals, list);
    }

    pub fn write_spans(
        &self,
        shown: &Range<usize>,
        (starts, ends): (Region, Region),
        wiring: Wiring,
        list: &mut Vec<Dispatch>,
    ) {
        let mut passes = self.passes.with(|p| {
            (p.out, p.second_out) = (starts.at(), ends.at());
            (p.first_token, p.end_token) = (shown.start as u32, shown.end as u32);
        });
        passes.wiring = wiring;
        if !shown.is_empty() {
            passes.per_run(Stage::LexSpans, list);
        }
    }
}
