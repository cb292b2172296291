//! Reads a row with the exact lexer, and says what is wrong with it.

use llp_cpu::{Guide, Munch, OfferId, Progress};
use llp_device::{Token, TokenBuffer};
use llp_grammar::{TerminalId, printable};
use llp_tables::lexer::{Code, CodeSet, DfaState};

use super::Held;
use super::automaton::Standing;
use super::prefixes::{PrefixId, Prefixes};
use super::search::Search;
use crate::Message;
use crate::input::{Flaw, Location, shorten};

/// The most bytes that are read in one go. Each may leave a prefix in memory.
const STRIDE: u64 = 1 << 10;

pub(super) struct Failure {
    /// The offset at which it became certain.
    pub reach: u64,
    pub message: Message,
}

impl Failure {
    pub fn new(reach: u64, message: impl Into<Message>) -> Self {
        Self { reach, message: message.into() }
    }
}

pub(super) struct Reading {
    munch: Munch,
    prefix: PrefixId,
    /// The openers that have no closer yet.
    openers: Vec<Token>,
    at: u64,
    /// The line that it has come to, and how it stands there unless that is inside a token.
    pub line: Option<(u64, Option<Standing>)>,
    /// The input has ended, and could.
    pub has_ended: bool,
}

/// Tells a contextual lexer what can come next.
struct Ahead<'a>(&'a mut Prefixes, PrefixId);

impl Guide for Ahead<'_> {
    fn codes(&self, offer: OfferId) -> &CodeSet {
        self.0.codes(offer)
    }

    fn pass(&mut self, code: Code) -> OfferId {
        self.1 = self.0.pass(self.1, code).unwrap_or(self.1);
        self.0.offer(self.1)
    }
}

impl Reading {
    /// From the floor.
    pub fn new(search: &mut Search) -> Self {
        let (at, standing, table) =
            (search.floor.at, search.floor.standing, search.grammar.munch_table());
        let Standing { prefix, lexer, ends_line } = standing;
        let offer = search.prefixes.offer(prefix);
        let munch = match search.language().is_between_tokens(standing) {
            true => Munch::new(table, at, lexer == DfaState::START, offer),
            false => {
                Munch::resume(table, lexer, (at - 1..at, if ends_line { b'\n' } else { 0 }), offer)
            }
        };
        Self { munch, prefix, openers: Vec::new(), at, line: None, has_ended: false }
    }

    /// Reads up to the next line. Returns false if there is no text for that.
    pub fn advance(&mut self, search: &mut Search, text: Held<'_>) -> Result<bool, Failure> {
        if search.prefixes.is_full() {
            self.prefix = search.forget(self.prefix);
        }
        let most = text.end().min(self.at + STRIDE);
        let line = text.next_line(self.at..most);
        // What follows a return, or a byte that no token takes, decides what that is.
        let margin = if text.is_last { 0 } else { char::MAX_LEN_UTF8 as u64 };
        let end = line.unwrap_or(most.min(text.end().saturating_sub(margin)).max(self.at));
        let is_last = text.is_last && self.at == text.end();
        if end == self.at && !is_last {
            return Ok(false);
        }
        self.lex(search, text, end, is_last)?;
        if is_last {
            self.has_ended = search.prefixes.can_end(self.prefix);
            return if self.has_ended {
                Ok(true)
            } else {
                Err(Failure::new(end, "unexpected end of input"))
            };
        } else if line.is_none() {
            return Ok(true);
        }
        let (state, byte) = (self.munch.whole_state(), text.get(end - 1..end)[0]);
        let standing = state.and_then(|state| search.language().standing(self.prefix, state, byte));
        if state.is_some() && standing.is_none() {
            // The token is whole and cannot come here, so there is no need to wait for the next byte.
            self.lex(search, text, end, true)?;
        }
        self.line = Some((end, standing.filter(|_| self.openers.is_empty())));
        Ok(true)
    }

    fn lex(
        &mut self,
        search: &mut Search,
        text: Held<'_>,
        end: u64,
        is_last: bool,
    ) -> Result<(), Failure> {
        let (bytes, mut tokens) = (text.get(self.at..end), TokenBuffer::with_capacity(64));
        let guide = &mut Ahead(&mut search.prefixes, self.prefix);
        let progress = self.munch.lex(guide, (bytes, self.at), is_last, &mut tokens, usize::MAX);
        self.at = end;
        let unexpected = |search: &Search, token: Token| {
            let name = search.grammar.0.grammar.terminal_name(TerminalId(token.terminal.into()));
            Failure::new(token.start, format!("unexpected {}", printable(name)))
        };
        for token in tokens.as_slice().iter() {
            let next = search.prefixes.after(self.prefix, TerminalId(token.terminal.into()));
            self.prefix = next.ok_or_else(|| unexpected(search, token))?;
            self.check_name(search, text, token)?;
        }
        match progress {
            Progress::Done | Progress::Full => Ok(()),
            Progress::Stray(token) => Err(unexpected(search, token)),
            Progress::NoMatch { stopped, .. } => {
                let start = self.munch.token_start().max(search.floor.at);
                let (row, is_at_end) = (text.get(start..text.end()), is_last && stopped == end);
                let near = Location::within(row, (stopped - start) as usize);
                let found = Location::within(row, 0).excerpt(stopped + 1 - start).text;
                Err(Failure::new(stopped, Flaw::lexical(found, &near, is_at_end).message))
            }
        }
    }

    fn check_name(&mut self, search: &Search, text: Held<'_>, token: Token) -> Result<(), Failure> {
        let Some(naming) = search.grammar.naming() else { return Ok(()) };
        let source = |token: Token| text.get(token.start.max(search.floor.at)..token.end);
        let name = |token: Token| naming.name(token.terminal, source(token)).0;
        match naming.opens(token.terminal) {
            Some(true) => self.openers.push(token),
            Some(false)
                if let Some(opener) = self.openers.pop().filter(|&it| name(it) != name(token)) =>
            {
                let [closer, opener] = [token, opener].map(|it| shorten(source(it)));
                return Err(Failure::new(
                    token.start,
                    format!("`{closer}` does not close `{opener}`"),
                ));
            }
            _ => {}
        }
        Ok(())
    }
}
