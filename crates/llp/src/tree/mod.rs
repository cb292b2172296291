//! A whole tree in flat arrays, with a cursor. Nothing here recurses.

mod append;
mod cursor;
mod index;

use std::fmt;

pub use cursor::Cursor;
use index::Index;

use crate::{Emit, Engine, Error, Grammar, Input, Report};

/// A parse tree: columns in preorder, with no nodes for the helpers of `* + ? ( )`.
///
/// It holds fewer than 2³² nodes; [`Engine::stream`](crate::Engine::stream) has no such limit.
#[derive(Clone)]
pub struct Tree {
    grammar: Grammar,
    /// Kinds from this on are tokens.
    productions: u16,
    kinds: Vec<u16>,
    parents: Vec<u32>,
    starts: Offsets,
    ends: Offsets,
    index: Index,
}

/// Ascending offsets, as their low halves and the places where the high half steps up.
#[derive(Clone, Default, PartialEq, Eq)]
struct Offsets {
    low: Vec<u32>,
    steps: Vec<usize>,
}

impl Offsets {
    #[inline]
    fn get(&self, index: usize) -> u64 {
        (self.steps.partition_point(|&step| step <= index) as u64) << 32
            | u64::from(self.low[index])
    }
}

impl Tree {
    pub(crate) fn new(engine: &Engine) -> Self {
        let (kinds, parents, starts, ends, index) = Default::default();
        let (grammar, productions) =
            (engine.grammar().clone(), engine.grammar().production_count() as u16);
        Self { grammar, productions, kinds, parents, starts, ends, index }
    }

    /// Empties the tree and keeps its memory.
    pub(crate) fn reset(&mut self, engine: &Engine) {
        Self { grammar: self.grammar, productions: self.productions, .. } = Self::new(engine);
        self.index.clear();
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
    #[inline]
    pub fn get(&self, index: usize) -> Option<Cursor<'_>> {
        (index < self.len()).then_some(Cursor { tree: self, index })
    }

    /// Every node, in preorder.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Cursor<'_>> + ExactSizeIterator {
        (0..self.len()).map(|index| Cursor { tree: self, index })
    }

    #[inline]
    fn subtree_end(&self, node: usize) -> usize {
        if self.kinds[node] >= self.productions {
            node + 1
        } else {
            self.index.subtree_end(&self.parents, node)
        }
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

impl Engine {
    /// Returns the whole tree. Its memory is not part of the budget.
    pub fn tree<'a>(&self, input: impl Into<Input<'a>>) -> Result<Tree, Error> {
        let mut tree = Tree::new(self);
        self.tree_into(input, &mut tree)?;
        Ok(tree)
    }

    /// Replaces an earlier tree and reuses its memory, which is faster for large inputs. After an
    /// error the tree is empty.
    pub fn tree_into<'a>(
        &self,
        input: impl Into<Input<'a>>,
        tree: &mut Tree,
    ) -> Result<Report, Error> {
        tree.reset(self);
        let outcome = self.gather(input.into(), Emit::Tree, &mut |batches| {
            let fits = tree.append(batches, self);
            fits.then_some(()).ok_or_else(|| std::io::ErrorKind::OutOfMemory.into())
        });
        outcome.inspect(|_| tree.finish()).map_err(|error| {
            tree.reset(self);
            match error {
                Error::Output(_) => {
                    Error::limit("a whole tree holds fewer than 2^32 nodes; stream this one")
                }
                other => other,
            }
        })
    }
}
