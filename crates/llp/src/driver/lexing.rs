//! The lexer's state between chunks, and the host lexer that takes over when a device is stuck.

use std::iter;
use std::ops::Range;

use llp_cpu::{Munch, OfferId, Progress, Unguided};
use llp_device::{Lexed, Stretch, Token, TokenBuffer, Work};
use llp_tables::lexer::{ContextId, DfaState, LexState, Lexer};

use super::Client;
use super::closers::{Change, Mismatch, Unpaired};
use super::repairs::Shift;
use super::{Action, Driver, Halt, Meanwhile, Need, Parser, State};
use crate::Error;
use crate::batch::SharedTokens;
use crate::input::{Flaw, Page};

/// The text of a token up to this long is always kept: for a device to take over inside it, and for
/// an error's help.
pub(super) const SHORT_TOKEN_BYTES: u64 = 4096;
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
    /// It starts at a place where a device was stuck.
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
        let token = Need::token(self.token_start()..floor, longest_text.max(SHORT_TOKEN_BYTES));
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
        let anchor = lexer.resumable(state).map(|state| (offset, state));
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

impl<'i, C: Client<'i>> Driver<'i, C> {
    pub(super) fn lex(&mut self, page: Page<'i>, meanwhile: Meanwhile<'_>) -> Result<(), Halt> {
        self.release(page.offset)?;
        let (shift, is_repair) = self.shift(page.offset);
        let (Shift::Device(most) | Shift::Host(most)) = shift;
        let is_prepared = matches!(shift, Shift::Device(_))
            && page.len() <= most
            && self.reader.has_prepared(page.offset..page.end())
            && !self.report.backend.is_gpu();
        let page = if is_prepared { page } else { self.first_job(page, most) };
        let (&Lexing::Device { state, token_start, .. }, Shift::Device(_)) =
            (&self.state.lexing, shift)
        else {
            return Ok(self.hand_to_host(HostWork { page, flaw: None, is_repair })?);
        };
        let work = Work::Text { bytes: page.bytes(), offset: page.offset, state, token_start };
        match self.run_job(work, meanwhile) {
            Ok(Lexed::Through { state, token_start, results }) => {
                let lexer = self.devices.options.grammar.lexer();
                self.state.lexing.advance(lexer, state, token_start, page.end());
                self.state.repairs.note_success(page.len());
                let opening = std::mem::take(&mut self.opening);
                self.apply_names(opening);
                self.review_morsels(page.len(), &*results);
                self.commit(&results, None)
            }
            Ok(Lexed::Stuck(Range { start, end })) => {
                self.state.repairs.expect(page.offset + start as u64..page.offset + end as u64);
                self.state.do_first([Action::Lex(page)]);
                self.announced = None;
                Ok(())
            }
            Err(fault) => Ok(self.recover(fault, page.len(), Action::Lex(page))?),
        }
    }

    /// The start of a page, of at most so many bytes unless a device has it already. The rest is queued.
    pub(super) fn first_job(&mut self, page: Page<'i>, most: usize) -> Page<'i> {
        let most = most.min(self.chunk.units);
        if page.len() <= most || self.has_announced(page.bytes()) {
            return page;
        }
        self.state.do_first([Action::Lex(page.slice(most..page.len()))]);
        page.slice(0..most)
    }

    /// Who lexes from `offset` on, and whether a repair starts there.
    fn shift(&mut self, offset: u64) -> (Shift, bool) {
        if self.lease.is_none() {
            return (Shift::Host(usize::MAX), false);
        }
        let (shift, is_repair) = self.state.repairs.shift(offset);
        if matches!(shift, Shift::Device(_)) && !self.hand_back(offset) {
            return (Shift::Host(self.state.repairs.keep_on_host(offset)), false);
        }
        (shift, is_repair)
    }

    /// A job is stuck at a closer with the wrong name. With a contextual lexer, it is also stuck at a
    /// token that the parser would refuse.
    pub(super) fn verified(&mut self, work: Work<'_>, lexed: Lexed) -> Lexed {
        let (Work::Text { bytes, offset, .. }, Lexed::Through { results, .. }) = (work, &lexed)
        else {
            return lexed;
        };
        let all = (0..results.stretches()).map(|index| results.stretch(index));
        let known = std::mem::take(&mut self.notes.unpaired).into_iter().chain(iter::repeat(None));
        let named = all.clone().zip(known).map(|(stretch, known)| (stretch.tokens, known));
        let stretches = all.filter(|stretch| stretch.count > 0);
        let doubt = match self.check_names(named, (bytes, offset)) {
            Ok(change) => {
                self.opening = change;
                self.doubt(stretches)
            }
            Err(Mismatch { closer, .. }) => Some(closer.start..closer.end),
        };
        let Some(doubt) = doubt else { return lexed };
        let within = |place: u64| place.saturating_sub(offset) as usize;
        Lexed::Stuck(within(doubt.start)..bytes.len().min(within(doubt.end) + 1))
    }

    /// Most of the tokens lie in `near`, which starts at an offset.
    fn check_names<'s>(
        &self,
        stretches: impl Iterator<Item = Unpaired<'s>>,
        near: (&[u8], u64),
    ) -> Result<Change, Mismatch> {
        match (self.devices.options.grammar.naming(), &self.state.openers, self.text()) {
            (Some(naming), Some(openers), Some(text)) => {
                naming.check(openers, stretches, near, text, &self.devices.workers)
            }
            _ => Ok(Change::default()),
        }
    }

    fn apply_names(&mut self, change: Change) {
        if let Some(openers) = &mut self.state.openers {
            openers.apply(change);
        }
    }

    fn doubt<'s>(&mut self, stretches: impl Iterator<Item = Stretch<'s>>) -> Option<Range<u64>> {
        let State { contextual, parser, .. } = &mut self.state;
        contextual.as_mut()?.doubt(
            &self.devices.options.grammar,
            parser,
            &Vec::from_iter(stretches),
        )
    }

    /// Gives a device the lexer's state at `offset`, if the host has it. False if that is not known
    /// or not cheap.
    pub(super) fn hand_back(&mut self, offset: u64) -> bool {
        let Lexing::Host(munch) = &self.state.lexing else { return true };
        let (start, lexer) = (munch.token_start(), self.devices.options.grammar.lexer());
        let contexts =
            self.state.contextual.as_ref().map_or(&[ContextId::FIRST][..], |it| &it.contexts);
        let text = self.state.source.text().filter(|_| offset - start <= SHORT_TOKEN_BYTES);
        let (Some(bytes), &[context], false) =
            (text.and_then(|text| text.get(start..offset)), contexts, munch.is_stray())
        else {
            return false;
        };
        let step = |state, &byte| lexer.transducer.step(&lexer.dfa, state, byte);
        let state = bytes.iter().fold(lexer.entry(context, munch.starts_line()), step);
        if state != LexState::STUCK {
            self.state.lexing = Lexing::at(lexer, state, start, offset);
        }
        state != LexState::STUCK
    }

    fn hand_to_host(&mut self, work: HostWork<'i>) -> Result<(), Error> {
        let offset = work.page.offset;
        self.state.do_first([Action::LexOnHost(work)]);
        self.take_over(offset)
    }

    /// If a device has the lexer at `offset`, queues what the host must read again to get there.
    fn take_over(&mut self, offset: u64) -> Result<(), Error> {
        let Lexing::Device { state, token_start, anchor } = self.state.lexing else {
            return Ok(());
        };
        let (grammar, text) = (&self.devices.options.grammar, self.state.source.text());
        let from = anchor.map_or(token_start, |(from, _)| from);
        let pages = text.and_then(|text| text.pages(from..offset));
        let pages = pages.ok_or_else(|| Error::over_budget(BACKING_UP, self.budget.room().1))?;
        let before = text.and_then(|text| text.get(token_start.checked_sub(1)?..token_start));
        let starts_line = before.is_none_or(|byte| *byte == *b"\n");
        let offer = self.state.contextual.as_mut().map_or(OfferId::ALL, |contextual| {
            contextual.contexts = grammar.lexer().contexts_at(state).to_vec();
            contextual.escort(grammar, &self.state.parser).offer()
        });
        self.state.lexing = Lexing::Host(match anchor {
            Some((from, state)) => {
                Munch::resume(grammar.munch_table(), state, (token_start..from, 0), OfferId::ALL)
            }
            None => Munch::new(grammar.munch_table(), token_start, starts_line, offer),
        });
        let parts = pages.iter().flat_map(|page| {
            let starts = (0..page.len()).step_by(HOST_TOKENS);
            starts.map(move |start| page.slice(start..page.len().min(start + HOST_TOKENS)))
        });
        let again = |page| Action::LexOnHost(HostWork { page, flaw: None, is_repair: false });
        self.state.do_first(parts.map(again));
        Ok(())
    }

    pub(super) fn lex_on_host(&mut self, work: HostWork<'i>) -> Result<(), Halt> {
        let State { lexing: Lexing::Host(munch), contextual, parser, .. } = &mut self.state else {
            unreachable!("the host keeps the lexer until it has done its work")
        };
        let (offset, is_last) = (work.page.offset, work.page.len() == 0);
        let most = if self.lease.is_some() { HOST_TOKENS } else { SEQUENTIAL_TOKENS };
        let (text, mut tokens) =
            ((work.page.bytes(), offset), TokenBuffer::with_capacity(work.page.len().min(most)));
        let progress = match contextual {
            Some(contextual) => {
                let escort = &mut contextual.escort(&self.devices.options.grammar, parser);
                munch.lex(escort, text, is_last, &mut tokens, most)
            }
            None => munch.lex(&mut Unguided, text, is_last, &mut tokens, most),
        };
        let (start, backlog, is_lr) =
            (munch.token_start(), munch.backlog(), matches!(parser, Parser::Lr(_)));
        match self.check_names(iter::once((tokens.as_slice(), None)), text) {
            Ok(change) => self.apply_names(change),
            Err(mismatch) => {
                let before =
                    tokens.as_slice().iter().take_while(|it| it.start < mismatch.closer.start);
                let before = SharedTokens::collect(before, self.devices.width);
                self.state.do_first([Action::Parse(before), Action::Mismatch(mismatch)]);
                return Ok(());
            }
        }
        match progress {
            Progress::Full => self.state.do_first([Action::LexOnHost(work)]),
            Progress::Done if backlog > MAX_BACKLOG => {
                let message = format!(
                    "the token at byte {start} may back up over more than the limit of 1 GiB"
                );
                return Err(Error::limit(message).into());
            }
            Progress::Done => self.state.repairs.count += u64::from(work.is_repair),
            // An LR parser refuses a token at once, and an LL(k) parser maybe only later.
            Progress::Stray(token) if is_lr => tokens.push(token),
            Progress::Stray(token) => self.state.do_first([Action::Reject(Some(token))]),
            Progress::NoMatch { stopped, state } => {
                let is_at_end = is_last && stopped == offset;
                let span = start..stopped + u64::from(!is_at_end);
                let (source, workers) = (&mut self.state.source, &self.devices.workers);
                let mut flaw =
                    source.lexical_flaw(span.clone(), is_at_end, &mut self.reader, workers);
                flaw.stop = Some((stopped, state));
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

    pub(super) fn settle(&mut self) -> Result<(), Halt> {
        let (grammar, end) = (&self.devices.options.grammar, self.state.source.cursor());
        let State { lexing, contextual, parser, .. } = &mut self.state;
        let is_complete = match (&*lexing, contextual) {
            (&Lexing::Device { state, token_start, .. }, contextual) => {
                // Only the host knows whether what could make the token longer is expected.
                let may_be =
                    contextual.is_some() && (1..=SHORT_TOKEN_BYTES).contains(&(end - token_start));
                if may_be || grammar.lexer().is_complete(state) {
                    self.state.do_first([Action::Settle]);
                    return Ok(self.take_over(end)?);
                }
                false
            }
            (Lexing::Host(munch), Some(it)) => munch.is_complete(&it.escort(grammar, parser)),
            (Lexing::Host(munch), None) => munch.is_complete(&Unguided),
        };
        let last = HostWork { page: Page::borrowed(&[], end), flaw: None, is_repair: false };
        let ending = is_complete.then_some(Action::LexOnHost(last));
        self.state.do_first(ending.into_iter().chain([Action::Preview]));
        Ok(())
    }

    /// Ends the last token, and queues what follows that.
    pub(super) fn end_input(&mut self) -> Result<(), Halt> {
        let (flaw, end) = (self.state.source.ending(&mut self.reader)?, self.state.end());
        let last = flaw.clone().map_or(Action::Finish { aliases: 0 }, |flaw| {
            let stop = self.state.source.is_text().then_some((end, DfaState::DEAD));
            Action::Flawed(end..end, Flaw { stop, ..flaw })
        });
        self.state.do_first([last]);
        if !self.state.source.is_text() {
            return Ok(());
        }
        let tokens = self.last_tokens(end).filter(|tokens| {
            let stretch = Stretch { count: tokens.len(), tokens: tokens.as_slice(), parsed: None };
            self.check_names(iter::once((stretch.tokens, None)), (&[], end)).is_ok()
                && self.doubt([stretch].into_iter()).is_none()
        });
        match tokens {
            Some(tokens) => self.parse_first(tokens),
            None => {
                let is_repair = self.lease.is_some() && self.state.lexer_state().is_some();
                self.hand_to_host(HostWork { page: Page::borrowed(&[], end), flaw, is_repair })?;
            }
        }
        Ok(())
    }

    /// Those that a device's state has pending at the `end` of the input; `None` if the host must say.
    fn last_tokens(&self, end: u64) -> Option<TokenBuffer> {
        let at_end = &self.devices.options.grammar.lexer().transducer.at_end;
        let (mut tokens, mut start) = (TokenBuffer::default(), self.state.token_start());
        for cut in at_end[self.state.lexer_state()?.index()].as_ref()? {
            let end = end - u64::from(cut.back);
            if let Some(terminal) = cut.code.terminal() {
                tokens.push(Token { terminal: terminal.0 as u16, start, end });
            }
            start = end;
        }
        Some(tokens)
    }
}
