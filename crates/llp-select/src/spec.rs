//! A table as a user asks for it.

use std::str::FromStr;

use llp_grammar::printable;

use crate::path::unquote;
use crate::types::split_outside;
use crate::{ColumnType, Refusal};

/// What is left out comes from the grammar.
#[derive(Clone, Debug, Default)]
pub struct Spec {
    pub rows: Option<String>,
    pub columns: Vec<ColumnSpec>,
    /// For columns by name.
    pub types: Vec<(String, ColumnType)>,
    /// The names of the columns that are kept, of those that the table would have.
    pub only: Option<Vec<String>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnSpec {
    pub name: String,
    pub column_type: ColumnType,
    /// `None` for the default column of that name.
    pub path: Option<String>,
}

/// Splits after a name, which ends at one of `ends` unless it is in quotes.
fn split_name<'t>(text: &'t str, ends: &[char]) -> Option<(String, &'t str)> {
    if text.starts_with('"') {
        return unquote(text).ok();
    }
    let (name, rest) = text.split_at(text.find(ends).unwrap_or(text.len()));
    Some((name.trim().to_owned(), rest)).filter(|(name, _)| !name.is_empty())
}

impl FromStr for ColumnSpec {
    type Err = Refusal;

    /// `NAME[:TYPE][=PATH]`.
    fn from_str(text: &str) -> Result<Self, Refusal> {
        let malformed = || {
            let shown = printable(text);
            Refusal::new(format!("`{shown}` is no column; write NAME=PATH or NAME:TYPE=PATH"))
        };
        let (name, rest) = split_name(text, &[':', '=']).ok_or_else(malformed)?;
        let (written_type, path) = split_outside(rest, '=').unzip();
        // A path with no name would be taken for a key that never occurs.
        let is_path = text.starts_with(['.', '[', '^']) && (path.is_none() || text.contains("=="));
        let column_type = match written_type.unwrap_or(rest) {
            _ if is_path => return Err(malformed()),
            "" => ColumnType::Inferred,
            written => written.strip_prefix(':').ok_or_else(malformed)?.parse().map_err(
                |Refusal(why)| {
                    let is_key = path.is_none() && !written.contains(['(', '[']);
                    Refusal(if is_key {
                        why + "; a name with `:` stands in double quotes"
                    } else {
                        why
                    })
                },
            )?,
        };
        Ok(Self { name, column_type, path: path.map(str::to_owned) })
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
