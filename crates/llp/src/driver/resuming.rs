//! Takes up a table in the middle of its input, and says where it stands for another to do so.

use std::io;
use std::sync::Arc;

use llp_device::Token;

use super::lexing::Lexing;
use super::ll::Ll;
use super::selecting::Walker;
use super::{Devices, Driver, Parser, Selecting, State, Terms};
use crate::input::{CONTEXT, Extent, LineEnds, Source};
use crate::summary::{LOOKBACK, Standpoint};
use crate::{Error, Input};

impl Standpoint {
    /// The offset from which the text must be read again: for the tokens that wait, and for an excerpt.
    pub fn first_needed(&self, origin: u64) -> u64 {
        let first = self.walker.waiting_edges().fold(self.token_start, u64::min);
        first.saturating_sub(CONTEXT).max(origin)
    }
}

impl<'i> Driver<'i> {
    /// `input` is plain text that starts at the standpoint's `first_needed`, and knows that offset.
    /// Lines and columns count from the standpoint.
    pub(crate) fn start_at(
        devices: Arc<Devices>,
        input: Input<'i>,
        (standpoint, mut selecting): (Standpoint, Selecting),
        terms: Terms,
    ) -> Result<Self, Error> {
        let Standpoint {
            offset,
            tail,
            lexer,
            token_start,
            carry,
            fed: (fed, last),
            walker,
            openers,
        } = standpoint;
        let grammar = &devices.options.grammar;
        let (mut source, reader) = Source::open(input, grammar, devices.width)?;
        source.count_from(offset, Extent::after(&tail, LineEnds::of(&grammar.0.grammar)));
        selecting.walker = Walker::TopDown(walker);
        let mut state = State::new(grammar, source, crate::Emit::Check, Some(selecting));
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

    /// For a table that is paused, of a text that begins at `origin`. `None` if only the host could go on
    /// from here.
    pub(crate) fn standpoint(&mut self, origin: u64) -> Option<Standpoint> {
        let offset = self.state.source.cursor();
        self.hand_back(offset).then_some(())?;
        let (Parser::Ll(ll), Walker::TopDown(walker)) =
            (&self.state.parser, &self.state.selecting.as_ref()?.walker)
        else {
            return None;
        };
        let (mut ll, waiting) = (ll.clone(), walker.suspend().1);
        ll.adapt(&self.devices.options.grammar, false);
        let earlier = &ll.recent()[..ll.recent().len().checked_sub(waiting.len())?];
        let earlier = earlier.iter().map(|&terminal| Token { terminal, start: 0, end: 0 });
        Some(Standpoint {
            offset,
            tail: self
                .text()?
                .get(origin.max(offset.saturating_sub(LOOKBACK as u64))..offset)?
                .into_owned(),
            lexer: self.state.lexer_state()?,
            token_start: self.state.token_start(),
            carry: ll.carry()?.clone(),
            fed: (self.state.tokens, earlier.chain(waiting).collect()),
            walker: walker.clone(),
            openers: self.state.openers.clone().unwrap_or_default(),
        })
    }
}
