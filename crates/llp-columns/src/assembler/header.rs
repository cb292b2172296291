//! Reads the header of an input, which says where each field goes.

use std::ops::Range;

use llp_select::{Columns, PlaceId, TextAt};

use super::portion::{Made, Portion, new_key};
use super::{Assembler, Phase};
use crate::Fault;
use crate::cells::{Cells, ColumnId};
use crate::queue::Position;
use crate::wiring::{Heading, Wiring, distinct_names};

/// The names of an input's fields.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Header {
    pub(super) names: Vec<Vec<u8>>,
    pub(super) heading: Heading,
    /// Where it is in the input.
    pub span: Range<u64>,
}

impl Header {
    /// The rows of the table start from here on.
    pub fn first_row(&self) -> u64 {
        self.span.start + u64::from(self.heading.has_names)
    }
}

impl Assembler {
    /// Leaves the wiring as it is if the marks have no row, or a title.
    pub(super) fn read_header(
        &mut self,
        fields: PlaceId,
        range: Range<Position>,
        text: TextAt<'_>,
    ) -> Result<(), Fault> {
        let (wiring, heading, mut names) =
            (Wiring::for_header(&self.plan, fields), self.heading, None);
        let task = (range.clone(), self.progress.clone(), Cells::default());
        let (Portion { span, cells, ahead, .. }, _) =
            self.gather(&wiring, task, text, |cells, source| {
                let name = |cell| match source.text(cell, &mut Vec::new()) {
                    _ if !heading.has_names => Vec::new(),
                    name if source.decoders.notation.is_padded => name.trim_ascii().to_vec(),
                    name => name.to_vec(),
                };
                let used = heading.trailing.map_or(usize::MAX, |[used, _]| used);
                let first = cells.column(ColumnId(0), &(0..1)).iter().take(used).map(name);
                let row = cells.rows.first().filter(|_| source.offset >= heading.start);
                names = row.map(|_| distinct_names(first.collect()));
                Some(Made::default())
            });
        match names.is_some() && !heading.has_names {
            true => self.queue.put_back(&range),
            false => self.count_above_rows(range),
        }
        ahead.ok_or_else(|| Fault::lost(span.clone()))?;
        let Some(names) = names else { return cells.fault.map_or(Ok(()), Err) };
        self.set_header(Header { names, heading, span })
    }

    /// That of this input, once it has been read.
    pub fn header(&self) -> Option<&Header> {
        self.header.as_ref()
    }

    pub(super) fn set_header(&mut self, header: Header) -> Result<(), Fault> {
        let Header { names, span, .. } = &header;
        let names_columns = matches!(self.plan.columns, Columns::ByHeader);
        for name in names.iter().filter(|_| names_columns) {
            if matches!(self.phase, Phase::Building(..)) && self.layout.find(name).is_none() {
                self.outgrow(new_key(name, "text", span.clone()))?;
            }
            self.layout.find_or_add(name).ok_or_else(|| self.layout.too_wide(span.clone()))?;
        }
        self.wiring = Some(self.wire(names));
        self.occurrences.header_names.extend(names.iter().cloned());
        self.header = Some(header);
        Ok(())
    }
}
