//! Reads a row with the exact lexer, and says what is wrong with it.

use llp_cpu::{Guide, Munch, OfferId, Progress};
use llp_device::Token;
use llp_grammar::{TerminalId, printable};
use llp_tables::lexer::{Code, CodeSet, DfaState};

use super::automaton::Standing;
use super::lengths::MOST_COUNTED;
use super::prefixes::{PrefixId, Prefixes};
use super::search::Search;
use super::{Held, count_work};
use crate::Message;
use crate::grammar::Naming;
use crate::input::{Flaw, Location, shorten, with_stand_ins};

/// The most bytes that are read in one go. Each may leave a prefix in memory.
const STRIDE: u64 = 1 << 10;
/// A lenient reading has this for each byte that is not UTF-8.
pub(super) const STAND_IN: u8 = b'x';

#[derive(Clone)]
pub(super) struct Failure {
    /// The offset at which it became certain.
    pub reach: u64,
    pub message: Message,
    /// That of a token which could not come.
    pub terminal: Option<TerminalId>,
}

impl Failure {
    pub fn new(reach: u64, message: impl Into<Message>) -> Self {
        Self { reach, message: message.into(), terminal: None }
    }
}

pub(super) struct Reading {
    munch: Munch,
    pub prefix: PrefixId,
    /// The openers that have no closer yet.
    openers: Vec<Token>,
    pub at: u64,
    /// The line that it has come to, and how it stands there unless that is inside a token.
    pub line: Option<(u64, Option<Standing>)>,
    /// That line starts inside a token that cannot end there.
    pub is_in_token: bool,
    /// The input has ended, and could.
    pub has_ended: bool,
    /// It passes over bytes that are not UTF-8, and the terminal that wraps bad rows.
    is_lenient: bool,
    /// It has passed over that terminal.
    pub is_wrapped: bool,
    /// A line inside the row at which another could start, until a token has come after that.
    later_start: Option<u64>,
    /// The tokens since such a line, for as long as they could be rows of their own.
    later_row: Option<PrefixId>,
    /// The start of the last token that such a row could not have, and which so is this row's.
    pub last_sure: u64,
    /// The count of those that it has taken, which in a row of fields is the column.
    literals: usize,
    /// An offset, and the token that has it with the count of literals before that.
    watched: u64,
    pub watched_token: Option<(TerminalId, usize)>,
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
    /// From a line, as if the floor were there.
    pub fn new(search: &mut Search, at: u64) -> Self {
        let (standing, table) = (search.floor.standing, search.grammar.munch_table());
        let Standing { prefix, lexer, ends_line, .. } = standing;
        let offer = search.prefixes.offer(prefix);
        let munch = match search.language().is_between_tokens(standing) {
            true => Munch::new(table, at, lexer == DfaState::START, offer),
            false => {
                Munch::resume(table, lexer, (at - 1..at, if ends_line { b'\n' } else { 0 }), offer)
            }
        };
        Self {
            munch,
            prefix,
            openers: Vec::new(),
            at,
            line: None,
            is_in_token: false,
            has_ended: false,
            is_lenient: false,
            is_wrapped: false,
            later_start: None,
            later_row: None,
            last_sure: 0,
            literals: 0,
            watched: u64::MAX,
            watched_token: None,
        }
    }

    pub fn lenient(search: &mut Search, at: u64, watched: u64) -> Self {
        Self { is_lenient: true, watched, ..Self::new(search, at) }
    }

    /// At a line inside the row where another could start.
    pub fn note_start(&mut self, line: u64) {
        self.later_start = Some(line);
    }

    pub fn note_boundary(&mut self) {
        (self.later_start, self.later_row) = (None, None);
    }

    /// Reads up to the next line. Returns false if there is no text for that.
    pub fn advance(&mut self, search: &mut Search, text: Held<'_>) -> Result<bool, Failure> {
        if search.prefixes.is_full() {
            let [own, later] = search.forget([self.prefix, self.later_row.unwrap_or(self.prefix)]);
            (self.prefix, self.later_row) = (own, self.later_row.map(|_| later));
        }
        let most = text.end().min(self.at + STRIDE);
        let line = text.next_line(self.at..most);
        // What follows a return, or a byte that no token takes, decides what that is.
        let margin = if text.is_last { 0 } else { char::MAX_LEN_UTF8 as u64 };
        let mut end = line.unwrap_or(most.min(text.end().saturating_sub(margin)).max(self.at));
        if self.is_lenient && line.is_none() && end < text.end() {
            // Half a character would be taken for bytes that are not UTF-8.
            let mut back = text.get(self.at..end + 1).iter().rev().take(char::MAX_LEN_UTF8);
            end -= back.position(|byte| byte & 0xc0 != 0x80).unwrap_or(0) as u64;
        }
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
        let standing = state
            .and_then(|state| search.language().standing(Standing::new(self.prefix, state), byte));
        if state.is_some() && standing.is_none() {
            // The token is whole and cannot come here, so there is no need to wait for the next byte.
            self.lex(search, text, end, true)?;
        }
        self.is_in_token = state.is_none();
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
        let bytes = text.get(self.at..end);
        let bytes = if self.is_lenient { with_stand_ins(bytes, STAND_IN) } else { bytes.into() };
        count_work(bytes.len());
        let mut tokens = std::mem::take(&mut search.tokens);
        let guide = &mut Ahead(&mut search.prefixes, self.prefix);
        let progress = self.munch.lex(guide, (&bytes, self.at), is_last, &mut tokens, usize::MAX);
        self.at = end;
        let taken = tokens.as_slice().iter().try_for_each(|token| self.take(search, text, token));
        tokens.clear();
        search.tokens = tokens;
        taken?;
        match progress {
            Progress::Done | Progress::Full => Ok(()),
            Progress::Stray(token) if self.passes_over(search, token) => {
                self.take(search, text, token)?;
                let (table, offer) =
                    (search.grammar.munch_table(), search.prefixes.offer(self.prefix));
                let starts_line = text.get(token.end - 1..token.end) == b"\n";
                (self.munch, self.at) =
                    (Munch::new(table, token.end, starts_line, offer), token.end);
                self.lex(search, text, end, is_last)
            }
            Progress::Stray(token) => Err(self.unexpected(search, token)),
            Progress::NoMatch { stopped, .. } => {
                let start = self.munch.token_start().max(search.floor.at);
                let (row, is_at_end) = (text.get(start..text.end()), is_last && stopped == end);
                let near = Location::within(row, (stopped - start) as usize);
                let found = Location::within(row, 0).excerpt(stopped + 1 - start).text;
                Err(Failure::new(stopped, Flaw::lexical(found, &near, is_at_end).message))
            }
        }
    }

    fn passes_over(&self, search: &Search, token: Token) -> bool {
        self.is_lenient && is_wrap(search, token)
    }

    fn take(&mut self, search: &mut Search, text: Held<'_>, token: Token) -> Result<(), Failure> {
        let terminal = TerminalId(token.terminal.into());
        match search.prefixes.after(self.prefix, terminal) {
            Some(next) => self.prefix = next,
            None if self.passes_over(search, token) => self.is_wrapped = true,
            None => return Err(self.unexpected(search, token)),
        }
        if (token.start..token.end).contains(&self.watched) {
            self.watched_token = Some((terminal, self.literals));
        }
        self.literals +=
            usize::from(search.grammar.0.grammar.terminals[terminal.index()].literal.is_some());
        self.take_as_later_row(search, token);
        self.check_name(search, text, token)
    }

    /// Gives a token that this row has taken to one that would have started at a later line.
    fn take_as_later_row(&mut self, search: &mut Search, token: Token) {
        let line = self.later_start.take_if(|line| *line < token.end);
        let is_first = self.later_row.is_none() && line.is_some_and(|line| line <= token.start);
        if is_first {
            let standing = search.floor.standing;
            self.later_row = Some(search.language().whole_prefix(standing));
        }
        let Some(prefix) = self.later_row else { return };
        self.later_row = search.prefixes.after(prefix, TerminalId(token.terminal.into()));
        // Such a row may be cut short itself, or would have begun with another token.
        let is_excused =
            is_wrap(search, token) || is_first && search.grammar.0.grammar.is_contextual;
        if self.later_row.is_none() && !is_excused {
            self.last_sure = token.start;
        }
    }

    fn unexpected(&self, search: &mut Search, token: Token) -> Failure {
        let terminal = TerminalId(token.terminal.into());
        let name = printable(search.grammar.0.grammar.terminal_name(terminal));
        let mut message = format!("unexpected {name}").into();
        // The hint for a wrapped row does not suit one that is cut short.
        if !is_wrap(search, token) {
            message = search.with_hint(message, self.prefix, terminal);
        }
        Failure { reach: token.start, message, terminal: Some(terminal) }
    }

    fn check_name(
        &mut self,
        search: &mut Search,
        text: Held<'_>,
        token: Token,
    ) -> Result<(), Failure> {
        let Some(naming) = search.grammar.naming() else { return Ok(()) };
        let opener = match naming.opens(token.terminal) {
            Some(true) => {
                search.has_long_opener = token.end - token.start > MOST_COUNTED.into();
                self.openers.push(token);
                None
            }
            Some(false) => self.openers.pop(),
            None => None,
        };
        let source = |token: Token| text.get(token.start.max(search.floor.at)..token.end);
        let name = |token: Token| naming.name(token, source(token)).0;
        let Some(opener) = opener.filter(|&it| name(it) != name(token)) else { return Ok(()) };
        let message = if naming.is_by_length(token.terminal) {
            Naming::wrong_length(&search.grammar.0.grammar, token, &name(opener))
        } else {
            let [closer, opener] = [token, opener].map(|it| shorten(source(it)));
            format!("`{closer}` does not close `{opener}`")
        };
        Err(Failure::new(token.start, message))
    }
}

fn is_wrap(search: &Search, token: Token) -> bool {
    search.grammar.0.grammar.meanings.input.wraps_at == Some(TerminalId(token.terminal.into()))
}
