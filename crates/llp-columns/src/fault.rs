//! Why a row cannot go into the table.

use std::fmt::Display;
use std::ops::Range;

use llp_grammar::{Advice, Message, Setting};
use llp_select::LONGEST_ROW;

/// The most characters of a value or a name that a message shows.
const SHOWN: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A value does not fit the type that was named, or a row does not fit the header.
    Misfit,
    /// The row needs other columns or types than were inferred.
    Outgrown,
    /// The row can be read in two ways.
    Ambiguous,
    /// The row passes a limit.
    Limit,
    /// What the message names did not fit the memory budget.
    Memory,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub cause: Cause,
    pub span: Range<u64>,
    pub message: Message,
}

impl Fault {
    pub(crate) fn new(cause: Cause, span: Range<u64>, message: impl Into<Message>) -> Self {
        Self { cause, span, message: message.into() }
    }

    pub(crate) fn lost(span: Range<u64>) -> Self {
        Self::new(Cause::Memory, span.clone(), row_at(span.start, false))
    }
}

/// Text from the input on one short line.
pub fn shown(text: &[u8]) -> String {
    let start = String::from_utf8_lossy(&text[..text.len().min(4 * SHOWN + 4)]);
    let more = start.chars().nth(SHOWN).map(|_| '…');
    let short: String = start.chars().take(SHOWN).chain(more).collect();
    llp_grammar::printable(&short).replace('\n', "\\n")
}

/// The end of a message about several readings: the values of a parameter that choose between them.
pub fn choices<V: Into<String>>(name: &str, values: impl IntoIterator<Item = V>) -> Message {
    let set = |value: V| Advice::Parameter { name: name.into(), value: Some(value.into()) };
    let all = values.into_iter().map(|value| Message::from(set(value)));
    Message::from("; choose with ")
        + all.reduce(|all, next| all + " or " + next).unwrap_or_default()
}

/// What a message calls a row, or a parent that rows wait for.
pub fn row_at(start: u64, is_parent: bool) -> String {
    match is_parent {
        true => format!("the node at byte {start}, whose rows wait for a value from it,"),
        false => format!("the row at byte {start}"),
    }
}

pub fn too_long(row: &str) -> String {
    format!("{row} is longer than the limit of {} GiB", LONGEST_ROW >> 30)
}

pub(crate) fn not_utf8(what: impl Display) -> Message {
    let cure = "if the input is in another encoding, name it with ";
    Message::from(format!("{what} is not valid UTF-8; ")) + cure + Setting::Encoding
}

pub(crate) fn late_key(key: impl Display) -> String {
    format!("the key `{key}` is in none of the first rows")
}
