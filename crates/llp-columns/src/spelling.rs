//! Numbers that are spelled for people, and so stay text.

use llp_grammar::{Advice, Message};

use crate::values::exact_float;

/// No such number is longer.
const MOST_BYTES: usize = 31;

const UNITS: [char; 7] = ['$', '€', '£', '¥', '₹', '%', '‰'];
const SPACES: [char; 3] = [' ', '\u{a0}', '\u{202f}'];

/// The first value of a column that has no type but text. A long one is kept as empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Witness {
    bytes: [u8; MOST_BYTES],
    length: u8,
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Digits with this decimal mark, if any; and whether their thousands are parted.
fn figure(text: &str, mark: char) -> Option<bool> {
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, "0"));
    let parting = whole.chars().find(|it| ",.'’".contains(*it) || SPACES.contains(it));
    let mut groups = whole.split(|it| Some(it) == parting);
    let first = groups.next().filter(|it| is_digits(it) && is_digits(fraction))?;
    let leads = parting.is_none() || first.len() <= 3 && !first.starts_with('0');
    // Four groups with points are more often an address.
    let most = if parting == Some('.') && whole == text { 2 } else { usize::MAX };
    let is_group = |(index, it): (usize, &str)| index < most && it.len() == 3 && is_digits(it);
    (leads && groups.enumerate().all(is_group)).then_some(parting.is_some())
}

impl Witness {
    pub fn new(text: &[u8]) -> Self {
        let mut bytes = [0; MOST_BYTES];
        let Some(room) = bytes.get_mut(..text.len()) else { return Self::default() };
        room.copy_from_slice(text);
        Self { bytes, length: text.len() as u8 }
    }

    pub fn text(&self) -> &[u8] {
        &self.bytes[..self.length.into()]
    }

    /// What keeps it from being read as a number, if it looks like one.
    pub fn obstacle(&self) -> Option<Message> {
        let written = str::from_utf8(self.text()).ok()?.trim();
        let narrow = |it: char| match it {
            '！'..='～' => char::from((it as u32 - '！' as u32) as u8 + b'!'),
            _ => it,
        };
        let narrowed: String = written.chars().map(narrow).collect();
        let unsigned = (narrowed.strip_prefix('(').and_then(|it| it.strip_suffix(')')))
            .or_else(|| narrowed.strip_prefix(['−', '–']))
            .or_else(|| narrowed.strip_suffix('-'));
        let amount = unsigned.unwrap_or_else(|| narrowed.trim_start_matches('-'));
        let bare = amount.trim_matches(UNITS);
        let digits = bare.trim_matches(SPACES).trim_start_matches('-');
        let obstacle = match (figure(digits, '.'), figure(digits, ',')) {
            (None, None) => return None,
            _ if narrowed != written => "full-width digits",
            _ if unsigned.is_some() => "another sign than a leading `-`",
            _ if bare != amount => "a unit",
            (Some(true), Some(false)) => "a comma, between thousands or as its decimal mark",
            (Some(true), None | Some(true)) | (None, Some(true)) => "a mark between thousands",
            (None, Some(false)) => {
                let what = Message::from("a decimal comma, which ");
                return Some(what + Advice::DecimalComma + " reads in CSV");
            }
            // Only an input with decimal commas has such a number as text.
            (Some(false), _)
                if written.contains('.') && exact_float(written.as_bytes()).is_some() =>
            {
                "a point, and its input's decimal mark is a comma"
            }
            (Some(false), _) => return None,
        };
        Some(obstacle.into())
    }
}
