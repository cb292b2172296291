//! Takes the decoded rows of every input in order, and gives one table.
//!
//! ```text
//! sample ──► build ──► survey ─┐     a row outgrows the types, and the work can start again
//!              ▲               │
//!              └─── restart ───┘     with the types that the rest of the input needs
//! ```
//!
//! A table that widens goes from `build` back to `sample` instead, and on from that row. One that is kept
//! whole stays in `build`, where each task takes the types that it needs.

mod header;
mod input;
mod rows;
mod task;

use std::collections::HashSet;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, SchemaRef};
use llp_grammar::{Advice, Message};
use llp_host::Simd;
use llp_select::{DecimalMarks, Mark, Plan, Refusal, TextAt};

use crate::cells::{Cell, ColumnId};
use crate::decode::Growth;
use crate::fault::late_key;
use crate::gather::Actions;
use crate::infer::{Findings, Sample, SamplePart};
use crate::layout::{Layout, Output};
use crate::tape::Node;
use crate::warnings::Occurrences;
use crate::{Cause, Fault, Skipped, TypeStatistics};
pub use header::Header;
pub use input::{Cut, InputRows, Ordinals};
use rows::Built;
pub(crate) use rows::{Room, Rows};
use task::{BATCH_FRACTION, Goal};
pub use task::{Decoded, Decoding, RowTask};

/// The memory that a mark takes until its row is in a batch: itself, a cell and a value.
pub const BYTES_PER_MARK: usize = size_of::<Mark>() + size_of::<Cell>() + size_of::<u64>();

/// The same in a row that is longer than a task. A tape may have twice the room that it needs, and the
/// items of a list have cells of their own.
pub fn bytes_per_held_mark(plan: &Plan) -> usize {
    let on_tape = if plan.tapes.is_empty() { 0 } else { 2 * size_of::<Node>() };
    let is_nested = on_tape > 0 || plan.columns.iter().any(|it| !it.lists.is_empty());
    BYTES_PER_MARK + on_tape + if is_nested { size_of::<Cell>() } else { 0 }
}

/// A task has about this much text at most.
const TASK_BYTES: u64 = 1 << 20;

/// What happens if a row needs a wider type than the first rows did, or has a new key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnOutgrow {
    /// The input is rejected, with `RejectionKind::Inference`.
    Fail,
    /// All the inputs are read again. For that, one that cannot seek is copied to a temporary file,
    /// unless every column has a named type.
    Restart,
    /// From that row on, the batches have a schema that fits it. So they have after the first value in
    /// a column. This suits outputs that have no schema, such as JSON Lines.
    Widen,
}

/// How a table takes its rows.
#[derive(Clone, Copy)]
pub struct Terms {
    pub on_outgrow: OnOutgrow,
    /// Bad rows are left out.
    pub skips: bool,
    /// The most rows.
    pub limit: Option<u64>,
    pub memory: usize,
    pub simd: Simd,
}

pub struct Assembler {
    /// Its layout has the findings that batches are built with.
    decoding: Decoding,
    on_outgrow: OnOutgrow,
    /// Of the rows of one task.
    longest_span: u64,
    limit: Option<u64>,
    /// Since the inputs were last begun.
    row_count: u64,
    /// The columns, with all that has been found out.
    needed: Layout,
    /// What the last batches have been built with.
    built: Option<(Arc<Layout>, Arc<Output>)>,
    /// Some batch cannot be conformed to that, though its arrays may seem to.
    is_void: bool,
    /// The names of the columns that have become text after batches with another type.
    widened: Vec<String>,
    /// The first key of the rows that has been left out, since it has no column.
    left_out_key: Option<Vec<u8>>,
    sample: Sample,
    /// Once the sample has ended: its next row to deliver, and the count of those in its last batch.
    sample_delivery: Option<(u32, u32)>,
    /// The rows that are being delivered.
    current: Option<Decoded>,
    /// Comes after the rows before it.
    fault: Option<Fault>,
    occurrences: Occurrences,
    skipped: Vec<Skipped>,
}

fn is_text(data_type: &DataType) -> bool {
    if let DataType::List(item) = data_type {
        is_text(item.data_type())
    } else {
        *data_type == DataType::Utf8
    }
}

impl Assembler {
    /// # Errors
    /// A format is bad.
    pub fn new(plan: Arc<Plan>, terms: Terms) -> Result<Self, Refusal> {
        let Terms { on_outgrow, skips, limit, memory, simd } = terms;
        let layout = Layout::new(&plan, memory)?;
        let is_fixed = layout.is_fixed() && plan.decoders.notation.marks != DecimalMarks::Either;
        let mut assembler = Self {
            on_outgrow,
            longest_span: (3 * TASK_BYTES).min((memory / BATCH_FRACTION) as u64),
            limit,
            row_count: 0,
            needed: layout.clone(),
            built: None,
            is_void: false,
            widened: Vec::new(),
            left_out_key: None,
            sample: Sample::default(),
            sample_delivery: None,
            current: None,
            fault: None,
            occurrences: Occurrences::new(&plan),
            skipped: Vec::new(),
            decoding: Decoding {
                actions: Arc::new(Actions::new(&plan, simd)),
                goal: Goal::Sample,
                leaves: layout.columns.len(),
                layout: Arc::new(layout),
                generation: 0,
                growth: if on_outgrow == OnOutgrow::Widen {
                    Growth::RefusedEarly
                } else {
                    Growth::Refused
                },
                skips,
                simd,
                has_limit: limit.is_some(),
                memory,
                spare: Arc::default(),
                plan,
            },
        };
        if is_fixed {
            assembler.begin_building();
        }
        Ok(assembler)
    }

    /// How the next rows are to be decoded.
    pub fn decoding(&self) -> &Decoding {
        &self.decoding
    }

    fn layout(&self) -> &Layout {
        &self.decoding.layout
    }

    fn output(&self) -> Option<&Output> {
        if let Goal::Build(output) = &self.decoding.goal { Some(output) } else { None }
    }

    /// For a caller that keeps all the batches, and [conforms](crate::conform) them at the end: rows that
    /// outgrow the types are built with wider ones, and need not be read again.
    pub fn allow_growth(&mut self) {
        if self.on_outgrow == OnOutgrow::Restart {
            self.decoding.growth = Growth::Allowed;
        }
    }

    /// For a caller that has been given the columns before: a key that has none is no fault.
    pub fn leave_out_new_columns(&mut self) {
        self.decoding.growth = Growth::RefusedInColumns;
    }

    /// Has the next tasks build with all that is known. Those under way are still of use.
    fn grow(&mut self, grown: &Output) {
        let (earlier, generation) = (self.built.clone(), self.decoding.generation);
        self.begin_building();
        self.decoding.generation = generation;
        let mut used = earlier.iter().map(|(_, output)| &**output).chain([grown]);
        self.is_void |= self.output().is_some_and(|now| !used.all(|it| it.leads_to(now)));
    }

    fn begin_building(&mut self) {
        let (layout, output) = (Arc::new(self.needed.clone()), Arc::new(self.needed.output()));
        if let Some((_, earlier)) =
            self.built.as_ref().filter(|_| self.on_outgrow == OnOutgrow::Widen)
        {
            let typed = earlier.schema.fields().iter().filter(|it| !is_text(it.data_type()));
            let typed = HashSet::<_>::from_iter(typed.map(|it| it.name()));
            let widened = output
                .schema
                .fields()
                .iter()
                .filter(|it| is_text(it.data_type()) && typed.contains(it.name()));
            self.widened.extend(widened.map(|it| crate::shown(it.name().as_bytes())));
        }
        self.decoding.leaves = output.decoders.iter().map(|it| it.leaves()).sum();
        self.built = Some((Arc::clone(&layout), Arc::clone(&output)));
        self.decoding.layout = layout;
        self.decoding.aim(Goal::Build(output));
    }

    /// Why the batches are of no use: the table is too wide, or a column can be read in two ways.
    pub fn refusal(&self) -> Option<&Fault> {
        self.built.as_ref()?.1.refusal.as_ref()
    }

    /// Before any input: builds with these columns, and infers none from the first rows.
    ///
    /// # Errors
    /// There are too many for the budget.
    pub fn assume(&mut self, statistics: &TypeStatistics) -> Result<(), Fault> {
        statistics.add_to(&mut self.needed)?;
        self.begin_building();
        Ok(())
    }

    /// Goes on with the same paths in a grammar that has other settings. False if the plan is not alike.
    pub fn adopt(&mut self, plan: Arc<Plan>) -> bool {
        let outline = |plan: &Plan| {
            let columns =
                plan.columns.iter().map(|it| (it.name.clone(), it.column_type.clone(), it.spread));
            (plan.places(), Vec::from_iter(columns))
        };
        let is_alike = outline(&plan) == outline(&self.decoding.plan);
        if is_alike {
            self.decoding.actions = Arc::new(Actions::new(&plan, self.decoding.simd));
            self.decoding.plan = plan;
        }
        is_alike
    }

    pub fn plan(&self) -> &Plan {
        &self.decoding.plan
    }

    /// The bad rows since the last call, in order.
    pub fn take_skipped(&mut self) -> Vec<Skipped> {
        std::mem::take(&mut self.skipped)
    }

    /// `None` while the first rows are being read.
    pub fn schema(&self) -> Option<SchemaRef> {
        self.output().map(|output| output.schema.clone())
    }

    /// Whether rows wait for their types to be inferred.
    pub fn has_sample(&self) -> bool {
        matches!(self.decoding.goal, Goal::Sample) && !self.sample.is_empty()
    }

    /// Infers the types from the rows so far, unless that is done.
    pub fn end_sample(&mut self) {
        if let Goal::Sample = self.decoding.goal {
            self.needed.add_named();
            self.begin_building();
            self.sample_delivery = (self.limit != Some(0)).then_some((0, u32::MAX));
        }
    }

    /// The most rows that it still takes. A table of none has the types of the first rows.
    fn rows_left(&self) -> u32 {
        match self.limit {
            Some(0) if self.output().is_none() => u32::MAX,
            limit => limit.map_or(u32::MAX, |it| {
                it.saturating_sub(self.row_count).min(u32::MAX.into()) as u32
            }),
        }
    }

    /// Whether it has all the rows that its limit allows.
    pub fn is_full(&self) -> bool {
        self.rows_left() == 0
    }

    /// After the last input: whether the batches so far are void, and all the inputs must be read
    /// again.
    pub fn must_restart(&self) -> bool {
        match &self.decoding.goal {
            Goal::Build(output) => {
                self.on_outgrow == OnOutgrow::Restart
                    && (self.is_void || !self.needed.output().is_like(output))
            }
            Goal::Survey => true,
            Goal::Sample => false,
        }
    }

    /// The next rows are the first again.
    pub fn restart(&mut self) {
        self.begin_building();
        (self.row_count, self.is_void) = (0, false);
    }

    pub fn warnings(&self) -> Vec<Message> {
        let widened = self.widened.iter().map(|name| {
            let what = format!(
                "the column `{name}` is text only in its later rows; make it so in all with "
            );
            Message::from(what)
                + Advice::ColumnType { column: name.clone(), type_name: "text".into() }
        });
        let others = || self.occurrences.warnings(&self.decoding.plan, &self.needed);
        match self.decoding.growth {
            // A query's limit is no reason to doubt its columns.
            Growth::RefusedInColumns if self.is_full() => Vec::from_iter(self.left_out_column()),
            Growth::RefusedInColumns => {
                self.left_out_column().into_iter().chain(others()).collect()
            }
            _ => widened.chain(others()).collect(),
        }
    }

    /// In the findings of a batch, a key that has been left out is one with no cells.
    fn note_left_out_key(&mut self, all: &[(ColumnId, Findings)]) {
        if self.decoding.growth == Growth::RefusedInColumns && self.left_out_key.is_none() {
            let is_rows = |id: ColumnId| self.needed.columns[id.index()].definition.has_all_keys();
            let keys = all.iter().filter(|(id, _)| is_rows(*id)).flat_map(|(_, it)| &it.keys);
            let found = keys.flat_map(|it| &it.fields).find(|(_, it)| !it.has_cells);
            self.left_out_key = found.map(|(key, _)| key.clone());
        }
    }

    /// About the first key that has no column.
    fn left_out_column(&self) -> Option<Message> {
        let mut fields = self.occurrences.header_names.iter();
        let field = fields.find(|it| self.needed.is_by_header() && self.needed.find(it).is_none());
        let key = self.left_out_key.as_ref().or(field)?;
        let what = late_key(crate::shown(key)) + ", and is left out";
        Some(rows::with_new_column(what.into(), key, "raw".into()))
    }

    /// What the rows so far say of the columns.
    pub fn statistics(&self) -> TypeStatistics {
        TypeStatistics::of(&self.needed, self.built.as_ref().map(|it| &*it.0), &self.occurrences)
    }

    /// Takes the next rows, after `next` has given `None`. They must have been decoded for the goal
    /// that it has now.
    pub fn accept(&mut self, input: &mut InputRows, mut decoded: Decoded) {
        self.occurrences.add_places(&decoded.progress);
        self.occurrences.columns.extend(decoded.filled.drain(..).filter(|_| self.limit.is_none()));
        self.occurrences.has_rows |= decoded.first_row.is_some();
        input.first_row = input.first_row.or(decoded.first_row);
        decoded.built.take_if(|built| built.end > self.rows_left());
        if let Some(part) = decoded.part.take() {
            decoded.built = decoded.built.filter(|_| self.sample.add_part(part));
        }
        self.current = Some(decoded);
    }

    /// The next batch; `None` if that takes more rows.
    ///
    /// # Errors
    /// The next row cannot go into the table.
    pub fn next(
        &mut self,
        input: &mut InputRows,
        text: TextAt<'_>,
    ) -> Result<Option<RecordBatch>, Fault> {
        loop {
            if let Some(batch) = self.next_of_sample()? {
                return Ok(Some(batch));
            } else if self.is_full() {
                (self.fault, self.current) = (None, None);
                return Ok(None);
            } else if let Some(fault) = self.fault.take() {
                self.outgrow(fault).inspect_err(|_| self.current = None)?;
            } else if let Some(decoded) = self.current.take() {
                if let batch @ Some(_) = self.deliver(input, decoded, text) {
                    return Ok(batch);
                }
            } else {
                return Ok(None);
            }
        }
    }

    /// Goes on to find out what else the input needs, if other columns would cure the fault.
    fn outgrow(&mut self, fault: Fault) -> Result<(), Fault> {
        self.decoding.aim(match (fault.cause, self.on_outgrow) {
            (Cause::Outgrown, OnOutgrow::Restart) => Goal::Survey,
            (Cause::Outgrown, OnOutgrow::Widen) => Goal::Sample,
            _ => return Err(fault),
        });
        Ok(())
    }

    /// The sample's rows come before all others, once it has ended.
    ///
    /// # Errors
    /// One of them passes a limit. The fault has no place in the input.
    pub fn next_of_sample(&mut self) -> Result<Option<RecordBatch>, Fault> {
        let Some((done, stride)) = &mut self.sample_delivery else { return Ok(None) };
        let decoding = &self.decoding;
        while let (Some(SamplePart { cells, store, decoders, .. }), Goal::Build(output)) =
            (self.sample.parts.front(), &decoding.goal)
        {
            let source = decoding.source(&[], &(0..0), decoders).with_store(store);
            let count = decoding.batch_rows_after(*stride);
            let rows = decoding.rows(cells, *done..cells.row_count().min(*done + count), source, 1);
            match rows.build(output, Growth::Refused) {
                Built { batch: batch @ Some(_), end, .. } => {
                    (*done, *stride) = (end, end - *done);
                    return Ok(batch);
                }
                Built { fault: Some(fault), .. } => {
                    self.sample_delivery = None;
                    let cause =
                        if fault.cause == Cause::Memory { fault.cause } else { Cause::Limit };
                    return Err(Fault { cause, ..fault });
                }
                _ => (*done, *stride, _) = (0, u32::MAX, self.sample.parts.pop_front()),
            }
        }
        (self.sample, self.sample_delivery) = Default::default();
        Ok(None)
    }

    /// Deals with the next of some rows, and keeps those that are left.
    fn deliver(
        &mut self,
        input: &mut InputRows,
        mut decoded: Decoded,
        text: TextAt<'_>,
    ) -> Option<RecordBatch> {
        let span = decoded.span.clone();
        let built = decoded.built.take().unwrap_or_else(|| match text(span.clone()) {
            Some(bytes) => self.build_in_order(&decoded, &bytes),
            None => Built { fault: Some(Fault::lost(span.clone())), ..Built::default() },
        });
        self.note_left_out_key(&built.findings);
        self.needed.add_findings(&built.findings);
        if self.limit.is_some() {
            let (cells, rows) = (&decoded.cells, &(0..built.end));
            self.occurrences
                .columns
                .extend(cells.filled().filter(|&id| !cells.column(id, rows).is_empty()));
        }
        built.grown.iter().for_each(|output| self.grow(output));
        let count = built.end.saturating_sub(decoded.done);
        (input.row_count, self.row_count) =
            (input.row_count + u64::from(count), self.row_count + u64::from(count));
        (decoded.done, decoded.stride, self.fault) = (built.end, count.max(1), built.fault);
        if self.sample.is_full() || self.is_full() {
            self.end_sample();
        }
        self.occurrences.is_cut_short = self.is_full();
        let (decoding, cells, is_full) = (&self.decoding, &mut decoded.cells, self.is_full());
        if let Some(&[start, _]) =
            built.end.checked_sub(1).and_then(|last| cells.rows.get(last as usize))
        {
            input.last_row = Some(span.start + u64::from(start));
        }
        if decoding.skips
            && self.fault.as_ref().is_some_and(|fault| fault.cause == Cause::Misfit)
            && let Some(bytes) = text(span.clone())
            && decoding
                .filter(
                    decoding.source(&bytes, &span, &decoded.decoders).with_store(&decoded.store),
                )
                .sift_all(cells, built.end)
        {
            self.fault = None;
        }
        while let Some((_, skipped)) =
            cells.skipped.pop_front_if(|it| it.0 + u32::from(is_full) <= built.end)
        {
            self.skipped.push(skipped);
        }
        input.left_out.add(std::mem::take(&mut cells.left_out));
        if self.fault.is_some() || decoded.done < cells.row_count() {
            self.current = Some(decoded);
        } else {
            self.fault = cells.fault.take();
        }
        built.batch
    }

    /// What a task could not do, since it depends on the rows before.
    fn build_in_order(&mut self, decoded: &Decoded, bytes: &[u8]) -> Built {
        let (Decoded { cells, done, stride, .. }, decoding) = (decoded, &self.decoding);
        let source =
            decoding.source(bytes, &decoded.span, &decoded.decoders).with_store(&decoded.store);
        let most = cells.row_count().min(done.saturating_add(self.rows_left()));
        let rows = |end: u32| decoding.rows(cells, *done..most.min(end), source, 1);
        match &decoding.goal {
            Goal::Build(output) => {
                rows(done + decoding.batch_rows_after(*stride)).build(output, decoding.growth)
            }
            Goal::Survey => rows(most).survey(),
            Goal::Sample => {
                let built = rows(self.sample.end_of_room(cells, *done, source)).survey();
                self.sample.add(cells, &(*done..built.end), source);
                built
            }
        }
    }
}
