//! The lexer's state between chunks, and the host lexer that takes over when a device is stuck.

use llp_cpu::{Munch, Progress};
use llp_device::{Lexed, Token, TokenBuffer, Work};
use llp_tables::lexer::{Code, DfaState, LexState, Lexer};

use super::{Action, Driver, Halt, Meanwhile, Need, over_budget};
use crate::batch::SharedTokens;
use crate::input::{Flaw, Page};
use crate::{Error, Grammar};

/// A device takes over again once the unfinished token is at most this long.
const HAND_BACK_BYTES: u64 = 4096;
/// The most tokens that the host lexes in one action.
const HOST_TOKENS: usize = 64 << 10;
/// The same for the host's own parser: few enough that the allocator reuses their buffers.
const SEQUENTIAL_TOKENS: usize = 8 << 10;
/// Offsets among those tokens are 32-bit.
const MAX_BACKLOG: usize = 1 << 30;
const BACKING_UP: &str = "the text that a token may back up over";

#[derive(Clone)]
pub(super) enum Lexing {
    Device {
        state: LexState,
        token_start: u64,
        /// The last end of a chunk in this token from which the host could go on, and its state.
        anchor: Option<(u64, DfaState)>,
    },
    Host(Munch),
}

#[derive(Clone)]
pub(super) struct HostWork<'i> {
    /// Empty at the end of the input.
    page: Page<'i>,
    /// What cut the input short there, if anything did.
    flaw: Option<Flaw>,
    /// A device should have done it.
    is_repair: bool,
}

impl Lexing {
    pub fn token_start(&self) -> u64 {
        match self {
            Self::Device { token_start, .. } => *token_start,
            Self::Host(munch) => munch.token_start(),
        }
    }

    pub fn footprint(&self) -> (&'static str, usize) {
        (BACKING_UP, if let Self::Host(munch) = self { munch.backlog() } else { 0 })
    }

    pub fn shrink_to_fit(&mut self) {
        if let Self::Host(munch) = self {
            munch.shrink_to_fit();
        }
    }

    /// What is needed of the text before `floor`, which the lexer has read up to.
    pub fn needs(&self, floor: u64, longest_text: u64) -> [Need; 2] {
        let token = Need::token(self.token_start()..floor, longest_text.max(HAND_BACK_BYTES));
        let (from, required_for) = match *self {
            Self::Device { token_start, anchor, .. } => {
                (anchor.map_or(token_start, |(offset, _)| offset), None)
            }
            Self::Host(ref munch) => {
                (floor - munch.backlog() as u64, (munch.backlog() > 0).then_some(BACKING_UP))
            }
        };
        [token, Need { span: from..floor, required_for }]
    }

    fn at(lexer: &Lexer, state: LexState, token_start: u64, offset: u64) -> Self {
        let anchor = lexer.transducer.resumable[state.index()].map(|state| (offset, state));
        Self::Device { state, token_start, anchor }
    }

    /// A device has lexed up to `offset`.
    fn advance(&mut self, lexer: &Lexer, state: LexState, start: u64, offset: u64) {
        let before = std::mem::replace(self, Self::at(lexer, state, start, offset));
        if let (Self::Device { anchor, .. }, Self::Device { token_start, anchor: older, .. }) =
            (self, before)
        {
            *anchor = anchor.or(older.filter(|_| token_start == start));
        }
    }
}

fn lexer_of(grammar: &Grammar) -> &Lexer {
    grammar.0.lexer.as_ref().expect("text needs a grammar with patterns")
}

impl<'i> Driver<'i> {
    pub(super) fn lex(&mut self, mut page: Page<'i>, meanwhile: Meanwhile<'_>) -> Result<(), Halt> {
        self.release(page.offset)?;
        let most = self.chunk.units;
        if page.len() > most && !self.has_announced(page.bytes()) {
            self.state.do_first([Action::Lex(page.slice(most..page.len()))]);
            page = page.slice(0..most);
        }
        self.hand_back(page.offset);
        let (&Lexing::Device { state, token_start, .. }, Some(_)) =
            (&self.state.lexing, &self.lease)
        else {
            return Ok(self.hand_to_host(page, None)?);
        };
        let work = Work::Text { bytes: page.bytes(), offset: page.offset, state, token_start };
        match self.run_job(work, meanwhile) {
            Ok(Lexed::Through { state, token_start, results }) => {
                let lexer = lexer_of(&self.devices.options.grammar);
                self.state.lexing.advance(lexer, state, token_start, page.end());
                self.commit(&results, None)
            }
            Ok(Lexed::Stuck) => Ok(self.hand_to_host(page, None)?),
            Err(fault) => Ok(self.recover(fault, page.len(), Action::Lex(page))?),
        }
    }

    /// Gives a device the lexer's state at `offset`, if the host has it and that is cheap.
    fn hand_back(&mut self, offset: u64) {
        let (Lexing::Host(munch), Some(_)) = (&self.state.lexing, &self.lease) else { return };
        let (start, lexer) = (munch.token_start(), lexer_of(&self.devices.options.grammar));
        let text = self.state.source.text().filter(|_| offset - start <= HAND_BACK_BYTES);
        if let Some(bytes) = text.and_then(|text| text.get(start..offset)) {
            let step = |state, &byte| lexer.transducer.step(&lexer.dfa, state, byte);
            let state = bytes.iter().fold(LexState::START, step);
            self.state.lexing = Lexing::at(lexer, state, start, offset);
        }
    }

    /// Queues `page` for the host, after what that must read again to know its state there.
    fn hand_to_host(&mut self, page: Page<'i>, flaw: Option<Flaw>) -> Result<(), Error> {
        if !self.state.may_repair {
            return Err(Error::Device("the lexer is stuck".into()));
        }
        let (offset, lexing) = (page.offset, &self.state.lexing);
        let was_stuck = matches!(lexing, Lexing::Device { .. });
        let is_repair = self.lease.is_some() && (was_stuck || page.len() > 0);
        self.state.do_first([Action::LexOnHost(HostWork { page, flaw, is_repair })]);
        let Lexing::Device { token_start, anchor, .. } = self.state.lexing else { return Ok(()) };
        let (from, state) = anchor.unwrap_or((token_start, DfaState::START));
        let table = self.devices.options.grammar.munch_table();
        self.state.lexing = Lexing::Host(Munch::resume(table, state, token_start, from));
        let pages = self.state.source.text().and_then(|text| text.pages(from..offset));
        let pages = pages.ok_or_else(|| over_budget(BACKING_UP, self.budget.room().1))?;
        let parts = pages.iter().flat_map(|page| {
            let starts = (0..page.len()).step_by(HOST_TOKENS);
            starts.map(move |start| page.slice(start..page.len().min(start + HOST_TOKENS)))
        });
        let again = |page| Action::LexOnHost(HostWork { page, flaw: None, is_repair: false });
        self.state.do_first(parts.map(again));
        Ok(())
    }

    pub(super) fn lex_on_host(&mut self, work: HostWork<'i>) -> Result<(), Halt> {
        let Lexing::Host(munch) = &mut self.state.lexing else {
            unreachable!("the host keeps the lexer until it has done its work")
        };
        let (offset, is_last) = (work.page.offset, work.page.len() == 0);
        let most = if self.lease.is_some() { HOST_TOKENS } else { SEQUENTIAL_TOKENS };
        let mut tokens = TokenBuffer::with_capacity(work.page.len().min(most));
        let progress = munch.lex(work.page.bytes(), offset, is_last, &mut tokens, most);
        let start = munch.token_start();
        match progress {
            Progress::Full => self.state.do_first([Action::LexOnHost(work)]),
            Progress::Done if munch.backlog() > MAX_BACKLOG => {
                let message = format!(
                    "the token at byte {start} may back up over more than the limit of 1 GiB"
                );
                return Err(Error::Limit(message).into());
            }
            Progress::Done => self.state.lexer_repairs += u64::from(work.is_repair),
            Progress::NoMatch { stopped } => {
                let is_at_end = is_last && stopped == offset;
                let span = start..stopped + u64::from(!is_at_end);
                let (source, workers) = (&mut self.state.source, &self.devices.workers);
                let mut flaw =
                    source.lexical_flaw(span.clone(), is_at_end, &mut self.reader, workers);
                if let Some(cause) = work.flaw.filter(|_| span.end == offset) {
                    flaw.message = cause.message;
                }
                self.state.do_first([Action::Flawed(span, flaw)]);
            }
        }
        self.parse_first(tokens);
        Ok(())
    }

    fn parse_first(&mut self, tokens: TokenBuffer) {
        if !tokens.is_empty() {
            let tokens = SharedTokens::of_buffer(tokens, self.devices.width);
            self.state.do_first([Action::Parse(tokens)]);
        }
    }

    pub(super) fn settle(&mut self) {
        self.state.do_first([Action::Preview]);
        let (grammar, end) = (&self.devices.options.grammar, self.state.source.cursor());
        let mut munch = match self.state.lexing {
            Lexing::Host(ref munch) if munch.is_complete() => munch.clone(),
            Lexing::Device { token_start, anchor: Some((offset, state)), .. } if offset == end => {
                Munch::resume(grammar.munch_table(), state, token_start, end)
            }
            _ => return,
        };
        if munch.is_complete() {
            let mut tokens = TokenBuffer::default();
            munch.lex(&[], end, true, &mut tokens, HOST_TOKENS);
            self.state.lexing = Lexing::at(lexer_of(grammar), LexState::START, end, end);
            self.parse_first(tokens);
        }
    }

    /// Ends the last token, and queues what follows that.
    pub(super) fn end_input(&mut self) -> Result<(), Halt> {
        let (flaw, end) = (self.state.source.ending(&mut self.reader)?, self.state.end());
        let last = flaw.clone().map_or(Action::Finish, |flaw| Action::Flawed(end..end, flaw));
        self.state.do_first([last]);
        if !self.state.source.is_text() {
            return Ok(());
        }
        let at_end = &lexer_of(&self.devices.options.grammar).transducer.at_end;
        let Some(cuts) = self.state.lexer_state().and_then(|state| at_end[state.index()].as_ref())
        else {
            return Ok(self.hand_to_host(Page::borrowed(&[], end), flaw)?);
        };
        let (mut tokens, mut start) = (TokenBuffer::default(), self.state.token_start());
        for cut in cuts {
            let end = end - u64::from(cut.back);
            if let Some(terminal) = cut.code.0.checked_sub(Code::FIRST_TERMINAL) {
                tokens.push(Token { terminal, start, end });
            }
            start = end;
        }
        self.parse_first(tokens);
        Ok(())
    }
}
