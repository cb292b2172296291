//! What a range does from one state of the lexer.

use std::ops::Range;

use llp_device::Token;
use llp_grammar::TerminalId;
use llp_select::{KeyClass, TextAt};
use llp_tables::lexer::{Code, LexState};
use serde::{Deserialize, Serialize};

use super::Basis;
use super::effect::{Effect, KeyedToken};
use super::names::Names;

/// A token's name or key must be clear from this many of its bytes.
pub(super) const KEPT: usize = 1024;

/// Offsets count from the start of the range.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Branch {
    pub entry: LexState,
    pub exit: LexState,
    /// The end of what was being read at the entry. It is no part of `tokens` or `names`.
    pub first: Option<FirstCut>,
    /// Where the token that is being read starts, or else the branch.
    pub token_start: u64,
    /// The text from there on, as far as it is kept.
    pub open: Vec<u8>,
    pub tokens: Effect,
    pub names: Names,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct FirstCut {
    pub code: Code,
    end: u64,
    /// As far as it is kept, and its last byte.
    text: Vec<u8>,
    last: u8,
}

pub(super) fn byte_before(text: TextAt<'_>, end: u64) -> u8 {
    text(end.saturating_sub(1)..end).and_then(|it| it.first().copied()).unwrap_or(b' ')
}

impl Basis<'_> {
    /// How much of each token's text is needed.
    pub(super) fn kept(self) -> usize {
        let has_keys = self.selection.is_some_and(|it| it.keys.classes() > 1);
        if has_keys || self.grammar.naming().is_some() { KEPT } else { 0 }
    }

    /// `text` is the token's, as far as it is kept.
    pub(super) fn keyed(self, token: Token, text: &[u8]) -> KeyedToken {
        let terminal = TerminalId(token.terminal.into());
        let class = match self.selection.map(|it| &it.keys) {
            None => Some(KeyClass::OTHER),
            Some(keys) if text.len() as u64 == token.end - token.start => {
                Some(keys.classify(terminal, text))
            }
            Some(keys) => keys.classify_start(terminal, text),
        };
        KeyedToken { token, class }
    }
}

impl Branch {
    /// Of no text yet, at `offset`.
    pub fn new(basis: Basis<'_>, entry: LexState, offset: u64) -> Self {
        let (first, open, names) = Default::default();
        Self {
            entry,
            exit: entry,
            first,
            token_start: offset,
            open,
            tokens: Effect::new(basis),
            names,
        }
    }

    /// For an input whose text starts at `origin`.
    pub fn at_start(basis: Basis<'_>, origin: u64) -> Self {
        let (first, tokens) = (Some(FirstCut::default()), Effect::at_start(basis.machine));
        Self { first, tokens, ..Self::new(basis, LexState::START, origin) }
    }

    /// What is kept of the text at `span`, which starts with the open token or after it.
    pub fn text_at(&self, basis: Basis<'_>, span: Range<u64>, text: TextAt<'_>) -> Vec<u8> {
        let mut bytes = if span.start == self.token_start { self.open.clone() } else { Vec::new() };
        Self::fill(&mut bytes, basis, span, text);
        bytes
    }

    /// Makes `bytes`, which `span` starts with, all that is kept of it.
    fn fill(bytes: &mut Vec<u8>, basis: Basis<'_>, span: Range<u64>, text: TextAt<'_>) {
        let length = span.end.saturating_sub(span.start).min(basis.kept() as u64);
        let missing = span.start + bytes.len() as u64..span.start + length;
        bytes.extend(
            (!missing.is_empty()).then(|| text(missing)).flatten().iter().flat_map(|it| &**it),
        );
        bytes.truncate(length as usize);
    }

    /// The open token goes on to `end`.
    pub fn read_to(&mut self, basis: Basis<'_>, end: u64, text: TextAt<'_>) {
        Self::fill(&mut self.open, basis, self.token_start..end, text);
    }

    /// Ends the open token, whose text is in `open`.
    pub fn cut(&mut self, basis: Basis<'_>, code: Code, end: u64, last: u8) {
        if self.first.is_none() {
            self.first = Some(FirstCut { code, end, text: self.open.clone(), last });
        } else if let Some(terminal) = code.terminal() {
            let token = Token { terminal: terminal.0 as u16, start: self.token_start, end };
            self.tokens.push(basis, basis.keyed(token, &self.open));
            basis.grammar.naming().inspect(|it| self.names.take(it, token, (&self.open, last)));
        }
        self.open.clear();
        self.token_start = end;
    }

    /// Goes on with a branch whose entry is this one's exit, and whose range starts at `offset`.
    pub fn append(&mut self, basis: Basis<'_>, later: &Self, offset: u64) {
        self.exit = later.exit;
        let more = later.first.as_ref().map_or(&later.open, |first| &first.text);
        self.open.extend(more.iter().take(KEPT.saturating_sub(self.open.len())));
        let Some(first) = &later.first else { return };
        let length = (offset + first.end).saturating_sub(self.token_start);
        self.open.truncate(length.min(KEPT as u64) as usize);
        self.cut(basis, first.code, offset + first.end, first.last);
        self.tokens.append(basis, &later.tokens, offset);
        self.names.append(&later.names, offset);
        self.token_start = offset + later.token_start;
        self.open.clone_from(&later.open);
    }
}
