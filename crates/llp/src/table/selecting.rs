//! Finds a table's marks as the parser moves on.
//!
//! A stretch that a device has parsed is selected in three parts. This thread does the *seams* at
//! its ends, a few steps whose tokens or keys may lie in other stretches. The *interior* is done by
//! the GPU if that has the text, and otherwise by the workers.
//!
//! ```text
//! tokens     0 │ 1 … n − held − 1 │ … n − 1
//!           seam     interior       seam, which waits for the next stretch
//! ```

use std::borrow::Cow;
use std::hash::Hasher;
use std::ops::Range;
use std::sync::Arc;

use llp_columns::{BYTES_PER_MARK, bytes_per_held_mark, row_at};
use llp_cpu::{Interior, LlParser, Selector, Survey};
use llp_device::{Device, DeviceError, Numbers, Prices, Request, Results, TAIL, TokenSlice};
use llp_host::WorkerId;
use llp_select::{
    BottomUp, LONGEST_ROW, MarkStore, Marks, Program, Selection, Setting, TextAt, TopDown,
    Unmarkable,
};
use llp_tables::{Machine, StepId};

use super::TableSpec;
use super::walks::{Selected, Walk, Walker};
use crate::batch::Rows;
use crate::driver::{Accepted, Annotator, CertainSteps, Client, Driver, Need, Standing, View};
use crate::{Engine, Error};

const ROW: &str = "a row";
/// Beside its pages, a row is joined into one piece, decoded, and copied by a writer.
const ROW_COPIES: usize = 3;

/// What selects one node at a time.
#[derive(Clone)]
enum Follower {
    TopDown(TopDown),
    BottomUp(BottomUp),
}

/// The client of a table's driver.
#[derive(Clone)]
pub(super) struct Selecting<'i> {
    selection: Arc<Selection>,
    /// `None` unless a device parses.
    walker: Option<Walker>,
    follower: Follower,
    most_marks: usize,
    has_limit: bool,
    bytes_per_held_mark: usize,
    /// Where the row that is open starts, and the memory that finishing it will take.
    open_row: Option<(u64, usize)>,
    /// That is a parent, whose rows wait for it.
    is_parent: bool,
    selected: Selected<'i>,
    /// The job at hand has been selected by its device, or has failed there.
    by_device: Option<Result<(), Unmarkable>>,
}

impl<'i> Selecting<'i> {
    /// For the start of an input.
    pub fn new(engine: &Engine, spec: &TableSpec) -> Result<Self, Error> {
        if !engine.grammar().is(&spec.grammar) {
            return Err(Error::usage("the table's spec was built for another grammar"));
        }
        let selection = Arc::clone(&spec.plan.selection);
        let walker = selection.program.as_ref().map(|_| {
            let selector = Arc::new(Selector::new(Arc::clone(&selection), engine.0.simd));
            Walker { selector, buffers: Arc::default() }
        });
        let follower = match spec.grammar.method().is_lr() {
            false => Follower::TopDown(TopDown::default()),
            true => Follower::BottomUp(BottomUp::default()),
        };
        let (open_row, is_parent, selected, by_device) = Default::default();
        let most_marks = selection.program.as_ref().map_or(1, Program::most_marks);
        let has_limit = spec.limit.is_some();
        Ok(Self {
            selection,
            walker,
            follower,
            most_marks,
            has_limit,
            bytes_per_held_mark: bytes_per_held_mark(&spec.plan),
            open_row,
            is_parent,
            selected,
            by_device,
        })
    }

    /// For the middle of one.
    pub fn resumed(self, top_down: TopDown) -> Self {
        Self { follower: Follower::TopDown(top_down), ..self }
    }

    /// What the summaries of its table are made with; `None` unless a device parses.
    pub fn for_summaries(self) -> Option<(Arc<Selection>, Arc<Selector>)> {
        Some((self.selection, self.walker?.selector))
    }

    pub fn top_down(&self) -> Option<&TopDown> {
        if let Follower::TopDown(top_down) = &self.follower { Some(top_down) } else { None }
    }

    pub fn walker(&self) -> Option<&Walker> {
        self.walker.as_ref()
    }

    /// What it has selected since the last call.
    pub fn take(&mut self) -> Selected<'i> {
        std::mem::take(&mut self.selected)
    }

    /// Those of one step.
    pub fn most_marks(&self) -> usize {
        self.most_marks
    }

    /// Where the text that the marks so far stand for ends.
    pub fn selected_end(&self) -> u64 {
        let first = match &self.follower {
            Follower::TopDown(follower) => follower.waiting_edges().next(),
            Follower::BottomUp(follower) => follower.waiting_edges().next(),
        };
        first.unwrap_or(0)
    }

    /// Has a driver keep the text from the start of a row on, and charge what finishing the row will
    /// take beyond what a chunk may. It has so many marks from earlier chunks.
    pub fn hold_row(
        driver: &mut Driver<'i, Self>,
        row: Option<(Range<u64>, usize)>,
        is_parent: bool,
    ) -> Result<(), Error> {
        let mut open_row = None;
        if let Some((Range { start, end }, marks)) = row {
            let length = end.saturating_sub(start).saturating_sub(driver.chunk_length());
            if length > LONGEST_ROW {
                return Err(Error::limit(llp_columns::too_long(&row_at(start, is_parent))));
            }
            let of_marks = driver.client().bytes_per_held_mark * marks;
            open_row = Some((start, ROW_COPIES * length as usize + of_marks));
        }
        (driver.client().open_row, driver.client().is_parent) = (open_row, is_parent);
        driver.account()
    }
}

/// The steps of a stretch of so many tokens that are its interior; `None` if it is all seam.
fn interior(selection: &Selection, count: usize) -> Option<Range<usize>> {
    (count > TAIL).then(|| selection.lag + 1..count - selection.held_tokens() + selection.lag)
}

fn refuse(fault: Unmarkable, view: View<'_, '_>) -> Error {
    match fault {
        Unmarkable::LostKey => Error::over_budget("the text of a key", view.budget),
        Unmarkable::TooLong(start) => Error::limit(llp_columns::too_long(&row_at(start, false))),
    }
}

/// Returns the index of the token after those steps.
fn learn(follower: &mut TopDown, selection: &Selection, (first, steps): CertainSteps) -> u64 {
    for (token, (terminal, productions)) in (first..).zip(&steps) {
        follower.learn(selection, token, *terminal, productions);
    }
    first + steps.len() as u64
}

fn machine<'v>(view: View<'v, '_>) -> &'v Machine {
    &view.grammar.ll_tables().expect("only a machine's steps come from a device").machine
}

/// One stretch, cut at its seams.
struct Seams<'s> {
    selection: &'s Selection,
    machine: &'s Machine,
    count: usize,
    /// At least the first `TAIL` of each, and at least the last.
    first: (Numbers<'s>, TokenSlice<'s>),
    last: (Numbers<'s>, TokenSlice<'s>),
}

impl Seams<'_> {
    fn feed(&self, walker: &mut TopDown, steps: Numbers<'_>, tokens: TokenSlice<'_>) {
        walker.feed_tokens(tokens.iter());
        for step in steps.iter().map(|id| &self.machine.steps[StepId(id.into()).index()]) {
            walker.feed_step(self.selection, (step.terminal, &step.productions));
        }
    }

    /// Walks all that waits, and the first token.
    fn begin(
        &self,
        walker: &mut TopDown,
        text: TextAt<'_>,
        out: &mut Vec<Marks>,
    ) -> Result<(), Unmarkable> {
        let ((steps, tokens), end) = (self.first, walker.tokens_fed() + 1);
        self.feed(walker, steps.slice(0..self.selection.lag + 1), tokens.slice(0..TAIL));
        walker.walk(self.selection, end, text, out)
    }

    /// Goes on after the interior.
    fn end(&self, walker: &mut TopDown) {
        let (lag, held, (steps, tokens)) =
            (self.selection.lag, self.selection.held_tokens(), self.last);
        let first_held = tokens.len() - held;
        walker.pass_over(self.count - held - 1, tokens.get(first_held - 1).end);
        let steps = steps.slice(steps.len() - (held - lag)..steps.len());
        self.feed(walker, steps, tokens.slice(first_held..tokens.len()));
    }
}

impl<'i> Selecting<'i> {
    /// Does the seams, and leaves each interior as a walk.
    fn select_on_host(
        &mut self,
        view: View<'_, 'i>,
        results: &Arc<dyn Results>,
        mut stretches: Vec<Accepted<'i, Survey>>,
    ) -> Result<(), Unmarkable> {
        let (Some(Walker { selector, .. }), Follower::TopDown(follower)) =
            (&self.walker, &mut self.follower)
        else {
            return Ok(());
        };
        let (selection, Selected { blocks, walks, .. }) = (&*self.selection, &mut self.selected);
        let steps_of = |index| results.stretch(index).parsed.expect("it fits the stack").steps;
        let unsurveyed = stretches.iter_mut().filter(|it| it.note.is_none());
        let unsurveyed =
            unsurveyed.filter_map(|it| Some((interior(selection, it.tokens.len())?, it)));
        view.workers.map(unsurveyed, |(steps, it)| {
            it.note = Some(selector.survey(steps_of(it.index).slice(steps)))
        });

        let text: TextAt<'_> = &|span| view.text.get(span);
        for Accepted { index, tokens, note } in stretches {
            let (all, count) = ((steps_of(index), tokens.tokens()), tokens.len());
            let seams = Seams { selection, machine: machine(view), count, first: all, last: all };
            let Some((steps, survey)) = interior(selection, count).zip(note) else {
                seams.feed(follower, all.0, all.1);
                continue;
            };
            seams.begin(follower, text, blocks)?;
            let start = all.1.get(1).start;
            let span =
                start..if selection.keys.classes() > 1 { all.1.get(count - 1).end } else { start };
            let keys = text(span.clone()).ok_or(Unmarkable::LostKey)?;
            let interior =
                Interior { steps: all.0.slice(steps.clone()), tokens: all.1, text: (&keys, start) };
            let entries = selector.resolve(&interior, &survey, &mut follower.contexts);
            seams.end(follower);
            let (results, keys) = (Arc::clone(results), (span.clone(), view.text.part(&span)));
            walks.push(Walk {
                block: blocks.len(),
                results,
                stretch: index,
                steps,
                tokens,
                entries,
                keys,
            });
            // The second block is for the next seam, which must not add to the walk's.
            blocks.extend([(); 2].map(|()| Marks { anchor: start, marks: MarkStore::default() }));
        }
        Ok(())
    }
}

impl<'i> Client<'i> for Selecting<'i> {
    type Note = Survey;

    const TAKES_STEPS: bool = true;

    fn load(&self, device: &mut dyn Device) {
        device.load(Some(&self.selection));
    }

    /// What marks take until they are in a batch, and a byte when it is joined to a row and decoded.
    fn prices(&self) -> Prices {
        Prices {
            unit: 2,
            item: 0,
            mark: BYTES_PER_MARK,
            worst_token: self.most_marks * BYTES_PER_MARK,
        }
    }

    fn footprint(&self) -> (&'static str, usize) {
        let row = self.open_row.map_or(0, |(_, bytes)| bytes);
        let (what, bytes) = match &self.follower {
            Follower::TopDown(follower) => {
                ("the input's nesting", size_of_val(&follower.contexts[..]))
            }
            Follower::BottomUp(follower) => {
                ("a row, or what an LR parser cannot tell from one,", follower.bytes())
            }
        };
        (if bytes > row { what } else { ROW }, row + bytes)
    }

    /// Says which row a refusal is about.
    fn describe(&self, what: &'static str) -> Cow<'static, str> {
        match self.open_row.filter(|_| what == ROW) {
            Some((start, _)) => row_at(start, self.is_parent).into(),
            None => what.into(),
        }
    }

    /// What waits may turn out to be in no row, so it comes in pieces, and a long one can be given up
    /// alone.
    fn needs(&self, token_start: u64) -> Vec<Need> {
        let mut edges: Vec<_> = match &self.follower {
            Follower::TopDown(follower) => follower.waiting_edges().collect(),
            Follower::BottomUp(follower) => follower.waiting_edges().collect(),
        };
        let row = self
            .open_row
            .map(|(start, _)| Need { span: start..edges[0].max(start), required_for: Some(ROW) });
        edges.push(token_start);
        let pieces = edges.array_windows().filter(|[start, end]| start < end);
        pieces
            .map(|&[start, end]| Need { span: start..end, required_for: None })
            .chain(row)
            .collect()
    }

    fn annotator(&self) -> Option<Annotator<Survey>> {
        let (selection, selector) =
            (Arc::clone(&self.selection), Arc::clone(&self.walker.as_ref()?.selector));
        Some(Arc::new(move |stretch| {
            Some(selector.survey(stretch.parsed?.steps.slice(interior(&selection, stretch.count)?)))
        }))
    }

    /// Has a GPU select from the job that it has just parsed.
    fn visit_device(
        &mut self,
        view: View<'_, 'i>,
        device: &mut dyn Device,
        results: &dyn Results,
    ) -> Result<(), DeviceError> {
        let stretch = (results.stretches() == 1).then(|| results.stretch(0));
        let kept =
            stretch.and_then(|stretch| Some((stretch, stretch.parsed?, stretch.parsed?.kept?)));
        let (Some((stretch, parsed, kept)), Follower::TopDown(follower)) =
            (kept, &mut self.follower)
        else {
            return Ok(());
        };
        let (selection, machine) = (&*self.selection, machine(view));
        let (first, last) = ((kept.first_steps, kept.first_tokens), (parsed.steps, stretch.tokens));
        let seams = Seams { selection, machine, count: stretch.count, first, last };

        // Only the top of the stack is copied, so that deep nesting costs no more than the job.
        let pops = machine.steps.iter().map(|step| step.owners_popped).max().unwrap_or(0);
        let depth = follower.waiting_kinds() + stretch.count * pops;
        let (mut top, mut marks, text) =
            (follower.top(depth), Vec::new(), &|span| view.text.get(span));
        let classes = seams.begin(&mut top, text, &mut marks).and_then(|()| {
            kept.unsure
                .iter()
                .map(|&token| selection.class(token, text))
                .collect::<Result<Vec<_>, _>>()
        });
        self.by_device = Some(match classes {
            Ok(classes) => {
                let found =
                    device.select(Request { classes: &classes, contexts: &mut top.contexts })?;
                marks.push(Marks { anchor: kept.first_tokens.get(1).start, marks: found });
                seams.end(&mut top);
                follower.adopt(depth, top);
                self.selected.blocks.append(&mut marks);
                Ok(())
            }
            Err(fault) => Err(fault),
        });
        Ok(())
    }

    fn take_device_steps(
        &mut self,
        view: View<'_, 'i>,
        results: &Arc<dyn Results>,
        stretches: Vec<Accepted<'i, Survey>>,
        worker: Option<WorkerId>,
    ) -> Result<(), Error> {
        self.selected.worker = worker;
        let outcome =
            self.by_device.take().unwrap_or_else(|| self.select_on_host(view, results, stretches));
        outcome.map_err(|fault| refuse(fault, view))
    }

    fn take_host_steps(&mut self, tokens: TokenSlice<'_>, parser: &LlParser, count: usize) {
        if let Follower::TopDown(follower) = &mut self.follower {
            follower.feed_tokens(tokens.iter().take(count));
            (0..count).for_each(|index| follower.feed_step(&self.selection, parser.step(index)));
        }
    }

    /// Follows the tokens that wait as far as is certain.
    fn end_action(
        &mut self,
        view: View<'_, 'i>,
        standing: Standing,
        rows: &mut Vec<Rows<'i>>,
    ) -> Result<(), Error> {
        let (selection, out) = (&*self.selection, &mut self.selected.blocks);
        let text: TextAt<'_> = &|span| view.text.get(span);
        let followed = match (&mut self.follower, view.grammar.lr_tables()) {
            (Follower::BottomUp(follower), Some(tables)) => {
                let setting = Setting { grammar: &view.grammar.0.grammar, tables, selection, text };
                let fed = rows.drain(..).try_for_each(|rows| match rows {
                    Rows::Tokens(leaves) => follower.feed(setting, leaves.view(None).whole(), out),
                    _ => Ok(()),
                });
                fed.and_then(|()| match standing {
                    Standing::Accepted => follower.finish(setting, out),
                    Standing::Stalled(..) | Standing::Rejected(..) => follower.send(setting, out),
                    Standing::Unfinished => Ok(()),
                })
            }
            (Follower::BottomUp(_), None) => unreachable!("a state goes on with its own grammar"),
            (Follower::TopDown(follower), _) => {
                let (fed, lag) = (follower.tokens_fed(), selection.lag as u64);
                // As in the outbox, a step is certain if its lookahead ends before any error.
                let end = match standing {
                    Standing::Accepted => u64::MAX,
                    Standing::Stalled(certain) => learn(follower, selection, certain),
                    // A row just before the error may be the last that is wanted.
                    Standing::Rejected(_, certain) if self.has_limit => {
                        follower.unlearn(selection, certain.0);
                        learn(follower, selection, certain)
                    }
                    Standing::Unfinished => fed.saturating_sub(2 * lag),
                    Standing::Rejected(token, _) => token.unwrap_or(fed).saturating_sub(lag),
                };
                follower.walk(selection, end, text, out)
            }
        };
        followed.map_err(|fault| refuse(fault, view))
    }

    fn hash_results(&mut self, hasher: &mut impl Hasher) {
        self.take().hash(self.walker.as_ref(), &self.selection, hasher);
    }
}
