//! A parse that keeps its outermost blocks apart, so that one can be parsed again alone.

use std::ops::Range;

use super::blocks::Plan;
use super::delimiters::{self, Pair};
use super::machine::{Chunk, Machine};
use super::names::Bindings;
use super::tasks::{Failure, Site, Tasks};
use super::{Config, Context, Lexemes, ParseError, Token};
use crate::Tables;
use crate::table::{BlockEdge, Lookup, Row, with_lookup};

#[derive(Debug)]
pub struct Outline {
    outer: Vec<u16>,
    blocks: Vec<(Site, Vec<u16>)>,
    /// As at the end of the input, with the history that leads back to each block.
    bindings: Bindings,
    max_reductions: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReparseError {
    #[error("the new tokens do not run from the block's opener to the matching closer")]
    NotOneBlock,
    #[error(transparent)]
    Parse(#[from] ParseError),
}

impl Outline {
    /// Parses a whole input, given without the end marker.
    ///
    /// # Errors
    /// As for [`Parser`](super::Parser).
    pub fn parse<T: Token>(
        tables: &Tables,
        config: Config<'_>,
        tokens: &[T],
        lexemes: &impl Lexemes,
    ) -> Result<Self, ParseError> {
        if let Some(stray) = tokens.iter().position(|token| token.index() >= tables.end.index()) {
            super::Parser::new(tables, config).feed(&tokens[..=stray], lexemes)?;
        }
        let tokens: Vec<u16> =
            tokens.iter().map(|token| token.number()).chain([tables.end.0 as u16]).collect();
        let (limit, max_reductions) = (tables.end.index() + 1, config.max_reductions(0));
        let chunk = Chunk { tokens: &tokens, first: 0, limit, max_reductions };
        let plan = Plan {
            threads: config.threads.filter(|_| tokens.len() / 2 >= config.task_tokens),
            block_tokens: 0..usize::MAX,
            run_tokens: None,
            task_tokens: config.task_tokens.max(1),
        };
        let (mut outer, mut bindings, mut tasks) =
            (Machine::default(), Bindings::default(), Tasks::default());
        outer.restart(Row::default(), config.max_depth());
        with_lookup!(tables, |table| {
            let context = Context { tables, table, chunk, lexemes };
            context.run_by_block(&mut outer, &mut bindings, &mut tasks, &plan)
        })
        .map_err(|failure| match failure {
            Failure::Rejected(error) => error,
            Failure::WrongGuess => unreachable!("the plan has no runs"),
        })?;
        outer.out.truncate(outer.written);
        let blocks = tasks.sites().map(|(site, own)| (site.clone(), own.to_vec())).collect();
        Ok(Self { outer: outer.out, blocks, bindings, max_reductions })
    }

    /// The tokens of each outermost block with its delimiters, as the input stands after all edits.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.blocks.iter().map(|(site, _)| site.pair.open..site.pair.close + 1)
    }

    /// The right parse of one block.
    pub fn block_reductions(&self, block: usize) -> &[u16] {
        &self.blocks[block].1
    }

    /// The right parse of the whole input, in slices.
    pub fn reductions(&self) -> impl Iterator<Item = &[u16]> {
        super::splice(&self.outer, self.blocks.iter().map(|(site, own)| (site, &own[..])))
    }

    /// Replaces the tokens of one block and parses only them. An error changes nothing, and its
    /// position counts from the start of the whole input.
    ///
    /// # Errors
    /// The tokens are rejected, or their delimiters would move the end of the block.
    ///
    /// # Panics
    /// There is no such block.
    pub fn reparse<T: Token>(
        &mut self,
        tables: &Tables,
        block: usize,
        tokens: &[T],
        lexemes: &impl Lexemes,
    ) -> Result<(), ReparseError> {
        let old = self.blocks[block].0.clone();
        let state = with_lookup!(tables, |table| table.state(old.row));
        let pair = Pair { open: 0, close: tokens.len().saturating_sub(1) };
        let is_one_block = matches!(
            (tables.edges[state.index()], tokens),
            (BlockEdge::Opens(kind), [first, .., last])
                if (first.index(), last.index()) == (kind.opener.index(), kind.closer.index())
        );
        if !is_one_block || !delimiters::pairs(tables, tokens, tokens.len(), None).contains(&pair) {
            return Err(ReparseError::NotOneBlock);
        }
        let mut bindings = Bindings::with(self.bindings.dictionary.clone());
        bindings.dictionary.toggle_all(&self.bindings.history[old.version..]);
        let (first, limit) = (old.pair.open as u64, tables.end.index());
        let chunk = Chunk { tokens, first, limit, max_reductions: self.max_reductions };
        let (mut machine, site) = (Machine::default(), Site { pair, ..old });
        with_lookup!(tables, |table| {
            Context { tables, table, chunk, lexemes }.run_block(&mut machine, &mut bindings, &site)
        })?;
        self.blocks[block].1 = machine.out[..machine.written].to_vec();
        let new_close = old.pair.open + pair.close;
        let ends = self.blocks[block..]
            .iter_mut()
            .flat_map(|(Site { pair, .. }, _)| [&mut pair.open, &mut pair.close]);
        ends.skip(1).for_each(|index| *index = *index - old.pair.close + new_close);
        Ok(())
    }
}
