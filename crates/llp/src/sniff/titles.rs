//! Tells the titles above a table from its header and rows. Only evidence leaves a line out.
//!
//! | Above | The evidence |
//! |---|---|
//! | Names, by the types below them | That alone |
//! | Anything, with a blank line between | That, unless the title could be a header above its rows |
//! | Values, or text alone | Several words, in a line that could hardly be the header |

use llp_columns::{Spelling, choices};

use super::Doubt;
use super::head::parameter;
use super::header::Role;
use super::records::{Reading, Record};

const MOST_TITLES: usize = 32;
/// Above one column, where nothing but their words sets them apart.
const MOST_LONE_TITLES: usize = 3;

/// What is made of the records that could be titles, with their count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Titles {
    None,
    Sure(usize),
    Doubtful(usize),
}

fn is_phrase(record: &Record<'_>) -> bool {
    record.source.trim_ascii().contains(&b' ')
}

impl<'h> Reading<'h> {
    /// Among the records from `start` on.
    pub fn titles(&self, start: usize) -> Titles {
        let (meanings, records) = (self.meanings(), &self.records[start..]);
        let skip = parameter(&self.grammar, meanings.sniffing.skip.as_ref());
        if !meanings.table.finds_header || skip.is_some_and(|it| it.value.holds()) {
            return Titles::None;
        }
        let usual = records.iter().filter(|it| it.fields.len() == self.width);
        let reach = usual.map(Record::reach).max().unwrap_or(0);
        // A header and its rows may differ by separators at their ends.
        let is_full =
            |it: &&Record<'_>| it.fields.len() == self.width || reach > 1 && it.reach() == reach;
        let is_odd = |it: &&Record<'_>| !is_full(it) || 2 * it.reach() <= reach;
        let odd = &records[..records.iter().take(MOST_TITLES).take_while(is_odd).count()];
        let is_short = |it: &&Record<'_>| !is_full(it) || it.reach() < reach;
        let short = records.iter().take(MOST_TITLES).take_while(is_short).count();
        if short > odd.len() && self.role(&records[short..]) == Role::Names {
            // They fill more of a row, so they could be the first lines of a header of several.
            let is_typed = |it| self.spelling(it).is_some_and(|it| it != Spelling::Words);
            let is_sure = self.is_set_apart(start + short)
                || short == 1 && records[0].fields.iter().any(is_typed);
            let is_table = self.is_table(&Vec::from_iter(self.rows(&records[..short])));
            return if is_sure && !is_table {
                Titles::Sure(short)
            } else {
                Titles::Doubtful(short)
            };
        } else if odd.is_empty() {
            return self.full_titles(start);
        } else if self.role(&records[odd.len()..]) == Role::Names {
            return self.odd_titles(start, odd.len());
        }
        // With no header to end them, the later ones may be rows with nulls.
        let is_ragged = |it: &Record<'_>| !it.is_blank() && !is_full(&it);
        let first_gap = (1..=odd.len())
            .find(|&it| self.has_gap_before(start + it))
            .filter(|_| !odd[0].is_blank());
        let least = odd.iter().rposition(is_ragged).map(|last| last + 1).or(first_gap).unwrap_or(1);
        self.odd_titles(start, least + odd[least..].iter().take_while(|it| it.is_blank()).count())
    }

    /// Whether a blank line stands above this record, and not below it too.
    fn is_set_apart(&self, index: usize) -> bool {
        self.has_gap_before(index) && !self.has_gap_before(index + 1)
    }

    /// For so many records that have another width than the rows, or fill at most half of it.
    fn odd_titles(&self, start: usize, count: usize) -> Titles {
        let (above, table) = self.records[start..].split_at(count);
        let (titles, rows) =
            (Vec::from_iter(self.rows(above)), self.rows(table.get(1..).unwrap_or_default()));
        let (row_count, role) = (rows.clone().count(), self.role(table));
        let fitting = rows.filter(|it| self.pads || it.fields.len() == self.width).count();
        let has_gap = self.has_gap_before(start + count);
        let Some(first) = titles.first() else {
            // Blank records alone. With a header for certain, one may have its empty names.
            let header = parameter(&self.grammar, self.sniffing().header.as_ref());
            let has_names = header.is_none_or(|it| it.is_set && it.value.holds());
            // With one column, they may be nulls.
            let are_kept = table.is_empty()
                || has_names && role == Role::Values
                || self.width == 1 && role != Role::Names;
            return if are_kept { Titles::None } else { Titles::Sure(count) };
        };
        if table.is_empty() || 2 * fitting <= row_count && (row_count > 0 || !has_gap) {
            return Titles::None;
        }
        let is_padded = titles.iter().all(|it| it.fields.len() == self.width);
        let (is_lone, is_phrase) = (titles.iter().all(|it| it.reach() == 1), is_phrase(first));
        // The rows would be its own, if it were the header of one column.
        let (delimiter, is_usual) = self.delimiter().unwrap_or((&[], true));
        let holds_delimiters = !is_usual && delimiter != b"\t";
        let is_sure = match role {
            Role::Names => Some(!self.is_table(&titles)),
            _ if self.is_set_apart(start + count) => {
                (role == Role::Unknown || is_phrase || is_lone && (!is_padded || self.width > 2))
                    .then_some(true)
            }
            Role::Values if !is_lone => None,
            Role::Values if is_padded => is_phrase.then_some(self.width > 2),
            Role::Values if is_phrase => Some(self.has_several_types(table)),
            // As in `price` above `1,5`, where the error of a ragged row says more.
            Role::Values => (!is_usual || self.has_several_types(table)).then_some(false),
            Role::Unknown if is_padded => (is_phrase || self.width > 2).then_some(false),
            Role::Unknown if first.fields.len() > self.width => None,
            Role::Unknown => {
                let is_prose = table[0].source.windows(2).any(|it| it == b", ");
                Some(is_lone && is_phrase && !holds_delimiters && !is_prose)
            }
        };
        match is_sure {
            Some(true) => Titles::Sure(count),
            Some(false) if titles.len() <= row_count || role == Role::Names => {
                Titles::Doubtful(count)
            }
            _ => Titles::None,
        }
    }

    /// Whether these have names above values themselves.
    fn is_table(&self, titles: &[&Record<'h>]) -> bool {
        let Some((first, below @ [_, ..])) = titles.split_first() else { return false };
        let is_words = |record: &Record<'_>, index: usize| {
            self.spelling(&record.fields[index]).is_none_or(|it| it == Spelling::Words)
        };
        below.iter().all(|it| it.fields.len() == first.fields.len())
            && first.reach() > 1
            && (0..first.fields.len()).all(|index| is_words(first, index))
            && (0..first.fields.len()).any(|index| below.iter().all(|it| !is_words(it, index)))
            && below.len() > 1
    }

    /// If not, each of these rows could be one value: a list, or a number with a decimal comma.
    fn has_several_types(&self, rows: &[Record<'h>]) -> bool {
        let mut spellings =
            self.rows(rows).flat_map(|it| &it.fields).filter_map(|it| self.spelling(it));
        let is_usual = self.delimiter().is_none_or(|(it, is_usual)| is_usual || it == b"\t");
        let Some(first) = spellings.next() else { return false };
        is_usual && (self.width > 2 || first != Spelling::Int) || spellings.any(|it| it != first)
    }

    /// For a first record that is as wide as the rows, as any line is above one column.
    fn full_titles(&self, start: usize) -> Titles {
        let records = &self.records[start..];
        if !records.first().is_some_and(is_phrase) {
            return Titles::None;
        }
        let most = if self.width == 1 { MOST_LONE_TITLES } else { 1 };
        let may_be_header = |&count: &usize| self.width == 1 || self.is_set_apart(start + count);
        let mut counts = (1..=most.min(records.len() - 1)).filter(may_be_header);
        match counts.find(|&count| self.role(&records[count..]) == Role::Names) {
            Some(count) if self.has_gap_before(start + count) => Titles::Sure(count),
            Some(count) => Titles::Doubtful(count),
            None if self.width == 1
                && self.has_gap_before(start + 1)
                && self.role(&records[1..]) == Role::Unknown =>
            {
                Titles::Doubtful(1)
            }
            None => Titles::None,
        }
    }

    /// For the records from `start` up to `end`.
    pub fn title_doubt(&self, start: usize, end: usize) -> Doubt {
        let first = self.rows(&self.records[start..]).next().unwrap_or(&self.records[start]);
        let doubt = self.doubt(first, "a title or the table's first line");
        let Some(name) = &self.sniffing().skip else { return doubt };
        doubt + choices(name, [&self.records[end], first].map(|it| (self.line(it) - 1).to_string()))
    }
}
