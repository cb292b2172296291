//! Where a parse stands at some byte of an input, as a value that another process can go on from.

use llp_device::{Brackets, Carry, Token};
use llp_select::{Selection, TextAt, TopDown};
use llp_tables::StateId;
use serde::{Deserialize, Serialize};

use super::branch::Branch;
use super::effect::{Effect, KeyedToken, Way, class_in};
use super::names::{Finding, Names};
use super::{Basis, Summary, Trace};
use crate::driver::{Checkpoint, Follower};

/// The summary of all the text before an offset, with only the branch that is true.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Start {
    /// Its length counts a byte-order mark.
    pub(super) trace: Trace,
    pub(super) branch: Branch,
}

impl Start {
    /// That of an input whose text begins at `origin`.
    pub fn first(basis: Basis<'_>, origin: u64) -> Self {
        Self {
            trace: Trace { length: origin, ..Trace::default() },
            branch: Branch::at_start(basis, origin),
        }
    }

    pub fn offset(&self) -> u64 {
        self.trace.length
    }

    /// Moves past a range, less its first `skipped` bytes. `None` if the lexer gets stuck.
    pub fn after(mut self, basis: Basis<'_>, summary: &Summary, skipped: usize) -> Option<Self> {
        let offset = self.trace.length - skipped as u64;
        self.trace.step_over(basis, &mut self.branch, &summary.head[skipped..]).then_some(())?;
        summary.join(basis, &mut self.branch, offset).then_some(())?;
        self.trace.length = offset;
        self.trace.append(&summary.trace);
        Some(self)
    }

    /// Without all that the parse from here on does not depend on, such as the count of tokens. Two starts
    /// that go on alike are then equal, however they were come by.
    pub fn settled(mut self, basis: Basis<'_>) -> Self {
        let Effect { count, lead, trail, legs, .. } = &mut self.branch.tokens;
        let (dropped, mut first_waiting) = (*count - trail.len() as u64, usize::MAX);
        for way in legs.iter_mut().flatten() {
            // An `[n]` counts the nodes that have been walked, so those must stay as they are.
            if let Some(selection) = basis.selection.filter(|it| !it.counts_above_rows) {
                way.contexts
                    .walk_all(basis.model(), selection, *count, &|it| class_in(trail, *count, it));
            }
            (way.from, way.contexts.next_token) =
                (StateId::START, way.contexts.next_token.saturating_sub(dropped));
            first_waiting = way.contexts.next_token as usize;
        }
        for KeyedToken { token, class } in trail.iter_mut().take(first_waiting) {
            (token.start, token.end, *class) = (0, 0, None);
        }
        (*count, *lead) = (trail.len() as u64, Vec::new());
        self
    }

    /// The tokens that it counts as fed.
    pub fn tokens(&self) -> u64 {
        self.branch.tokens.count
    }

    /// `None` if the text before it has an error, or a key that it cannot tell.
    pub fn checkpoint(
        &self,
        basis: Basis<'_>,
        selection: &Selection,
    ) -> Option<(Checkpoint, TopDown)> {
        let Branch { exit, token_start, tokens, names, .. } = &self.branch;
        let [Way { to, brackets, contexts, .. }] = tokens.ways() else { return None };
        let is_good = tokens.legs.len() == 1
            && brackets.pops.is_empty()
            && names.finding == Finding::Good
            && names.closers.is_empty();
        let recent: Vec<_> = tokens.trail.iter().map(|it| it.token).collect();
        let terminals: Vec<_> = recent.iter().map(|token| token.terminal).collect();
        let stack = Vec::from_iter(basis.machine.ll_stack(*to, brackets.pushes.iter()));
        (is_good && contexts.suits(basis.model(), selection, &stack)).then_some(())?;
        // A machine may take a token that a contextual lexer chose wrongly, and fail only later.
        Follower::new(basis.grammar, Box::new(stack.into_iter()), &terminals).expected()?;
        let walker = TopDown::resume(selection, contexts, (tokens.count, &recent), *token_start)?;
        let checkpoint = Checkpoint {
            offset: self.trace.length,
            tail: self.trace.tail.clone(),
            lexer: *exit,
            token_start: *token_start,
            carry: Carry { state: *to, recent: tokens.recent, stack: brackets.pushes.clone() },
            fed: (tokens.count, recent),
            openers: names.openers.clone(),
        };
        Some((checkpoint, walker))
    }

    /// The inverse of `checkpoint`. `None` if `text` no longer has the open token.
    pub fn of(
        basis: Basis<'_>,
        (checkpoint, walker): (Checkpoint, &TopDown),
        text: TextAt<'_>,
    ) -> Option<Self> {
        let Checkpoint { offset, tail, lexer, token_start, carry, fed: (count, recent), openers } =
            checkpoint;
        let kept = |start: u64, end: u64| text(start..end.min(start + basis.kept() as u64));
        let (contexts, _) = walker.suspend();
        let keyed = |token: Token| match kept(token.start, token.end) {
            Some(bytes) if token.start < token.end => basis.keyed(token, &bytes),
            _ => KeyedToken { token, class: None },
        };
        let brackets = Brackets { pops: Vec::new(), pushes: carry.stack };
        let legs = vec![vec![Way { from: StateId::START, to: carry.state, brackets, contexts }]];
        let trail = recent.into_iter().map(keyed).collect();
        let branch = Branch {
            exit: lexer,
            token_start,
            open: kept(token_start, offset)?.into_owned(),
            tokens: Effect { count, lead: Vec::new(), trail, recent: carry.recent, legs },
            names: Names { openers, ..Names::default() },
            ..Branch::at_start(basis, 0)
        };
        Some(Self { trace: Trace { length: offset, tail }, branch })
    }
}
