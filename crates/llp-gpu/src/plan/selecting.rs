//! The regions of scratch and the dispatches that select a table's marks from a parsed text.

use std::sync::Arc;

use llp_shaders::Status;
use llp_shaders::args::{self, BitStack, Ladder, Links, Offsets, Program, Spines, Strips};

use super::passes::{Arena, Passes};
use super::{Count, Counts, Selected};
use crate::tables::SelectionTables;

pub(super) struct Selecting {
    tables: Arc<SelectionTables>,
    program: Program,
    keyed: u32,
    spines: Spines,
    links: [Links; 2],
    /// Its carry is empty.
    contexts: BitStack,
    stacks: Strips,
    hits: Strips,
    marks: Offsets,
    pub output: Selected,
}

impl Selecting {
    pub fn new(tables: Arc<SelectionTables>, room: &Counts, arena: &mut Arena) -> Self {
        let (runs, bits) = (arena.runs, tables.context_bits as usize);
        let keys = if tables.key_places.is_empty() { 0 } else { room[Count::Tokens] };
        Self {
            program: Program { key_classes: arena.take(keys), ..tables.program },
            keyed: arena.take(runs * arena.constants.token_run.div_ceil(32) as usize),
            spines: Spines {
                entries: arena.strips(runs, room[Count::RunVertebrae]),
                lengths: arena.take(runs),
            },
            links: arena.links(tables.sets, tables.form),
            contexts: BitStack {
                ladder: arena.ladder(runs, Status::CONTEXTS),
                pushes: arena.bit_strips(tables.pushes * bits, 0),
                ..BitStack::default()
            },
            stacks: arena.bit_strips(tables.pops.max(tables.pushes) * bits, bits),
            hits: arena.strips(runs, room[Count::RunHits]),
            marks: arena.offsets(runs, Status::MARKS),
            output: Selected::new(room, tables.context_bits),
            tables,
        }
    }

    pub fn ladder(&self) -> Ladder {
        self.contexts.ladder
    }

    /// All that needs nothing from the host. It is part of the job's first submission.
    pub fn survey(&self, passes: &mut Passes<'_>) {
        let (&Self { program, keyed, spines, .. }, tables) = (self, &self.tables);
        let (most_tokens, lexed, plan) = (passes.most_tokens, passes.lexed(), passes.plan);
        let (sets, contexts) = (self.links[0].sets, self.ladder());
        passes.per_run(
            args::SelectShape { most_tokens, program, spines, sets, contexts, keyed },
            Some(tables.form),
        );
        for &key_at in &tables.key_places {
            let keys = args::SelectKeys {
                most_tokens,
                lexed,
                trie: tables.trie,
                keyed,
                lag: program.lag,
                key_at,
                key_classes: program.key_classes,
                unsure: plan.output.unsure.list(plan.room[Count::UnsureKeys]),
            };
            passes.dispatch(keys, Some(tables.keys), lexed.runs);
        }
    }

    pub fn select(&self, carry_bits: u32, answers: u32, origin: u32, passes: &mut Passes<'_>) {
        let (&Self { spines, links, stacks, hits, marks, .. }, form) = (self, self.tables.form);
        let (most_tokens, lexed) = (passes.most_tokens, passes.lexed());
        let (program, contexts) =
            (Program { answers, ..self.program }, BitStack { carry_bits, ..self.contexts });
        let functions =
            args::SelectFunctions { most_tokens, program, spines, contexts, links: links[0] };
        let links = passes.link(functions, form, links, passes.model.tuning.select_jump);
        let pushes = contexts.pushes;
        passes.per_run(
            args::SelectPushes { most_tokens, program, spines, links, pushes },
            Some(form),
        );
        passes.per_run(
            args::SelectHits { most_tokens, program, contexts, stacks, hits, marks },
            Some(form),
        );
        passes.scan(Some(marks), &[]);
        let (lag, out) = (program.lag, self.output.marks.list(passes.plan.room[Count::Marks]));
        // A mark can take a search, and a walk over a run of bytes.
        let piece = (3 * passes.model.tuning.searches).div_ceil(4);
        let writing =
            args::SelectMarks { most_tokens, lexed, lag, hits, marks, piece, origin, out };
        passes.in_pieces(writing, hits.words, piece);
        passes.leftovers(contexts, self.tables.context_bits, 0, self.output.contexts);
    }
}
