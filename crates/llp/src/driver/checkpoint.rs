//! Takes up a text in its middle, and says where a parse stands for another driver to do so.

use std::io;
use std::sync::Arc;

use llp_device::{Carry, Token};
use llp_tables::lexer::{LexState, MAX_BACKUP};

use super::lexing::Lexing;
use super::ll::Ll;
use super::{Client, Driver, Openers, Parser, State, Terms};
use crate::devices::Devices;
use crate::input::{Extent, LineEnds, Source};
use crate::{Emit, Error, Input};

/// The bytes before an offset that a token after it may turn out to end or start with.
pub(crate) const LOOKBACK: usize = MAX_BACKUP + 1;

/// Where a parse that builds nothing stands at some byte.
pub(crate) struct Checkpoint {
    pub offset: u64,
    /// The last bytes before that.
    pub tail: Vec<u8>,
    pub lexer: LexState,
    pub token_start: u64,
    pub carry: Carry,
    /// The count of tokens fed, and the last `TAIL` of them. Only those that wait have spans.
    pub fed: (u64, Vec<Token>),
    pub openers: Openers,
}

impl<'i, C: Client<'i>> Driver<'i, C> {
    /// `input` is plain text that starts early enough for the tokens that wait, and knows its offset.
    /// Lines and columns count from the checkpoint.
    pub(crate) fn start_at(
        devices: Arc<Devices>,
        input: Input<'i>,
        (checkpoint, client): (Checkpoint, C),
        terms: Terms,
    ) -> Result<Self, Error> {
        let Checkpoint { offset, tail, lexer, token_start, carry, fed: (fed, last), openers } =
            checkpoint;
        let grammar = &devices.options.grammar;
        let (mut source, reader) = Source::open(input, grammar, devices.width)?;
        source.count_from(offset, Extent::after(&tail, LineEnds::of(&grammar.0.grammar)));
        let mut state = State::new(grammar, source, Emit::Check, client);
        state.lexing = Lexing::Device { state: lexer, token_start, anchor: None };
        state.parser = Parser::Ll(Box::new(Ll::resume(grammar, carry, fed, &last)));
        (state.openers, state.tokens) = (state.openers.map(|_| openers), fed);

        let mut driver = Self::resume(devices, state, reader, terms);
        let Self { state, reader, chunk, devices, .. } = &mut driver;
        while let left @ 1.. = offset - state.source.cursor() {
            let most = left.min(chunk.units as u64) as usize;
            if state.source.next(reader, most, &devices.workers).is_none() {
                state.source.ending(reader)?;
                return Err(Error::Input(io::Error::other("the file has become shorter")));
            }
        }
        Ok(driver)
    }

    /// Of the text that it has taken, from where its lines count.
    pub(crate) fn extent(&mut self) -> Extent {
        self.state.source.extent_before(self.state.source.cursor(), &self.devices.workers)
    }

    /// For a driver that is paused, of a text that begins at `origin`. `waiting` are the last tokens,
    /// whose spans are still wanted. `None` if only the host could go on from here.
    pub(crate) fn checkpoint(&mut self, origin: u64, waiting: Vec<Token>) -> Option<Checkpoint> {
        let offset = self.state.source.cursor();
        self.hand_back(offset).then_some(())?;
        let Parser::Ll(ll) = &self.state.parser else { return None };
        let mut ll = ll.clone();
        ll.adapt(self.grammar(), false);
        let earlier = &ll.recent()[..ll.recent().len().checked_sub(waiting.len())?];
        let earlier = earlier.iter().map(|&terminal| Token { terminal, start: 0, end: 0 });
        let tail = origin.max(offset.saturating_sub(LOOKBACK as u64))..offset;
        Some(Checkpoint {
            offset,
            tail: self.text()?.get(tail)?.into_owned(),
            lexer: self.state.lexer_state()?,
            token_start: self.state.token_start(),
            carry: ll.carry()?.clone(),
            fed: (self.state.tokens, earlier.chain(waiting).collect()),
            openers: self.state.openers.clone().unwrap_or_default(),
        })
    }
}
