//! The types of columns, as a user spells them.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use llp_grammar::{closest, printable};

use crate::Refusal;
use crate::path::unquote;

/// The most lists, structs and maps in one another. Arrow's readers stop at 64 levels.
pub const MOST_NESTING: usize = 32;
const MOST_PRECISION: u8 = 38;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum ColumnType {
    #[default]
    Inferred,
    Scalar(Scalar),
    List(Box<Self>),
    Struct(Vec<(String, Self)>),
    Map(Box<Self>),
}

/// A date or timestamp has a format, or else is ISO 8601.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Scalar {
    Text,
    Raw,
    Int,
    Float,
    Bool,
    Date(Option<String>),
    Timestamp(Option<String>),
    Decimal { precision: u8, scale: u8 },
    Epoch(EpochUnit),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EpochUnit {
    Seconds,
    Millis,
    Micros,
    Nanos,
}

const EPOCH_UNITS: [(EpochUnit, &str); 4] = [
    (EpochUnit::Seconds, "s"),
    (EpochUnit::Millis, "ms"),
    (EpochUnit::Micros, "us"),
    (EpochUnit::Nanos, "ns"),
];

/// Those that need no arguments.
const PLAIN: [Scalar; 7] = [
    Scalar::Text,
    Scalar::Raw,
    Scalar::Int,
    Scalar::Float,
    Scalar::Bool,
    Scalar::Date(None),
    Scalar::Timestamp(None),
];

impl Scalar {
    fn name(&self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Raw => "raw",
            Self::Int => "int",
            Self::Float => "float",
            Self::Bool => "bool",
            Self::Date(_) => "date",
            Self::Timestamp(_) => "timestamp",
            Self::Decimal { .. } => "decimal",
            Self::Epoch(_) => "epoch",
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())?;
        match self {
            Self::Date(Some(format)) | Self::Timestamp(Some(format)) => write!(out, "({format})"),
            Self::Decimal { precision, scale } => write!(out, "({precision},{scale})"),
            &Self::Epoch(unit) => write!(out, "({})", EPOCH_UNITS[unit as usize].1),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let field = |(name, field_type): &(String, Self)| {
            let is_odd = |c: char| c.is_whitespace() || c.is_control() || ",()\"".contains(c);
            match name.is_empty() || name.contains(is_odd) {
                true => format!("{} {field_type}", serde_json::Value::from(&name[..])),
                false => format!("{name} {field_type}"),
            }
        };
        match self {
            Self::Inferred => Ok(()),
            Self::Scalar(scalar) => scalar.fmt(out),
            Self::List(item) => write!(out, "{item}[]"),
            Self::Struct(fields) => {
                write!(out, "struct({})", Vec::from_iter(fields.iter().map(field)).join(", "))
            }
            Self::Map(value) => write!(out, "map({value})"),
        }
    }
}

fn unknown_type(text: &str) -> Refusal {
    let names = PLAIN.each_ref().map(Scalar::name);
    let usual = match text.to_lowercase().split(['(', '<']).next().unwrap_or_default() {
        "str" | "string" | "utf8" | "varchar" => Some("text"),
        "integer" | "int64" | "i64" | "bigint" | "long" => Some("int"),
        "double" | "float64" | "f64" | "number" | "real" => Some("float"),
        "boolean" => Some("bool"),
        "datetime" | "time" => Some("timestamp"),
        "json" => Some("raw"),
        "decimal" | "numeric" => Some("decimal(18,2)"),
        "epoch" => Some("epoch(s)"),
        "struct" | "object" => Some("struct(KEY TYPE, KEY TYPE)"),
        "map" | "dict" => Some("map(TYPE)"),
        "list" | "array" => Some("TYPE[]"),
        _ => closest(text, names.into_iter()),
    };
    let advice = match usual {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!(
            "the types are {}, decimal(P,S), epoch(UNIT), TYPE[], struct(KEY TYPE, …) and map(TYPE)",
            names.join(", ")
        ),
    };
    Refusal::new(format!("`{}` is no type; {advice}", printable(text)))
}

/// Splits at the first `mark` outside parentheses, since a format or a struct's key may hold any.
pub(crate) fn split_outside(text: &str, mark: char) -> Option<(&str, &str)> {
    let (mut depth, mut rest) = (0, text);
    loop {
        let (before, mut chars) = (&text[..text.len() - rest.len()], rest.chars());
        let c = chars.next()?;
        depth += i32::from(c == '(') - i32::from(c == ')');
        if c == mark && depth <= 0 {
            return Some((before, chars.as_str()));
        }
        let is_key = c == '"' && ["struct(", ","].iter().any(|it| before.trim_end().ends_with(it));
        let key = is_key.then(|| unquote(rest).ok()).flatten();
        rest = key.map_or(chars.as_str(), |(_, after)| after);
    }
}

fn decimal(arguments: &str) -> Result<Scalar, Refusal> {
    let (precision, scale) = arguments.split_once(',').unwrap_or((arguments, "0"));
    match (precision.trim().parse(), scale.trim().parse()) {
        (Ok(precision @ 1..=MOST_PRECISION), Ok(scale)) if scale <= precision => {
            Ok(Scalar::Decimal { precision, scale })
        }
        _ => Err(Refusal::new(format!(
            "decimal(P,S) has P digits, from 1 to {MOST_PRECISION}, and S of those follow the point"
        ))),
    }
}

fn epoch(argument: &str) -> Result<Scalar, Refusal> {
    let known = EPOCH_UNITS.into_iter().find(|(_, name)| *name == argument.trim());
    let (unit, _) = known.ok_or_else(|| Refusal::new("the unit of epoch is s, ms, us or ns"))?;
    Ok(Scalar::Epoch(unit))
}

fn fields(text: &str, depth: usize) -> Result<Vec<(String, ColumnType)>, Refusal> {
    let (mut all, mut names, mut next) = (Vec::new(), BTreeSet::new(), Some(text));
    while let Some(field) = next.map(str::trim_start) {
        let end = field.find(|c: char| c.is_whitespace() || c == ',').unwrap_or(field.len());
        let (name, rest) = match field.split_at(end) {
            _ if field.starts_with('"') => unquote(field).map_err(Refusal::new)?,
            ("", _) => return Err(Refusal::new("write struct(KEY TYPE, KEY TYPE)")),
            (name, rest) => (name.to_owned(), rest),
        };
        if !names.insert(name.clone()) {
            return Err(Refusal::new(format!("a struct has `{}` twice", printable(&name))));
        }
        let (written, more) = split_outside(rest, ',').unzip();
        all.push((name, ColumnType::read(written.unwrap_or(rest), depth)?));
        next = more;
    }
    Ok(all)
}

impl ColumnType {
    /// One that lies in so many others. If nothing is written, it is inferred.
    fn read(text: &str, depth: usize) -> Result<Self, Refusal> {
        let text = text.trim();
        if depth > MOST_NESTING {
            return Err(Refusal::new(format!("a type passes the limit of {MOST_NESTING} levels")));
        } else if let Some(item) = text.strip_suffix("[]") {
            return Ok(Self::List(Self::read(item, depth + 1)?.into()));
        }
        Ok(Self::Scalar(match text.strip_suffix(')').and_then(|rest| rest.split_once('(')) {
            None if text.is_empty() && depth > 0 => return Ok(Self::Inferred),
            Some(("struct", inside)) => return fields(inside, depth + 1).map(Self::Struct),
            Some(("map", value)) => return Ok(Self::Map(Self::read(value, depth + 2)?.into())),
            Some(("date", format)) => Scalar::Date(Some(format.into())),
            Some(("timestamp", format)) => Scalar::Timestamp(Some(format.into())),
            Some(("decimal", arguments)) => decimal(arguments)?,
            Some(("epoch", unit)) => epoch(unit)?,
            _ => {
                PLAIN.into_iter().find(|it| it.name() == text).ok_or_else(|| unknown_type(text))?
            }
        }))
    }

    /// Itself, its items if it is a list, and so on.
    pub(crate) fn through_lists(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |it| match it {
            Self::List(item) => Some(&**item),
            _ => None,
        })
    }
}

impl FromStr for ColumnType {
    type Err = Refusal;

    fn from_str(text: &str) -> Result<Self, Refusal> {
        Self::read(text, 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_type_is_spelled_as_it_is_read() {
        let good = r#"int[][]|[]|map(decimal(18,2)[])|epoch(ns)|struct(a struct(b date(%d, %m)), "c, d" raw[])|struct(a struct(":(" int, "((" int), b int)"#;
        for text in good.split('|') {
            assert_eq!(text.parse::<ColumnType>().unwrap().to_string(), text);
        }
        let deep = format!("int{}", "[]".repeat(MOST_NESTING + 1));
        let bad = "|struct()|struct(a int,)|struct(a, a)|decimal(39,0)|decimal(2,3)|epoch(h)|map";
        for text in bad.split('|').chain([&deep[..]]) {
            assert!(text.parse::<ColumnType>().is_err(), "{text}");
        }
    }
}
