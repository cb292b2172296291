//! A whole tree in flat arrays, with a cursor. Nothing here recurses.

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use llp_block::{EXTERNAL, Spans, reserve};

use crate::{Grammar, NodeKind, Nodes};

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
    fn push(&mut self, offset: u64) {
        self.steps.resize((offset >> 32) as usize, self.low.len());
        self.low.push(offset as u32);
    }

    fn extend(&mut self, base: u64, relative: &[u32]) {
        let absolute = |&offset: &u32| base.wrapping_add(offset.into());
        if relative.last().is_some_and(|last| absolute(last) >> 32 == self.steps.len() as u64) {
            self.low.extend(relative.iter().map(|offset| offset.wrapping_add(base as u32)));
        } else {
            relative.iter().for_each(|offset| self.push(absolute(offset)));
        }
    }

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

    /// Returns false if the tree would be too large.
    pub(crate) fn append(&mut self, nodes: &Nodes<'_>) -> bool {
        if u32::try_from(self.kinds.len() + nodes.len()).is_err() {
            return false;
        }
        reserve(&mut self.kinds, nodes.len());
        reserve(&mut self.parents, nodes.len());
        reserve(&mut self.starts.low, nodes.leaves.len());
        reserve(&mut self.ends.low, nodes.leaves.len());
        self.kinds.extend(nodes.kinds.iter());
        let (first, at) = (nodes.first as u32, self.parents.len());
        // Few parents are external, so a pass that vectorises comes first.
        self.parents.extend(nodes.parents.iter().map(|parent| parent.wrapping_add(first)));
        for (out, parents) in self.parents[at..].chunks_mut(32).zip(nodes.parents.chunks(32)) {
            if parents.iter().fold(0, |any, parent| any | parent) >= EXTERNAL {
                let external =
                    out.iter_mut().zip(parents).filter(|(_, parent)| **parent >= EXTERNAL);
                external.for_each(|(out, parent)| {
                    *out = nodes.external[(parent - EXTERNAL) as usize] as u32
                });
            }
        }
        let run = nodes.leaves.run;
        let one_by_one = if let Spans::Bytes { .. } = run.spans { 1 } else { run.len() };
        for token in nodes.leaves.held.iter().copied().chain(run.iter().take(one_by_one)) {
            self.starts.push(token.start);
            self.ends.push(token.end);
        }
        if let Spans::Bytes { base, starts: [_, starts @ ..], ends: [_, ends @ ..], .. } = run.spans
        {
            self.starts.extend(base, starts);
            self.ends.extend(base, ends);
        }
        true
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

/// A place in a [`Tree`].
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    tree: &'a Tree,
    index: usize,
}

impl<'a> Cursor<'a> {
    /// The node's place in preorder.
    pub fn index(self) -> usize {
        self.index
    }

    /// What the node stands for.
    pub fn kind(self) -> NodeKind {
        NodeKind::decode(self.tree.kinds[self.index], self.tree.grammar.production_count() as u32)
    }

    /// Its label, or else its symbol's name.
    pub fn name(self) -> &'a str {
        self.tree.grammar.node_name(self.kind())
    }

    /// `None` for the root.
    pub fn parent(self) -> Option<Self> {
        (self.index > 0).then(|| Self { index: self.tree.parents[self.index] as usize, ..self })
    }

    /// Its children, from left to right.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let ends = &self.tree.links().subtree_ends;
        let inside = move |index: usize| {
            (index < ends[self.index] as usize).then_some(Self { index, ..self })
        };
        std::iter::successors(inside(self.index + 1), move |child| {
            inside(ends[child.index] as usize)
        })
    }

    /// From the start of its first token to the end of its last. A node with no tokens has an empty
    /// span at the end of the token before it.
    pub fn span(self) -> Range<u64> {
        let Links { subtree_ends, tokens_before } = self.tree.links();
        let first = tokens_before[self.index] as usize;
        let after = tokens_before[subtree_ends[self.index] as usize] as usize;
        let end = after.checked_sub(1).map_or(0, |last| self.tree.ends.get(last));
        if first == after { end..end } else { self.tree.starts.get(first)..end }
    }

    /// Its part of the text that was parsed; `None` if the span does not fit that text.
    pub fn text(self, input: &str) -> Option<&str> {
        input.get(self.range()?)
    }

    /// Its part of the bytes that were parsed; `None` if the span does not fit them.
    pub fn bytes(self, input: &[u8]) -> Option<&[u8]> {
        input.get(self.range()?)
    }

    fn range(self) -> Option<Range<usize>> {
        let span = self.span();
        Some(usize::try_from(span.start).ok()?..usize::try_from(span.end).ok()?)
    }
}

impl fmt::Debug for Cursor<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (index, parent) = (self.index, self.tree.parents[self.index]);
        write!(out, "{index}: {} in {parent} at {:?}", self.name(), self.span())
    }
}
