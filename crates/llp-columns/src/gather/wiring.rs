//! Which columns the nodes of each place go to. With a header that differs from input to input.

use std::collections::{HashMap, HashSet};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use llp_select::{
    Condition, Decoders, Filter, Ordinal, Pick, PlaceId, Plan, PlannedColumn, Replacing, Route,
};

use crate::cells::{CellKind, ColumnId};
use crate::{Heading, Unquoted};

/// Ordinals below this are looked up, and the others are compared.
const MOST_DIRECT: u64 = 1 << 17;

/// A place, and the ordinal that its node must have.
pub(crate) type Test = (PlaceId, u64);

/// Who takes the nodes of a place. Past the table's own columns, there are some in which the cells of
/// parents and the matches of filters wait.
#[derive(Clone, Debug)]
pub(crate) struct Taker {
    pub tests: Vec<Test>,
    pub column: ColumnId,
    pub pick: Option<Pick>,
    /// It takes only cells with this text.
    pub text: Option<Vec<u8>>,
}

/// What a column gets when a node begins.
#[derive(Clone, Debug)]
pub(crate) enum Opening {
    /// The cell for a list or an item, inside so many lists.
    Marker(CellKind, u16),
    /// The same for a list that is null if the node turns out to be.
    ListUnlessNull(u16),
    Variable(Pick),
}

/// For a key whose node replaces an earlier one in the same node of `parent`.
#[derive(Clone, Debug)]
pub(crate) struct Replaced {
    pub parent: PlaceId,
    /// Who has taken from that, each with the place that its path starts at if that is above the rows.
    pub columns: Vec<(ColumnId, Option<PlaceId>)>,
}

/// For a place that has filters.
#[derive(Clone, Debug, Default)]
pub(crate) struct Guard {
    /// Each must have a cell when a node ends.
    pub filters: Vec<ColumnId>,
    /// If not, these lose what they took from it.
    pub columns: Vec<ColumnId>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Outlet {
    /// By the ordinal of the node: a column that takes it whatever else holds.
    pub direct: Vec<Option<ColumnId>>,
    /// One that takes every node.
    pub always: Option<ColumnId>,
    pub others: Vec<Taker>,
    pub replaces: Option<Replaced>,
    /// Whether it has any of the rest.
    pub has_structure: bool,
    pub openings: Vec<(Vec<Test>, ColumnId, Opening)>,
    pub guard: Option<Guard>,
    /// Its index among the plan's scopes.
    pub scope: Option<usize>,
}

impl Outlet {
    /// The column that takes every node, if nothing else happens to them.
    #[inline(always)]
    pub fn sole_column(&self) -> Option<ColumnId> {
        let has_more = !self.direct.is_empty() | !self.others.is_empty() | self.replaces.is_some();
        self.always.filter(|_| !(has_more | self.has_structure))
    }
}

/// A column whose path starts above the rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inherited {
    pub column: ColumnId,
    /// Its cells wait here until its scope ends.
    pub waiting: ColumnId,
}

#[derive(Clone, Debug)]
pub(crate) struct Wiring {
    /// By place.
    pub outlets: Vec<Outlet>,
    pub row_tests: Vec<Test>,
    /// `None` with no header.
    pub width: Option<Width>,
    /// The count of those whose cells belong to rows, with the spare ones; and of all.
    pub row_columns: usize,
    pub columns: usize,
    /// By scope.
    pub inherited: Vec<Vec<Inherited>>,
    pub decoders: Arc<Decoders>,
}

/// What each row under a header must be like.
#[derive(Clone, Debug)]
pub(crate) struct Width {
    pub fields: PlaceId,
    /// The count of columns that the header gives.
    pub named: u64,
    /// How many it may have. Those past the named ones must be empty.
    pub counts: RangeInclusive<u64>,
    /// They take those, and are in no table.
    pub spare_columns: Range<usize>,
    pub has_names: bool,
    /// The name of the parameter that has short rows filled.
    pub pad: Option<String>,
    pub comment: Option<Vec<u8>>,
    pub unquoted: Option<Unquoted>,
}

/// `None` if the header lacks a key.
fn tests(route: &Route, header: &[Vec<u8>]) -> Option<Vec<Test>> {
    let test = |Condition { place, ordinal }: &Condition| match ordinal {
        &Ordinal::Fixed(ordinal) => Some((*place, ordinal)),
        Ordinal::Header(key) => {
            Some((*place, header.iter().position(|it| it == key.as_bytes())? as u64))
        }
    };
    route.conditions.iter().map(test).collect()
}

impl Wiring {
    fn empty(plan: &Plan, columns: usize) -> Self {
        let mut wiring = Self {
            outlets: vec![Outlet::default(); plan.places()],
            row_tests: Vec::new(),
            width: None,
            row_columns: columns,
            columns,
            inherited: vec![Vec::new(); plan.scopes.len()],
            decoders: Arc::clone(&plan.decoders),
        };
        for (index, scope) in plan.scopes.iter().enumerate() {
            wiring.structure(scope.place).scope = Some(index);
        }
        wiring
    }

    /// Puts every field of any row into the first column.
    pub fn for_header(plan: &Plan, fields: PlaceId) -> Self {
        let mut wiring = Self::empty(plan, 1);
        wiring.connect(fields, Taker::plain(Vec::new(), ColumnId(0)));
        wiring
    }

    /// `header` has the name of each field, and `find` gives the column of one.
    pub fn new(
        plan: &Plan,
        (header, heading): (&[Vec<u8>], &Heading),
        columns: usize,
        find: impl Fn(&[u8]) -> Option<ColumnId>,
    ) -> Self {
        let most = heading.trailing.map_or(header.len(), |[_, all]| all);
        let mut wiring =
            Self::empty(plan, columns + plan.header.map_or(0, |_| most - header.len()));
        wiring.decoders = Arc::new(plan.decoders.for_input(heading.marks, &heading.definitions));
        wiring.row_tests = tests(&plan.rows, &[]).unwrap_or_default();
        for (id, column) in (0..).map(ColumnId).zip(&plan.columns) {
            wiring.connect_column(plan, header, id, column);
        }
        plan.filters.iter().for_each(|filter| wiring.connect_filter(plan, header, filter));
        let Some(fields) = plan.header else { return wiring };
        if plan.columns.is_empty() {
            let named = header.iter().map(|it| find(it));
            wiring.outlets[fields.index()].direct = named.collect();
        }
        let (named, spare_columns) = (header.len() as u64, columns..wiring.row_columns);
        for (ordinal, id) in (named..).zip(spare_columns.clone().map(ColumnId::new)) {
            wiring.connect(fields, Taker::plain(vec![(fields, ordinal)], id));
        }
        let least = if matches!(plan.pad, Some((_, true))) { 0 } else { named };
        wiring.width = Some(Width {
            fields,
            named,
            counts: least..=most as u64,
            spare_columns,
            has_names: heading.has_names,
            pad: plan.pad.as_ref().map(|(name, _)| name.clone()),
            comment: heading.comment.clone(),
            unquoted: heading.unquoted.clone(),
        });
        wiring
    }

    /// Whether the cells of a row follow from its marks, with no look at its text or other rows.
    pub fn is_by_marks_alone(&self) -> bool {
        let is_plain = |outlet: &Outlet| {
            outlet.others.iter().all(|taker| taker.pick.is_none())
                && outlet.openings.iter().all(|(.., it)| !matches!(it, Opening::Variable(_)))
        };
        self.row_tests.is_empty()
            && (self.columns, self.inherited.len()) == (self.row_columns, 1)
            && self.outlets.iter().all(is_plain)
    }

    fn structure(&mut self, place: PlaceId) -> &mut Outlet {
        let outlet = &mut self.outlets[place.index()];
        outlet.has_structure = true;
        outlet
    }

    fn add_column(&mut self) -> ColumnId {
        self.columns += 1;
        ColumnId::new(self.columns - 1)
    }

    /// The index of the scope at this place, if that is above the rows.
    fn outer_scope(&self, plan: &Plan, place: PlaceId) -> Option<usize> {
        self.outlets[place.index()].scope.filter(|_| place != plan.rows.place)
    }

    fn connect_column(
        &mut self,
        plan: &Plan,
        header: &[Vec<u8>],
        id: ColumnId,
        planned: &PlannedColumn,
    ) {
        let (scope, mut column) = (self.outer_scope(plan, planned.start), id);
        if let Some(scope) = scope {
            column = self.add_column();
            self.inherited[scope].push(Inherited { column: id, waiting: column });
        }
        for (depth, list) in (0..).zip(&planned.lists) {
            for (route, kind) in [(&list.start, CellKind::LIST), (&list.item, CellKind::ITEM)] {
                if let Some((route, tests)) =
                    route.as_ref().and_then(|it| Some((it, tests(it, header)?)))
                {
                    // A null that is a match itself is an element.
                    let opening = match kind == CellKind::LIST && route.place != planned.route.place
                    {
                        true => Opening::ListUnlessNull(depth),
                        false => Opening::Marker(kind, depth),
                    };
                    self.structure(route.place).openings.push((tests, column, opening));
                }
            }
        }
        self.connect_route(&planned.route, header, (column, scope.map(|_| planned.start)), None);
    }

    fn connect_filter(&mut self, plan: &Plan, header: &[Vec<u8>], filter: &Filter) {
        let (column, start) =
            (self.add_column(), self.outer_scope(plan, filter.place).map(|_| filter.place));
        self.structure(filter.place).guard.get_or_insert_default().filters.push(column);
        self.connect_route(
            &filter.route,
            header,
            (column, start),
            Some(filter.text.clone().into()),
        );
    }

    fn connect_route(
        &mut self,
        route: &Route,
        header: &[Vec<u8>],
        (column, start): (ColumnId, Option<PlaceId>),
        text: Option<Vec<u8>>,
    ) {
        let Some(tests) = tests(route, header) else { return };
        for &Replacing { key, parent } in &route.replacing {
            let replaces = &mut self.outlets[key.index()].replaces;
            replaces
                .get_or_insert(Replaced { parent, columns: Vec::new() })
                .columns
                .push((column, start));
        }
        for &place in &route.filtered {
            self.structure(place).guard.get_or_insert_default().columns.push(column);
        }
        match route.pick.clone() {
            Some(variable @ (Pick::File | Pick::Line | Pick::Offset)) => {
                self.structure(route.place).openings.push((
                    tests,
                    column,
                    Opening::Variable(variable),
                ));
            }
            pick => self.connect(route.place, Taker { tests, column, pick, text }),
        }
    }

    fn connect(&mut self, place: PlaceId, taker: Taker) {
        let Outlet { direct, always, others, .. } = &mut self.outlets[place.index()];
        if taker.tests.is_empty() && taker.is_plain() && always.is_none() {
            return *always = Some(taker.column);
        }
        if let [(tested, ordinal @ ..MOST_DIRECT)] = taker.tests[..]
            && tested == place
            && taker.is_plain()
        {
            direct.resize(direct.len().max(ordinal as usize + 1), None);
            if *direct[ordinal as usize].get_or_insert(taker.column) == taker.column {
                return;
            }
        }
        others.push(taker);
    }
}

impl Taker {
    fn plain(tests: Vec<Test>, column: ColumnId) -> Self {
        Self { tests, column, pick: None, text: None }
    }

    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.pick.is_none() && self.text.is_none()
    }
}

/// Gives each field of a header a name of its own: `column_3` for none, and `id_2` for a second.
pub(crate) fn distinct_names(fields: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let written: HashSet<_> = fields.iter().cloned().collect();
    let (mut kept, mut uses) = (HashSet::new(), HashMap::new());
    let name = |(index, field): (usize, Vec<u8>)| {
        if !field.is_empty() && kept.insert(field.clone()) {
            return field;
        }
        let base = if field.is_empty() { format!("column_{}", index + 1).into() } else { field };
        let count = uses.entry(base.clone()).or_insert(0);
        loop {
            *count += 1;
            let name = match *count {
                1 => base.clone(),
                _ => [&base[..], format!("_{count}").as_bytes()].concat(),
            };
            if !written.contains(&name) && kept.insert(name.clone()) {
                return name;
            }
        }
    };
    fields.into_iter().enumerate().map(name).collect()
}
