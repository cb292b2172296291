//! Assembles one partition of an input, which is given what the text before it would have said.

use std::ops::Range;

use super::{Assembler, Header, Phase};
use crate::{Census, Fault};

/// By place: the ordinal of its latest node, and of its next. Only an `[n]` above the rows needs them.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Ordinals(Vec<[u64; 2]>);

impl Assembler {
    /// Before any input: builds with these columns, and infers none from the first rows.
    ///
    /// # Errors
    /// There are too many for the budget.
    pub fn assume(&mut self, census: &Census) -> Result<(), Fault> {
        census.add_to(&mut self.layout)?;
        (self.needed, self.built_as) = (self.layout.clone(), self.layout.inferred());
        self.phase = Phase::Building(self.layout.schema(), None);
        Ok(())
    }

    /// In place of `begin_input`, for marks from the middle of one.
    ///
    /// # Errors
    /// The header does not fit the table.
    pub fn begin_partition(
        &mut self,
        header: Option<&Header>,
        ordinals: &Ordinals,
    ) -> Result<(), Fault> {
        self.begin_input(header.map(|header| header.heading).unwrap_or_default());
        for (latest, &[ordinal, next]) in self.progress.0.iter_mut().zip(&ordinals.0) {
            (latest.ordinal, latest.next_ordinal) = (ordinal, next);
        }
        header.map_or(Ok(()), |header| self.set_header(header.clone()))
    }

    /// Leaves out the rows that start elsewhere.
    pub fn own(&mut self, starts: Range<u64>) {
        self.owned = starts;
    }

    /// As they are after all the marks so far.
    pub fn ordinals(&self) -> Ordinals {
        let counts = self.plan.selection.counts_above_rows;
        let progress = counts.then(|| self.progress_after(self.queue.waiting()));
        Ordinals(
            progress.iter().flat_map(|it| &it.0).map(|it| [it.ordinal, it.next_ordinal]).collect(),
        )
    }

    /// The start of the row that was open after the last marks, even if those ended the input.
    pub fn unfinished_row(&self) -> Option<u64> {
        self.queue.unfinished
    }

    /// Where this input's first row starts, once that is whole.
    pub fn first_row(&self) -> Option<u64> {
        self.first_row
    }

    /// Of this input so far.
    pub fn row_count(&self) -> u64 {
        self.row_count
    }

    /// What the rows so far say of the columns.
    pub fn census(&self) -> Census {
        let layout =
            if matches!(self.phase, Phase::Building(..)) { &self.needed } else { &self.layout };
        Census::of(layout, &self.built_as, &self.occurrences)
    }
}
