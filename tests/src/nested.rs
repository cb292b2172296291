//! The types and values of nested columns, by looking at all of a column's values at once.

use serde_json::{Value, json};

/// The most lists, structs and maps in one another. A map counts as two.
const DEEPEST: usize = 32;

#[derive(Clone, Debug, Default)]
pub struct Datum {
    pub source: String,
    /// Where it starts, if that is not in the order of its key among the others.
    pub offset: usize,
    /// Decoded.
    pub text: String,
    pub shape: Shape,
}

#[derive(Clone, Debug, Default)]
pub enum Shape {
    #[default]
    Null,
    /// No other type is inferred from it.
    Text,
    Scalar,
    List(Vec<Datum>),
    /// A key that stands twice makes a list.
    Keyed(Vec<(String, Datum)>),
    /// The same, but a scalar as long as its kind has no key except `#text`.
    Element(Vec<(String, Datum)>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Inferred,
    Bool,
    Int,
    Float,
    Decimal,
    Text,
    Raw,
    List(Box<Type>),
    /// That of lists which have nothing but one item.
    Sole(Box<Type>),
    /// The values of a key that repeats.
    Repeated(Box<Type>),
    Struct(Vec<(String, Type)>),
    Map(Box<Type>),
}

impl Datum {
    pub fn members(&self) -> &[(String, Self)] {
        if let Shape::Keyed(all) | Shape::Element(all) = &self.shape { all } else { &[] }
    }

    pub fn under(&self, key: &str) -> Vec<&Self> {
        self.members().iter().filter(|it| it.0 == key).map(|it| &it.1).collect()
    }

    fn is_blank(&self) -> bool {
        self.text.trim().is_empty() && !matches!(self.shape, Shape::Text)
    }

    fn items(&self) -> &[Self] {
        match &self.shape {
            Shape::List(items) => items,
            Shape::Null => &[],
            _ => std::slice::from_ref(self),
        }
    }
}

/// In order of first appearance.
pub fn keys<'d>(values: &[&'d Datum]) -> Vec<&'d str> {
    let mut seen = std::collections::HashSet::new();
    let all = values.iter().flat_map(|it| it.members()).map(|it| it.0.as_str());
    all.filter(|key| seen.insert(*key)).collect()
}

fn scalar_type(values: &[&Datum]) -> Type {
    let filled = Vec::from_iter(values.iter().filter(|it| !it.is_blank()));
    let all = |fits: fn(&str) -> bool| {
        filled.iter().all(|it| !matches!(it.shape, Shape::Text) && fits(&it.text))
    };
    match () {
        () if filled.is_empty() => Type::Text,
        () if all(|it| it.parse::<bool>().is_ok()) => Type::Bool,
        () if all(|it| it.parse::<i64>().is_ok_and(|int| int.to_string() == it)) => Type::Int,
        () if all(|it| it.parse::<f64>().is_ok_and(|float| float.to_string() == it)) => Type::Float,
        () => Type::Text,
    }
}

impl Type {
    /// Fills in what is left out, for values that are inside `depth` others.
    pub fn settle(&self, values: &[&Datum], depth: usize) -> Self {
        match self {
            Self::Inferred => Self::outline(values, depth).settle(values, depth),
            Self::List(item) | Self::Sole(item) => {
                let items = Vec::from_iter(values.iter().flat_map(|it| it.items()));
                let wrap = if let Self::List(_) = self { Self::List } else { Self::Sole };
                wrap(item.settle(&items, depth + 1).into())
            }
            Self::Struct(fields) => Self::Struct(Vec::from_iter(fields.iter().map(|(key, it)| {
                (key.clone(), it.settle_field(values, |other| other == key, depth + 1))
            }))),
            Self::Map(value) => Self::Map(value.settle_field(values, |_| true, depth + 2).into()),
            scalar => scalar.clone(),
        }
    }

    /// The same for those members of `owners` whose keys are `wanted`.
    pub fn settle_field(
        &self,
        owners: &[&Datum],
        wanted: impl Fn(&str) -> bool,
        depth: usize,
    ) -> Self {
        let (mut values, mut repeats) = (Vec::new(), false);
        for owner in owners {
            let mut seen = std::collections::HashSet::new();
            for (key, value) in owner.members().iter().filter(|it| wanted(&it.0)) {
                repeats |= !seen.insert(key);
                values.push(value);
            }
        }
        values.sort_by_key(|it| it.offset);
        match repeats {
            true => Self::Repeated(self.settle(&values, depth + 1).into()),
            false => self.settle(&values, depth),
        }
    }

    /// The outermost part of an inferred type.
    fn outline(values: &[&Datum], depth: usize) -> Self {
        let values =
            Vec::from_iter(values.iter().copied().filter(|it| !matches!(it.shape, Shape::Null)));
        let lists = values.iter().filter(|it| matches!(it.shape, Shape::List(_))).count();
        let mut keys = keys(&values);
        keys.sort_by_key(|&key| key == "#text");
        let is_keyed = |datum: &Datum| match datum.shape {
            Shape::Element(_) => keys.iter().any(|&key| key != "#text"),
            _ => matches!(datum.shape, Shape::Keyed(_)),
        };
        let keyed = values.iter().filter(|it| is_keyed(it)).count();
        let ids = keys.iter().filter(|key| key.starts_with(|it: char| it.is_ascii_digit()));
        let is_map = keys.is_empty() || keys.len() > 256 || ids.count() > 16;
        let is_bare = |list: &&Datum| match list.items() {
            [] => list.source.is_empty(),
            [item] => item.source == list.source,
            _ => false,
        };
        match () {
            () if lists + keyed == 0 => scalar_type(&values),
            () if lists.max(keyed) < values.len() => Self::Raw,
            () if depth + usize::from(lists == 0 && is_map) >= DEEPEST => Self::Raw,
            () if lists > 0 && values.iter().all(is_bare) => Self::Sole(Self::Inferred.into()),
            () if lists > 0 => Self::List(Self::Inferred.into()),
            () if is_map => Self::Map(Self::Inferred.into()),
            () => Self::Struct(keys.iter().map(|&key| (key.into(), Self::Inferred)).collect()),
        }
    }

    /// As [`crate::tables::rows`] shows it.
    pub fn value(&self, datum: &Datum) -> Value {
        let text = &datum.text;
        match (self, &datum.shape) {
            (_, Shape::Null) => Value::Null,
            (Self::Text, _) => json!(text),
            (Self::Raw, _) => json!(datum.source),
            (Self::Bool | Self::Int | Self::Float, _) if datum.is_blank() => Value::Null,
            (Self::Bool, _) => json!(text == "true"),
            (Self::Int, _) => json!(text.parse::<i64>().unwrap()),
            (Self::Float, _) => json!(text.parse::<f64>().unwrap()),
            (Self::Decimal, _) => json!(format!("{text}.00")),
            (Self::List(item), _) => datum.items().iter().map(|it| item.value(it)).collect(),
            (Self::Sole(item), _) => datum.items().first().map_or(Value::Null, |it| item.value(it)),
            (Self::Struct(fields), _) => {
                fields.iter().map(|(key, it)| (key.clone(), it.field(datum, key))).collect()
            }
            (Self::Map(value), _) => {
                keys(&[datum]).into_iter().map(|key| (key, value.field(datum, key))).collect()
            }
            (Self::Inferred | Self::Repeated(_), _) => unreachable!(),
        }
    }

    pub fn field(&self, owner: &Datum, key: &str) -> Value {
        match (self, &owner.under(key)[..]) {
            (_, []) => Value::Null,
            (Self::Repeated(item), all) => all.iter().map(|it| item.value(it)).collect(),
            (_, [first, ..]) => self.value(first),
        }
    }

    /// As [`crate::tables::header`] shows it.
    pub fn shown(&self) -> String {
        match self {
            Self::Raw => "text".into(),
            Self::Sole(item) => item.shown(),
            Self::List(item) | Self::Repeated(item) => item.shown() + "[]",
            Self::Struct(fields) => format!("struct({})", header(fields)),
            Self::Map(value) => format!("map({})", value.shown()),
            scalar => scalar.named(),
        }
    }

    /// As a user names it.
    pub fn named(&self) -> String {
        match self {
            Self::Inferred | Self::Sole(_) => String::new(),
            Self::Decimal => "decimal(22,2)".into(),
            Self::List(item) | Self::Repeated(item) => item.named() + "[]",
            Self::Struct(fields) => {
                let each = fields.iter().map(|(key, it)| format!("{} {}", json!(key), it.named()));
                format!("struct({})", Vec::from_iter(each).join(", "))
            }
            Self::Map(value) => format!("map({})", value.named()),
            scalar => format!("{scalar:?}").to_lowercase(),
        }
    }
}

pub fn header(fields: &[(String, Type)]) -> String {
    Vec::from_iter(fields.iter().map(|(key, it)| format!("{key}:{}", it.shown()))).join(" ")
}

/// The header and rows with one column for each key.
pub fn default_table(rows: &[&Datum]) -> (String, Vec<Value>) {
    let column = |key: &str| (key.into(), Type::Inferred.settle_field(rows, |it| it == key, 0));
    let columns: Vec<(String, _)> = keys(rows).into_iter().map(column).collect();
    let row = |row: &&Datum| columns.iter().map(|(key, it)| it.field(row, key)).collect();
    (header(&columns), rows.iter().map(row).collect())
}
