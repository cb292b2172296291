//! A whole tree in flat arrays, with a cursor. Nothing here recurses.

mod append;
mod cursor;

use std::fmt;
use std::sync::OnceLock;

pub use cursor::Cursor;

use crate::Grammar;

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
    links: OnceLock<Links>,
}

/// What moving down and sideways needs, built on first use.
#[derive(Clone)]
struct Links {
    /// By node: the index after its last descendant.
    subtree_ends: Vec<u32>,
    /// By node, and once more at the end: the tokens before it.
    tokens_before: Vec<u32>,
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
    pub(crate) fn new(grammar: Grammar) -> Self {
        let (kinds, parents, starts, ends, links) = Default::default();
        Self { grammar, kinds, parents, starts, ends, links }
    }

    /// Empties the tree and keeps its memory.
    pub(crate) fn reset(&mut self, grammar: Grammar) {
        (self.grammar, self.links) = (grammar, OnceLock::new());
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
            let mut subtree_ends: Vec<u32> = (1..=self.len() as u32).collect();
            for (node, &parent) in self.parents.iter().enumerate().rev() {
                subtree_ends[parent as usize] =
                    subtree_ends[parent as usize].max(subtree_ends[node]);
            }
            let (productions, mut count) = (self.grammar.production_count(), 0);
            let counts = self.kinds.iter().map(|&kind| {
                count += u32::from(usize::from(kind) >= productions);
                count
            });
            Links { subtree_ends, tokens_before: [0].into_iter().chain(counts).collect() }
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
