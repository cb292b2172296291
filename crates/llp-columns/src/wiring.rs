//! Which columns the nodes of each place go to. With a header that differs from input to input.

use std::collections::{HashMap, HashSet};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use llp_select::{Columns, Condition, Decoders, Ordinal, PlaceId, Plan, Replacing, Route};

use crate::cells::ColumnId;
use crate::{Heading, Unquoted};

/// Ordinals below this are looked up, and the others are compared.
const MOST_DIRECT: u64 = 1 << 17;

/// A place, and the ordinal that its node must have.
pub(crate) type Test = (PlaceId, u64);

#[derive(Clone, Debug)]
pub(crate) enum Taker {
    Column(ColumnId),
    /// The column takes the attribute with this key.
    Attribute(ColumnId, Vec<u8>),
    /// The node's key names the column.
    Member,
    /// The node is an item of the member with this key, whose type was named as a list.
    Item(Vec<u8>),
    /// Each attribute's key names a column.
    Attributes,
    /// The node is a value if no member came with it.
    Unkeyed,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Outlet {
    /// By the ordinal of the node: a column that takes it whatever else holds.
    pub direct: Vec<Option<ColumnId>>,
    pub others: Vec<(Vec<Test>, Taker)>,
    /// If its node replaces an earlier one in the same node of this parent: who has taken from that.
    pub replaces: Option<(PlaceId, Vec<Taker>)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Wiring {
    /// By place.
    pub outlets: Vec<Outlet>,
    pub row_tests: Vec<Test>,
    /// `None` with no header.
    pub width: Option<Width>,
    /// With the spare ones.
    pub columns: usize,
    /// Their members give their items, and not themselves.
    pub listed_keys: Vec<Vec<u8>>,
    /// A member replaces an earlier one with its key.
    pub last_member_wins: bool,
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
        let outlets = vec![Outlet::default(); plan.places];
        let (row_tests, width, listed_keys, last_member_wins) = Default::default();
        let decoders = Arc::clone(&plan.decoders);
        Self { outlets, row_tests, width, columns, listed_keys, last_member_wins, decoders }
    }

    /// Puts every field of any row into the first column.
    pub fn for_header(plan: &Plan, fields: PlaceId) -> Self {
        let mut wiring = Self::empty(plan, 1);
        wiring.connect(fields, Vec::new(), Taker::Column(ColumnId(0)));
        wiring
    }

    /// `header` has the name of each field, and `find` gives the column of one.
    pub fn new(
        plan: &Plan,
        (header, heading): (&[Vec<u8>], &Heading),
        columns: usize,
        find: impl Fn(&[u8]) -> Option<ColumnId>,
    ) -> Self {
        let mut wiring = Self::empty(plan, columns);
        wiring.decoders = Arc::new(plan.decoders.for_input(heading.marks, &heading.definitions));
        wiring.row_tests = tests(&plan.rows, &[]).unwrap_or_default();
        match &plan.columns {
            Columns::Listed(listed) => {
                for (id, route) in (0..).map(ColumnId).zip(listed.iter().map(|it| &it.route)) {
                    let key = route.attribute.clone().map(String::into_bytes);
                    let taker = key.map_or(Taker::Column(id), |key| Taker::Attribute(id, key));
                    if let Some(tests) = tests(route, header) {
                        wiring.connect_route(route, tests, taker);
                    }
                }
            }
            &Columns::ByKey { members, attributes, unkeyed, last_wins, ref items, .. } => {
                wiring.last_member_wins = last_wins;
                for (key, route) in items {
                    wiring.connect_route(route, Vec::new(), Taker::Item(key.clone().into()));
                    wiring.listed_keys.push(key.clone().into());
                }
                wiring.connect(members, Vec::new(), Taker::Member);
                wiring.connect(unkeyed, Vec::new(), Taker::Unkeyed);
                if let Some(place) = attributes {
                    wiring.connect(place, Vec::new(), Taker::Attributes);
                }
            }
            Columns::ByHeader => {
                let fields = plan.header.unwrap_or_default();
                wiring.outlets[fields.index()].direct = header.iter().map(|it| find(it)).collect();
            }
        }
        if let Some(fields) = plan.header {
            let most = heading.trailing.map_or(header.len(), |[_, all]| all);
            wiring.columns += most - header.len();
            let (named, spare_columns) = (header.len() as u64, columns..wiring.columns);
            for (ordinal, id) in (named..).zip(spare_columns.clone().map(ColumnId::new)) {
                wiring.connect(fields, vec![(fields, ordinal)], Taker::Column(id));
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
        }
        wiring
    }

    /// Whether the cells of a row follow from its marks, with no look at its text or other rows.
    pub fn is_by_marks_alone(&self) -> bool {
        let mut others = self.outlets.iter().flat_map(|outlet| &outlet.others);
        self.row_tests.is_empty() && others.all(|(_, taker)| matches!(taker, Taker::Column(_)))
    }

    fn connect_route(&mut self, route: &Route, tests: Vec<Test>, taker: Taker) {
        for &Replacing { key, parent } in &route.replacing {
            let replaces = self.outlets[key.index()].replaces.get_or_insert((parent, Vec::new()));
            replaces.1.push(taker.clone());
        }
        self.connect(route.place, tests, taker);
    }

    fn connect(&mut self, place: PlaceId, tests: Vec<Test>, taker: Taker) {
        let Outlet { direct, others, .. } = &mut self.outlets[place.index()];
        if let (&[(tested, ordinal @ ..MOST_DIRECT)], &Taker::Column(id)) = (&tests[..], &taker)
            && tested == place
        {
            direct.resize(direct.len().max(ordinal as usize + 1), None);
            if *direct[ordinal as usize].get_or_insert(id) == id {
                return;
            }
        }
        others.push((tests, taker));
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
