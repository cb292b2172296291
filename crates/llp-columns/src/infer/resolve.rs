//! Chooses the decoders for what is declared of a column, and what has been found.

use llp_select::{MOST_NESTING, OWN_TEXT, Scalar, VALUE};

use super::declared::DeclaredFields;
use super::{Declared, Findings, ScalarFindings};
use crate::decode::{
    ArrayDecoder, ItemSource, ListDecoder, MapDecoder, Objects, OtherKeys, Presence, ScalarDecoder,
    Single, SoleItem, StructDecoder, TextCheck,
};

/// The deepest parts of a column with more scalars than this stay as their source.
const MOST_LEAVES: usize = 4096;

type Decoder = Box<dyn ArrayDecoder>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Build,
    /// They refuse only what no findings would let in.
    CheckAll,
    /// The same for the types that were named, and are no text.
    CheckNamed,
}

#[derive(Clone, Copy)]
struct Resolver {
    purpose: Purpose,
    keys_may_repeat: bool,
    /// How many more values may lie in one another, and how many levels of Arrow's.
    depth: usize,
    levels: usize,
}

impl Purpose {
    pub fn decoder(
        self,
        declared: &Declared,
        found: &Findings,
        may_repeat: bool,
        keys_may_repeat: bool,
    ) -> Decoder {
        let resolver =
            Resolver { purpose: self, keys_may_repeat, depth: MOST_NESTING, levels: MOST_NESTING };
        match declared {
            Declared::Rows { named, is_open } => resolver.rows(named, *is_open, found),
            _ => resolver.within_limit(found, |it| it.member(declared, found, may_repeat)),
        }
    }
}

impl Resolver {
    fn inside(self, depth: usize, levels: usize) -> Self {
        Self {
            depth: self.depth.saturating_sub(depth),
            levels: self.levels.saturating_sub(levels),
            ..self
        }
    }

    /// For a column: the deepest that has few enough scalars.
    fn within_limit(self, found: &Findings, make: impl Fn(Self) -> Decoder) -> Decoder {
        let deepest = found.most_depth.unwrap_or(self.depth);
        let mut all = (1..=deepest).rev().map(|depth| make(Self { depth, ..self }));
        all.find(|it| it.leaves() <= MOST_LEAVES).unwrap_or_else(|| make(Self { depth: 0, ..self }))
    }

    fn member(self, declared: &Declared, found: &Findings, may_repeat: bool) -> Decoder {
        match may_repeat && !declared.is_list() {
            false => self.value(declared, found),
            true if found.repeats || self.purpose != Purpose::Build => {
                Box::new(ListDecoder::new(None, self.inside(0, 1).value(declared, found)))
            }
            true => Box::new(Single(self.value(declared, found))),
        }
    }

    fn value(self, declared: &Declared, found: &Findings) -> Decoder {
        let blank = &Findings::default();
        match (declared, self.purpose) {
            (Declared::Inferred, Purpose::Build) => self.inferred(found),
            (Declared::Inferred, _)
            | (Declared::Scalar(Scalar::Text | Scalar::Raw, _), Purpose::CheckNamed) => {
                Box::new(TextCheck { is_on: self.purpose == Purpose::CheckAll })
            }
            (Declared::Scalar(scalar, conversion), _) => Box::new(ScalarDecoder {
                named: Some((scalar.clone(), conversion.clone())),
                findings: if self.purpose == Purpose::Build {
                    found.scalars
                } else {
                    ScalarFindings::WIDEST
                },
            }),
            (Declared::List(source, item), _) => {
                let item = self.inside(1, 1).value(item, found.items.as_deref().unwrap_or(blank));
                Box::new(ListDecoder::new(Some(*source), item))
            }
            (Declared::Struct(named) | Declared::Rows { named, .. }, _) => {
                let fields = named
                    .iter()
                    .map(|(key, it)| self.field(key, Some(it), found.field(key).unwrap_or(blank)));
                Box::new(StructDecoder::new(Objects::Values, fields, OtherKeys::LeftOut))
            }
            (Declared::Map(value), _) => {
                let values = found.keys.as_ref().and_then(|keys| keys.values.as_ref());
                let mut map = self.map(Objects::Values, value, values.unwrap_or(blank));
                map.is_named = true;
                Box::new(map)
            }
        }
    }

    fn field(
        self,
        key: &[u8],
        named: Option<&Declared>,
        found: &Findings,
    ) -> (Vec<u8>, Decoder, Presence) {
        let decoder = self.inside(1, 1).member(
            named.unwrap_or(&Declared::Inferred),
            found,
            self.keys_may_repeat,
        );
        (key.to_vec(), decoder, Presence { is_named: named.is_some(), has_occurred: true })
    }

    fn map(self, objects: Objects, value: &Declared, found: &Findings) -> MapDecoder {
        let inner = self.inside((objects == Objects::Values).into(), 2);
        MapDecoder::new(objects, inner.member(value, found, self.keys_may_repeat))
    }

    fn inferred(self, found: &Findings) -> Decoder {
        let is_map =
            found.has_members && found.keys.as_ref().is_some_and(|keys| keys.fields.is_empty());
        if found.is_source
            || found.is_nested() && (self.depth == 0 || self.levels <= usize::from(is_map))
        {
            return Box::new(ScalarDecoder::of_text(Scalar::Raw));
        } else if let Some(items) = &found.items {
            let item = self.inside(1, 1).inferred(items);
            return match found.needs_list {
                true => Box::new(ListDecoder::new(Some(ItemSource::Inferred), item)),
                false => Box::new(SoleItem(item)),
            };
        }
        let Some(keys) = found.keys.as_ref().filter(|_| found.has_members) else {
            return Box::new(ScalarDecoder { named: None, findings: found.all_scalars() });
        };
        if is_map {
            // Parquet has no struct without fields.
            let values = keys.values.as_ref();
            let mut map = self.map(
                Objects::Values,
                &Declared::Inferred,
                values.unwrap_or(&Findings::default()),
            );
            map.is_blank = values.is_none();
            return Box::new(map);
        }
        let mut fields = Vec::from_iter(&keys.fields);
        fields.sort_by_key(|(key, it)| {
            (found.has_elements && **key == OWN_TEXT.as_bytes(), it.first)
        });
        let fields = fields.into_iter().map(|(key, it)| self.field(key, None, it));
        Box::new(StructDecoder::new(Objects::Values, fields, OtherKeys::Outgrow))
    }

    /// Each field is a column. They come in order of first appearance, which is that of the findings.
    fn rows(self, named: &DeclaredFields, is_open: bool, found: &Findings) -> Decoder {
        let (blank, keys) = (&Findings::default(), found.keys.as_ref().filter(|_| is_open));
        let values = keys.and_then(|keys| keys.map_values());
        let known = keys.into_iter().flat_map(|keys| keys.fields.keys());
        let known = known.filter(|key| values.is_none() || named.contains_key(*key));
        let awaited = named.keys().filter(|key| keys.is_none() || found.field(key).is_none());
        let columns = known.chain(awaited).map(|key| {
            let (declared, found) = (named.get(key), found.field(key).unwrap_or(blank));
            let make = |it: Self| {
                it.member(declared.unwrap_or(&Declared::Inferred), found, self.keys_may_repeat)
            };
            let presence = Presence { is_named: declared.is_some(), has_occurred: found.has_cells };
            (key.clone(), self.within_limit(found, make), presence)
        });
        let others = match (&values, self.purpose) {
            _ if !is_open => OtherKeys::LeftOut,
            (Some(values), _) => {
                let map = self.within_limit(values, |it| {
                    let mut map = it.map(Objects::Rows, &Declared::Inferred, values);
                    map.left_out = named.keys().cloned().collect();
                    Box::new(map)
                });
                let names = (2..).map(|count| format!("{VALUE}_{count}"));
                let name = [VALUE.to_owned()]
                    .into_iter()
                    .chain(names)
                    .find(|it| !named.contains_key(it.as_bytes()));
                OtherKeys::Map(name.unwrap_or_default().into(), map)
            }
            (None, Purpose::Build) => OtherKeys::Outgrow,
            (None, Purpose::CheckAll) => {
                OtherKeys::Checked(self.member(&Declared::Inferred, blank, self.keys_may_repeat))
            }
            (None, Purpose::CheckNamed) => OtherKeys::LeftOut,
        };
        Box::new(StructDecoder::new(Objects::Rows, columns, others))
    }
}
