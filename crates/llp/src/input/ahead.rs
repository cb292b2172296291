//! Morsels: pages that workers read and prepare before their turn.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use llp_host::{Pending, Priority, Tasks, Workers};

use super::bytes::Bytes;
use super::location::{Extent, LineEnds};
use super::page::Page;
use super::reader::{Content, Fetched, LEAST_PAGE, Reader};

/// Less is prepared by the caller, if nothing else is under way.
const LEAST_TASK: usize = 16 << 10;

/// What a worker has made of a page, for whoever asked for that.
pub(crate) type Prepared = Box<dyn Any + Send>;
/// It is also told whether the page is the first of its text.
pub(crate) type Preparer = Arc<dyn Fn(&Page<'_>, bool) -> Prepared + Send + Sync>;

pub(crate) struct MorselPlan<'p, 'a> {
    pub tasks: &'p Tasks<'a>,
    pub prepare: &'p Preparer,
    /// The bytes in one, and how many may be under way.
    pub units: usize,
    pub count: usize,
    /// The bytes that a filter gets at once.
    pub filtered: usize,
    /// No morsel reaches past this offset.
    pub end: u64,
}

pub(super) struct Morsel<'a> {
    span: Range<u64>,
    /// Where it is in the file, if its task reads it.
    place: Option<u64>,
    /// `None` if that read fails.
    outcome: Pending<'a, Option<(Fetched<'a>, Prepared)>>,
}

impl<'a> Morsel<'a> {
    pub fn ready(page: Page<'a>, prepared: Prepared) -> Self {
        let span = page.offset..page.end();
        Self { span, place: None, outcome: Pending::ready(Some((Fetched(page, None), prepared))) }
    }
}

impl<'a> Reader<'a> {
    /// Starts on one more morsel of a text, unless it has enough or there is none. The text begins at
    /// `handed.start`, and has been handed out up to `handed.end`.
    pub(super) fn read_ahead(
        &mut self,
        plan: &MorselPlan<'_, 'a>,
        handed: Range<u64>,
        ends: LineEnds,
        workers: &Arc<Workers>,
    ) -> bool {
        let offset = self.morsels.back().map_or(handed.end, |last| last.span.end);
        let units = (plan.units as u64).min(plan.end.saturating_sub(offset)) as usize;
        if self.morsels.len() >= plan.count || units == 0 {
            return false;
        }
        let (prepare, is_first) = (Arc::clone(plan.prepare), offset == handed.start);
        let finish = move |page: Page<'a>| {
            let (extent, prepared) = (Extent::of(page.bytes(), ends), prepare(&page, is_first));
            Some((Fetched(page, Some(extent)), prepared))
        };
        if let Some(Bytes::File(file)) = &mut self.bytes
            && let Some((shared, left @ 1..)) = file.shared()
            && (plan.units >= LEAST_PAGE && self.filter.is_none() && self.unsplit.is_none())
        {
            let (shared, place, length) = (shared.clone(), file.offset(), left.min(units as u64));
            file.move_to(place + length);
            let lookbehind = self.lookbehind.length(plan.units).min(place as usize);
            let (buffers, workers) = (self.buffers.clone(), Arc::clone(workers));
            let outcome = plan.tasks.spawn(Priority::Short, move || {
                let (mut is_read, layout) = (false, (lookbehind, length as usize));
                let page = buffers.page(layout, offset, workers.current(), |out| {
                    is_read = shared.read_at(out, place - lookbehind as u64).is_ok();
                    length as usize
                });
                is_read.then(|| finish(page))?
            });
            self.lookbehind.forget();
            self.morsels.push_back(Morsel {
                span: offset..offset + length,
                place: Some(place),
                outcome,
            });
            return true;
        }
        // The file must stay where it is, in case that read has to be done again.
        if self.morsels.back().is_some_and(|last| last.place.is_some()) {
            return false;
        }
        let size = if self.filter.is_some() { plan.filtered } else { plan.units };
        let Some(Fetched(rest, _)) =
            self.read_in_sequence(size, offset, Content::Text(ends), workers)
        else {
            return false;
        };
        let page = rest.slice(0..units.min(rest.len()));
        self.unsplit = (page.len() < rest.len()).then(|| rest.slice(page.len()..rest.len()));
        if page.len() == 0 {
            return false;
        }
        let (span, is_large) = (offset..page.end(), page.len() >= LEAST_TASK.min(plan.units));
        let outcome = plan.tasks.spawn_if(is_large, Priority::Short, move || finish(page));
        self.morsels.push_back(Morsel { span, place: None, outcome });
        true
    }

    /// Waits for the next, if one has been begun.
    pub(super) fn next_morsel(&mut self) -> Option<Fetched<'a>> {
        let Morsel { span, place, outcome } = self.morsels.pop_front()?;
        let Some((fetched, prepared)) = outcome.wait() else {
            // Reading in sequence finds out what went wrong, and where.
            if let (Some(Bytes::File(file)), Some(place)) = (&mut self.bytes, place) {
                file.move_to(place);
            }
            self.morsels.clear();
            return None;
        };
        self.prepared = Some((span, prepared));
        Some(fetched)
    }

    /// `None` if none has been begun.
    pub fn is_morsel_ready(&self) -> Option<bool> {
        self.morsels.front().map(|next| next.outcome.is_ready())
    }

    /// That of the next, or 0.
    pub fn morsel_length(&self) -> usize {
        self.morsels.front().map_or(0, |next| (next.span.end - next.span.start) as usize)
    }

    /// Whether that was the last morsel that it handed out.
    pub fn has_prepared(&self, span: Range<u64>) -> bool {
        self.prepared.as_ref().is_some_and(|(own, _)| *own == span)
    }

    pub fn take_prepared(&mut self, span: Range<u64>) -> Option<Prepared> {
        self.prepared.take_if(|(own, _)| *own == span).map(|(_, prepared)| prepared)
    }
}
