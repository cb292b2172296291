//! The stored form of summaries and start states.
//!
//! ```text
//! "llp", kind   version   fingerprint   value      checksum
//! 4 bytes       2         8             postcard   8
//! ```
//!
//! Numbers are little-endian. The fingerprint and the checksum, of all before it, are XXH64.

use std::hash::Hasher;

use llp_tables::lexer::{LOOKBEHIND, LexState};
use llp_tables::{Selector, StateId};
use serde::Serialize;
use serde::de::DeserializeOwned;
use twox_hash::XxHash64;

use super::branch::Branch;
use super::effect::Way;
use super::{Basis, Start, Summary};
use crate::{Error, Grammar};

const VERSION: u16 = 1;

/// What is stored: the fourth byte, and what a message calls it.
#[derive(Clone, Copy)]
pub struct Kind(pub u8, pub &'static str);

/// Tells a grammar, and perhaps a table of it, from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fingerprint(pub u64);

fn encode(value: &impl Serialize, before: Vec<u8>) -> Vec<u8> {
    postcard::to_extend(value, before).expect("a vector takes any value")
}

impl Grammar {
    pub(crate) fn stored_fingerprint(&self) -> Fingerprint {
        Fingerprint(self.fingerprint(|| Fingerprint::of(self).0))
    }
}

impl Fingerprint {
    /// Of all that gives a meaning to the numbers in a summary. Names and comments do not count.
    pub fn of(grammar: &Grammar) -> Self {
        let mut hasher = XxHash64::default();
        if let Some(Basis { lexer, machine, .. }) = Basis::new(grammar, None) {
            let transducer = &lexer.transducer;
            let lists = transducer
                .cut_lists
                .iter()
                .map(Some)
                .chain(transducer.at_end.iter().map(Option::as_ref));
            let lists = Vec::from_iter(
                lists.map(|it| it.map(|it| Vec::from_iter(it.iter().map(|it| (it.code, it.back))))),
            );
            hasher.write(&encode(&(&lexer.dfa.class_of[..], &transducer.cells, lists), Vec::new()));
            let cells = Vec::from_iter(machine.cells.iter().map(|cell| cell.0));
            let steps = Vec::from_iter(
                machine.steps.iter().map(|it| (&it.pops, &it.pushes, &it.productions)),
            );
            let model = &grammar.0.grammar;
            let names = model.meanings.repetitions.iter().map(|pair| {
                ([pair.opener, pair.closer].map(|it| (it.terminal, it.skip)), &pair.stops[..])
            });
            let window = (grammar.lookback(), machine.lookahead, model.is_contextual);
            hasher.write(&encode(&(window, cells, steps, Vec::from_iter(names)), Vec::new()));
            let by_length = model.meanings.repetitions.iter().filter(|pair| pair.is_by_length);
            by_length.for_each(|pair| hasher.write(&pair.closer.terminal.0.to_le_bytes()));
        }
        Self(hasher.finish())
    }

    #[must_use]
    pub fn with(self, more: &impl Serialize) -> Self {
        Self(XxHash64::oneshot(self.0, &encode(more, Vec::new())))
    }

    pub fn seal(self, Kind(kind, _): Kind, value: &impl Serialize) -> Vec<u8> {
        let header = [&b"llp"[..], &[kind], &VERSION.to_le_bytes(), &self.0.to_le_bytes()].concat();
        let mut bytes = encode(value, header);
        bytes.extend(XxHash64::oneshot(0, &bytes).to_le_bytes());
        bytes
    }

    /// `check` refuses a value whose indices are out of range.
    pub fn unseal<T: DeserializeOwned, U>(
        self,
        Kind(kind, name): Kind,
        bytes: &[u8],
        check: impl FnOnce(T) -> Option<U>,
    ) -> Result<U, Error> {
        let damaged = || Error::usage(format!("the stored {name} is damaged"));
        let rest = bytes.strip_prefix(&[b'l', b'l', b'p', kind]);
        let rest = rest.ok_or_else(|| Error::usage(format!("these bytes are no stored {name}")))?;
        let (version, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
        let (fingerprint, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
        let (value, checksum) = rest.split_last_chunk::<8>().ok_or_else(damaged)?;
        if XxHash64::oneshot(0, &bytes[..bytes.len() - checksum.len()])
            != u64::from_le_bytes(*checksum)
        {
            return Err(damaged());
        } else if let version = u16::from_le_bytes(*version)
            && version != VERSION
        {
            return Err(Error::usage(format!(
                "the stored {name} has version {version}, and this llp reads version {VERSION}"
            )));
        } else if u64::from_le_bytes(*fingerprint) != self.0 {
            return Err(Error::usage(format!("the stored {name} is for another grammar or table")));
        }
        let decoded = postcard::take_from_bytes(value).ok().filter(|(_, rest)| rest.is_empty());
        decoded.and_then(|(value, _)| check(value)).ok_or_else(damaged)
    }
}

impl Branch {
    fn is_sound(&self, basis: Basis<'_>) -> bool {
        let (machine, terminals) = (basis.machine, basis.grammar.terminal_count());
        let is_lex_state = |state: LexState| state.index() < basis.lexer.transducer.states();
        let is_state = |state: StateId| state.index() < machine.states();
        let entries = match &machine.selector {
            Selector::Window { symbols, .. } => symbols.len(),
            Selector::Nested { .. } => machine.states(),
        };
        let is_way = |Way { from, to, brackets, contexts }: &Way| {
            is_state(*from)
                && is_state(*to)
                && brackets.pops.iter().chain(&brackets.pushes).all(|&it| usize::from(it) < entries)
                && basis.selection.is_none_or(|it| contexts.is_sound(basis.model(), it))
        };
        let classes = basis.selection.map_or(1, |it| it.keys.classes());
        let mut tokens = self.tokens.lead.iter().chain(&self.tokens.trail);
        let first = self.first.as_ref().and_then(|first| first.code.terminal());
        tokens.all(|it| {
            usize::from(it.token.terminal) < terminals
                && it.class.is_none_or(|it| it.index() < classes)
        }) && first.is_none_or(|terminal| terminal.index() < terminals)
            && is_lex_state(self.entry)
            && is_lex_state(self.exit)
            && self.tokens.recent
                == machine.recent(self.tokens.trail.iter().map(|it| it.token.terminal))
            && self.tokens.legs.iter().flatten().all(is_way)
            && self.names.openers.is_sound()
    }
}

impl Summary {
    pub(super) fn is_sound(&self, basis: Basis<'_>) -> bool {
        self.head.len() as u64 == self.trace.length.min(LOOKBEHIND as u64)
            && self.trace.tail.len() as u64 <= self.trace.length
            && self.branches.iter().all(|branch| branch.is_sound(basis))
    }
}

impl Start {
    pub fn is_sound(&self, basis: Basis<'_>) -> bool {
        self.branch.is_sound(basis) && self.branch.token_start <= self.trace.length
    }
}
