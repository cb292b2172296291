//! What the first lines of an input say about its rows and values.

use llp_select::{DecimalMarks, Definitions};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Heading {
    /// The rows that start before this offset are titles or comments.
    pub start: u64,
    /// If not, the header is the first row too.
    pub has_names: bool,
    /// With no names: the count of columns, if the first row may have fewer fields.
    pub columns: usize,
    /// With separators at the ends of lines: the count of fields that are used, and of all in a row.
    pub trailing: Option<[usize; 2]>,
    /// One of the first rows spans lines.
    pub has_line_breaks: bool,
    /// A line that starts with this, and cannot be a row, is a comment.
    pub comment: Option<Vec<u8>>,
    pub unquoted: Option<Unquoted>,
    /// In place of those that the grammar declares.
    pub marks: Option<DecimalMarks>,
    pub definitions: Definitions,
}

/// For an input that has yet to show whether its quotes mean anything.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unquoted {
    /// The name of the parameter for the quote.
    pub parameter: String,
    pub quote: Vec<u8>,
    pub delimiter: Vec<u8>,
}
