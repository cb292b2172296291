//! What some cells say about their type, at every depth.
//!
//! Findings only grow, and their sum does not depend on where the input was cut into parts. So an object
//! becomes a map by its set of keys alone, and never by how often they occur.

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use llp_select::OWN_TEXT;
use serde::{Deserialize, Serialize};

use super::ScalarFindings;
use crate::layout::MOST_COLUMNS;
use crate::values::Evidence;

/// Objects are maps past so many keys, or so many that start with a digit, as ids and dates do.
const MOST_KEYS: usize = 256;
const MOST_NUMERIC_KEYS: usize = 16;
/// Rows are a map past so many keys, beyond those that each of the first two has.
const MOST_ROW_KEYS: usize = 1024;
/// Findings give up their deepest parts past this size, which is far more than a type may have.
pub(crate) const MOST_PARTS: usize = 1 << 18;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub scalars: ScalarFindings,
    /// The kinds of values that there are. An element with nothing but text has no members.
    pub has_scalars: bool,
    pub has_lists: bool,
    pub has_elements: bool,
    pub has_members: bool,
    /// Some list has brackets, or a second item.
    pub needs_list: bool,
    /// They are of different kinds, or too deep, and stay as their source.
    pub is_source: bool,
    /// Its key stands twice in some object.
    pub repeats: bool,
    /// For a key: whether it has occurred, and whether its type was named.
    pub has_cells: bool,
    pub is_named: bool,
    /// Orders keys by their first appearance.
    pub first: Option<u64>,
    /// For a column: what lay deeper than this has been given up.
    pub most_depth: Option<usize>,
    pub items: Option<Box<Self>>,
    pub keys: Option<Box<Keys>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Keys {
    pub fields: IndexMap<Vec<u8>, Findings, RandomState>,
    /// For a map: those of all the keys whose types were not named.
    pub values: Option<Findings>,
    /// For rows: the counts of the members in the first two.
    pub widths: Option<Vec<usize>>,
    /// Of the fields whose types were not named: their count, and that of those with a digit first.
    inferred: usize,
    numeric: usize,
}

pub(super) fn is_numeric(key: &[u8]) -> bool {
    key.first().is_some_and(u8::is_ascii_digit)
}

/// Whether objects with so many keys are maps, whatever else is found.
pub(super) fn are_maps(are_rows: bool, keys: usize, numeric: usize) -> bool {
    if are_rows { keys > MOST_COLUMNS } else { keys > MOST_KEYS || numeric > MOST_NUMERIC_KEYS }
}

impl Keys {
    /// For a key that it lacks.
    pub fn insert(&mut self, key: &[u8], found: Findings) {
        self.inferred += usize::from(!found.is_named);
        self.numeric += usize::from(!found.is_named && is_numeric(key));
        self.fields.insert(key.to_vec(), found);
    }

    fn add_field(&mut self, key: &[u8], found: &Findings, bounds: (u64, usize)) {
        match (self.fields.get_mut(key), &mut self.values) {
            (Some(own), _) => own.add_within(found, bounds),
            (None, Some(values)) if !found.is_named => values.add_within(found, bounds),
            (None, _) => {
                let mut own = Findings::default();
                own.add_within(found, bounds);
                self.insert(key, own);
                if are_maps(self.widths.is_some(), self.inferred, self.numeric) {
                    self.make_map();
                }
            }
        }
    }

    fn make_map(&mut self) -> &mut Findings {
        let values = self.values.get_or_insert_default();
        for (_, field) in self.fields.extract_if(.., |_, field| !field.is_named) {
            values.add(&field, 0);
        }
        (self.inferred, self.numeric) = (0, 0);
        values
    }

    /// `bounds` is as for `Findings::add_within`.
    fn add(&mut self, other: &Self, bounds: (u64, usize)) {
        if let Some(later) = &other.widths {
            let widths = self.widths.get_or_insert_default();
            widths.extend(later.iter().take(2 - widths.len()));
        }
        if let Some(values) = &other.values {
            self.make_map().add_within(values, bounds);
        }
        other.fields.iter().for_each(|(key, field)| self.add_field(key, field, bounds));
    }

    pub fn is_map(&self) -> bool {
        let shared = |widths: &Vec<usize>| if let [a, b] = widths[..] { a.min(b) } else { 0 };
        self.values.is_some()
            || self.widths.as_ref().is_some_and(|it| self.inferred > MOST_ROW_KEYS + shared(it))
    }

    /// Those of all the keys whose types were not named, if it is a map.
    pub fn map_values(&self) -> Option<Findings> {
        self.is_map().then(|| std::mem::take(self.clone().make_map()))
    }
}

impl Findings {
    pub fn of_items(items: Box<Self>) -> Self {
        Self { items: Some(items), ..Self::default() }
    }

    pub fn of_values(values: Self) -> Self {
        Self {
            keys: Some(Keys { values: Some(values), ..Keys::default() }.into()),
            ..Self::default()
        }
    }

    pub fn field(&self, key: &[u8]) -> Option<&Self> {
        self.keys.as_ref()?.fields.get(key)
    }

    /// Adds those of later cells, whose places of first appearance count from `shift`.
    pub fn add(&mut self, other: &Self, shift: u64) {
        self.add_within(other, (shift, usize::MAX));
    }

    /// What lies deeper than `depth` is given up.
    fn add_within(&mut self, other: &Self, (shift, depth): (u64, usize)) {
        self.scalars.add(other.scalars);
        self.has_scalars |= other.has_scalars;
        self.has_lists |= other.has_lists;
        self.needs_list |= other.needs_list;
        self.has_elements |= other.has_elements;
        self.has_members |= other.has_members;
        self.is_source |= other.is_source;
        self.repeats |= other.repeats;
        self.has_cells |= other.has_cells;
        self.is_named |= other.is_named;
        self.first =
            self.first.into_iter().chain(other.first.map(|it| it.saturating_add(shift))).min();
        self.most_depth = self.most_depth.into_iter().chain(other.most_depth).min();
        let depth = depth.min(self.most_depth.unwrap_or(usize::MAX));
        if self.is_source || self.is_mixed() || depth == 0 && self.is_nested() {
            return self.keep_source();
        }
        if let Some(items) = &other.items {
            self.items.get_or_insert_default().add_within(items, (shift, depth.saturating_sub(1)));
        }
        if let Some(keys) = &other.keys {
            self.keys.get_or_insert_default().add(keys, (shift, depth.saturating_sub(1)));
        }
    }

    pub(super) fn is_mixed(&self) -> bool {
        self.has_lists && (self.has_scalars || self.has_elements || self.has_members)
            || self.has_scalars && self.has_members
    }

    /// False for a type that was named.
    pub fn is_nested(&self) -> bool {
        self.has_lists || self.has_members
    }

    pub(super) fn keep_source(&mut self) {
        (self.is_source, self.items, self.keys) = (true, None, None);
    }

    /// For values that have no members: with the text of the elements among them.
    pub fn all_scalars(&self) -> ScalarFindings {
        let mut all = self.scalars;
        self.field(OWN_TEXT.as_bytes()).into_iter().for_each(|text| all.add(text.scalars));
        all
    }

    pub fn has_value(&self) -> bool {
        self.is_source || self.is_nested() || self.all_scalars().evidence != Evidence::BLANK
    }

    pub fn has_keys(&self) -> bool {
        self.keys.as_ref().is_some_and(|keys| !keys.fields.is_empty() || keys.values.is_some())
    }

    fn children(&self) -> impl Iterator<Item = &Self> {
        let keys = self.keys.iter().flat_map(|keys| keys.fields.values().chain(&keys.values));
        keys.chain(self.items.as_deref())
    }

    /// Its count of findings, itself included.
    pub fn size(&self) -> usize {
        1 + self.children().map(Self::size).sum::<usize>()
    }

    /// Keeps those of a column, or of each key of the rows, within `MOST_PARTS`.
    pub fn limit_size(&mut self) {
        if let Some(keys) = self.keys.as_mut().filter(|keys| keys.widths.is_some()) {
            return keys.fields.values_mut().chain(&mut keys.values).for_each(Self::limit_size);
        }
        let (mut level, mut size, mut depth) = (Vec::from_iter(self.children()), 0, 0);
        while !level.is_empty() && size + level.len() <= MOST_PARTS {
            (size, depth) = (size + level.len(), depth + 1);
            level = level.into_iter().flat_map(Self::children).collect();
        }
        if !level.is_empty() {
            let all = std::mem::replace(self, Self { most_depth: Some(depth), ..Self::default() });
            self.add(&all, 0);
        }
    }

    /// Whether cells that are known only to fit the type of these are sure to fit that of `whole`, which
    /// these are part of. An integer need not fit a float.
    pub fn fits(&self, whole: &Self) -> bool {
        let types = [self, whole].map(|it| it.all_scalars().evidence.narrowest());
        let keys_fit = |(own, all): (&Keys, &Keys)| {
            let values = all.map_values();
            let fits = |own: &Self, all: Option<&Self>| all.is_none_or(|all| own.fits(all));
            let of_key =
                |key, own: &Self| values.as_ref().filter(|_| !own.is_named).or(all.fields.get(key));
            (values.is_some() || !own.is_map())
                && own.values.as_ref().is_none_or(|own| fits(own, values.as_ref()))
                && own.fields.iter().all(|(key, own)| fits(own, of_key(key, own)))
        };
        !matches!(types, [Some(own), Some(needed)] if own != needed && !whole.is_source)
            && self.items.as_ref().zip(whole.items.as_ref()).is_none_or(|(own, all)| own.fits(all))
            && self.keys.as_deref().zip(whole.keys.as_deref()).is_none_or(keys_fit)
    }
}
