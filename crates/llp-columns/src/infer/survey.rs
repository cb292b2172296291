//! Reads cells for their findings.

use llp_select::{MOST_NESTING, Shape};

use super::declared::DeclaredFields;
use super::findings::{Keys, are_maps, is_numeric};
use super::{Declared, Findings, ScalarFindings};
use crate::cells::CellKind;
use crate::decode::{ItemSource, Members, Objects, Part, is_bare};
use crate::tape::{OwnText, children};

impl Findings {
    /// For the cells of a column or a key, which make a list if it `may_repeat`.
    pub fn of_member(declared: &Declared, part: Part<'_>, may_repeat: bool, depth: usize) -> Self {
        let repeats = may_repeat && !declared.is_list() && part.repeat().is_some();
        let items = repeats.then(|| ItemSource::REPEATS.items(part));
        let found = Self::of(declared, items.as_ref().map_or(part, |it| it.within(part)), depth);
        Self { repeats, has_cells: !part.cells.is_empty(), ..found }
    }

    fn of(declared: &Declared, part: Part<'_>, depth: usize) -> Self {
        let mut found = Self::default();
        match declared {
            Declared::Inferred => return Self::inferred(part, depth),
            Declared::Scalar(_, conversion) => {
                let cells = part.values().map(|cell| part.source.flat(cell));
                found.scalars = ScalarFindings::of(cells, part.source, Some(conversion));
            }
            Declared::List(source, item) => {
                found.items =
                    Some(Self::of(item, source.items(part).within(part), depth + 1).into());
            }
            Declared::Map(value) => {
                return Self::of_values(of_entries(Objects::Values, value, &|_| true, part, depth));
            }
            Declared::Struct(named) => {
                found.keys = Some(keys(Objects::Values, named, false, part, depth).into())
            }
            Declared::Rows { named, is_open } => {
                found.keys = Some(keys(Objects::Rows, named, *is_open, part, depth).into())
            }
        }
        found
    }

    /// For cells inside so many lists and objects, of which nothing is declared.
    pub fn inferred(part: Part<'_>, depth: usize) -> Self {
        let mut found = Self::default();
        let scalars = || part.values().filter(|cell| cell.kind != CellKind::NESTED);
        for nodes in part.values().filter_map(|cell| part.source.subtree(cell)) {
            let (shape, inside) = (nodes[0].shape, nodes.len() - 1);
            found.has_lists |= shape == Shape::List;
            found.needs_list |= shape == Shape::List && !is_bare(nodes);
            found.has_elements |= shape == Shape::Element;
            found.has_members |= shape == Shape::Object
                || shape == Shape::Element && inside > usize::from(nodes[0].text == OwnText::Token);
        }
        found.has_scalars = scalars().any(|cell| !part.is_missing(cell));
        if found.is_mixed() || depth >= MOST_NESTING && found.is_nested() {
            found.keep_source();
            return found;
        }
        found.scalars = ScalarFindings::of(scalars().copied(), part.source, None);
        if found.has_lists {
            found.items = Some(
                Self::inferred(ItemSource::Inferred.items(part).within(part), depth + 1).into(),
            );
        } else if found.has_elements || found.has_members {
            found.keys =
                Some(keys(Objects::Values, &DeclaredFields::new(), true, part, depth).into());
        }
        found
    }
}

fn of_entries(
    objects: Objects,
    value: &Declared,
    wanted: &dyn Fn(&[u8]) -> bool,
    part: Part<'_>,
    depth: usize,
) -> Findings {
    let depth = depth + usize::from(objects == Objects::Values);
    let mut entries = objects.entries(part, wanted);
    // A value that has replaced another stands in its place, and keys count by where they are written.
    if part.source.decoders.last_key_wins() && !entries.cells.is_sorted_by_key(|cell| cell.start) {
        entries.cells.sort_by_key(|cell| cell.start);
        entries.cells.iter_mut().zip(0..).for_each(|(cell, row)| cell.row = row);
    }
    Findings::of_member(value, entries.within(part), true, depth)
}

/// Of the `named` keys, and if it `is_open` of all the others.
fn keys(
    objects: Objects,
    named: &DeclaredFields,
    is_open: bool,
    part: Part<'_>,
    depth: usize,
) -> Keys {
    let Members { outer, cells, starts } =
        objects.members(part, &|key| is_open || named.contains_key(key));
    let (mut found, is_inferred) =
        (Keys::default(), |key: &[u8]| is_open && !named.contains_key(key));
    let inferred = || outer.names.iter().filter(|key| is_inferred(key));
    if are_maps(
        objects == Objects::Rows,
        inferred().count(),
        inferred().filter(|key| is_numeric(key)).count(),
    ) {
        found.values = Some(of_entries(objects, &Declared::Inferred, &is_inferred, part, depth));
    }
    let width =
        |cell| part.source.subtree(cell).map_or(1, |nodes| children(cell, nodes, 0).count());
    found.widths = (objects == Objects::Rows).then(|| part.values().take(2).map(width).collect());
    for ((key, cells), start) in outer.names.iter().zip(&cells).zip(starts) {
        let (declared, depth) =
            (named.get(&**key), depth + usize::from(objects == Objects::Values));
        if declared.is_some() || is_open && found.values.is_none() {
            let own = Findings::of_member(
                declared.unwrap_or(&Declared::Inferred),
                Part { cells, ..part },
                true,
                depth,
            );
            found.insert(
                key,
                Findings { is_named: declared.is_some(), first: Some(start.into()), ..own },
            );
        }
    }
    found
}
