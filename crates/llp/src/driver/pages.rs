//! For a client that takes the pages of a text and runs its own jobs on them.

use std::sync::Arc;

use llp_device::{DeviceError, Lexed, Work};
use llp_tables::lexer::LexState;

use super::lexing::Lexing;
use super::{Action, Client, Driver, Halt, Parser, State, Terms, Trial};
use crate::devices::Devices;
use crate::input::{Page, Source};
use crate::{Emit, Error, Input, Report};

impl<'i, C: Client<'i>> Driver<'i, C> {
    /// The bytes are taken as they are. `Auto` uses the CPU.
    pub(crate) fn start_pages(
        devices: Arc<Devices>,
        input: Input<'i>,
        client: C,
        terms: Terms,
    ) -> Result<Self, Error> {
        let (grammar, input) = (&devices.options.grammar, input.unbuffered(false).starting_at(0));
        let (source, reader) = Source::open(input.within(&terms.meter), grammar, devices.width)?;
        let state = State::with(source, Parser::Any, Emit::Check, client);
        let mut driver = Self::resume(devices, state, reader, terms);
        driver.trial = Trial::Over;
        Ok(driver)
    }

    /// At most `most` bytes, or `None` at the end. Only the last few bytes before them are kept.
    pub(crate) fn next_page(&mut self, most: usize) -> Result<Option<Page<'i>>, Error> {
        self.account()?;
        self.fill_queue(self.state.queue.is_empty());
        self.reader.tell_progress(self.state.source.cursor())?;
        let Some(Action::Lex(page)) = self.state.queue.pop_front() else {
            return self.state.source.ending(&mut self.reader).map(|_| None);
        };
        self.state.lexing =
            Lexing::Device { state: LexState::START, token_start: page.offset, anchor: None };
        self.release(page.offset)?;
        Ok(Some(self.first_job(page, most)))
    }

    /// Makes it the next page again.
    pub(crate) fn put_back(&mut self, page: Page<'i>) {
        self.state.do_first([Action::Lex(page)]);
    }

    /// After an error nothing has changed, and `retry` is due.
    pub(crate) fn run_own_job(&mut self, work: Work<'_>) -> Result<Lexed, DeviceError> {
        self.run_job(work, &mut || true)
    }

    /// Puts the page back, of which a job of `length` bytes has failed, unless the fault is final.
    pub(crate) fn retry(
        &mut self,
        fault: DeviceError,
        length: usize,
        page: Page<'i>,
    ) -> Result<(), Error> {
        self.recover(fault, length, Action::Lex(page))
    }

    /// After a job that did not go through, and whose error is of no interest. A GPU would go on
    /// showing every token, in case the host wanted to explain that.
    pub(crate) fn forget_job(&mut self) {
        self.lease.iter_mut().for_each(|lease| self.state.client.load(&mut *lease.device));
        self.announced = None;
        self.fit_chunk();
    }

    pub(crate) fn end_pages(&mut self, outcome: Result<(), Error>) -> Result<Report, Error> {
        self.conclude(outcome.map_err(Halt::Failed))
    }
}
