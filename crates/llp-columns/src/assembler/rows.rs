//! From the cells of some rows to their batch, or to what they say of the types.

use std::borrow::Cow;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{RecordBatch, RecordBatchOptions};
use llp_grammar::{Advice, Message, Setting};
use llp_select::ColumnType;

use crate::cells::{Cell, Cells, ColumnId, Source};
use crate::decode::{ArrayDecoder, Batch, Cure, Failure, Growth, Misfit, Part};
use crate::infer::Findings;
use crate::layout::{Column, Layout, Output};
use crate::{Cause, Fault, shown};

/// Advice names a longer type as `raw`.
const LONGEST_ADVICE: usize = 120;

/// What has come of some rows.
#[derive(Default)]
pub(super) struct Built {
    /// The row after them.
    pub end: u32,
    pub batch: Option<RecordBatch>,
    pub findings: Vec<(ColumnId, Findings)>,
    /// What is wrong with that row.
    pub fault: Option<Fault>,
    /// The rows have outgrown the table's types, and have been built with these.
    pub grown: Option<Output>,
}

/// The bytes that nulls and the copies of parents' values may take.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    pub for_batch: usize,
    /// If a batch has only one.
    pub for_row: usize,
}

/// Some rows, and the columns that they go into.
#[derive(Clone)]
pub(crate) struct Rows<'r> {
    pub layout: &'r Layout,
    pub cells: &'r Cells,
    pub range: Range<u32>,
    pub source: Source<'r>,
    pub room: Room,
}

pub(super) fn with_new_column(what: Message, key: &[u8], type_name: String) -> Message {
    what + "; give it a column with "
        + Advice::ColumnType { column: shown(key), type_name }
        + ", choose columns with "
        + Setting::Column
        + ", or "
        + Advice::Restart
}

impl Rows<'_> {
    pub fn with_range(&self, range: Range<u32>) -> Self {
        Self { range, ..*self }
    }

    /// Those of a parent stand in each of its rows if there is a `batch` to pay for that, and otherwise
    /// only in the first.
    fn cells(
        &self,
        id: ColumnId,
        mut batch: Option<&mut Batch>,
    ) -> Result<Cow<'_, [Cell]>, Failure> {
        let (own, source) = (self.cells.column(id, &self.range), self.source);
        if own.first().and_then(|cell| source.inherited(cell)).is_none() {
            return Ok(Cow::Borrowed(own));
        }
        let bytes = |cell| {
            let nodes = source.subtree(cell).unwrap_or_default();
            size_of::<Cell>() + source.raw(&source.flat(cell)).len() + size_of_val(nodes)
        };
        let mut all = Vec::new();
        for rows in own.chunk_by(|a, b| a.start == b.start) {
            let cells = source.inherited(&rows[0]).unwrap_or_default();
            let count = if batch.is_some() { rows.len() } else { 1 };
            batch
                .as_mut()
                .map_or(Ok(()), |it| it.spend(count * cells.iter().map(bytes).sum::<usize>()))?;
            all.extend(
                rows[..count]
                    .iter()
                    .flat_map(|it| cells.iter().map(|cell| Cell { row: it.row, ..*cell })),
            );
        }
        Ok(Cow::Owned(all))
    }

    fn part<'p>(&'p self, id: ColumnId, cells: &'p [Cell]) -> Part<'p> {
        let (name, column) = self.layout.columns.get_index(id.index()).expect("it is a column");
        Part { cells, rows: &self.range, source: self.source, name: column.definition.name(name) }
    }

    fn findings(&self, id: ColumnId) -> Findings {
        let (definition, cells) =
            (&self.layout.columns[id.index()].definition, self.cells(id, None).unwrap_or_default());
        Findings::of_member(&definition.declared, self.part(id, &cells), definition.may_repeat, 0)
    }

    /// The type of a misfit's column, as its row needs it.
    fn wider_type(&self, id: ColumnId, misfit: &Misfit) -> ColumnType {
        let Column { definition, mut findings } = self.layout.columns[id.index()].clone();
        findings.add(&self.with_range(misfit.row..misfit.row + 1).findings(id), self.layout.clock);
        match definition.decoder(&findings).column_type() {
            ColumnType::Struct(all) if definition.is_spread() => {
                let own = all.into_iter().find(|(name, _)| name.as_bytes() == misfit.column);
                own.unwrap_or_default().1
            }
            whole => whole,
        }
    }

    pub fn explain(&self, id: ColumnId, misfit: Misfit) -> Fault {
        let [start, end] = self.cells.rows[misfit.row as usize];
        let is_outside = self.layout.columns[id.index()].definition.is_outside_rows;
        let span =
            if is_outside { self.source.span(start, end) } else { misfit.fault.span.clone() };
        let wider = if misfit.cure == Cure::None {
            ColumnType::Inferred
        } else {
            self.wider_type(id, &misfit)
        };
        let raw = if let ColumnType::List(_) = wider { "raw[]" } else { "raw" };
        let type_name =
            Some(wider.to_string()).filter(|it| (1..=LONGEST_ADVICE).contains(&it.len()));
        let type_name =
            type_name.filter(|_| misfit.cure != Cure::Raw).unwrap_or_else(|| raw.into());
        let (what, column) = (misfit.fault.message, shown(&misfit.column));
        let message = match misfit.cure {
            Cure::None => what,
            Cure::WiderType => {
                what + "; name the type with "
                    + Advice::ColumnType { column, type_name }
                    + ", or "
                    + Advice::Restart
            }
            Cure::NewColumn => with_new_column(what, &misfit.column, type_name),
            Cure::Raw => what + "; keep it with " + Advice::ColumnType { column, type_name },
        };
        Fault { cause: misfit.fault.cause, span, message }
    }

    /// The rows before the first fault as a batch, or fewer if they have no room. The findings are for
    /// what has had no value so far.
    pub(super) fn build(&self, output: &Output, growth: Growth) -> Built {
        let (first, count) = (self.range.start, self.range.len() as u32);
        let room = if count > 1 { self.room.for_batch } else { self.room.for_row };
        let (mut batch, mut arrays, mut findings) =
            (Batch::new(room, growth), Vec::new(), Vec::new());
        let mut misfits = Vec::new();
        for ((id, _, column), decoder) in self.layout.iter().zip(&output.decoders) {
            let cells = self.cells(id, Some(&mut batch));
            match cells.and_then(|cells| decoder.decode(self.part(id, &cells), &mut batch)) {
                Ok(decoded) => {
                    findings.extend(decoded.news.map(|news| (id, *news)));
                    match column.definition.is_spread() {
                        true => arrays.extend_from_slice(decoded.array.as_struct().columns()),
                        false => arrays.push(decoded.array),
                    }
                }
                Err(Failure::Misfit(misfit)) => misfits.push((id, *misfit)),
                Err(Failure::NoRoom) if count > 1 => {
                    return self.with_range(first..first + count / 2).build(output, growth);
                }
                Err(Failure::NoRoom) => {
                    let [start, end] = self.cells.rows[first as usize];
                    let fault = Fault::new(
                        Cause::Memory,
                        self.source.span(start, end),
                        "one row, with its nulls and its parents' values,",
                    );
                    return Built { end: first, fault: Some(fault), ..Built::default() };
                }
            }
        }
        if let Some((id, misfit)) = misfits.into_iter().min_by_key(|(_, it)| it.order()) {
            if growth == Growth::Allowed && misfit.fault.cause == Cause::Outgrown {
                return self.grow();
            }
            let mut before = self.with_range(first..misfit.row).build(output, growth);
            if before.end == misfit.row {
                before.fault = Some(self.explain(id, misfit));
            }
            return before;
        }
        let options = RecordBatchOptions::new().with_row_count(Some(self.range.len()));
        let batch = RecordBatch::try_new_with_options(output.schema.clone(), arrays, &options);
        let batch = Some(batch.expect("the layout gives both")).filter(|it| it.num_rows() > 0);
        Built { end: self.range.end, batch, findings, ..Built::default() }
    }

    /// Builds them with the types that they need.
    fn grow(&self) -> Built {
        let (survey, mut layout) = (self.survey(), self.layout.clone());
        layout.add_findings(&survey.findings);
        let (output, range) = (layout.output(), self.range.start..survey.end);
        let built =
            Rows { layout: &layout, ..self.with_range(range) }.build(&output, Growth::Refused);
        let (findings, fault) = match built.end == survey.end {
            true => (survey.findings, survey.fault),
            false => (self.with_range(self.range.start..built.end).survey().findings, built.fault),
        };
        Built { findings, fault, grown: Some(output), ..built }
    }

    /// The first cell of a column that a check refuses.
    pub fn check(&self, id: ColumnId, check: &dyn ArrayDecoder) -> Option<Misfit> {
        let cells = self.cells(id, None).ok().filter(|cells| !cells.is_empty())?;
        match check
            .decode(self.part(id, &cells), &mut Batch::new(self.room.for_row, Growth::Refused))
        {
            Err(Failure::Misfit(misfit)) => Some(*misfit),
            Err(Failure::NoRoom) if self.range.len() > 1 => {
                let Range { start, end } = self.range;
                let halves = [start..start.midpoint(end), start.midpoint(end)..end];
                halves.into_iter().find_map(|half| self.with_range(half).check(id, check))
            }
            _ => None,
        }
    }

    /// What the rows say of the types, up to the first fault that no type would cure.
    pub(super) fn survey(&self) -> Built {
        let filled = || {
            self.layout.iter().filter(|(id, ..)| !self.cells.column(*id, &self.range).is_empty())
        };
        let misfits = filled()
            .filter_map(|(id, _, it)| Some((id, self.check(id, &*it.definition.check_all)?)));
        if let Some((id, misfit)) = misfits.min_by_key(|(_, it)| it.order()) {
            let before = self.with_range(self.range.start..misfit.row).survey();
            return Built { fault: Some(self.explain(id, misfit)), ..before };
        }
        let findings = filled().map(|(id, ..)| (id, self.findings(id))).collect();
        Built { end: self.range.end, findings, ..Built::default() }
    }
}
