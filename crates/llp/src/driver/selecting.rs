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
use std::ops::Range;
use std::sync::Arc;

use llp_columns::BYTES_PER_MARK;
use llp_cpu::{Interior, Selector};
use llp_device::{DeviceError, Lexed, Numbers, Prices, Request, Stretch, TAIL, TokenSlice};
use llp_select::{
    BottomUp, LONGEST_ROW, Mark, MarkStore, Marks, Program, Selection, Setting, TextAt, TopDown,
    Unmarkable,
};
use llp_tables::{Machine, StepId};

use super::ll::tables;
use super::{Driver, Halt, Need, Parser, over_budget};
use crate::batch::{Rows, SharedTokens};
use crate::{Error, Grammar, Method};

const ROW: &str = "a row";
/// Beside its pages, a row is joined into one piece, decoded, and copied by a writer.
const ROW_COPIES: usize = 3;

#[derive(Clone)]
pub(super) enum Walker {
    TopDown(TopDown),
    BottomUp(BottomUp),
}

/// The part of a state that selects.
#[derive(Clone)]
pub(crate) struct Selecting {
    pub(super) selection: Arc<Selection>,
    /// `None` unless a device parses.
    selector: Option<Arc<Selector>>,
    pub(super) walker: Walker,
    /// Where the row that is open starts, and the memory that finishing it will take.
    open_row: Option<(u64, usize)>,
}

/// What selection has given, and its memory.
#[derive(Default)]
pub(super) struct Marking {
    marks: Vec<Marks>,
    spare: Vec<Vec<Mark>>,
    scratch: Vec<llp_cpu::WalkScratch>,
    /// The job at hand has been selected by its device, or has failed there.
    by_device: Option<Result<(), Unmarkable>>,
}

impl Selecting {
    pub fn new(selection: Arc<Selection>, selector: Option<Arc<Selector>>, method: Method) -> Self {
        let walker = match method.is_lr() {
            false => Walker::TopDown(TopDown::default()),
            true => Walker::BottomUp(BottomUp::default()),
        };
        Self { selection, selector, walker, open_row: None }
    }

    /// What the summaries of its table are made with; `None` unless a device parses.
    pub fn for_summaries(&self) -> Option<(Arc<Selection>, Arc<Selector>)> {
        Some((Arc::clone(&self.selection), self.selector.clone()?))
    }

    pub(super) fn top_down(&mut self) -> Option<(&Selection, &mut TopDown)> {
        let Walker::TopDown(walker) = &mut self.walker else { return None };
        Some((&self.selection, walker))
    }

    /// What marks take until they are in a batch, and a byte when it is joined to a row and decoded.
    pub(super) fn prices(&self) -> Prices {
        let marks = self.selection.program.as_ref().map_or(1, Program::most_marks);
        Prices { unit: 2, item: 0, mark: BYTES_PER_MARK, worst_token: marks * BYTES_PER_MARK }
    }

    pub(super) fn footprint(&self) -> (&'static str, usize) {
        let row = self.open_row.map_or(0, |(_, bytes)| bytes);
        let (what, bytes) = match &self.walker {
            Walker::TopDown(walker) => ("the input's nesting", size_of_val(&walker.contexts[..])),
            Walker::BottomUp(walker) => {
                ("a row, or what an LR parser cannot tell from one,", walker.bytes())
            }
        };
        (if bytes > row { what } else { ROW }, row + bytes)
    }

    /// The first is where the text that has been selected from ends.
    fn waiting_edges(&self) -> Vec<u64> {
        match &self.walker {
            Walker::TopDown(walker) => walker.waiting_edges().collect(),
            Walker::BottomUp(walker) => walker.waiting_edges().collect(),
        }
    }

    /// The text before the token that is being read. What waits may turn out to be in no row, so it
    /// comes in pieces, and a long one can be given up alone.
    pub(super) fn needs(&self, token_start: u64) -> Vec<Need> {
        let mut edges = self.waiting_edges();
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

    /// Says which row a refusal is about.
    pub(super) fn name(&self, what: &'static str) -> Cow<'static, str> {
        match self.open_row.filter(|_| what == ROW) {
            Some((start, _)) => format!("the row at byte {start}").into(),
            None => what.into(),
        }
    }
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
    /// Its steps; `None` if the stretch is all seam.
    fn interior(&self) -> Option<Range<usize>> {
        let (lag, held) = (self.selection.lag, self.selection.held_tokens());
        (self.count > TAIL).then(|| lag + 1..self.count - held + lag)
    }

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

impl<'i> Driver<'i> {
    pub(crate) fn take_marks(&mut self) -> Vec<Marks> {
        std::mem::take(&mut self.marking.marks)
    }

    pub(crate) fn give_back(&mut self, spare: Vec<Vec<Mark>>) {
        self.marking.spare = spare;
    }

    /// The length of a row that the charge for a chunk covers.
    pub(crate) fn covered_length(&self) -> u64 {
        self.chunk.units as u64
    }

    /// Where the text that the marks so far stand for ends.
    pub(crate) fn selected_end(&self) -> u64 {
        self.state.selecting.as_ref().map_or(0, |it| it.waiting_edges()[0])
    }

    /// Keeps the text from the start of a row on, and charges what finishing the row will take
    /// beyond what a chunk may. It has so many marks from earlier chunks.
    pub(crate) fn hold_row(&mut self, row: Option<(Range<u64>, usize)>) -> Result<(), Error> {
        let mut open_row = None;
        if let Some((Range { start, end }, marks)) = row {
            let length = end.saturating_sub(start).saturating_sub(self.covered_length());
            if length > LONGEST_ROW {
                return Err(Error::Limit(llp_columns::too_long(start)));
            }
            open_row = Some((start, ROW_COPIES * length as usize + BYTES_PER_MARK * marks));
        }
        self.state.selecting.iter_mut().for_each(|selecting| selecting.open_row = open_row);
        self.account()
    }

    fn refuse(&self, fault: Unmarkable) -> Halt {
        Halt::Failed(match fault {
            Unmarkable::LostKey => over_budget("the text of a key", self.budget.room().1),
            Unmarkable::TooLong(start) => Error::Limit(llp_columns::too_long(start)),
        })
    }

    /// Has a GPU select from the job that it has just parsed. After a fault nothing has changed.
    pub(super) fn select_on_device(&mut self, lexed: Lexed) -> Result<Lexed, DeviceError> {
        let (Lexed::Through { results, .. }, Some(lease)) = (&lexed, &mut self.lease) else {
            return Ok(lexed);
        };
        let stretch = (results.stretches() == 1).then(|| results.stretch(0));
        let kept =
            stretch.and_then(|stretch| Some((stretch, stretch.parsed?, stretch.parsed?.kept?)));
        let selecting = self.state.selecting.as_mut().and_then(Selecting::top_down);
        let (Some((stretch, parsed, kept)), Some((selection, walker))) = (kept, selecting) else {
            return Ok(lexed);
        };
        let (machine, source) =
            (&tables(&self.devices.options.grammar).machine, &self.state.source);
        let (first, last) = ((kept.first_steps, kept.first_tokens), (parsed.steps, stretch.tokens));
        let seams = Seams { selection, machine, count: stretch.count, first, last };

        // Only the top of the stack is copied, so that deep nesting costs no more than the job.
        let pops = machine.steps.iter().map(|step| step.owners_popped).max().unwrap_or(0);
        let depth = walker.waiting_kinds() + stretch.count * pops;
        let (mut top, mut marks, text) =
            (walker.top(depth), Vec::new(), &|span| source.text()?.get(span));
        let classes = seams.begin(&mut top, text, &mut marks).and_then(|()| {
            kept.unsure
                .iter()
                .map(|&token| selection.class(token, text))
                .collect::<Result<Vec<_>, _>>()
        });
        self.marking.by_device = Some(match classes {
            Ok(classes) => {
                let found = lease
                    .device
                    .select(Request { classes: &classes, contexts: &mut top.contexts })?;
                marks.push(Marks { anchor: kept.first_tokens.get(1).start, marks: found });
                seams.end(&mut top);
                walker.adopt(depth, top);
                self.marking.marks.append(&mut marks);
                Ok(())
            }
            Err(fault) => Err(fault),
        });
        Ok(lexed)
    }

    /// Selects from stretches that fit the parser's stack, each with its tokens.
    pub(super) fn select(
        &mut self,
        stretches: &[(Stretch<'_>, SharedTokens<'i>)],
    ) -> Result<(), Halt> {
        let outcome =
            self.marking.by_device.take().unwrap_or_else(|| self.select_on_host(stretches));
        outcome.map_err(|fault| self.refuse(fault))
    }

    fn select_on_host(
        &mut self,
        stretches: &[(Stretch<'_>, SharedTokens<'i>)],
    ) -> Result<(), Unmarkable> {
        let Some(Selecting {
            selection,
            selector: Some(selector),
            walker: Walker::TopDown(walker),
            ..
        }) = &mut self.state.selecting
        else {
            return Ok(());
        };
        let (machine, workers) =
            (&tables(&self.devices.options.grammar).machine, &self.devices.workers);
        let (source, Marking { marks, spare, scratch, .. }) =
            (&self.state.source, &mut self.marking);
        let text: TextAt<'_> = &|span| source.text()?.get(span);
        let cut = stretches.iter().filter_map(|(stretch, tokens)| {
            let all = (stretch.parsed?.steps, tokens.tokens());
            Some(Seams { selection, machine, count: stretch.count, first: all, last: all })
        });
        let cut: Vec<_> = cut.collect();
        let large: Vec<_> =
            cut.iter().filter_map(|it| Some((it, it.first.0.slice(it.interior()?)))).collect();
        let surveyed = workers.map(&large, |&(seams, steps)| {
            let (tokens, has_keys) = (seams.first.1, selection.keys.classes() > 1);
            let span = tokens.get(1).start..tokens.get(tokens.len() - 1).end;
            let keys = if has_keys { text(span.clone()) } else { Some(Cow::default()) };
            (selector.survey(steps), keys, span.start)
        });

        let (mut surveyed, mut tasks) = (surveyed.iter().zip(&large), Vec::new());
        for seams in &cut {
            let Some(((survey, keys, offset), &(_, steps))) =
                seams.interior().and_then(|_| surveyed.next())
            else {
                seams.feed(walker, seams.first.0, seams.first.1);
                continue;
            };
            seams.begin(walker, text, marks)?;
            let keys = keys.as_deref().ok_or(Unmarkable::LostKey)?;
            let interior = Interior { steps, tokens: seams.first.1, text: (keys, *offset) };
            tasks.push((
                marks.len(),
                interior,
                selector.resolve(&interior, survey, &mut walker.contexts),
            ));
            marks.push(Marks {
                anchor: *offset,
                marks: MarkStore::Owned(spare.pop().unwrap_or_default()),
            });
            // The next seam must not add to the interior's marks before they are there.
            marks.push(Marks { anchor: *offset, marks: MarkStore::default() });
            seams.end(walker);
        }
        let mut blocks = marks.iter_mut().enumerate();
        let tasks: Vec<_> = tasks
            .iter()
            .filter_map(|task| Some((task, blocks.find(|it| it.0 == task.0)?.1.marks.owned()?)))
            .collect();
        workers.share_out(
            scratch,
            tasks,
            || (),
            |scratch, ((_, interior, entries), block)| {
                selector.walk(interior, entries, scratch, block);
            },
        );
        Ok(())
    }

    /// Walks as far as is certain after an action with this outcome.
    pub(super) fn select_waiting(&mut self, outcome: &Result<(), Halt>) -> Result<(), Halt> {
        let is_stalled = self.has_stalled;
        let is_accepted = outcome.is_ok() && self.state.is_finished();
        let Some(Selecting { selection, walker, .. }) = &mut self.state.selecting else {
            return Ok(());
        };
        let (grammar, source) = (&self.devices.options.grammar, &self.state.source);
        let (text, out): (TextAt<'_>, _) =
            (&|span| source.text()?.get(span), &mut self.marking.marks);
        let walked = match (walker, grammar.lr_tables()) {
            _ if matches!(outcome, Err(Halt::Failed(_))) => Ok(()),
            (Walker::BottomUp(walker), Some(tables)) => {
                let setting = Setting { grammar: &grammar.0.grammar, tables, selection, text };
                let fed = self.rows.drain(..).try_for_each(|rows| match rows {
                    Rows::Tokens(leaves) => walker.feed(setting, leaves.view(None).whole(), out),
                    _ => Ok(()),
                });
                fed.and_then(|()| match () {
                    () if is_accepted => walker.finish(setting, out),
                    () if is_stalled || outcome.is_err() => walker.send(setting, out),
                    () => Ok(()),
                })
            }
            (Walker::BottomUp(_), None) => unreachable!("a state goes on with its own grammar"),
            (Walker::TopDown(walker), _) => {
                let (fed, lag) = (walker.tokens_fed(), selection.lag as u64);
                // As in the outbox, a step is certain if its lookahead ends before any error.
                let end = match outcome {
                    Ok(()) if is_accepted => u64::MAX,
                    Ok(()) if is_stalled => {
                        self.state.parser.learn_certain_steps(grammar, selection, walker)
                    }
                    Ok(()) => fed.saturating_sub(2 * lag),
                    Err(Halt::Syntax(error)) => error.token.saturating_sub(lag),
                    Err(_) => fed.saturating_sub(lag),
                };
                walker.walk(selection, end, text, out)
            }
        };
        walked.map_err(|fault| self.refuse(fault))
    }
}

impl Parser {
    /// Returns the count of tokens whose steps no valid input can change.
    fn learn_certain_steps(
        &self,
        grammar: &Grammar,
        selection: &Selection,
        walker: &mut TopDown,
    ) -> u64 {
        let Self::Ll(ll) = self else { return 0 };
        let mut next = ll.first_waiting();
        for (terminal, productions) in ll.certain_steps(grammar).unwrap_or_default() {
            walker.learn(selection, next, terminal, &productions);
            next += 1;
        }
        next
    }
}
