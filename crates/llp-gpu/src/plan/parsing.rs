//! The parser's scratch regions and dispatches, for both methods.

use llp_device::Product;
use llp_shaders::{Stage, Status};

use super::passes::{Ladder, Passes};
use super::{Arena, Dispatch, JobShape, Model, Output, Region, Wiring};

/// Mesa's software drivers allow an invocation 65,535 turns of loops. Runs are shortened so that
/// the largest steps of a grammar take at most this many.
const TURNS: usize = 48_000;
/// One quad of 8-bit tokens.
const SHORTEST_RUN: u32 = 16;

pub(crate) struct Parsing {
    passes: Passes,
    pub product: Product,
    is_nested: bool,
    brackets: Ladder,
    items: Ladder,
    owners: Option<Ladder>,
    /// The most nodes that a run makes.
    run_nodes: usize,
    searches: u32,
    /// Nested: where the host puts the top of the stack, and how many entries.
    pub carry: Region,
    pub carried: usize,
}

fn run_length(model: &Model, shape: &JobShape, product: Product) -> u32 {
    let most = &model.parser.most;
    let mut turns = (most.pops + most.pushes).max(most.productions);
    let mut run = model.tuning.token_run;
    if product == Product::Nodes {
        (turns, run) = (turns.max(most.nodes + most.owners_pushed), model.tuning.tree_run);
    }
    if let Some(selection) = shape.selection {
        turns = turns.max(3 * selection.ops + selection.pushes);
    }
    1 << ((TURNS / (turns + 4)) as u32).clamp(SHORTEST_RUN, run).ilog2()
}

impl Parsing {
    pub(super) fn new(
        model: &Model,
        shape: &JobShape,
        product: Product,
        tokens: usize,
        arena: &mut Arena,
    ) -> Self {
        let tables = &model.parser;
        let (run, wiring) = (run_length(model, shape, product), Wiring::TerminalsToResults);
        let base = Passes::new(&tables.layout, run, tokens, Status::TOKENS, wiring, &model.tuning);
        let mut passes = base;
        let (longest, symbol_bits) = (tokens.min(run as usize), model.symbol_bits());
        let stack_words = |entries: usize| (longest * entries * symbol_bits).div_ceil(32);
        let run_words = |bits: u32| (run * bits / 32) as usize;
        let (pop_words, push_words) =
            (stack_words(tables.most.pops), stack_words(tables.most.pushes));

        let p = &mut passes.params;
        p.state = shape.parser_state;
        p.counts_nodes = u32::from(product == Product::Nodes);
        p.item_lists =
            if product == Product::Nodes { tables.kind_lists } else { tables.production_lists };
        (p.pops, p.pop_words) = (base.interleaved(pop_words, arena), pop_words as u32);
        (p.pushes, p.push_words) = (base.interleaved(push_words, arena), push_words as u32);
        let brackets = base.ladder(Status::BRACKETS, arena);
        let items =
            if tables.is_nested { base.ladder(Status::NESTED_ITEMS, arena) } else { brackets };
        (p.item_ladder, p.item_total_at) = (items.at, items.total_at);
        let owners = (product == Product::Nodes).then(|| {
            let words = longest * tables.most.owners_pushed;
            (p.owners, p.owner_words) = (base.interleaved(words, arena), words as u32);
            base.ladder(Status::OWNERS, arena)
        });

        let carried = if tables.is_nested { shape.depth.min(tokens) } else { 0 };
        // The shader reads two words at a time.
        let carry = arena.take((carried * symbol_bits).div_ceil(32) + 1);
        if tables.is_nested {
            (p.carry, p.carry_bits) = (carry.at(), (carried * symbol_bits) as u32);
            p.spines = base.interleaved(run_words(base.constants.spine_bits), arena);
            [p.spine_lengths, p.exits] = [(); 2].map(|()| arena.take(base.runs()).at());
            passes.make_room_for_links(arena);
        }
        Self {
            passes: passes.on(brackets),
            product,
            is_nested: tables.is_nested,
            brackets,
            items,
            owners,
            run_nodes: longest * tables.most.nodes,
            searches: model.tuning.searches,
            carry,
            carried,
        }
    }

    pub fn run_length(&self) -> usize {
        self.passes.constants.run as usize
    }

    fn step_quads(&self) -> usize {
        self.run_length() * self.passes.constants.unit_bits as usize / 128
    }

    pub fn step_bytes(&self) -> usize {
        16 * self.step_quads()
            * self.passes.runs().next_multiple_of(self.passes.constants.tile as usize)
    }

    /// Where in their buffer this word of the job's steps is. Runs are interleaved by quads.
    pub fn step_word(&self, word: usize) -> usize {
        let (quads, tile) = (self.step_quads(), self.passes.constants.tile as usize);
        let (run, quad) = (word / 4 / quads, word / 4 % quads);
        4 * ((run / tile * quads + quad) * tile + run % tile) + word % 4
    }

    pub(super) fn count(&self, list: &mut Vec<Dispatch>) {
        let passes = &self.passes;
        if self.is_nested {
            passes.per_run(Stage::NestedShape, list);
            passes.scan(self.brackets, list);
            passes.resolve_states(Stage::NestedFunctions, list);
            passes.per_run(Stage::NestedSpines, list);
            passes.per_run(Stage::NestedSteps, list);
            if matches!(self.product, Product::Productions | Product::Nodes) {
                passes.scan(self.items, list);
            }
        } else {
            passes.per_run(Stage::Lookup, list);
            passes.scan(self.brackets, list);
        }
        if let Some(owners) = self.owners {
            passes.on(owners).per_run(Stage::TreeShape, list);
            passes.scan(owners, list);
        }
    }

    pub(super) fn write(&self, output: &Output, list: &mut Vec<Dispatch>) {
        let runs = output.counts.tokens.div_ceil(self.run_length()).max(1);
        let passes = self.passes.with(|p| p.runs = runs as u32);
        let into = |region: Region| passes.with(|p| p.out = region.at());
        let piece = self.searches / 32 * passes.params.symbol_bits;
        if !self.is_nested {
            into(output.pops).in_pieces(
                Stage::Match,
                passes.params.pop_words as usize,
                piece,
                list,
            );
        }
        into(output.pushes).across(Stage::Leftovers, output.pushes.words, piece, list);
        if output.counts.items > 0 {
            into(output.items).per_run(Stage::Emit, list);
        }
        if let Some(owners) = self.owners {
            // An owner takes a search for each hop.
            let (parents, piece) = (into(output.parents).on(owners), self.searches / 4);
            parents.per_run(Stage::TreeParents, list);
            parents.in_pieces(Stage::TreeLink, self.run_nodes, piece, list);
            into(output.owners).on(owners).across(
                Stage::TreeLeftovers,
                output.owners.words,
                piece,
                list,
            );
        }
    }
}
