//! Takes the decoded rows of every input in order, and gives one table.
//!
//! ```text
//! sample ──► build ──► survey ─┐     a row outgrows the types, and the work can start again
//!              ▲               │
//!              └─── restart ───┘     with the types that the rest of the input needs
//! ```
//!
//! A table that widens goes from `build` back to `sample` instead, and on from that row.

mod header;
mod input;
mod rows;
mod task;

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, SchemaRef};
use llp_grammar::{Advice, Message};
use llp_host::Simd;
use llp_select::{Columns, DecimalMarks, Mark, Plan, Refusal, TextAt};

use crate::cells::{Cell, Source};
use crate::layout::Layout;
use crate::sample::{Sample, SamplePart};
use crate::template::Actions;
use crate::values::Inferred;
use crate::warnings::Occurrences;
use crate::{Cause, Fault, Skipped, TypeStatistics, shown};
pub use header::Header;
pub use input::{Cut, InputRows, Ordinals};
use rows::{Built, Rows};
use task::Goal;
pub use task::{Decoded, Decoding, RowTask};

/// The memory that a mark takes until its row is in a batch: itself, a cell and a value.
pub const BYTES_PER_MARK: usize = size_of::<Mark>() + size_of::<Cell>() + size_of::<u64>();

/// A task has about this much text at most.
const TASK_BYTES: u64 = 1 << 20;
/// The fraction of the budget that nulls may take in the batches that wait.
const BATCH_FRACTION: usize = 16;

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

pub struct Assembler {
    /// Its layout has the columns that batches are built for.
    decoding: Decoding,
    on_outgrow: OnOutgrow,
    /// Of the rows of one task.
    longest_span: u64,
    /// While batches are built: the columns, with all that has been found out since.
    needed: Layout,
    /// By column: the type that batches have been built with, if that was inferred.
    built_as: Vec<Option<Inferred>>,
    /// The names of the columns that have become text after batches with another type.
    widened: Vec<String>,
    sample: Sample,
    /// Once the sample has ended: its next row to deliver.
    sample_delivery: Option<u32>,
    /// Why the columns that batches are built for cannot be read.
    ambiguity: Option<Message>,
    /// The rows that are being delivered.
    current: Option<Decoded>,
    /// Comes after the rows before it.
    fault: Option<Fault>,
    occurrences: Occurrences,
    skipped: Vec<Skipped>,
}

impl Assembler {
    /// # Errors
    /// A format is bad.
    pub fn new(
        plan: Arc<Plan>,
        on_outgrow: OnOutgrow,
        skips: bool,
        memory: usize,
        simd: Simd,
    ) -> Result<Self, Refusal> {
        let layout = Layout::new(&plan, memory)?;
        let is_fixed = layout.is_fixed() && plan.decoders.notation.marks != DecimalMarks::Either;
        Ok(Self {
            on_outgrow,
            longest_span: (2 * TASK_BYTES).min((memory / BATCH_FRACTION) as u64),
            needed: layout.clone(),
            built_as: Vec::new(),
            widened: Vec::new(),
            sample: Sample::default(),
            sample_delivery: None,
            ambiguity: None,
            current: None,
            fault: None,
            occurrences: Occurrences::new(&plan),
            skipped: Vec::new(),
            decoding: Decoding {
                actions: Arc::new(Actions::new(&plan, simd)),
                goal: if is_fixed { Goal::Build(layout.schema()) } else { Goal::Sample },
                layout: Arc::new(layout),
                generation: 0,
                widens: on_outgrow == OnOutgrow::Widen,
                skips,
                simd,
                most_slots: memory / BATCH_FRACTION / size_of::<u64>(),
                spare: Arc::default(),
                plan,
            },
        })
    }

    /// How the next rows are to be decoded.
    pub fn decoding(&self) -> &Decoding {
        &self.decoding
    }

    fn layout(&self) -> &Layout {
        &self.decoding.layout
    }

    fn begin_building(&mut self) {
        let earlier =
            self.decoding.layout.iter().zip(&self.built_as).filter(|_| self.decoding.widens);
        let widened = earlier.filter(|((.., column), built_as)| {
            built_as.is_some() && column.item_type() == DataType::Utf8
        });
        self.widened.extend(widened.map(|((_, name, _), _)| shown(name)));
        (self.needed, self.built_as) = (self.layout().clone(), self.layout().inferred());
        self.ambiguity = self.layout().ambiguity();
        self.decoding.aim(Goal::Build(self.layout().schema()));
    }

    /// Why the batches are of no use, if a column can be read in two ways.
    pub fn ambiguity(&self) -> Option<&Message> {
        self.ambiguity.as_ref()
    }

    /// Before any input: builds with these columns, and infers none from the first rows.
    ///
    /// # Errors
    /// There are too many for the budget.
    pub fn assume(&mut self, statistics: &TypeStatistics) -> Result<(), Fault> {
        statistics.add_to(Arc::make_mut(&mut self.decoding.layout))?;
        self.begin_building();
        Ok(())
    }

    /// Goes on with the same paths in a grammar that has other settings. False if the plan is not alike.
    pub fn adopt(&mut self, plan: Arc<Plan>) -> bool {
        let outline = |plan: &Plan| {
            let listed =
                if let Columns::Listed(listed) = &plan.columns { &listed[..] } else { &[] };
            let listed =
                Vec::from_iter(listed.iter().map(|it| (it.name.clone(), it.column_type.clone())));
            (plan.places, std::mem::discriminant(&plan.columns), listed)
        };
        let is_alike = outline(&plan) == outline(&self.decoding.plan);
        if is_alike {
            self.decoding.actions = Arc::new(Actions::new(&plan, self.decoding.simd));
            self.decoding.plan = plan;
        }
        is_alike
    }

    /// The bad rows since the last call, in order.
    pub fn take_skipped(&mut self) -> Vec<Skipped> {
        std::mem::take(&mut self.skipped)
    }

    /// `None` while the first rows are being read.
    pub fn schema(&self) -> Option<SchemaRef> {
        if let Goal::Build(schema) = &self.decoding.goal { Some(schema.clone()) } else { None }
    }

    /// Whether rows wait for their types to be inferred.
    pub fn has_sample(&self) -> bool {
        matches!(self.decoding.goal, Goal::Sample) && !self.sample.is_empty()
    }

    /// Infers the types from the rows so far, unless that is done.
    pub fn end_sample(&mut self) {
        if let Goal::Sample = self.decoding.goal {
            Arc::make_mut(&mut self.decoding.layout).add_named();
            self.begin_building();
            self.sample_delivery = Some(0);
        }
    }

    /// After the last input: whether the batches so far are void, and all the inputs must be read
    /// again.
    pub fn restart(&mut self) -> bool {
        match &self.decoding.goal {
            Goal::Build(schema)
                if self.on_outgrow == OnOutgrow::Restart && self.needed.schema() != *schema =>
            {
                self.decoding.layout = Arc::new(self.needed.clone());
            }
            Goal::Survey => {}
            Goal::Build(_) | Goal::Sample => return false,
        }
        self.begin_building();
        true
    }

    pub fn warnings(&self) -> Vec<Message> {
        let widened = self.widened.iter().map(|name| {
            let what = format!(
                "the column `{name}` is text only in its later rows; make it so in all with "
            );
            Message::from(what)
                + Advice::ColumnType { column: name.clone(), type_name: "text".into() }
        });
        widened.chain(self.occurrences.warnings(&self.decoding.plan, self.layout())).collect()
    }

    /// What the rows so far say of the columns.
    pub fn statistics(&self) -> TypeStatistics {
        let layout = if self.schema().is_some() { &self.needed } else { self.layout() };
        TypeStatistics::of(layout, &self.built_as, &self.occurrences)
    }

    /// Takes the next rows, after `next` has given `None`. They must have been decoded for the goal
    /// that it has now.
    pub fn accept(&mut self, input: &mut InputRows, mut decoded: Decoded) {
        self.occurrences.add_places(&decoded.progress);
        self.occurrences.columns.extend(decoded.filled.drain(..));
        self.occurrences.has_rows |= decoded.first_row.is_some();
        input.first_row = input.first_row.or(decoded.first_row);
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
            if let Some(batch) = self.next_of_sample() {
                return Ok(Some(batch));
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
        self.decoding.layout = Arc::new(self.needed.clone());
        Ok(())
    }

    /// The sample's rows come before all others, once it has ended.
    pub fn next_of_sample(&mut self) -> Option<RecordBatch> {
        let done = self.sample_delivery.as_mut()?;
        let Decoding { layout, goal, simd, .. } = &self.decoding;
        while let (Some(SamplePart { cells, text, decoders, .. }), Goal::Build(schema)) =
            (self.sample.parts.front(), goal)
        {
            let source = Source { bytes: text, offset: 0, decoders, simd: *simd };
            let range = *done..cells.row_count().min(*done + self.decoding.batch_rows(1));
            if let Built { batch: batch @ Some(_), end, .. } =
                (Rows { layout, cells, range, source }).build(schema, false)
            {
                *done = end;
                return batch;
            }
            (*done, _) = (0, self.sample.parts.pop_front());
        }
        (self.sample, self.sample_delivery) = Default::default();
        None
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
            Some(bytes) => self.build_in_order(&mut decoded, &bytes),
            None => Built { fault: Some(Fault::lost(span.clone())), ..Built::default() },
        });
        for &(id, found) in &built.findings {
            let is_building = matches!(self.decoding.goal, Goal::Build(_));
            let known = if is_building { &self.needed } else { self.layout() };
            let mut findings = known.columns[id.index()].findings;
            findings.add(found);
            if findings != known.columns[id.index()].findings {
                let layout = if is_building {
                    &mut self.needed
                } else {
                    Arc::make_mut(&mut self.decoding.layout)
                };
                layout.columns[id.index()].findings = findings;
            }
        }
        input.row_count += u64::from(built.end.saturating_sub(decoded.done));
        (decoded.done, self.fault) = (built.end, built.fault);
        let (decoding, cells) = (&self.decoding, &mut decoded.cells);
        if decoding.skips
            && self.fault.as_ref().is_some_and(|fault| fault.cause == Cause::Misfit)
            && let Some(bytes) = text(span.clone())
            && decoding
                .filter(decoding.source(&bytes, &span, &decoded.decoders))
                .sift_all(cells, built.end)
        {
            self.fault = None;
        }
        while let Some((_, skipped)) = cells.skipped.pop_front_if(|it| it.0 <= built.end) {
            self.skipped.push(skipped);
        }
        input.left_out.add(std::mem::take(&mut cells.left_out));
        if self.fault.is_some() || decoded.done < cells.row_count() {
            self.current = Some(decoded);
        } else {
            self.fault = cells.fault.take();
        }
        if self.sample.is_full() {
            self.end_sample();
        }
        built.batch
    }

    /// What a task could not do, since it depends on the rows before.
    fn build_in_order(&mut self, decoded: &mut Decoded, bytes: &[u8]) -> Built {
        let (cells, most) = (&mut decoded.cells, self.decoding.batch_rows(1));
        let Decoding { layout, goal, simd, widens, .. } = &mut self.decoding;
        let source =
            Source { bytes, offset: decoded.span.start, decoders: &decoded.decoders, simd: *simd };
        let (mut end, adds_columns) = match goal {
            Goal::Sample => (self.sample.end_of_room(cells, decoded.done), true),
            Goal::Build(_) => (cells.row_count().min(decoded.done + most), false),
            Goal::Survey => (cells.row_count(), true),
        };
        let mut excess = None;
        cells.settle(|key, first| {
            if let known @ Some(_) = layout.find(key) {
                return known;
            } else if !adds_columns || first.row >= end {
                return None;
            }
            Arc::make_mut(layout).find_or_add(key).or_else(|| {
                let span = source.span(first.start, first.end);
                (end, excess) = (first.row, Some(layout.too_wide(span)));
                None
            })
        });
        self.occurrences.columns.extend(cells.filled());
        let rows = Rows { layout, cells, range: decoded.done..end, source };
        let built = if let Goal::Build(schema) = goal {
            rows.build(schema, *widens)
        } else {
            rows.survey()
        };
        if let Goal::Sample = goal {
            self.sample.add(cells, &(decoded.done..built.end), source);
        }
        Built { fault: built.fault.or(excess), ..built }
    }
}
