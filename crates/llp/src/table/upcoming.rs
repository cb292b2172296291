//! The inputs of a table that are not open yet. Workers open and sniff the next few files side by side.

use std::collections::VecDeque;

use llp_host::{Charge, Meter, Pending, Priority, Tasks};

use super::TableSpec;
use super::pipeline::{AHEAD_FRACTION, charge_ahead};
use super::spec::Sniffed;
use crate::input::{Preloaded, Preparer, Unloaded};
use crate::{Grammar, Input};

const FILES_A_THREAD: usize = 2;
/// The bounds on what is decompressed of one file before its turn.
const PRELOADED_BYTES: (usize, usize) = (1 << 20, 32 << 20);
/// What a file takes beside that: a decompressor's window, or a morsel's tokens.
const BYTES_A_FILE: usize = 10 << 20;

type Loading<'i> = Pending<'i, Option<(Preloaded, Option<Sniffed>)>>;

pub(super) struct Upcoming<'i> {
    inputs: VecDeque<Input<'i>>,
    /// For the first few of those. `None` for one that must wait for its turn.
    loading: VecDeque<Option<Loading<'i>>>,
    /// The next is loaded, and waits for the inputs before it to be delivered.
    loaded: Option<Option<Sniffed>>,
    charge: Charge,
    meter: Meter,
}

impl TableSpec {
    /// `None` if the input has an error, or must be opened in its turn for another reason.
    fn load(
        &self,
        input: Unloaded,
        most: usize,
        preparer: Option<(Grammar, Preparer)>,
    ) -> Option<(Preloaded, Option<Sniffed>)> {
        let mut preloaded = input.load(&self.grammar, most).ok()?;
        let Some(mut view) = preloaded.view() else { return Some((preloaded, None)) };
        let sniffed = self.sniff(&mut view).ok()?;
        let is_filtered = self.on_error == super::OnError::Skip || sniffed.top.mask > 0;
        if let Some((_, prepare)) = preparer.filter(|it| it.0.is(&sniffed.grammar) && !is_filtered)
        {
            preloaded.prepare(view, &sniffed.grammar, &prepare);
        }
        Some((preloaded, Some(sniffed)))
    }
}

impl<'i> Upcoming<'i> {
    pub fn new(inputs: VecDeque<Input<'i>>, meter: &Meter) -> Self {
        let (loading, loaded, charge) = (VecDeque::new(), None, meter.charge());
        Self { inputs, loading, loaded, charge, meter: meter.clone() }
    }

    pub fn is_empty(&self) -> bool {
        self.inputs.is_empty()
    }

    /// Gives the memory back, for an input that may need all of it.
    pub fn unload(&mut self) {
        self.loading.clear();
        _ = self.charge.set(0);
    }

    /// Sets a worker to one more file, if there is room. `preparer` gives that of the open input.
    pub fn load_ahead(
        &mut self,
        spec: &TableSpec,
        tasks: &Tasks<'i>,
        preparer: impl FnOnce() -> Option<(Grammar, Preparer)>,
    ) -> bool {
        let (files, budget) = (FILES_A_THREAD * tasks.threads(), self.meter.limit());
        let index = self.loading.len() + self.loaded.iter().len();
        let Some(input) = self.inputs.get(index).filter(|_| index < files) else { return false };
        // A vector may have twice the room that it needs. The open input has one too.
        let most =
            (budget / AHEAD_FRACTION / files / 4).clamp(PRELOADED_BYTES.0, PRELOADED_BYTES.1);
        if !charge_ahead(&mut self.charge, (index + 2) * (2 * most + BYTES_A_FILE), budget) {
            return false;
        }
        self.loading.push_back(input.unloaded().map(|input| {
            let (spec, preparer) = (spec.clone(), preparer());
            tasks.spawn(Priority::Long, move || spec.load(input, most, preparer))
        }));
        true
    }

    /// Whether a worker is at the next input.
    pub fn is_loading(&self) -> bool {
        self.loaded.is_none() && matches!(self.loading.front(), Some(Some(it)) if !it.is_ready())
    }

    /// The next input, if it is ready, and sniffed if it has been. While earlier ones are still open,
    /// that must be a file which has been found to have the same `grammar`.
    pub fn next(&mut self, open: Option<&Grammar>) -> Option<(Input<'i>, Option<Sniffed>)> {
        if self.is_loading() {
            return None;
        }
        let input = self.inputs.front_mut()?;
        if self.loaded.is_none()
            && let Some(loading) = self.loading.front_mut()
            && let Some((preloaded, sniffed)) = loading.take().and_then(Pending::wait)
        {
            input.adopt(preloaded, &self.meter);
            self.loading.pop_front();
            self.loaded = Some(sniffed);
        }
        let sniffed = self.loaded.as_ref().and_then(Option::as_ref);
        if open.is_some_and(|grammar| !sniffed.is_some_and(|it| it.grammar.is(grammar))) {
            return None;
        } else if self.loaded.is_none() {
            self.unload();
        }
        Some((self.inputs.pop_front()?, self.loaded.take().flatten()))
    }
}
