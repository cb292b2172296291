//! Reads the header of an input, which says where each field goes.

use std::ops::Range;
use std::sync::Arc;

use llp_select::TextAt;

use super::rows::with_new_column;
use super::{Assembler, InputRows};
use crate::cells::{Cells, ColumnId};
use crate::decode::Growth;
use crate::fault::late_key;
use crate::gather::{Wiring, distinct_names};
use crate::queue::Position;
use crate::store::Store;
use crate::{Cause, Fault, Heading, shown};

/// The names of an input's fields.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Header {
    pub(super) names: Vec<Vec<u8>>,
    has_names: bool,
    /// Where it is in the input.
    pub span: Range<u64>,
}

impl Header {
    /// The rows of the table start from here on.
    pub fn first_row(&self) -> u64 {
        self.span.start + u64::from(self.has_names)
    }
}

impl Assembler {
    /// Finds no header if the marks have no row, or a title.
    pub(super) fn read_header(
        &self,
        input: &mut InputRows,
        range: Range<Position>,
        text: TextAt<'_>,
    ) -> Result<(), Fault> {
        let (plan, heading) = (&self.decoding.plan, input.heading.clone());
        let fields = plan.header.expect("only a header keeps an input from having its wiring");
        let task = input.task(range.clone(), Arc::new(Wiring::for_header(plan, fields)));
        let bytes = text(task.span.clone()).ok_or_else(|| Fault::lost(task.span.clone()))?;
        let (source, mut cells, mut store) = (
            self.decoding.source(&bytes, &task.span, &plan.decoders),
            Cells::default(),
            Store::default(),
        );
        self.decoding.gather(&task, source, &mut cells, &mut store).finish();
        let source = source.with_store(&store);
        let is_header = !cells.rows.is_empty() && source.offset >= heading.start;
        match is_header && !heading.has_names {
            true => input.queue.put_back(&range),
            false => input.count_above_rows(range),
        }
        if !is_header {
            return cells.fault.map_or(Ok(()), Err);
        }
        let name = |cell| match source.text(&source.flat(cell), &mut Vec::new()) {
            _ if !heading.has_names => Vec::new(),
            name if source.decoders.notation.is_padded => name.trim_ascii().to_vec(),
            name => name.to_vec(),
        };
        let used = heading.trailing.map_or(usize::MAX, |[used, _]| used);
        let names = cells.column(ColumnId(0), &(0..1)).iter().take(used).map(name);
        let mut names = Vec::from_iter(names);
        names.resize(names.len().max(heading.columns), Vec::new());
        let (names, span) = (distinct_names(names), task.span.clone());
        input.header = Some(Header { names, has_names: heading.has_names, span });
        Ok(())
    }

    fn new_columns<'h>(&self, header: &'h Header) -> Vec<&'h [u8]> {
        let names_columns =
            self.layout().is_by_header() && self.decoding.growth != Growth::RefusedInColumns;
        let names = header.names.iter().map(Vec::as_slice);
        names.filter(|name| names_columns && self.layout().find(name).is_none()).collect()
    }

    pub(super) fn adds_columns(&self, header: &Header) -> bool {
        !self.new_columns(header).is_empty()
    }

    pub(super) fn wire_header(
        &mut self,
        header: &Header,
        heading: &Heading,
    ) -> Result<Arc<Wiring>, Fault> {
        for name in self.new_columns(header) {
            if self.schema().is_some() {
                let message = with_new_column(late_key(shown(name)).into(), name, "text".into());
                self.outgrow(Fault::new(Cause::Outgrown, header.span.clone(), message))?;
            }
            for layout in [Arc::make_mut(&mut self.decoding.layout), &mut self.needed] {
                layout.find_or_add(name).ok_or_else(|| layout.too_wide(header.span.clone()))?;
            }
            self.decoding.leaves = self.decoding.leaves.max(self.needed.columns.len());
        }
        self.occurrences.header_names.extend(header.names.iter().cloned());
        Ok(self.wire(&header.names, heading))
    }
}
