//! Selects one node at a time, from the steps of an LL parser.
//!
//! The `sequential` backend does all its selection here. The others do only the *seams*: the few
//! steps at each end of a stretch, whose tokens and keys may lie outside it.

use std::collections::VecDeque;

use llp_grammar::{KindId, TerminalId};
use llp_tables::lexer::Token;

use crate::{ContextId, ContextMap, KeyClass, Marks, Selection, TextAt, Unmarkable};

#[derive(Clone, Debug)]
pub struct TopDown {
    /// For each symbol on the LL stack as it was after the last step that was walked.
    pub contexts: Vec<ContextId>,
    /// The nodes of the steps that wait, in preorder and with helpers.
    kinds: VecDeque<KindId>,
    /// From the first that no walked step has consumed.
    tokens: VecDeque<Token>,
    last_end: u64,
    /// Counts of tokens: those consumed, and those whose steps are known.
    walked: u64,
    known: u64,
    /// The count of steps fed, with the idle ones.
    steps: u64,
}

impl Default for TopDown {
    fn default() -> Self {
        let (kinds, tokens, last_end, walked, known, steps) = Default::default();
        // The lowest is for `⊣`.
        let contexts = vec![ContextId::DEAD, ContextId::ROOT];
        Self { contexts, kinds, tokens, last_end, walked, known, steps }
    }
}

impl TopDown {
    /// In the middle of an input, after `fed` tokens. `recent` ends with those that wait, and the
    /// next starts at `floor`. `None` unless the map starts with the input and has lost nothing.
    pub fn resume(
        selection: &Selection,
        map: &ContextMap,
        (fed, recent): (u64, &[Token]),
        floor: u64,
    ) -> Option<Self> {
        let waiting = usize::try_from(fed.checked_sub(map.next_token)?).ok()?;
        let tokens = &recent[recent.len().checked_sub(waiting)?..];
        Some(Self {
            contexts: map.contexts()?.to_vec(),
            kinds: map.waiting.clone(),
            tokens: tokens.iter().copied().collect(),
            last_end: tokens.first().map_or(floor, |token| token.start),
            walked: map.next_token,
            known: fed.saturating_sub(selection.lag as u64),
            steps: fed,
        })
    }

    /// The inverse of `resume`, with the tokens that wait.
    pub fn suspend(&self) -> (ContextMap, Vec<Token>) {
        let map = ContextMap::known(self.contexts.clone(), self.kinds.clone(), self.walked);
        (map, self.tokens.iter().copied().collect())
    }

    /// A copy with only the top `count` contexts.
    #[must_use]
    pub fn top(&self, count: usize) -> Self {
        let contexts = self.contexts[self.contexts.len().saturating_sub(count)..].to_vec();
        Self { contexts, kinds: self.kinds.clone(), tokens: self.tokens.clone(), ..*self }
    }

    /// Goes on from where the copy from `top(count)` now stands.
    pub fn adopt(&mut self, count: usize, mut top: Self) {
        self.contexts.truncate(self.contexts.len().saturating_sub(count));
        self.contexts.append(&mut top.contexts);
        *self = Self { contexts: std::mem::take(&mut self.contexts), ..top };
    }

    /// A bound on the contexts that the waiting steps pop.
    pub fn waiting_kinds(&self) -> usize {
        self.kinds.len()
    }

    /// The end of the last token that was walked, and then both ends of each that waits.
    pub fn waiting_edges(&self) -> impl Iterator<Item = u64> {
        let edges = self.tokens.iter().flat_map(|token| [token.start, token.end]);
        std::iter::once(self.last_end).chain(edges)
    }

    pub fn tokens_fed(&self) -> u64 {
        self.walked + self.tokens.len() as u64
    }

    pub fn feed_tokens(&mut self, tokens: impl Iterator<Item = Token>) {
        self.tokens.extend(tokens);
    }

    pub fn feed_step(
        &mut self,
        selection: &Selection,
        (terminal, productions): (Option<TerminalId>, &[u16]),
    ) {
        self.steps += 1;
        if let Some(terminal) = terminal {
            self.learn(selection, self.steps - 1 - selection.lag as u64, terminal, productions);
        }
    }

    /// Notes the step that consumes the token with this index, unless that is known already.
    pub fn learn(
        &mut self,
        selection: &Selection,
        token: u64,
        terminal: TerminalId,
        productions: &[u16],
    ) {
        if token == self.known {
            self.kinds.extend(productions.iter().map(|&id| KindId(id.into())));
            self.kinds.push_back(KindId::new(selection.productions + terminal.index()));
            self.known += 1;
        }
    }

    /// Forgets the steps that wait from the token with this index on, since an error may have misled them.
    pub fn unlearn(&mut self, selection: &Selection, token: u64) {
        let is_token = |kind: &KindId| kind.index() >= selection.productions;
        while self.known > token.max(self.walked) {
            self.kinds.pop_back();
            while self.kinds.pop_back_if(|kind| !is_token(kind)).is_some() {}
            self.known -= 1;
        }
    }

    /// Passes over `count` tokens that were selected elsewhere, and forgets those that were fed
    /// ahead. The last of them ends at `last_end`.
    pub fn pass_over(&mut self, count: usize, last_end: u64) {
        debug_assert!(self.kinds.is_empty());
        self.tokens.clear();
        let count = count as u64;
        (self.walked, self.known) = (self.walked + count, self.known + count);
        (self.steps, self.last_end) = (self.steps + count, last_end);
    }

    /// Walks the known steps that consume the tokens before the one with index `end`. It stops at a
    /// node whose key has yet to come.
    ///
    /// # Errors
    /// The text of a key is gone, or a token is too long.
    pub fn walk(
        &mut self,
        selection: &Selection,
        end: u64,
        text: TextAt<'_>,
        out: &mut Vec<Marks>,
    ) -> Result<(), Unmarkable> {
        while self.walked < end
            && let (Some(&kind), Some(&context)) = (self.kinds.front(), self.contexts.last())
        {
            let next = self.tokens.front();
            let is_token = kind.index() >= selection.productions;
            let (start, end) = match next {
                Some(token) if is_token => (token.start, token.end),
                None if is_token => break,
                _ => (next.map_or(self.last_end, |token| token.start), self.last_end),
            };
            let mut rewrite = selection.automaton.rewrite(context, kind, KeyClass::OTHER);
            if let Some(key_at) = rewrite.key_at {
                let Some(&key) = self.tokens.get(key_at) else { break };
                rewrite = selection.automaton.rewrite(context, kind, selection.class(key, text)?);
            }
            Marks::push(out, rewrite.action, start, end)?;
            self.kinds.pop_front();
            self.contexts.pop();
            self.contexts.extend(rewrite.children.iter().rev());
            if is_token {
                self.tokens.pop_front();
                (self.walked, self.last_end) = (self.walked + 1, end);
            }
        }
        Ok(())
    }
}
