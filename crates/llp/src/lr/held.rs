//! The left parse and the tree, which an LR parser can send only once the input has ended.

use llp_block::{EXTERNAL, Numbers, Spans, TokenRun};
use llp_lr::{Tables, Tree};

use super::text::Places;
use crate::driver::{Outlet, Stop};
use crate::input::Text;
use crate::{Batch, Emit, Error, Nodes, Productions, Tokens};

/// Productions or nodes in a batch.
const BATCH: usize = 16 << 10;

pub(super) struct Held<'e> {
    tables: &'e Tables,
    emit: Emit,
    memory: usize,
    right_parse: Vec<u16>,
    nodes: u64,
    /// For the tree of a text.
    places: Places,
}

impl<'e> Held<'e> {
    pub fn new(tables: &'e Tables, emit: Emit, memory: usize) -> Self {
        Self { tables, emit, memory, right_parse: Vec::new(), nodes: 0, places: Places::default() }
    }

    pub fn first_start(&self) -> Option<u64> {
        self.places.starts.first().map(|&start| start.into())
    }

    pub fn add<'r>(
        &mut self,
        run: TokenRun<'_>,
        reductions: impl Iterator<Item = &'r [u16]>,
        text: Option<&dyn Text>,
    ) -> Result<(), Stop> {
        let known = self.right_parse.len();
        reductions.for_each(|piece| self.right_parse.extend_from_slice(piece));
        let right_bytes = size_of_val(&self.right_parse[..]);
        if self.emit == Emit::LeftParse {
            return self.within_budget("left parse", 2 * right_bytes as u64);
        }
        self.nodes += self.tables.count_nodes(&self.right_parse[known..]);
        self.places.extend(run);
        let place_bytes = self.places.len() * Places::BYTES_PER_TOKEN;
        self.within_budget(
            "tree",
            (right_bytes + place_bytes) as u64 + self.nodes * Tree::BYTES_PER_NODE as u64,
        )?;
        let end = run.iter().next_back().map_or(0, |token| token.end);
        if self.nodes > Tree::MAX_NODES || end > u32::MAX.into() {
            return Err(too_large().into());
        }
        match (text, self.first_start()) {
            (Some(text), Some(start)) if text.get(start..start + 1).is_none() => Err(Error::Limit(
                "an LR parser cannot stream a tree, and its text needs more than a quarter of the \
                 memory budget; raise it with --memory"
                    .into(),
            )
            .into()),
            _ => Ok(()),
        }
    }

    fn within_budget(&self, result: &str, bytes: u64) -> Result<(), Stop> {
        if bytes <= self.memory as u64 / 2 {
            return Ok(());
        }
        let what = format!("an LR parser streams the right parse but not the {result}, which");
        Err(Stop::over_budget(&what, self.memory))
    }

    pub fn send(self, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        if self.emit == Emit::LeftParse {
            let left_parse = self.tables.left_parse(&self.right_parse);
            let mut pieces = left_parse.chunks(BATCH);
            return pieces.try_for_each(|piece| {
                out.send(Batch::Productions(Productions(Numbers::U16(piece))))
            });
        }
        let tree = self.tables.tree(&self.right_parse).ok_or_else(too_large)?;
        let (text, places) = (out.text, out.text.map(|_| &self.places));
        in_batches(self.tables, &tree, places, text, |nodes| out.send(Batch::Nodes(nodes)))
    }
}

pub(super) fn too_large() -> Error {
    Error::Limit("an LR parser's tree has a limit of 2^32 - 1 nodes and 4 GiB of text".into())
}

/// Without `places`, offsets count tokens.
pub(super) fn in_batches<E>(
    tables: &Tables,
    tree: &Tree,
    places: Option<&Places>,
    text: Option<&dyn Text>,
    mut receive: impl FnMut(Nodes<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let productions = tables.production_count() as u16;
    let (mut parents, mut external, mut terminals) = (Vec::new(), Vec::new(), Vec::new());
    let mut tokens = 0..0;
    for (index, (labels, absolute)) in
        tree.labels.chunks(BATCH).zip(tree.parents.chunks(BATCH)).enumerate()
    {
        let first = (index * BATCH) as u32;
        parents.clear();
        external.clear();
        parents.extend(absolute.iter().map(|&parent| {
            parent.checked_sub(first).unwrap_or_else(|| {
                external.push(u64::from(parent));
                EXTERNAL + external.len() as u32 - 1
            })
        }));
        // Tokens and rules alternate at random, so each label is stored and then kept or not.
        terminals.resize(labels.len(), 0);
        let mut count = 0;
        for &label in labels {
            terminals[count] = label.wrapping_sub(productions);
            count += usize::from(label >= productions);
        }
        tokens = tokens.end..tokens.end + count;
        let spans = places.map_or(Spans::Counted { first: tokens.start as u64 }, |places| {
            let (starts, ends) = (&places.starts[tokens.clone()], &places.ends[tokens.clone()]);
            Spans::Bytes {
                base: 0,
                first_start: starts.first().map_or(0, |&start| start.into()),
                starts,
                ends,
            }
        });
        let run = TokenRun { terminals: Numbers::U16(&terminals[..count]), spans };
        receive(Nodes {
            first: first.into(),
            kinds: Numbers::U16(labels),
            parents: &parents,
            external: &external,
            leaves: Tokens { held: &[], run, text },
            productions: productions.into(),
        })?;
    }
    Ok(())
}
