//! The product of the grammar and the places, as tables.

mod context;

use std::collections::BTreeMap;

use indexmap::IndexSet;
use llp_grammar::{Grammar, KindId, Kinds, Symbol, index_type};
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::places::Places;
use crate::shape::{Shapes, body};
use crate::{ActionId, Decoders, Event, KeyClass, Refusal};
use context::{Context, Found, Semantics};

/// A context fits 16 bits.
const MOST_CONTEXTS: usize = 65_535;
/// In a table by context and kind, or by context and op.
pub(crate) const MOST_CELLS: usize = 1 << 22;
/// Seeks copied or kinds expanded while tables are built.
pub(crate) const MOST_WORK: usize = 50_000_000;

index_type!(ContextId);

impl ContextId {
    /// Nothing is sought below, and nothing ends with it.
    pub const DEAD: Self = Self(0);
    pub const ROOT: Self = Self(1);
}

/// What a node does in one context.
#[derive(Debug)]
pub(crate) struct Rewrite {
    pub action: ActionId,
    pub children: Vec<ContextId>,
    /// The node is a row or a cell.
    pub is_wanted: bool,
    /// If it depends on the key this many tokens on, the rewrites for the other classes follow.
    pub key_at: Option<usize>,
}

#[derive(Debug)]
pub struct Automaton {
    kinds: usize,
    /// By context and kind: an index into `rewrites`. It means nothing where they never meet.
    cells: Vec<u32>,
    rewrites: Vec<Rewrite>,
    /// In order.
    pub(crate) contexts_of: BTreeMap<Symbol, Vec<ContextId>>,
    /// The symbols and contexts that have to do only with tapes.
    pub(crate) on_tapes: Vec<(Symbol, ContextId)>,
    actions: IndexSet<Vec<Event>, FxBuildHasher>,
    /// By place: the nodes that it can find, and whether any is a list's item.
    pub(crate) found: Vec<(Kinds, bool)>,
}

pub(crate) fn too_complex() -> Refusal {
    Refusal::new(format!(
        "the paths pass the limit of {MOST_CONTEXTS} contexts or {MOST_CELLS} table cells with this \
         grammar; ask for fewer columns, or for names that do not nest in one another"
    ))
}

impl Automaton {
    pub(crate) fn new(
        grammar: &Grammar,
        shapes: &Shapes,
        places: &Places,
        decoders: &Decoders,
    ) -> Result<Self, Refusal> {
        let semantics = Semantics { grammar, shapes, places, decoders };
        let mut contexts: IndexSet<_, FxBuildHasher> =
            [Context::default(), Context::of_root()].into_iter().collect();
        let mut automaton = Self {
            kinds: grammar.kind_count(),
            cells: Vec::new(),
            rewrites: Vec::new(),
            contexts_of: BTreeMap::new(),
            on_tapes: Vec::new(),
            actions: [Vec::new()].into_iter().collect(),
            found: vec![Default::default(); places.all.len()],
        };
        let mut pending = vec![(ContextId::ROOT, Symbol::Nonterminal(grammar.start))];
        let (mut seen, mut work): (FxHashSet<_>, _) = (pending.iter().copied().collect(), 0);
        while let Some((id, symbol)) = pending.pop() {
            automaton.contexts_of.entry(symbol).or_default().push(id);
            automaton.cells.resize(contexts.len() * automaton.kinds, 0);
            let context = contexts[id.index()].clone();
            automaton.on_tapes.extend(context.is_on_tape(places).then_some((symbol, id)));
            for kind in grammar.kinds_of(symbol) {
                let cell = id.index() * automaton.kinds + kind.index();
                automaton.cells[cell] = automaton.rewrites.len() as u32;
                let key_at = semantics.key_at(&context, kind);
                for class in (0..=key_at.map_or(0, |_| places.keys.len())).map(KeyClass::new) {
                    let node = semantics.expand(&context, kind, class);
                    work += context.size() + node.children.iter().map(Context::size).sum::<usize>();
                    let is_wanted = node.found.iter().any(|it| places.get(it.place).has_spans);
                    for Found { place, stands_in, .. } in node.found {
                        automaton.found[place.index()].0.insert(kind);
                        automaton.found[place.index()].1 |= !stands_in;
                    }
                    let intern = |child| ContextId::new(contexts.insert_full(child).0);
                    let children: Vec<_> = node.children.into_iter().map(intern).collect();
                    let pairs = children.iter().copied().zip(body(grammar, kind).iter().copied());
                    pending.extend(pairs.filter(|&pair| seen.insert(pair)));
                    let action = automaton.action(node.events);
                    automaton.rewrites.push(Rewrite { action, children, is_wanted, key_at });
                    let cells = (contexts.len() * automaton.kinds).max(automaton.rewrites.len());
                    if contexts.len() > MOST_CONTEXTS || cells > MOST_CELLS || work > MOST_WORK {
                        return Err(too_complex());
                    }
                }
            }
        }
        automaton.contexts_of.values_mut().for_each(|all| all.sort_unstable());
        Ok(automaton)
    }

    pub fn contexts(&self) -> usize {
        self.cells.len() / self.kinds
    }

    /// By `ActionId`.
    pub fn actions(&self) -> impl ExactSizeIterator<Item = &[Event]> {
        self.actions.iter().map(Vec::as_slice)
    }

    pub fn events(&self, action: ActionId) -> &[Event] {
        &self.actions[action.index()]
    }

    pub(crate) fn action(&mut self, events: Vec<Event>) -> ActionId {
        let mut joined = Vec::new();
        for event in events {
            match (joined.last_mut(), event) {
                (Some(last @ &mut Event::Open(opened, reading)), Event::Close(closed))
                    if opened == closed =>
                {
                    *last = Event::Whole(closed, reading);
                }
                _ => joined.push(event),
            }
        }
        ActionId::new(self.actions.insert_full(joined).0)
    }

    #[inline]
    pub(crate) fn rewrite(&self, context: ContextId, kind: KindId, class: KeyClass) -> &Rewrite {
        let first = self.cells[context.index() * self.kinds + kind.index()] as usize;
        &self.rewrites[first + self.rewrites[first].key_at.map_or(0, |_| class.index())]
    }
}
