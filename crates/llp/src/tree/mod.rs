//! A whole tree in flat arrays, with a cursor. Nothing here recurses.

mod append;
mod cursor;
mod links;

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, OnceLock, Weak};

pub use cursor::Cursor;
use links::Links;
use llp_host::Workers;

use crate::{Engine, Grammar};

/// A parse tree: columns in preorder, with no nodes for the helpers of `* + ? ( )`.
///
/// It holds fewer than 2³² nodes; [`Engine::stream`](crate::Engine::stream) has no such limit.
#[derive(Clone)]
pub struct Tree {
    grammar: Grammar,
    kinds: Vec<u16>,
    parents: Vec<u32>,
    starts: Offsets,
    ends: Offsets,
    /// Built on first use.
    links: OnceLock<Links>,
    spare_links: Spare,
    /// The engine's, for as long as it lives. A panic leaves them as they were.
    workers: Arc<AssertUnwindSafe<Weak<Workers>>>,
}

/// The memory of an earlier tree's index, which a clone has no use for.
#[derive(Default)]
struct Spare(Mutex<Links>);

impl Clone for Spare {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// Ascending offsets, as their low halves and the places where the high half steps up.
#[derive(Clone, Default, PartialEq, Eq)]
struct Offsets {
    low: Vec<u32>,
    steps: Vec<usize>,
}

impl Offsets {
    fn get(&self, index: usize) -> u64 {
        (self.steps.partition_point(|&step| step <= index) as u64) << 32
            | u64::from(self.low[index])
    }
}

impl Tree {
    pub(crate) fn new(engine: &Engine) -> Self {
        let (kinds, parents, starts, ends, links, spare_links) = Default::default();
        let grammar = engine.grammar().clone();
        let workers = Arc::new(AssertUnwindSafe(Arc::downgrade(&engine.0.workers)));
        Self { grammar, kinds, parents, starts, ends, links, spare_links, workers }
    }

    /// Empties the tree and keeps its memory.
    pub(crate) fn reset(&mut self, engine: &Engine) {
        Self { grammar: self.grammar, workers: self.workers, .. } = Self::new(engine);
        if let Some(links) = self.links.take() {
            self.spare_links = Spare(links.into());
        }
        self.kinds.clear();
        self.parents.clear();
        for offsets in [&mut self.starts, &mut self.ends] {
            offsets.low.clear();
            offsets.steps.clear();
        }
    }

    /// The count of nodes.
    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    /// Whether there are no nodes, which is so only after a failed
    /// [`Engine::tree_into`](crate::Engine::tree_into).
    pub fn is_empty(&self) -> bool {
        self.kinds.is_empty()
    }

    /// The index of each node's parent; the root is its own.
    pub fn parents(&self) -> &[u32] {
        &self.parents
    }

    /// The node of the start symbol.
    ///
    /// # Panics
    /// If the tree is empty.
    pub fn root(&self) -> Cursor<'_> {
        self.get(0).expect("a parsed tree has a root")
    }

    /// The node at this place in preorder.
    pub fn get(&self, index: usize) -> Option<Cursor<'_>> {
        (index < self.len()).then_some(Cursor { tree: self, index })
    }

    /// Every node, in preorder.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Cursor<'_>> + ExactSizeIterator {
        (0..self.len()).map(|index| Cursor { tree: self, index })
    }

    fn links(&self) -> &Links {
        self.links.get_or_init(|| {
            let spare = self.spare_links.0.lock().map(|mut spare| std::mem::take(&mut *spare));
            let workers = self.workers.upgrade().unwrap_or_else(|| Arc::new(Workers::new(Some(1))));
            let (mut links, productions) =
                (spare.unwrap_or_default(), self.grammar.production_count());
            links.build(&self.kinds, &self.parents, productions as u16, &workers);
            links
        })
    }
}

/// Trees are equal if their nodes, parents and spans are.
impl PartialEq for Tree {
    fn eq(&self, other: &Self) -> bool {
        (&self.kinds, &self.parents, &self.starts, &self.ends)
            == (&other.kinds, &other.parents, &other.starts, &other.ends)
    }
}

impl Eq for Tree {}

impl fmt::Debug for Tree {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.nodes()).finish()
    }
}
