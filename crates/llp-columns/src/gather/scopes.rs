//! The nodes that decide about the cells in them: rows, their parents, lists, and what filters reject.
//!
//! Rows wait for the end of the outermost parent that they take anything from. A long parent that has
//! given all its values is *pinned* instead: those are copied to a [`Carry`], which goes with each task.

use llp_select::{LONGEST_ROW, PlaceId};

use super::wiring::{Guard, Inherited, Opening, Outlet, Width};
use super::writer::TapeWriter;
use super::{Gatherer, Setting};
use crate::cells::{Cell, CellKind, ColumnId, Source};
use crate::store::Store;
use crate::{Cause, Fault, row_at, too_long};

/// A parent is pinned only past this length.
pub(crate) const LONGEST_WHOLE_PARENT: u32 = 256 << 10;

/// What the pinned parents give their rows.
#[derive(Default)]
pub(crate) struct Carry {
    /// The count of those.
    depth: usize,
    cells: Vec<(ColumnId, Cell)>,
    store: Store,
}

pub(super) struct Scopes {
    /// The index of the first that is not pinned.
    depth: usize,
    carried: Vec<(ColumnId, Cell)>,
    /// By scope: the first row of its latest node.
    first_rows: Vec<u32>,
    /// For the open nodes that have filters: the lengths of their guards' columns when they began.
    lengths: Vec<usize>,
    guards: Vec<PlaceId>,
    pub owned: [u64; 2],
}

impl Scopes {
    pub fn new(Setting { plan, source, owned, carry, .. }: Setting<'_>, store: &mut Store) -> Self {
        let carried =
            carry.into_iter().flat_map(|it| it.cells.iter().map(move |cell| (&it.store, cell)));
        let copy = |(from, (id, cell)): (&Store, &(_, _))| {
            (*id, store.copy(Source { bytes: &from.text, store: from, ..source }, cell, None))
        };
        Self {
            depth: carry.map_or(0, |carry| carry.depth),
            carried: carried.map(copy).collect(),
            first_rows: vec![0; plan.scopes.len()],
            lengths: Vec::new(),
            guards: Vec::new(),
            owned,
        }
    }
}

impl Gatherer<'_> {
    fn is_row(&self, scope: usize) -> bool {
        scope + 1 == self.plan.scopes.len()
    }

    #[inline]
    pub(super) fn begin_structure(&mut self, place: PlaceId, start: u32) {
        let Outlet { scope, guard, openings, .. } = &self.wiring.outlets[place.index()];
        if let &Some(scope) = scope {
            self.begin_scope(scope, start);
        }
        if !self.is_inside {
            return;
        }
        let (row, columns) = (self.out.row_count(), &mut self.out.columns);
        if let Some(guard) = guard {
            guard.filters.iter().for_each(|id| columns[id.index()].clear());
            self.scopes.lengths.extend(guard.columns.iter().map(|id| columns[id.index()].len()));
            self.scopes.guards.push(place);
        }
        for (_, column, opening) in
            openings.iter().filter(|(tests, ..)| self.progress.passes(tests))
        {
            let ([start, end], decoder, kind) = match opening {
                &Opening::Marker(kind, depth) => ([start; 2], depth, kind),
                &Opening::ListUnlessNull(depth) => ([start; 2], depth, CellKind::LIST),
                Opening::Variable(it) => {
                    (self.variables.text(it, start, self.source, self.store), 0, CellKind::VALUE)
                }
            };
            columns[column.index()].push(Cell { row, start, end, decoder, kind });
        }
    }

    #[inline]
    fn begin_scope(&mut self, scope: usize, start: u32) {
        self.scopes.first_rows[scope] = self.out.row_count();
        for it in &self.wiring.inherited[scope] {
            self.out.columns[it.waiting.index()].clear();
        }
        if scope == self.scopes.depth {
            let ([first, end], offset) = (self.scopes.owned, self.source.offset + u64::from(start));
            self.is_inside = self.out.fault.is_none()
                && (scope > 0 || (first..end).contains(&offset))
                && (!self.is_row(scope) || self.progress.passes(&self.wiring.row_tests));
            self.tapes.iter_mut().for_each(TapeWriter::forget_open);
        }
    }

    #[inline]
    pub(super) fn end_structure(&mut self, place: PlaceId, cell: Cell) {
        let outlet = &self.wiring.outlets[place.index()];
        if cell.is_null() {
            self.drop_lists(outlet);
        }
        let is_kept = outlet.guard.as_ref().is_none_or(|guard| self.end_guard(place, guard));
        let Some(scope) = outlet.scope else { return };
        let first = self.scopes.first_rows[scope];
        match self.is_row(scope) {
            true => self.end_row(cell, is_kept),
            false if is_kept => self.hand_down(scope),
            false => self.drop_rows(first),
        }
        if scope == self.scopes.depth {
            for &(column, cell) in &self.scopes.carried {
                let rows = first..self.out.row_count();
                self.out.columns[column.index()].extend(rows.map(|row| Cell { row, ..cell }));
            }
            self.is_inside = false;
        }
    }

    /// Takes back the lists that began with a node which has turned out to be null.
    fn drop_lists(&mut self, outlet: &Outlet) {
        for (tests, column, opening) in &outlet.openings {
            if let &Opening::ListUnlessNull(depth) = opening
                && self.progress.passes(tests)
            {
                let cells = &mut self.out.columns[column.index()];
                let own =
                    cells.iter().rposition(|it| it.kind == CellKind::LIST && it.decoder == depth);
                cells.truncate(own.unwrap_or(cells.len()));
            }
        }
    }

    /// Whether the node has passed its filters.
    fn end_guard(&mut self, place: PlaceId, guard: &Guard) -> bool {
        if self.scopes.guards.pop_if(|open| *open == place).is_none() {
            return true;
        }
        let (columns, lengths) = (&mut self.out.columns, &mut self.scopes.lengths);
        let has_passed = guard.filters.iter().all(|id| !columns[id.index()].is_empty());
        let own = lengths.drain(lengths.len() - guard.columns.len()..);
        if !has_passed {
            guard
                .columns
                .iter()
                .zip(own)
                .for_each(|(id, length)| columns[id.index()].truncate(length));
            let latest = &mut self.progress.0[place.index()];
            latest.next_ordinal = latest.ordinal;
        }
        has_passed
    }

    #[inline]
    fn end_row(&mut self, Cell { row, start, end, .. }: Cell, is_kept: bool) {
        if u64::from(end - start) > LONGEST_ROW {
            let message = too_long(&row_at(self.source.offset + u64::from(start), false));
            self.out.fault = Some(Fault::new(Cause::Limit, self.source.span(start, end), message));
            return self.drop_unfinished();
        }
        let count = |Width { fields, counts, .. }: &Width| {
            Some(self.progress.0[fields.index()].next_ordinal).filter(|it| !counts.contains(it))
        };
        // A row with a wrong count of fields is bad, whatever its filter says.
        match self.wiring.width.as_ref().and_then(count) {
            Some(count) => self.out.ragged.push((row, count)),
            None if is_kept && self.progress.passes(&self.wiring.row_tests) => {}
            None => return self.drop_rows(row),
        }
        self.out.rows.push([start, end]);
    }

    /// Gives the rows of a parent that has ended its cells.
    fn hand_down(&mut self, scope: usize) {
        let rows = self.scopes.first_rows[scope]..self.out.row_count();
        for Inherited { column, waiting } in &self.wiring.inherited[scope] {
            let cells = &mut self.out.columns[waiting.index()];
            if !rows.is_empty() && !cells.is_empty() {
                let cell = self.store.inherit(cells.drain(..));
                self.out.columns[column.index()]
                    .extend(rows.clone().map(|row| Cell { row, ..cell }));
            }
        }
    }

    fn drop_rows(&mut self, first: u32) {
        self.out.rows.truncate(first as usize);
        for cells in &mut self.out.columns[..self.wiring.row_columns] {
            while cells.pop_if(|cell| cell.row >= first).is_some() {}
        }
    }

    pub(super) fn drop_unfinished(&mut self) {
        if std::mem::take(&mut self.is_inside) {
            self.drop_rows(self.scopes.first_rows[self.scopes.depth]);
        }
    }

    /// For marks that end inside a long parent: what pins it, unless later marks may change its values.
    pub fn pin(mut self) -> Option<Carry> {
        let (scope, columns) = (self.scopes.depth, std::mem::take(&mut self.out.columns));
        let guard_of = |place: &PlaceId| self.wiring.outlets[place.index()].guard.as_ref();
        let is_settled = |id: &ColumnId| {
            let mut open = self.scopes.guards.iter().filter_map(guard_of);
            !columns[id.index()].is_empty() && open.all(|guard| !guard.columns.contains(id))
        };
        let inherited = &self.wiring.inherited[scope];
        let is_single = |it: &Inherited| self.plan.columns[it.column.index()].lists.is_empty();
        let mut filters =
            guard_of(&self.plan.scopes[scope].place).into_iter().flat_map(|it| &it.filters);
        let can_pin = self.is_inside
            && self.scopes.first_rows[scope] == 0
            && inherited.iter().all(|it| is_single(it) && is_settled(&it.waiting))
            && filters.all(is_settled);
        if !can_pin {
            return None;
        }
        let mut cells = std::mem::take(&mut self.scopes.carried);
        cells.extend(
            inherited
                .iter()
                .map(|it| (it.column, self.store.inherit([columns[it.waiting.index()][0]]))),
        );
        self.fill_store();
        let (source, mut store) = (self.source.with_store(self.store), Store::default());
        cells.iter_mut().for_each(|(_, cell)| *cell = store.copy(source, cell, None));
        Some(Carry { depth: scope + 1, cells, store })
    }
}
