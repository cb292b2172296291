//! Marks that wait for their row to end, and the cutting of them into tasks of whole rows.
//!
//! If rows take anything from a parent, "row" here means the outermost such parent that is not pinned.

use std::ops::Range;
use std::sync::Arc;

use llp_select::{Event, Mark, MarkStore, Marks, PlaceId, Plan, Scope};

/// What an action does to the rows.
#[derive(Clone, Copy, Default)]
struct Edges {
    opens: bool,
    /// No row is open after it, and one was before or in it.
    ends_outside: bool,
}

/// Between two marks: the index of a block, and of a mark in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position(usize, usize);

pub(crate) struct Queue {
    /// By scope, and then by action.
    edges: Vec<Vec<Edges>>,
    /// The count of the scopes that are pinned, and where the outermost starts.
    depth: usize,
    pinned_start: u64,
    /// The innermost of those ends with the marks that can be taken.
    has_left: bool,
    is_last: bool,
    /// Of several rows that are taken together. What lies between rows may no longer be in memory.
    longest_span: u64,
    blocks: Vec<Arc<Marks>>,
    /// The marks before the first have been taken, and those before the second can be.
    taken: Position,
    ready: Position,
    /// Blocks before this one are known to end no row after `ready`.
    searched: usize,
    /// The start of the row that was open at the last push, even if that ended the input.
    unfinished: Option<u64>,
}

fn edges(events: &[Event], row: PlaceId) -> Edges {
    events.iter().fold(Edges::default(), |edges, event| match *event {
        Event::Open(place, _) if place == row => Edges { opens: true, ends_outside: false },
        Event::Whole(place, _) if place == row => Edges { opens: true, ends_outside: true },
        Event::Close(place) | Event::CloseEmpty(place) if place == row => {
            Edges { ends_outside: true, ..edges }
        }
        _ => edges,
    })
}

impl Queue {
    pub fn new(plan: &Plan, longest_span: u64) -> Self {
        let actions = || plan.selection.automaton.actions();
        let of_scope = |it: &Scope| actions().map(|events| edges(events, it.place)).collect();
        let (depth, pinned_start, has_left, is_last, blocks, taken, ready, searched, unfinished) =
            Default::default();
        let edges = plan.scopes.iter().map(of_scope).collect();
        Self {
            edges,
            depth,
            pinned_start,
            has_left,
            is_last,
            longest_span,
            blocks,
            taken,
            ready,
            searched,
            unfinished,
        }
    }

    fn end(&self) -> Position {
        Position(self.blocks.len(), 0)
    }

    fn edges(&self, mark: &Mark) -> Edges {
        self.edges[self.depth][mark.action as usize]
    }

    /// With `is_last`, no more follow.
    pub fn push(&mut self, blocks: Vec<Marks>, is_last: bool) {
        self.blocks
            .extend(blocks.into_iter().filter(|block| !block.marks.is_empty()).map(Arc::new));
        self.is_last = is_last;
        self.search();
    }

    /// Finds out how far the marks can be taken.
    fn search(&mut self) {
        let start = self.taken.max(Position(self.searched, 0));
        let parts =
            || self.parts(start..self.end()).map(|(block, part)| (part.start, &block.marks[part]));
        let parts = || parts().zip(start.0..self.blocks.len());
        let parent_end = self.depth.checked_sub(1).and_then(|parent| {
            let ends = |mark: &Mark| self.edges[parent][mark.action as usize].ends_outside;
            parts().find_map(|((first, marks), block)| {
                Some(Position(block, first + 1 + marks.iter().position(ends)?))
            })
        });
        let row_end = || {
            let ends = |mark: &Mark| self.edges(mark).ends_outside;
            parts().rev().find_map(|((first, marks), block)| {
                Some(Position(block, first + 1 + marks.iter().rposition(ends)?))
            })
        };
        (self.ready, self.has_left) =
            (parent_end.or_else(row_end).unwrap_or(self.ready), parent_end.is_some());
        self.unfinished = self.first_row(self.ready..self.end()).filter(|_| !self.has_left);
        if self.unfinished.is_none() && !self.has_left {
            self.ready = self.end();
        }
        self.searched = self.blocks.len();
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    pub fn has_inner_scope(&self) -> bool {
        self.depth + 1 < self.edges.len()
    }

    pub fn is_last(&self) -> bool {
        self.is_last
    }

    pub fn unfinished(&self) -> Option<u64> {
        if self.depth > 0 { Some(self.pinned_start) } else { self.unfinished }
    }

    /// Goes on with the rows inside the open one. All the others must have been taken.
    pub fn pin(&mut self) {
        self.pinned_start = self.unfinished().unwrap_or_default();
        (self.depth, self.searched) = (self.depth + 1, self.taken.0);
        self.search();
    }

    /// Once all that can be has been taken. False unless a pinned parent has ended there.
    pub fn unpin(&mut self) -> bool {
        let has_left = self.has_left;
        if has_left {
            (self.depth, self.searched) = (self.depth - 1, self.taken.0);
            self.search();
        }
        has_left
    }

    /// After the last marks, lets an unfinished row through too, since its mark may end others. False if
    /// there is none.
    pub fn flush(&mut self) -> bool {
        self.is_last
            && std::mem::replace(&mut self.ready, Position(self.blocks.len(), 0)) < self.end()
    }

    /// Frees what has been taken, and lent buffers: a long row would keep one for each chunk.
    pub fn tidy(&mut self) {
        self.blocks.drain(..self.taken.0);
        self.searched -= self.taken.0;
        (self.ready.0, self.taken.0) = (self.ready.0 - self.taken.0, 0);
        for (index, block) in self.blocks.iter_mut().enumerate() {
            if let MarkStore::Lent(_) = block.marks {
                let taken = if index == 0 { std::mem::take(&mut self.taken.1) } else { 0 };
                self.ready.1 -= if self.ready.0 == 0 { taken } else { 0 };
                let marks = MarkStore::Owned(block.marks[taken..].to_vec());
                *block = Arc::new(Marks { anchor: block.anchor, marks });
            }
        }
    }

    fn parts(
        &self,
        Range { start, end }: Range<Position>,
    ) -> impl DoubleEndedIterator<Item = (&Arc<Marks>, Range<usize>)> + ExactSizeIterator {
        (start.0..self.blocks.len().min(end.0 + 1)).map(move |index| {
            let block = &self.blocks[index];
            let first = if index == start.0 { start.1 } else { 0 };
            (block, first..if index == end.0 { end.1 } else { block.marks.len() })
        })
    }

    pub fn slices(
        &self,
        range: Range<Position>,
    ) -> impl DoubleEndedIterator<Item = (&Marks, &[Mark])> {
        self.parts(range).map(|(block, part)| (&**block, &block.marks[part]))
    }

    /// As `slices`, for a task.
    pub fn share(&self, range: Range<Position>) -> Vec<(Arc<Marks>, Range<usize>)> {
        self.parts(range).map(|(block, part)| (Arc::clone(block), part)).collect()
    }

    /// Where the marks are that have not been taken.
    pub fn waiting(&self) -> Range<Position> {
        self.taken..self.end()
    }

    fn count(&self, range: Range<Position>) -> usize {
        self.slices(range).map(|(_, marks)| marks.len()).sum()
    }

    fn first_row(&self, range: Range<Position>) -> Option<u64> {
        self.slices(range).find_map(|(block, marks)| {
            Some(block.offset(marks.iter().find(|it| self.edges(it).opens)?.start))
        })
    }

    /// Among those that can be taken and are longer than `length`. A row that starts within `length`
    /// of their end is not looked at, and for a chunk's length that is nearly all.
    pub fn longest_row(&self, length: u64) -> Option<Range<u64>> {
        let (last, mut start) = (self.span(self.taken..self.ready).end, None);
        let marks = self.slices(self.taken..self.ready);
        let marks = marks.flat_map(|(block, marks)| marks.iter().map(move |mark| (block, mark)));
        let mut longest = 0..length;
        for (block, mark) in marks {
            let Edges { opens, ends_outside } = self.edges(mark);
            start = if opens { Some(block.offset(mark.start)) } else { start };
            let Some(row) = start.map(|start| start..block.offset(mark.end)) else { continue };
            if row.start + (longest.end - longest.start) >= last {
                break;
            } else if row.end.saturating_sub(row.start) > longest.end - longest.start {
                longest = row;
            }
            start = start.filter(|_| !ends_outside);
        }
        (longest.end - longest.start > length).then_some(longest)
    }

    /// The start of the row that has yet to end, and the count of marks that wait.
    pub fn open_row(&self) -> Option<(u64, usize)> {
        Some((self.first_row(self.ready..self.end())?, self.count(self.ready..self.end())))
    }

    /// That of the last mark.
    pub fn last_start(&self) -> u64 {
        self.blocks.last().and_then(|it| Some(it.offset(it.marks.last()?.start))).unwrap_or(0)
    }

    /// The text of the rows in `range`; empty if there are none.
    pub fn span(&self, range: Range<Position>) -> Range<u64> {
        let last = self
            .slices(range.clone())
            .rev()
            .find_map(|(block, marks)| Some((block, marks.last()?)));
        match self.first_row(range).zip(last) {
            Some((start, (block, last))) => {
                start..block.offset(last.start).max(block.offset(last.end))
            }
            None => 0..0,
        }
    }

    /// The count of marks that can be taken, and about the size of their rows.
    pub fn ready(&self) -> (usize, u64) {
        let span = self.span(self.taken..self.ready);
        (self.count(self.taken..self.ready), span.end - span.start)
    }

    /// At least `count` marks, and on to the end of a row; or fewer, if their text is too long.
    pub fn take(&mut self, mut count: usize) -> Option<Range<Position>> {
        let start = self.taken;
        loop {
            let end = self.row_end_after(count);
            let span = self.span(start..end);
            if count <= 1 || span.end - span.start <= self.longest_span {
                self.taken = end;
                return (start < end).then_some(start..end);
            }
            count /= 2;
        }
    }

    /// Undoes the last `take`.
    pub fn put_back(&mut self, taken: &Range<Position>) {
        self.taken = taken.start;
    }

    fn row_end_after(&self, mut count: usize) -> Position {
        let start = self.taken;
        let mut slices = self.slices(start..self.ready).zip(start.0..);
        let end = slices.find_map(|((_, marks), block)| {
            let skipped = count.saturating_sub(1).min(marks.len());
            count -= skipped;
            let ends = marks[skipped..].iter().position(|it| self.edges(it).ends_outside)?;
            Some(Position(block, if block == start.0 { start.1 } else { 0 } + skipped + ends + 1))
        });
        end.unwrap_or(self.ready)
    }
}
