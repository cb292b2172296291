//! Guesses a start state from a short text before it.
//!
//! Between the rows of most files, the stack is always the same. A *probe*, the summary of a few rows, pops
//! down to that *ground* and no further. So the ground under one probe, where the truth is known, will most
//! likely be the ground under every other.
//!
//! ```text
//! true stack   ⊣  }  members  ]  │  items  }  members
//!              the ground        │  what the probe has pushed
//! ```

use llp_device::Brackets;
use llp_select::ContextId;
use llp_tables::StateId;
use serde::{Deserialize, Serialize};

use super::branch::Branch;
use super::effect::{Effect, Way};
use super::names::{Finding, Names};
use super::{Basis, Start, Summary, Trace};
use crate::driver::Openers;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Ground {
    stack: Vec<u16>,
    contexts: Vec<ContextId>,
    openers: Openers,
    /// The way that was true there, for a probe that leaves several.
    from: StateId,
}

impl Summary {
    /// The branch that has had the most tokens with no error.
    fn likeliest(&self) -> Option<&Branch> {
        let is_good =
            |it: &&Branch| !it.tokens.ways().is_empty() && it.names.finding == Finding::Good;
        self.branches.iter().filter(is_good).max_by_key(|branch| branch.tokens.count)
    }
}

impl Ground {
    /// `start` is true, and `probe` ends there.
    pub fn under(start: &Start, probe: &Summary) -> Option<Self> {
        let (whole, own) = (start.branch.tokens.ways().first()?, probe.likeliest()?);
        let way = own.tokens.ways().iter().find(|way| {
            way.to == whole.to && whole.brackets.pushes.ends_with(&way.brackets.pushes)
        })?;
        Some(Self {
            stack: whole.brackets.pushes.strip_suffix(&way.brackets.pushes[..])?.to_vec(),
            contexts: whole.contexts.under(&way.contexts)?,
            openers: start.branch.names.openers.outside(&own.names.openers)?,
            from: way.from,
        })
    }

    /// The likely start after a probe that begins at `offset`.
    pub fn guess(&self, basis: Basis<'_>, probe: &Summary, offset: u64) -> Option<Start> {
        let own = probe.likeliest().filter(|branch| branch.first.is_some())?;
        let way = own.tokens.ways().iter().max_by_key(|way| way.from == self.from)?;
        let brackets =
            Brackets { pops: Vec::new(), pushes: [&self.stack[..], &way.brackets.pushes].concat() };
        let legs =
            vec![vec![Way { brackets, contexts: way.contexts.over(&self.contexts)?, ..*way }]];
        let trail = own.tokens.trail.iter().map(|token| token.moved(offset)).collect();
        let mut openers = self.openers.clone();
        openers.append(&own.names.openers, offset);
        let branch = Branch {
            exit: own.exit,
            token_start: offset + own.token_start,
            open: own.open.clone(),
            tokens: Effect { lead: Vec::new(), trail, legs, ..own.tokens },
            names: Names { openers, ..Names::default() },
            ..Branch::at_start(basis, 0)
        };
        Some(Start {
            trace: Trace { length: offset + probe.length(), tail: probe.trace.tail.clone() },
            branch,
        })
    }
}
