//! From the cells of some rows to their batch, or to what they say of the types.

use std::ops::Range;

use arrow_array::{RecordBatch, RecordBatchOptions};
use arrow_schema::SchemaRef;
use llp_grammar::{Advice, Message, Setting};

use crate::build::Part;
use crate::cells::{Cells, ColumnId, Source};
use crate::fault::shown;
use crate::layout::{Findings, Layout};
use crate::{Cause, Fault};

/// What has come of some rows.
#[derive(Default)]
pub(super) struct Built {
    /// The row after them.
    pub end: u32,
    pub batch: Option<RecordBatch>,
    pub findings: Vec<(ColumnId, Findings)>,
    /// What is wrong with that row.
    pub fault: Option<Fault>,
}

/// Some rows, and the columns that they go into.
#[derive(Clone)]
pub(super) struct Rows<'r> {
    pub layout: &'r Layout,
    pub cells: &'r Cells,
    pub range: Range<u32>,
    pub source: Source<'r>,
}

pub(super) fn new_key(key: &[u8], type_name: &str, span: Range<u64>) -> Fault {
    let key = shown(key);
    let what = format!("the key `{key}` is in none of the first rows; give it a column with ");
    let message = Message::from(what)
        + Advice::ColumnType { column: key, type_name: type_name.into() }
        + ", choose columns with "
        + Setting::Column
        + ", or "
        + Advice::Restart;
    Fault { cause: Cause::Outgrown, span, message }
}

impl Rows<'_> {
    fn parts(&self) -> impl Iterator<Item = (ColumnId, &[u8], Part<'_>)> {
        self.layout.iter().map(|(id, name, column)| {
            let cells = self.cells.column(id, &self.range);
            (id, name, Part { column, cells, rows: &self.range, source: self.source })
        })
    }

    /// The rows before the first fault, as a batch. The findings are for the columns that have had
    /// no value so far, and are text only for want of one. If the table `widens`, their first value is a fault.
    pub fn build(&self, schema: &SchemaRef, widens: bool) -> Built {
        let (mut arrays, mut faults) = (Vec::new(), Vec::new());
        for (_, name, part) in self.parts() {
            if let Some(cell) = widens.then(|| part.first_value()).flatten() {
                let span = self.source.span(cell.start, cell.end);
                faults.push((cell.row, Fault::new(Cause::Outgrown, span, "a first value")));
            }
            match part.build() {
                Ok(array) => arrays.push(array),
                Err(cell) => faults.push((cell.row, part.explain(name, &cell))),
            }
        }
        let unknown =
            self.cells.new_keys.first().filter(|(_, cells)| cells[0].row < self.range.end);
        faults.extend(unknown.zip(self.layout.fresh.as_ref()).map(|((key, cells), column)| {
            let (part, first) =
                (Part { column, cells, rows: &self.range, source: self.source }, &cells[0]);
            let span = self.source.span(first.start, first.end);
            (first.row, new_key(key, &part.widened_for(first).type_name(), span))
        }));
        // What a wider type would not cure comes first, so that it is found however often the work starts.
        let order =
            |(row, fault): &(u32, Fault)| (*row, fault.cause == Cause::Outgrown, fault.span.start);
        if let Some((row, fault)) = faults.into_iter().min_by_key(order) {
            let before = Rows { range: self.range.start..row, ..self.clone() };
            return Built { fault: Some(fault), ..before.build(schema, widens) };
        }
        let blank =
            self.parts().filter(|(_, _, part)| !part.cells.is_empty() && part.column.is_blank());
        let options = RecordBatchOptions::new().with_row_count(Some(self.range.len()));
        let batch = RecordBatch::try_new_with_options(schema.clone(), arrays, &options);
        Built {
            end: self.range.end,
            batch: Some(batch.expect("the layout gives both")).filter(|it| it.num_rows() > 0),
            findings: blank.map(|(id, _, part)| (id, part.findings())).collect(),
            fault: None,
        }
    }

    /// What the rows say of the types, up to the first fault that no type would cure.
    pub fn survey(&self) -> Built {
        let filled = || self.parts().filter(|(_, _, part)| !part.cells.is_empty());
        let misfits = filled().filter_map(|(_, name, part)| part.hopeless(name));
        if let Some((cell, fault)) = misfits.min_by_key(|(cell, _)| (cell.row, cell.start)) {
            let before = Rows { range: self.range.start..cell.row, ..self.clone() };
            return Built { fault: Some(fault), ..before.survey() };
        }
        let findings = filled().map(|(id, _, part)| (id, part.findings())).collect();
        Built { end: self.range.end, findings, ..Built::default() }
    }
}
