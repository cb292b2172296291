//! Sorts the marks of whole rows into the cells of each column.

mod scopes;
mod template;
mod variables;
mod wiring;
mod writer;

use llp_host::prefetch;
use llp_select::{DecoderId, Event, Mark, Pick, PlaceId, Plan, Reading, Shape};

use crate::cells::{Cell, CellKind, Cells, Source};
use crate::store::Store;
use crate::tape::{Key, OwnText};
use scopes::Scopes;
pub(crate) use scopes::{Carry, LONGEST_WHOLE_PARENT};
pub(crate) use template::Actions;
use template::Template;
use variables::Variables;
pub use variables::{Origin, Removed};
use wiring::{Replaced, Taker, Test};
pub(crate) use wiring::{Width, Wiring, distinct_names};
use writer::{PlainAction, TapeWriter, end_from};

/// A pattern is learned after this many rows that have none, and then ever more seldom.
const MISSES_BEFORE_LEARNING: usize = 4;
const CACHE_LINE: usize = 64;
/// A row with more text than this for each mark is not prefetched.
const LINES_PER_MARK: usize = 2;

/// What is known of a place's latest node.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Latest {
    pub ordinal: u64,
    pub next_ordinal: u64,
    start: u32,
    /// It was met in this task's text, so `start` is its own.
    has_start: bool,
    reading: Reading,
    pub has_occurred: bool,
}

/// By place.
#[derive(Clone, Debug)]
pub(crate) struct Progress(pub Vec<Latest>);

impl Progress {
    pub fn new(plan: &Plan) -> Self {
        Self(vec![Latest::default(); plan.places()])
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

/// What some marks are gathered with.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'g> {
    pub plan: &'g Plan,
    pub wiring: &'g Wiring,
    pub source: Source<'g>,
    /// The rows that start in this range are wanted.
    pub owned: [u64; 2],
    pub carry: Option<&'g Carry>,
    pub origin: Option<&'g Origin>,
}

pub(crate) struct Gatherer<'g> {
    plan: &'g Plan,
    wiring: &'g Wiring,
    source: Source<'g>,
    progress: Progress,
    out: &'g mut Cells,
    store: &'g mut Store,
    /// They have the store's tapes until the end.
    tapes: Vec<TapeWriter>,
    scopes: Scopes,
    variables: Variables<'g>,
    /// A wanted row or parent is open. Only then are the marks sure to lie in the source.
    is_inside: bool,
    /// The last mark ended a row.
    is_between_rows: bool,
    template: Option<Template>,
    /// The rows since the last that had the template's pattern.
    misses: usize,
    scratch: Vec<u8>,
}

impl<'g> Gatherer<'g> {
    pub fn new(
        setting: Setting<'g>,
        progress: Progress,
        out: &'g mut Cells,
        store: &'g mut Store,
    ) -> Self {
        let Setting { plan, wiring, source, origin, .. } = setting;
        out.reset(wiring.columns);
        store.tapes.resize_with(plan.tapes.len(), Vec::new);
        // A carry's nodes are added at the end.
        let has_carry = setting.carry.is_some();
        store.tapes.iter_mut().filter(|_| has_carry).for_each(Vec::clear);
        let writer = |nodes: Vec<_>| {
            let length = if has_carry { nodes.len() } else { 0 };
            TapeWriter::new(nodes, length)
        };
        store.inherited.clear();
        store.text.clear();
        store.origin = source.bytes.len() as u32;
        let scopes = Scopes::new(setting, store);
        Self {
            plan,
            wiring,
            source,
            progress,
            out,
            tapes: store.tapes.drain(..).map(writer).collect(),
            store,
            scopes,
            variables: Variables::new(origin),
            is_inside: false,
            is_between_rows: false,
            template: None,
            misses: 0,
            scratch: Vec::new(),
        }
    }

    /// Leaves only whole rows. If the store has text of its own, it gets that of the source too.
    pub fn finish(mut self) -> Progress {
        self.drop_unfinished();
        self.out.columns.truncate(self.wiring.row_columns);
        self.fill_store();
        self.progress
    }

    fn fill_store(&mut self) {
        self.store.tapes.extend(self.tapes.drain(..).map(|tape| tape.nodes));
        if !self.store.text.is_empty() {
            self.store.text.splice(..0, self.source.bytes.iter().copied());
        }
    }

    fn tape_length(&self) -> usize {
        self.tapes.iter().map(|tape| tape.length).sum()
    }

    pub fn gather(&mut self, actions: &Actions, mut marks: &[Mark]) {
        while !marks.is_empty() {
            let (all, is_whole) = (marks, self.is_between_rows);
            if let Some(template) = self
                .template
                .as_ref()
                .filter(|_| is_whole && self.out.fault.is_none() && self.owns(marks))
            {
                marks = template.gather(actions, marks, self.source.offset as u32, self.out);
            }
            self.misses = if marks.len() < all.len() { 1 } else { self.misses + 1 };
            let is_due = self.misses.is_power_of_two() && self.misses >= MISSES_BEFORE_LEARNING;
            // A row that has put nodes on a tape has no template.
            let nodes = (is_whole && is_due).then(|| self.tape_length());
            let (row, rest) =
                marks.split_at(self.gather_row(&actions.events, &actions.plain, marks));
            marks = rest;
            self.prefetch_text(row);
            if nodes.is_some_and(|it| it == self.tape_length())
                && self.is_between_rows
                && self.wiring.is_by_marks_alone()
            {
                self.template = self.learn(actions, row);
            }
        }
    }

    /// The keys on a tape are compared level by level, in an order that the hardware cannot foresee.
    fn prefetch_text(&self, row: &[Mark]) {
        let ([first, .., last], false) = (row, self.tapes.is_empty()) else { return };
        let at = |mark: &Mark| mark.start.wrapping_sub(self.source.offset as u32) as usize;
        let text = self.source.bytes.get(at(first)..at(last)).unwrap_or_default();
        // Long values are read in order, if at all.
        if text.len() < LINES_PER_MARK * CACHE_LINE * row.len() {
            text.chunks(CACHE_LINE).for_each(|line| prefetch(line.as_ptr()));
        }
    }

    /// Whether all the rows that start in these marks are wanted, given that an earlier one was.
    fn owns(&self, marks: &[Mark]) -> bool {
        let start = |mark: &Mark| mark.start.wrapping_sub(self.source.offset as u32);
        marks
            .last()
            .is_some_and(|last| self.source.offset + u64::from(start(last)) < self.scopes.owned[1])
    }

    fn learn(&self, actions: &Actions, row: &[Mark]) -> Option<Template> {
        let (outline, mut cells, mut store) =
            (actions.outline(row), Cells::default(), Store::default());
        let (plan, wiring, source) = (self.plan, self.wiring, Source { offset: 0, ..self.source });
        let setting =
            Setting { plan, wiring, source, owned: [0, u64::MAX], carry: None, origin: None };
        Gatherer::new(setting, Progress::new(plan), &mut cells, &mut store).gather_row(
            &actions.shapes,
            &[],
            &outline,
        );
        Template::new(&outline, &cells).filter(|_| cells.ragged.is_empty())
    }

    /// Goes on to the end of a row, and returns the count of marks that it took.
    fn gather_row(
        &mut self,
        events: &[Box<[Event]>],
        plain: &[PlainAction],
        marks: &[Mark],
    ) -> usize {
        let (origin, rows) = (self.source.offset as u32, self.out.rows.len());
        let (plain, mut next) = (if self.tapes.is_empty() { &[] } else { plain }, 0);
        while let Some(mark) = marks.get(next) {
            if let Some(tape) = plain.get(mark.action as usize).and_then(|it| it.tape())
                && self.is_inside
                && let count @ 1.. =
                    self.writer(tape).write_plain(tape, plain, &marks[next..], origin)
            {
                next += count;
                continue;
            }
            next += 1;
            let span = [mark.start.wrapping_sub(origin), mark.end.wrapping_sub(origin)];
            events[mark.action as usize].iter().for_each(|&event| self.apply(event, span));
            self.is_between_rows = !self.is_inside && self.out.rows.len() > rows;
            if self.is_between_rows {
                return next;
            }
        }
        marks.len()
    }

    /// `None` unless the place is a tape.
    #[inline(always)]
    fn tape(&mut self, place: PlaceId) -> Option<&mut TapeWriter> {
        self.tapes.get_mut(place.index().wrapping_sub(self.plan.tapes.start))
    }

    #[inline(always)]
    fn writer(&mut self, tape: PlaceId) -> &mut TapeWriter {
        &mut self.tapes[tape.index() - self.plan.tapes.start]
    }

    #[inline(always)]
    fn apply(&mut self, event: Event, span @ [start, end]: [u32; 2]) {
        let (is_inside, wiring) = (self.is_inside, self.wiring);
        match event {
            Event::Whole(place, reading) => match self.tape(place) {
                Some(tape) if is_inside => tape.whole(span, reading),
                Some(_) => {}
                None if is_inside
                    && reading.shape == Shape::Scalar
                    && let Some(column) = wiring.outlets[place.index()].sole_column() =>
                {
                    self.progress.0[place.index()].has_occurred = true;
                    let cell = self.flat(span, reading);
                    self.out.columns[column.index()].push(cell);
                }
                None => {
                    self.open(place, start, reading);
                    self.close(place, span);
                }
            },
            Event::Open(place, reading) => match self.tape(place) {
                Some(tape) if is_inside => tape.open(start, reading),
                Some(_) => {}
                None => self.open(place, start, reading),
            },
            Event::Occur(place) => self.open(place, start, Reading::default()),
            Event::Restart(_) | Event::Count(_) | Event::Inherit(..) => self.progress.count(event),
            _ if !is_inside => {}
            Event::Close(place) | Event::CloseEmpty(place) => {
                let span = [start, if let Event::Close(_) = event { end } else { start }];
                match self.tape(place) {
                    Some(tape) => _ = tape.close(span),
                    None => self.close(place, span),
                }
            }
            Event::Key(tape, decoder) => self.writer(tape).key = self.key(span, decoder),
            Event::OwnKey(tape, decoder) => {
                let key = self.key(span, decoder);
                self.writer(tape).set_own_key(key);
            }
            Event::Attributes(tape) => {
                let all = attributes(self.source, span);
                self.writer(tape).add_attributes(end, all);
            }
            Event::Text(tape, decoder) => self.writer(tape).add_text(span, decoder),
        }
    }

    /// A key that is part of its token is found now, so that equal keys mostly have equal bytes.
    #[inline(always)]
    fn key(&self, [start, end]: [u32; 2], decoder: DecoderId) -> Key {
        let token = &self.source.bytes[start as usize..end as usize];
        match self.source.decoders.get(decoder).matched(token) {
            Some(it) => {
                Key { start: start + it.start as u32, end: start + it.end as u32, decoder: 0 }
            }
            None => Key { start, end, decoder: decoder.0 as u16 },
        }
    }

    #[inline(always)]
    fn open(&mut self, place: PlaceId, start: u32, reading: Reading) {
        let outlet = &self.wiring.outlets[place.index()];
        if let Some(replaced) = &outlet.replaces {
            let Latest { start: earlier, has_start, .. } = self.progress.0[place.index()];
            if has_start && earlier >= self.progress.0[replaced.parent.index()].start {
                self.take_back(replaced, [earlier, start]);
            }
        }
        let latest = &mut self.progress.0[place.index()];
        (latest.start, latest.reading) = (start, reading);
        (latest.has_start, latest.has_occurred) = (true, true);
        if outlet.has_structure {
            self.begin_structure(place, start);
        }
        if reading.shape != Shape::Scalar
            && self.is_inside
            && let Some(tape) = self.plan.tape_of[place.index()]
        {
            self.writer(tape).open(start, reading);
        }
    }

    /// Takes away the cells of a node that starts at `earlier`, since one at `later` has its key too.
    #[cold]
    fn take_back(&mut self, replaced: &Replaced, [earlier, later]: [u32; 2]) {
        let row = self.out.row_count();
        for &(column, parent) in &replaced.columns {
            // By then, rows may have gone out with the earlier value.
            let distance =
                parent.map_or(0, |it| later.wrapping_sub(self.progress.0[it.index()].start));
            let is_taken =
                |cell: &mut Cell| (parent.is_some() || cell.row == row) && cell.start >= earlier;
            while distance <= LONGEST_WHOLE_PARENT
                && self.out.columns[column.index()].pop_if(is_taken).is_some()
            {}
        }
    }

    #[inline(always)]
    fn flat(&self, [start, end]: [u32; 2], reading: Reading) -> Cell {
        let (end, decoder) = (end_from(start, end), reading.decoder.0 as u16);
        let kind = CellKind::null_if(reading.null.holds(start == end));
        Cell { row: self.out.row_count(), start, end, decoder, kind }
    }

    #[inline(always)]
    fn close(&mut self, place: PlaceId, mark: [u32; 2]) {
        if !self.is_inside {
            return;
        }
        let Latest { ordinal, start, reading, .. } = self.progress.0[place.index()];
        let flat = self.flat([start, mark[1]], reading);
        let cell = if reading.shape == Shape::Scalar {
            flat
        } else {
            self.close_nested(place, flat, mark)
        };
        let outlet = &self.wiring.outlets[place.index()];
        if let Some(&Some(column)) = outlet.direct.get(ordinal as usize) {
            self.out.columns[column.index()].push(cell);
        }
        if let Some(column) = outlet.always {
            self.out.columns[column.index()].push(cell);
        }
        for taker in &outlet.others {
            match self.progress.passes(&taker.tests) {
                true if taker.is_plain() => self.out.columns[taker.column.index()].push(cell),
                true => self.take_part(taker, cell, flat),
                false => {}
            }
        }
        if outlet.has_structure {
            self.end_structure(place, flat);
        }
    }

    fn close_nested(&mut self, place: PlaceId, flat: Cell, mark: [u32; 2]) -> Cell {
        let place = self.plan.tape_of[place.index()].expect("only a nested place has shapes");
        let number = place.index() - self.plan.tapes.start;
        let tape = &mut self.tapes[number];
        tape.close(mark).map_or(flat, |id| tape.nodes[id.index()].cell(flat.row, number as u16, id))
    }

    #[inline(never)]
    fn take_part(&mut self, taker: &Taker, cell: Cell, flat: Cell) {
        let source = self.source;
        let part = match &taker.pick {
            Some(Pick::Attribute(wanted)) => {
                let is_wanted = |key: &Key| {
                    source.bytes[key.start as usize..key.end as usize] == *wanted.as_bytes()
                };
                let found =
                    attributes(source, [flat.start, flat.end]).find(|(key, ..)| is_wanted(key));
                found.map(|(_, [start, end], decoder)| Cell {
                    start,
                    end,
                    decoder: decoder.0 as u16,
                    kind: CellKind::VALUE,
                    ..flat
                })
            }
            Some(_) if cell.kind == CellKind::NESTED => {
                let node = &self.tapes[usize::from(cell.decoder)].nodes[cell.end as usize];
                (node.text != OwnText::None).then_some(flat)
            }
            _ => Some(flat),
        };
        let mut has_text = |part: &Cell, text: &[u8]| {
            !part.is_null() && source.text(part, &mut self.scratch) == text
        };
        let part = part.filter(|part| taker.text.as_ref().is_none_or(|text| has_text(part, text)));
        self.out.columns[taker.column.index()].extend(part);
    }
}

/// Those in the token at this span.
fn attributes(
    source: Source<'_>,
    [start, end]: [u32; 2],
) -> impl Iterator<Item = (Key, [u32; 2], DecoderId)> {
    let found = source.decoders.attributes(&source.bytes[start as usize..end as usize]);
    found.map(move |(key, value, decoder)| {
        let [key_start, key_end, value @ ..] =
            [key.start, key.end, value.start, value.end].map(|it| start + it as u32);
        (Key { start: key_start, end: key_end, decoder: Key::ATTRIBUTE }, value, decoder)
    })
}
