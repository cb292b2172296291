//! A table as a user asks for it.

use std::fmt;
use std::str::FromStr;

use llp_grammar::{closest, printable};

use crate::Refusal;
use crate::path::unquote;

/// What is left out comes from the grammar.
#[derive(Clone, Debug, Default)]
pub struct Spec {
    pub rows: Option<String>,
    pub columns: Vec<ColumnSpec>,
    /// For columns by name.
    pub types: Vec<(String, ColumnType)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnSpec {
    pub name: String,
    pub column_type: ColumnType,
    pub path: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ColumnType {
    /// `None` is inferred.
    pub scalar: Option<Scalar>,
    pub is_list: bool,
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
}

impl Scalar {
    const ALL: [Self; 7] = [
        Self::Text,
        Self::Raw,
        Self::Int,
        Self::Float,
        Self::Bool,
        Self::Date(None),
        Self::Timestamp(None),
    ];

    fn name(&self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Raw => "raw",
            Self::Int => "int",
            Self::Float => "float",
            Self::Bool => "bool",
            Self::Date(_) => "date",
            Self::Timestamp(_) => "timestamp",
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Date(Some(format)) | Self::Timestamp(Some(format)) => {
                write!(out, "{}({format})", self.name())
            }
            _ => out.write_str(self.name()),
        }
    }
}

fn unknown_type(text: &str) -> Refusal {
    let names = Scalar::ALL.each_ref().map(Scalar::name);
    let usual = match &text.to_lowercase()[..] {
        "str" | "string" | "utf8" | "varchar" => Some("text"),
        "integer" | "int64" | "i64" | "bigint" | "long" => Some("int"),
        "double" | "float64" | "f64" | "number" | "real" => Some("float"),
        "boolean" => Some("bool"),
        "datetime" | "time" => Some("timestamp"),
        _ => closest(text, names.into_iter()),
    };
    let advice = match usual {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("the types are {}, and TYPE[] for a list", names.join(", ")),
    };
    Refusal::new(format!("`{}` is no type; {advice}", printable(text)))
}

impl FromStr for ColumnType {
    type Err = Refusal;

    fn from_str(text: &str) -> Result<Self, Refusal> {
        let text = text.trim();
        let (item, is_list) = text.strip_suffix("[]").map_or((text, false), |item| (item, true));
        let scalar = match item.strip_suffix(')').and_then(|rest| rest.split_once('(')) {
            None if item.is_empty() && is_list => None,
            _ if item.ends_with("[]") => {
                return Err(Refusal::new("a list has no lists in it; `raw[]` gives their source"));
            }
            Some(("date", format)) => Some(Scalar::Date(Some(format.into()))),
            Some(("timestamp", format)) => Some(Scalar::Timestamp(Some(format.into()))),
            _ => {
                let known = Scalar::ALL.into_iter().find(|scalar| scalar.name() == item);
                Some(known.ok_or_else(|| unknown_type(item))?)
            }
        };
        Ok(Self { scalar, is_list })
    }
}

/// Splits after a name, which ends at one of `ends` unless it is in quotes.
fn split_name<'t>(text: &'t str, ends: &[char]) -> Option<(String, &'t str)> {
    if text.starts_with('"') {
        return unquote(text).ok();
    }
    let (name, rest) = text.split_at(text.find(ends)?);
    Some((name.trim().to_owned(), rest)).filter(|(name, _)| !name.is_empty())
}

impl FromStr for ColumnSpec {
    type Err = Refusal;

    /// `NAME[:TYPE]=PATH`.
    fn from_str(text: &str) -> Result<Self, Refusal> {
        let malformed = || {
            let shown = printable(text);
            Refusal::new(format!("`{shown}` is no column; write NAME=PATH or NAME:TYPE=PATH"))
        };
        let (name, rest) = split_name(text, &[':', '=']).ok_or_else(malformed)?;
        // A format may hold `=`.
        let mut depth = 0;
        let split = rest.split_once(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == '=' && depth <= 0
        });
        let (written_type, path) = split.ok_or_else(malformed)?;
        let column_type = match written_type {
            "" => ColumnType::default(),
            _ => written_type.strip_prefix(':').ok_or_else(malformed)?.parse()?,
        };
        Ok(Self { name, column_type, path: path.to_owned() })
    }
}

impl Spec {
    /// `NAME=TYPE`.
    ///
    /// # Errors
    /// If it is not that.
    pub fn add_type(&mut self, text: &str) -> Result<(), Refusal> {
        let split = split_name(text, &['=']);
        let split = split.and_then(|(name, rest)| Some((name, rest.strip_prefix('=')?)));
        let (name, written_type) = split.ok_or_else(|| {
            Refusal::new(format!("`{}` sets no type; write NAME=TYPE", printable(text)))
        })?;
        self.types.push((name, written_type.parse()?));
        Ok(())
    }
}
