//! What a range does to the names of openers, for a grammar whose closers must repeat them.

use llp_device::Token;
use serde::{Deserialize, Serialize};

use super::branch::KEPT;
use crate::driver::Openers;
use crate::grammar::Naming;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Finding {
    #[default]
    Good,
    Mismatch,
    /// A name is too long to tell.
    Unknown,
}

/// The names that are unmatched.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Names {
    pub closers: Vec<Vec<u8>>,
    pub openers: Openers,
    pub finding: Finding,
}

impl Names {
    /// Takes a token, with the start of its text and its last byte.
    pub fn take(&mut self, naming: &Naming, token: Token, (text, last): (&[u8], u8)) {
        let Some(opens) = naming.opens(token.terminal) else { return };
        match naming.name(token, text) {
            (_, false) if text.len() >= KEPT => self.note(Finding::Unknown),
            _ if self.finding != Finding::Good => {}
            _ if opens => naming.open(token, (text, last), &mut self.openers),
            (name, _) => self.close(&name),
        }
    }

    /// `later` is for the text from `offset` on.
    pub fn append(&mut self, later: &Self, offset: u64) {
        later.closers.iter().for_each(|name| self.close(name));
        self.openers.append(&later.openers, offset);
        self.note(later.finding);
    }

    pub fn bytes(&self) -> usize {
        self.openers.bytes() + 2 * size_of_val(&self.closers[..])
    }

    fn close(&mut self, name: &[u8]) {
        match self.openers.close(name) {
            Some(true) => {}
            Some(false) => self.note(Finding::Mismatch),
            None => self.closers.push(name.to_vec()),
        }
    }

    /// Equal findings are then equal values, however they were put together.
    fn note(&mut self, finding: Finding) {
        self.finding = self.finding.max(finding);
        if self.finding != Finding::Good {
            (self.closers, self.openers) = Default::default();
        }
    }
}
