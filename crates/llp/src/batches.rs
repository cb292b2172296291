//! Results that the caller pulls.

use std::iter::FusedIterator;
use std::{fmt, vec};

use crate::driver::{Driver, Turn};
use crate::{Error, OwnedBatch, Report};

/// The batches of one input, from [`Engine::batches`](crate::Engine::batches).
///
/// An error is the last item. Dropping the iterator stops the work, and the rest of the input goes
/// unchecked.
#[must_use = "nothing is parsed until batches are asked for"]
pub struct Batches<'a> {
    driver: Driver<'a>,
    ready: vec::IntoIter<OwnedBatch<'a>>,
    /// Comes after `ready`.
    error: Option<Error>,
    report: Option<Report>,
    has_ended: bool,
}

impl<'a> Batches<'a> {
    pub(crate) fn new(driver: Driver<'a>) -> Self {
        Self {
            driver,
            ready: vec::IntoIter::default(),
            error: None,
            report: None,
            has_ended: false,
        }
    }

    /// Facts about the input, once the last batch has been taken and the input is accepted.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref().filter(|_| self.ready.len() == 0)
    }
}

impl<'a> Iterator for Batches<'a> {
    type Item = Result<OwnedBatch<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.len() == 0 && !self.has_ended {
            let Turn { batches, end } = self.driver.advance(&mut || true);
            (self.ready, self.has_ended) = (batches.into_iter(), end.is_some());
            match end {
                Some(Ok(report)) => self.report = Some(report),
                Some(Err(error)) => self.error = Some(error),
                None => {}
            }
        }
        self.ready.next().map(Ok).or_else(|| self.error.take().map(Err))
    }
}

impl FusedIterator for Batches<'_> {}

impl fmt::Debug for Batches<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Batches").field("has_ended", &self.has_ended).finish_non_exhaustive()
    }
}
