//! The lexer's state between chunks, and the host lexer that takes over when a device is stuck.

use std::rc::Rc;

use llp_block::{Token, TokenBuffer};
use llp_cpu::{Munch, Progress};
use llp_tables::lexer::{Code, LexState, Lexer};

use super::load::Load;
use super::{Halt, Run};
use crate::Error;
use crate::input::{Flaw, Piece};

/// A device takes over again once the unfinished token is at most this long.
const HAND_BACK_BYTES: u64 = 4096;
const BATCH_TOKENS: usize = 64 << 10;
/// Offsets within a batch of tokens are 32-bit.
const MAX_BACKLOG: usize = 1 << 30;

pub(super) struct Lexing {
    state: LexState,
    token_start: u64,
    /// While this is there, the other two fields are out of date.
    munch: Option<Munch>,
    batch: Rc<TokenBuffer>,
}

impl Lexing {
    pub fn new(origin: u64) -> Self {
        Self { state: LexState::START, token_start: origin, munch: None, batch: Rc::default() }
    }

    pub fn token_start(&self) -> u64 {
        self.munch.as_ref().map_or(self.token_start, Munch::token_start)
    }

    /// `None` while the host is lexing.
    pub fn for_device(&self) -> Option<(LexState, u64)> {
        self.munch.is_none().then_some((self.state, self.token_start))
    }

    pub fn advance(&mut self, state: LexState, token_start: u64) {
        (self.state, self.token_start) = (state, token_start);
    }
}

impl<'e> Run<'e, '_, '_> {
    fn lexer(&self) -> &'e Lexer {
        self.devices.options.grammar.0.lexer.as_ref().expect("text needs a grammar with patterns")
    }

    /// Whether the bytes of the unfinished token may have to be read again.
    pub(super) fn may_back_up(&self) -> bool {
        match &self.lexing.munch {
            Some(munch) => munch.backlog() > 0,
            None => self.lexer().transducer.resumable[self.lexing.state.index()].is_none(),
        }
    }

    pub(super) fn lex_on_host(&mut self, piece: &Piece<'_>) -> Result<(), Halt> {
        let mut munch = self.take_munch(piece.offset)?;
        self.munch(&mut munch, piece.bytes(), piece.offset, false)?;
        self.report.lexer_repairs += u64::from(self.lease.is_some());
        let unfinished = munch.token_start()..piece.offset + piece.bytes().len() as u64;
        let is_short = self.lease.is_some() && unfinished.end - unfinished.start <= HAND_BACK_BYTES;
        let Lexer { dfa, transducer, .. } = self.lexer();
        match self.source.text().filter(|_| is_short).and_then(|text| text.get(unfinished)) {
            Some(bytes) => {
                let state = bytes
                    .iter()
                    .fold(LexState::START, |state, &byte| transducer.step(dfa, state, byte));
                self.lexing.advance(state, munch.token_start());
            }
            None => self.lexing.munch = Some(munch),
        }
        Ok(())
    }

    /// Ends the last token. `flaw` is what cut the text short, if anything did.
    pub(super) fn finish_lexing(&mut self, flaw: Option<&Flaw>) -> Result<(), Halt> {
        let end = self.source.bytes_read();
        let at_end = self.lexer().transducer.at_end[self.lexing.state.index()].as_ref();
        if let Some(cuts) = at_end.filter(|_| self.lexing.munch.is_none()) {
            let mut start = self.lexing.token_start;
            let batch = self.empty_batch();
            for cut in cuts {
                let end = end - u64::from(cut.back);
                if let Some(terminal) = cut.code.0.checked_sub(Code::FIRST_TERMINAL) {
                    batch.push(Token { terminal, start, end });
                }
                start = end;
            }
            return self.send_batch();
        }
        let was_stuck = self.lexing.munch.is_none();
        let mut munch = self.take_munch(end)?;
        match (self.munch(&mut munch, &[], end, true), flaw) {
            (Err(Halt::Lexical(span, own)), Some(flaw)) if span.end == end => {
                Err(Halt::Lexical(span, Flaw::new(own.found, flaw.message.clone())))
            }
            (outcome, _) => outcome.inspect(|()| self.report.lexer_repairs += u64::from(was_stuck)),
        }
    }

    /// A host lexer that has read up to `offset`.
    fn take_munch(&mut self, offset: u64) -> Result<Munch, Halt> {
        if let Some(munch) = self.lexing.munch.take() {
            return Ok(munch);
        }
        let (table, start) = (self.devices.munch_table(self.lexer()), self.lexing.token_start);
        if let Some(state) = self.lexer().transducer.resumable[self.lexing.state.index()] {
            return Ok(Munch::resume(table, state, start, offset));
        }
        let bytes = self.source.text().and_then(|text| text.get(start..offset));
        let bytes = bytes.ok_or_else(|| self.backs_up_too_far(start))?.into_owned();
        let mut munch = Munch::new(table, start);
        self.munch(&mut munch, &bytes, start, false)?;
        Ok(munch)
    }

    fn munch(
        &mut self,
        munch: &mut Munch,
        bytes: &[u8],
        offset: u64,
        is_last: bool,
    ) -> Result<(), Halt> {
        loop {
            let progress = munch.lex(bytes, offset, is_last, self.empty_batch(), BATCH_TOKENS);
            self.send_batch()?;
            let start = munch.token_start();
            match progress {
                Progress::Full => {}
                Progress::Done
                    if munch.backlog() > MAX_BACKLOG.min(self.devices.options.memory / 4) =>
                {
                    return Err(self.backs_up_too_far(start).into());
                }
                Progress::Done => return Ok(()),
                Progress::NoMatch { stopped } => {
                    let is_at_end = is_last && stopped == offset;
                    let flaw = self.source.lexical_flaw(start, stopped, is_at_end);
                    return Err(Halt::Lexical(start..stopped + u64::from(!is_at_end), flaw));
                }
            }
        }
    }

    fn empty_batch(&mut self) -> &mut TokenBuffer {
        let batch = Rc::make_mut(&mut self.lexing.batch);
        batch.clear();
        batch
    }

    fn send_batch(&mut self) -> Result<(), Halt> {
        if self.lease.is_some() {
            Rc::make_mut(&mut self.lexing.batch).seal(self.devices.width);
        }
        self.flush()?;
        self.process(Load::lexed(Rc::clone(&self.lexing.batch), self.devices.next_ticket()))?;
        Ok(self.flush()?)
    }

    fn backs_up_too_far(&self, start: u64) -> Error {
        let limit = MAX_BACKLOG.min(self.devices.options.memory / 4) as f64 / f64::from(1 << 20);
        Error::Limit(format!(
            "the token at byte {start} may back up over more than {limit} MiB, the limit of a quarter \
             of the memory budget (--memory) and at most 1 GiB"
        ))
    }
}
