//! The parser's regions of scratch and its dispatches, for both methods.

use llp_device::Product;
use llp_shaders::args::{self, BitStack, Ladder, Links, Offsets, Owners, Spines, Strips};
use llp_shaders::{
    COUNTS_NODES, COUNTS_NOTHING, COUNTS_PRODUCTIONS, EDGE_WORDS, Exit, Status, TAIL,
};

use super::passes::{Arena, Passes};
use super::{Count, Counts, Model, Wiring};
use crate::tables::Form;

pub(super) struct Parsing {
    /// One of the `COUNTS_` constants.
    counted: u32,
    items: Offsets,
    /// Its carry is empty.
    brackets: BitStack,
    /// What each run pops. With the nested method, its whole stack.
    pops: Strips,
    nesting: Option<Nesting>,
    /// With each run's own stack of them.
    owners: Option<(Owners, Strips)>,
}

#[derive(Clone, Copy)]
struct Nesting {
    spines: Spines,
    links: [Links; 2],
    exits: u32,
}

impl Parsing {
    pub fn new(model: &Model, product: Product, room: &Counts, arena: &mut Arena) -> Self {
        let (tables, runs, bits) = (&model.parser, arena.runs, model.symbol_bits());
        let items = arena.offsets(runs, Status::ITEMS);
        Self {
            counted: match product {
                Product::Verdict | Product::Steps => COUNTS_NOTHING,
                Product::Productions => COUNTS_PRODUCTIONS,
                Product::Nodes => COUNTS_NODES,
            },
            items,
            brackets: BitStack {
                ladder: arena.ladder(runs, Status::BRACKETS),
                pushes: arena.bit_strips(tables.most.pushes * bits, 0),
                carry: Exit::WORDS,
                carry_bits: 0,
            },
            pops: arena.bit_strips(tables.most.pops * bits, 0),
            nesting: model.is_nested().then(|| Nesting {
                spines: Spines {
                    entries: arena.bit_strips(arena.constants.spine_bits as usize, 0),
                    lengths: arena.take(runs),
                },
                links: arena.links(tables.sets, tables.form),
                exits: arena.take(runs),
            }),
            owners: (product == Product::Nodes).then(|| {
                let [left, stacks] = [(); 2].map(|()| arena.strips(runs, room[Count::RunOwners]));
                let ladder = arena.ladder(runs, Status::OWNERS);
                (Owners { ladder, left, nodes: items, most_hops: tables.most_hops }, stacks)
            }),
        }
    }

    pub fn find_steps(&self, carry_bits: usize, passes: &mut Passes<'_>) {
        let (tables, most_tokens, lexed) =
            (&passes.model.parser, passes.most_tokens, passes.lexed());
        let Self { counted, items, pops, .. } = *self;
        let brackets = BitStack { carry_bits: carry_bits as u32, ..self.brackets };
        let (automaton, table) = (tables.automaton, Some(tables.form));
        let Some(Nesting { spines, links, exits }) = self.nesting else {
            let (history, blind) = (tables.history, tables.blind);
            let lookup = args::Lookup {
                most_tokens,
                lexed,
                automaton,
                history,
                blind,
                brackets,
                pops,
                counted,
                items,
            };
            return passes.per_run(lookup, table);
        };
        if passes.model.rewrites_terminals(&passes.plan.goal) {
            passes.wiring = Wiring::ToTerminals;
            let cold = Some(Form { hot_words: 0, ..tables.form });
            match tables.windows {
                Some(windows) => {
                    passes.per_run(args::NestedWindows { most_tokens, lexed, windows }, cold)
                }
                None => passes.per_run(args::LexTerminals { most_tokens, lexed, out: 0 }, None),
            }
            passes.wiring = Wiring::FromTerminals;
        }
        let (ladder, sets) = (brackets.ladder, links[0].sets);
        passes.per_run(
            args::NestedShape { most_tokens, automaton, spines, sets, brackets: ladder },
            table,
        );
        passes.scan(None, &[ladder]);
        let functions =
            args::NestedFunctions { most_tokens, automaton, spines, brackets, links: links[0] };
        let links = passes.link(functions, tables.form, links, passes.model.tuning.nested_jump);
        let pushes = brackets.pushes;
        passes.per_run(
            args::NestedSpines { most_tokens, automaton, spines, links, pushes, exits },
            table,
        );
        let steps = args::NestedSteps {
            most_tokens,
            automaton,
            brackets,
            exits,
            stacks: pops,
            counted,
            items,
        };
        passes.per_run(steps, table);
        passes.wiring = Wiring::Plain;
        let handed = passes.model.tuning.handed_words;
        passes.leftovers(brackets, automaton.symbol_bits, handed, passes.plan.output.pushes);
    }

    /// Its scan takes in a table's `contexts`.
    pub fn write(&self, contexts: Option<Ladder>, passes: &mut Passes<'_>) {
        let (tables, plan, most_tokens) = (&passes.model.parser, passes.plan, passes.most_tokens);
        let (&Self { counted, items, brackets, pops, .. }, output) = (self, plan.output);
        if let Some((owners, _)) = self.owners {
            passes.per_run(args::TreeOwners { most_tokens, owners }, Some(tables.owner_steps));
        }
        let unscanned = self.nesting.is_none().then_some(brackets.ladder);
        let ladders = [unscanned, self.owners.map(|(owners, _)| owners.ladder), contexts];
        let ladders: Vec<_> = ladders.into_iter().flatten().collect();
        passes.scan((counted != COUNTS_NOTHING).then_some(items), &ladders);

        if self.nesting.is_none() {
            let out = output.pops.list(output.pops.words);
            passes.per_run(args::Match { most_tokens, brackets, pops, out }, None);
            passes.leftovers(brackets, tables.automaton.symbol_bits, 0, output.pushes);
        }
        let sides = output.edges.words as u32 / (TAIL * EDGE_WORDS);
        let edges =
            args::Edges { most_tokens, lexed: passes.lexed(), sides, out: output.edges.at() };
        passes.dispatch(edges, None, sides * TAIL);

        let (table, most_of_step) = match counted {
            COUNTS_NOTHING => return,
            COUNTS_NODES => (tables.kinds, tables.most.nodes as u32),
            _ => (tables.productions, tables.most.productions as u32),
        };
        let out = output.items.list(plan.room[Count::Items]);
        passes.per_run(args::Emit { most_tokens, most_of_step, items, out }, Some(table));
        if let Some((owners, stacks)) = self.owners {
            let piece = passes.model.tuning.searches;
            passes.in_pieces(
                args::TreeFetch { most_tokens, owners, stacks, piece },
                stacks.words,
                piece,
            );
            let out = output.parents.list(plan.room[Count::Items]);
            let parents = args::TreeParents { most_tokens, most_of_step, owners, stacks, out };
            passes.per_run(parents, Some(tables.recipes));
            let out = output.owners.list(output.owners.words);
            passes.dispatch(
                args::TreeLeftovers { most_tokens, owners, piece, out },
                None,
                out.room.div_ceil(piece),
            );
        }
    }
}
