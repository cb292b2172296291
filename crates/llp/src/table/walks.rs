//! The marks of one action of the driver, of which most are still to be found by workers.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use llp_cpu::{Interior, Selector, WalkScratch};
use llp_device::Results;
use llp_host::{Pending, Pool, Priority, Tasks, WorkerId, Workers};
use llp_select::{ActionId, Event, Mark, MarkStore, Marks, PlaceId, Selection};

use crate::batch::SharedTokens;
use crate::input::Text;

/// Fewer steps are not worth a task.
const LEAST_STEPS: usize = 2 << 10;

/// The interior of a stretch, with all that is needed to find its marks.
#[derive(Clone)]
pub(super) struct Walk<'i> {
    /// Which block of marks it gives.
    pub block: usize,
    pub results: Arc<dyn Results>,
    pub stretch: usize,
    pub steps: Range<usize>,
    pub tokens: SharedTokens<'i>,
    /// The contexts that it may read.
    pub entries: Vec<u16>,
    /// The span of the keys' text, which is empty if no key is told apart, and its pages.
    pub keys: (Range<u64>, Text<'i>),
}

/// The marks of each walk, with their block.
type Walked = Vec<(usize, MarkStore)>;

/// Finds the marks of walks. Its clones share the memory of those.
#[derive(Clone)]
pub(super) struct Walker {
    pub selector: Arc<Selector>,
    pub buffers: Arc<Pool<Vec<Mark>>>,
}

#[derive(Clone, Default)]
pub(super) struct Selected<'i> {
    /// Those that a walk gives are empty.
    pub blocks: Vec<Marks>,
    pub walks: Vec<Walk<'i>>,
    /// The one that has them all in its cache.
    pub worker: Option<WorkerId>,
}

/// The same, with its walks under way.
pub(super) struct PendingMarks<'i> {
    blocks: Vec<Marks>,
    walks: Vec<Pending<'i, (WorkerId, Walked)>>,
}

impl Walker {
    fn walk(&self, walks: &[Walk<'_>], worker: WorkerId) -> Walked {
        let mut scratch = WalkScratch::default();
        let each = walks.iter().map(|walk| {
            let Walk { block, results, stretch, steps, tokens, entries, keys: (span, pages) } =
                walk;
            let parsed = results.stretch(*stretch).parsed.expect("it fits the stack");
            let keys = pages.get(span.clone()).expect("it has its own pages");
            let (steps, tokens) = (parsed.steps.slice(steps.clone()), tokens.tokens());
            let (interior, mut marks) =
                (Interior { steps, tokens, text: (&keys, span.start) }, self.buffers.take(worker));
            self.selector.walk(&interior, entries, &mut scratch, &mut marks);
            // The caller's backlog bounds their count.
            (*block, MarkStore::Lent(self.buffers.lend(marks, worker, usize::MAX)))
        });
        each.collect()
    }
}

impl<'i> Selected<'i> {
    /// The count of the marks that are there, and of the steps that are still to be walked.
    pub fn size(&self) -> (usize, usize) {
        let marks = self.blocks.iter().map(|block| block.marks.len()).sum();
        (marks, self.walks.iter().map(|walk| walk.steps.len()).sum())
    }

    /// A morsel's walks are one task, and those of a larger chunk one each.
    pub fn spawn(
        mut self,
        walker: Option<&Walker>,
        tasks: &Tasks<'i>,
        workers: &Arc<Workers>,
    ) -> PendingMarks<'i> {
        let (mut pending, is_large) = (Vec::new(), self.size().1 >= LEAST_STEPS);
        let priority = self.worker.map_or(Priority::Short, Priority::Near);
        while let (Some(walker), count @ 1..) = (walker, self.walks.len()) {
            let some = Vec::from_iter(self.walks.drain(..self.worker.map_or(1, |_| count)));
            let (walker, workers) = (walker.clone(), Arc::clone(workers));
            pending.push(tasks.spawn_if(is_large, priority, move || {
                let worker = workers.current();
                (worker, walker.walk(&some, worker))
            }));
        }
        PendingMarks { blocks: self.blocks, walks: pending }
    }

    /// The hash does not depend on where stretches or seams end.
    pub fn hash(
        mut self,
        walker: Option<&Walker>,
        selection: &Selection,
        hasher: &mut impl Hasher,
    ) {
        for (block, marks) in walker.iter().flat_map(|it| it.walk(&self.walks, WorkerId(0))) {
            self.blocks[block].marks = marks;
        }
        let mut open = HashMap::new();
        for (block, mark) in
            self.blocks.iter().flat_map(|it| it.marks.iter().map(move |mark| (it, mark)))
        {
            let span = block.offset(mark.start)..block.offset(mark.end);
            for &event in selection.automaton.events(ActionId(mark.action)) {
                hash_event(event, &span, &mut open, hasher);
            }
        }
    }
}

/// An empty node has several spellings, so each node counts by its start and its length. `open` has
/// the start of each place's latest node.
fn hash_event(
    event: Event,
    &Range { start, end }: &Range<u64>,
    open: &mut HashMap<PlaceId, u64>,
    hasher: &mut impl Hasher,
) {
    if let Event::Open(place, reading) | Event::Whole(place, reading) = event {
        open.insert(place, start);
        (place, reading, start).hash(hasher);
    }
    match event {
        Event::Open(..) => {}
        Event::Close(place) | Event::Whole(place, _) => {
            (place, end.saturating_sub(open.get(&place).copied().unwrap_or(0))).hash(hasher);
        }
        Event::CloseEmpty(place) => (place, 0_u64).hash(hasher),
        Event::Key(..) | Event::OwnKey(..) | Event::Attributes(_) | Event::Text(..) => {
            (event, start, end).hash(hasher)
        }
        _ => event.hash(hasher),
    }
}

impl PendingMarks<'_> {
    pub fn is_ready(&self) -> bool {
        self.walks.iter().all(Pending::is_ready)
    }

    /// With the worker that has found them, if it was one.
    pub fn wait(mut self) -> (Vec<Marks>, Option<WorkerId>) {
        let (is_one, mut last) = (self.walks.len() == 1, None);
        for (worker, found) in self.walks.into_iter().map(Pending::wait) {
            found.into_iter().for_each(|(block, marks)| self.blocks[block].marks = marks);
            last = Some(worker);
        }
        (self.blocks, last.filter(|_| is_one))
    }
}
