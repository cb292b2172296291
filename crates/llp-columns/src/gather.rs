//! Sorts the marks of whole rows into the cells of each column.

use llp_grammar::TerminalId;
use llp_select::{Event, LONGEST_ROW, Mark, PlaceId, Plan, Reading, VALUE};

use crate::cells::{Cell, Cells, ColumnId, Source};
use crate::layout::Layout;
use crate::template::{Actions, Template};
use crate::wiring::{Taker, Test, Width, Wiring};
use crate::{Cause, Fault};

/// A pattern is learned after this many rows that have none, and then ever more seldom.
const MISSES_BEFORE_LEARNING: usize = 4;

/// What is known of a place's latest node.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Latest {
    pub ordinal: u64,
    pub next_ordinal: u64,
    start: u32,
    reading: Reading,
    pub has_occurred: bool,
}

/// By place.
#[derive(Clone, Debug)]
pub(crate) struct Progress(pub Vec<Latest>);

impl Progress {
    pub fn new(plan: &Plan) -> Self {
        Self(vec![Latest::default(); plan.places])
    }

    /// Does an event that needs no text.
    #[inline(always)]
    pub fn count(&mut self, event: Event) {
        match event {
            Event::Restart(place) => self.0[place.index()].next_ordinal = 0,
            Event::Count(place) => {
                let latest = &mut self.0[place.index()];
                (latest.ordinal, latest.next_ordinal) =
                    (latest.next_ordinal, latest.next_ordinal + 1);
            }
            Event::Inherit(place, from) => {
                self.0[place.index()].ordinal = from.map_or(0, |from| self.0[from.index()].ordinal);
            }
            Event::Occur(place) => self.0[place.index()].has_occurred = true,
            _ => {}
        }
    }

    fn passes(&self, tests: &[Test]) -> bool {
        tests.iter().all(|&(place, ordinal)| self.0[place.index()].ordinal == ordinal)
    }
}

pub(crate) struct Gatherer<'g> {
    plan: &'g Plan,
    wiring: &'g Wiring,
    layout: &'g Layout,
    source: Source<'g>,
    pub progress: Progress,
    out: &'g mut Cells,
    /// The open row is one of the table's.
    is_in_row: bool,
    /// The last mark ended a row.
    is_between_rows: bool,
    template: Option<Template>,
    /// The rows since the last that had the template's pattern.
    misses: usize,
    has_members: bool,
    /// The token with the latest member's key.
    key: (TerminalId, u32, u32),
    /// Keys mostly come in the order of their columns.
    likely_column: usize,
    scratch: Vec<u8>,
}

impl<'g> Gatherer<'g> {
    pub fn new(
        (plan, wiring, layout): (&'g Plan, &'g Wiring, &'g Layout),
        source: Source<'g>,
        progress: Progress,
        out: &'g mut Cells,
    ) -> Self {
        out.reset(wiring.columns.max(layout.columns.len()));
        let (is_in_row, has_members, key, likely_column, scratch) = Default::default();
        Self {
            plan,
            wiring,
            layout,
            source,
            progress,
            out,
            is_in_row,
            is_between_rows: false,
            template: None,
            misses: 0,
            has_members,
            key,
            likely_column,
            scratch,
        }
    }

    pub fn gather(&mut self, actions: &Actions, mut marks: &[Mark]) {
        while !marks.is_empty() {
            let (all, is_whole) = (marks, self.is_between_rows);
            if let Some(template) =
                self.template.as_ref().filter(|_| is_whole && self.out.fault.is_none())
            {
                marks = template.gather(actions, marks, self.source.offset as u32, self.out);
            }
            self.misses = if marks.len() < all.len() { 1 } else { self.misses + 1 };
            let row;
            (row, marks) = marks.split_at(self.gather_row(&actions.events, marks));
            let is_due = self.misses.is_power_of_two() && self.misses >= MISSES_BEFORE_LEARNING;
            if is_whole && self.is_between_rows && is_due && self.wiring.is_by_marks_alone() {
                self.template = self.learn(actions, row);
            }
        }
    }

    fn learn(&self, actions: &Actions, row: &[Mark]) -> Option<Template> {
        let (outline, mut cells) = (actions.outline(row), Cells::default());
        let (source, progress) = (Source { offset: 0, ..self.source }, Progress::new(self.plan));
        Gatherer::new((self.plan, self.wiring, self.layout), source, progress, &mut cells)
            .gather_row(&actions.shapes, &outline);
        Template::new(&outline, &cells).filter(|_| cells.ragged.is_empty())
    }

    /// Goes on to the end of a row, and returns the count of marks that it took.
    fn gather_row(&mut self, events: &[Box<[Event]>], marks: &[Mark]) -> usize {
        let (origin, rows) = (self.source.offset as u32, self.out.rows.len());
        for (index, mark) in marks.iter().enumerate() {
            let (start, end) = (mark.start.wrapping_sub(origin), mark.end.wrapping_sub(origin));
            for &event in &events[mark.action as usize] {
                match event {
                    Event::Whole(place, reading) => {
                        self.open(place, start, reading);
                        self.close(place, end);
                    }
                    Event::Open(place, reading) => self.open(place, start, reading),
                    Event::Close(place) => self.close(place, end),
                    Event::CloseEmpty(place) => self.close(place, start),
                    Event::Occur(place) => self.open(place, start, Reading::default()),
                    Event::Key(terminal) => self.key = (terminal, start, end),
                    _ => self.progress.count(event),
                }
            }
            self.is_between_rows = self.out.rows.len() > rows && !self.is_in_row;
            if self.is_between_rows {
                return index + 1;
            }
        }
        marks.len()
    }

    #[inline(always)]
    fn open(&mut self, place: PlaceId, start: u32, reading: Reading) {
        if let Some((parent, takers)) = &self.wiring.outlets[place.index()].replaces {
            let earlier = self.progress.0[place.index()].start;
            if earlier >= self.progress.0[parent.index()].start {
                self.take_back(takers, earlier);
            }
        }
        let latest = &mut self.progress.0[place.index()];
        (latest.start, latest.reading, latest.has_occurred) = (start, reading, true);
        if place == self.plan.rows.place {
            self.is_in_row =
                self.out.fault.is_none() && self.progress.passes(&self.wiring.row_tests);
            (self.has_members, self.likely_column) = (false, 0);
        }
    }

    /// Takes the open row's cells from `start` on away from these takers.
    #[cold]
    fn take_back(&mut self, takers: &[Taker], start: u32) {
        let (row, Cells { columns, new_keys, .. }) = (self.out.row_count(), &mut *self.out);
        for taker in takers {
            let pop = |cells: &mut Vec<Cell>| {
                while cells.pop_if(|cell| cell.row == row && cell.start >= start).is_some() {}
                cells.is_empty()
            };
            match taker {
                Taker::Column(id) | Taker::Attribute(id, _) => _ = pop(&mut columns[id.index()]),
                Taker::Item(key) if let Some(id) = self.layout.find(key) => {
                    pop(&mut columns[id.index()]);
                }
                Taker::Item(key) if new_keys.get_mut(key).is_some_and(pop) => {
                    new_keys.shift_remove(key);
                }
                _ => {}
            }
        }
    }

    #[inline(always)]
    fn close(&mut self, place: PlaceId, end: u32) {
        if !self.is_in_row {
            return;
        }
        let Latest { ordinal, start, reading, .. } = self.progress.0[place.index()];
        // An empty node's end may lie before the source.
        let end = if end as i32 > start as i32 { end } else { start };
        let null = reading.null.holds(start == end).into();
        let decoder = reading.decoder.0 as u16;
        let cell = Cell { row: self.out.row_count(), start, end, decoder, null };
        let outlet = &self.wiring.outlets[place.index()];
        if let Some(&Some(column)) = outlet.direct.get(ordinal as usize) {
            self.out.columns[column.index()].push(cell);
        }
        for (tests, taker) in &outlet.others {
            match taker {
                _ if !self.progress.passes(tests) => {}
                Taker::Column(column) => self.out.columns[column.index()].push(cell),
                _ => self.take_apart(taker, cell),
            }
        }
        if place == self.plan.rows.place {
            self.end_row(start, end);
        }
    }

    #[inline(never)]
    fn take_apart(&mut self, taker: &Taker, cell: Cell) {
        let (source, mut scratch) = (self.source, std::mem::take(&mut self.scratch));
        let attributes =
            source.decoders.attributes(source.raw(&cell)).map(|(key, value, decoder)| {
                let (start, end) = (cell.start + value.start as u32, cell.start + value.end as u32);
                (key, Cell { start, end, decoder: decoder.0 as u16, null: 0, ..cell })
            });
        match taker {
            Taker::Column(column) => self.out.columns[column.index()].push(cell),
            Taker::Attribute(column, wanted) => {
                let found = { attributes }.find(|(key, _)| key == wanted);
                self.out.columns[column.index()].extend(found.map(|(_, value)| value));
            }
            Taker::Attributes => attributes.for_each(|(key, value)| {
                scratch.clear();
                scratch.extend(b"@".iter().chain(key));
                self.cells_of(&scratch).push(value);
            }),
            Taker::Member => {
                let ((terminal, start, end), keys) = (self.key, &self.plan.selection.keys);
                let token = &source.bytes[start as usize..end as usize];
                self.has_members = true;
                let key = keys.key(terminal, token, &mut scratch).unwrap_or_default();
                if self.wiring.listed_keys.iter().all(|listed| listed != key) {
                    let replaces = self.wiring.last_member_wins;
                    let cells = self.cells_of(key);
                    cells.pop_if(|earlier| replaces && earlier.row == cell.row);
                    cells.push(cell);
                }
            }
            Taker::Item(key) => self.cells_of(key).push(cell),
            Taker::Unkeyed if self.has_members || cell.is_null() => {}
            Taker::Unkeyed => {
                let is_blank = !source.decoder(&cell).stays_text
                    && source.text(&cell, &mut scratch).trim_ascii().is_empty();
                if !is_blank {
                    self.cells_of(VALUE.as_bytes()).push(cell);
                }
            }
        }
        self.scratch = scratch;
    }

    #[inline]
    fn cells_of(&mut self, key: &[u8]) -> &mut Vec<Cell> {
        let likely = self.layout.columns.get_index(self.likely_column);
        let is_likely = likely.is_some_and(|(name, _)| name == key);
        let found =
            if is_likely { Some(ColumnId::new(self.likely_column)) } else { self.layout.find(key) };
        if let Some(column) = found {
            self.likely_column = column.index() + 1;
            return &mut self.out.columns[column.index()];
        }
        let new_keys = &mut self.out.new_keys;
        let index = new_keys.get_index_of(key);
        let index = index.unwrap_or_else(|| new_keys.insert_full(key.to_vec(), Vec::new()).0);
        &mut new_keys[index]
    }

    #[inline]
    fn end_row(&mut self, start: u32, end: u32) {
        self.is_in_row = false;
        if u64::from(end - start) > LONGEST_ROW {
            let message = too_long(self.source.offset + u64::from(start));
            self.out.fault = Some(Fault::new(Cause::Limit, self.source.span(start, end), message));
            return;
        }
        if let Some(Width { fields, counts, .. }) = &self.wiring.width {
            let count = self.progress.0[fields.index()].next_ordinal;
            self.out
                .ragged
                .extend((!counts.contains(&count)).then_some((self.out.row_count(), count)));
        }
        self.out.rows.push([start, end]);
    }
}

pub fn too_long(start: u64) -> String {
    format!("the row at byte {start} is longer than the limit of {} GiB", LONGEST_ROW >> 30)
}
