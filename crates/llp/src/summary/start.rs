//! Where a parse stands at some byte of an input, as a value that another process can go on from.

use llp_device::{Brackets, Carry, Token};
use llp_select::{Selection, TextAt, TopDown};
use llp_tables::StateId;
use llp_tables::lexer::LexState;
use serde::{Deserialize, Serialize};

use super::branch::Branch;
use super::effect::{Effect, KeyedToken, Way};
use super::names::{Finding, Names};
use super::{Basis, Summary, Trace};
use crate::driver::{Follower, Openers};
use crate::input::Extent;

/// The summary of all the text before an offset, with only the branch that is true.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Start {
    /// Its length counts a byte-order mark.
    pub(super) trace: Trace,
    pub(super) branch: Branch,
}

/// A start in the driver's terms.
pub(crate) struct Standpoint {
    pub offset: u64,
    /// Of the text before that.
    pub extent: Extent,
    pub lexer: LexState,
    pub token_start: u64,
    pub carry: Carry,
    /// The count of tokens fed, and the last `TAIL` of them. Only those that wait have spans.
    pub fed: (u64, Vec<Token>),
    pub walker: TopDown,
    pub openers: Openers,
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

    /// `None` if the text before it has an error, or a key that it cannot tell.
    pub fn standpoint(&self, basis: Basis<'_>, selection: &Selection) -> Option<Standpoint> {
        let Branch { exit, token_start, tokens, names, .. } = &self.branch;
        let [Way { to, brackets, contexts, .. }] = tokens.ways() else { return None };
        let is_good = tokens.legs.len() == 1
            && brackets.pops.is_empty()
            && names.finding == Finding::Good
            && names.closers.is_empty();
        let recent: Vec<_> = tokens.trail.iter().map(|it| it.token).collect();
        let terminals: Vec<_> = recent.iter().map(|token| token.terminal).collect();
        // A machine may take a token that a contextual lexer chose wrongly, and fail only later.
        let stack = Box::new(basis.machine.ll_stack(*to, brackets.pushes.iter()));
        is_good.then(|| Follower::new(basis.grammar, stack, &terminals).expected())??;
        Some(Standpoint {
            offset: self.trace.length,
            extent: self.trace.extent,
            lexer: *exit,
            token_start: *token_start,
            carry: Carry { state: *to, recent: tokens.recent, stack: brackets.pushes.clone() },
            walker: TopDown::resume(selection, contexts, (tokens.count, &recent), *token_start)?,
            fed: (tokens.count, recent),
            openers: names.openers.clone(),
        })
    }

    /// The inverse of `standpoint`. `None` if `text` no longer has the open token.
    pub fn of(
        basis: Basis<'_>,
        standpoint: Standpoint,
        origin: u64,
        text: TextAt<'_>,
    ) -> Option<Self> {
        let Standpoint {
            offset,
            extent,
            lexer,
            token_start,
            carry,
            fed: (count, recent),
            walker,
            openers,
        } = standpoint;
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
            ..Branch::at_start(basis, origin)
        };
        Some(Self { trace: Trace::of(origin..offset, extent, text)?, branch })
    }
}
