//! The left parse and the tree, which an LR parser can send only once the input has ended.

use std::ops::Range;
use std::sync::Arc;

use llp_device::{EXTERNAL, Numbers, Token, TokenSlice, Width};
use llp_host::Workers;
use llp_lr::{Tables, Tree};

use super::text::Places;
use crate::batch::{Rows, SharedItems, SharedTokens, TokenStore};
use crate::input::Page;
use crate::{Emit, Error};

/// The nodes that one task makes a batch of.
const TASK: usize = 16 << 10;

#[derive(Clone, Default)]
pub(crate) struct Held {
    pub right_parse: Vec<u16>,
    nodes: u64,
    /// For the tree of a text.
    pub places: Places,
}

impl Held {
    pub fn add<'r>(
        &mut self,
        tables: &Tables,
        emit: Emit,
        tokens: TokenSlice<'_>,
        reductions: impl Iterator<Item = &'r [u16]>,
    ) -> Result<(), Error> {
        let known = self.right_parse.len();
        reductions.for_each(|slice| self.right_parse.extend_from_slice(slice));
        if emit == Emit::Tree {
            self.nodes += tables.count_nodes(&self.right_parse[known..]);
            self.places.extend(tokens);
            let end = tokens.iter().next_back().map_or(0, |token| token.end);
            if self.nodes > Tree::MAX_NODES || end > u32::MAX.into() {
                return Err(too_large());
            }
        }
        Ok(())
    }

    /// What a refusal calls it, and the bytes that it will take once the result is built.
    pub fn footprint(&self, emit: Emit) -> (&'static str, usize) {
        let right_parse = size_of_val(&self.right_parse[..]);
        if emit == Emit::LeftParse {
            let name = "an LR parser streams the right parse but not the left parse, which";
            return (name, 2 * right_parse);
        }
        let nodes = (self.nodes as usize).saturating_mul(Tree::BYTES_PER_NODE);
        let bytes = nodes.saturating_add(right_parse + self.places.len() * Places::BYTES_PER_TOKEN);
        ("an LR parser streams the right parse but not the tree, which", bytes)
    }
}

pub(crate) fn too_large() -> Error {
    Error::limit("an LR parser's tree has a limit of 2^32 - 1 nodes and 4 GiB of text")
}

/// The nodes of a whole tree that have yet to be sent.
#[derive(Clone)]
pub(crate) struct TreeRows {
    tree: Arc<Tree>,
    /// Without them, offsets count tokens.
    places: Option<Arc<Places>>,
    productions: u16,
    next_node: usize,
    next_token: usize,
}

impl TreeRows {
    pub fn new(
        tables: &Tables,
        right_parse: &[u16],
        places: Option<Places>,
    ) -> Result<Self, Error> {
        let tree = Arc::new(tables.tree(right_parse).ok_or_else(too_large)?);
        let (places, productions) = (places.map(Arc::new), tables.production_count() as u16);
        Ok(Self { tree, places, productions, next_node: 0, next_token: 0 })
    }

    pub fn is_empty(&self) -> bool {
        self.next_node == self.tree.labels.len()
    }

    pub fn bytes(&self) -> usize {
        let tokens = self.places.as_ref().map_or(0, |places| places.len());
        self.tree.labels.len() * Tree::BYTES_PER_NODE + tokens * Places::BYTES_PER_TOKEN
    }

    /// About the next `count`.
    pub fn take(&mut self, count: usize, workers: &Workers) -> Vec<Rows<'static>> {
        let mut tasks = Vec::new();
        for labels in self.tree.labels[self.next_node..].chunks(TASK).take(count.div_ceil(TASK)) {
            tasks.push((self.next_node..self.next_node + labels.len(), self.next_token));
            self.next_node += labels.len();
            self.next_token += Numbers::U16(labels).count_from(self.productions);
        }
        workers.map(tasks, |(nodes, first_token)| self.rows(nodes, first_token))
    }

    fn rows(&self, nodes: Range<usize>, first_token: usize) -> Rows<'static> {
        let (first, labels) = (nodes.start as u32, &self.tree.labels[nodes.clone()]);
        let mut external = Vec::new();
        let parents = self.tree.parents[nodes].iter().map(|&parent| {
            parent.checked_sub(first).unwrap_or_else(|| {
                external.push(u64::from(parent));
                EXTERNAL + external.len() as u32 - 1
            })
        });
        let items = SharedItems::nodes(labels.to_vec(), parents.collect());
        // Tokens and rules alternate at random, so each label is stored and then kept or not.
        let (mut terminals, mut count) = (vec![0; labels.len()], 0);
        for &label in labels {
            terminals[count] = label.wrapping_sub(self.productions);
            count += usize::from(label >= self.productions);
        }
        let terminals = &terminals[..count];
        let tokens = match &self.places {
            Some(places) => {
                let token = |(&terminal, index): (&u16, usize)| Token {
                    terminal,
                    start: places.starts[index].into(),
                    end: places.ends[index].into(),
                };
                SharedTokens::collect(terminals.iter().zip(first_token..).map(token), Width::U16)
            }
            None => {
                let page = Page::copied(bytemuck::cast_slice(terminals), first_token as u64);
                TokenStore::Stream(page, Width::U16).shared()
            }
        };
        let (first, productions) = (first.into(), self.productions);
        Rows::Nodes { first, items, external, leaves: tokens.into(), productions }
    }
}
