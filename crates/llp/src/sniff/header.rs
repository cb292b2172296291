//! Whether the first record has names or values, and how many columns there are.

use std::ops::RangeInclusive;

use llp_columns::{Spelling, choices};

use super::Doubt;
use super::head::parameter;
use super::records::{Field, Reading, Record};

/// Whole numbers that head columns, as in `country,2023,2024`.
const YEARS: RangeInclusive<u32> = 1900..=2100;

/// Fewer numbers often rise evenly by chance.
const LEAST_STEPS: usize = 4;

/// What a record is, going by the types of those below it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Names,
    Values,
    Unknown,
}

fn whole_number(field: &Field<'_>) -> Option<u32> {
    str::from_utf8(field.text).ok()?.parse().ok()
}

fn is_year(field: &Field<'_>) -> bool {
    whole_number(field).is_some_and(|it| YEARS.contains(&it))
}

fn is_stepped(numbers: &[u32]) -> bool {
    numbers.len() >= LEAST_STEPS
        && numbers.array_windows().all(|[a, b, c]| a < b && b < c && b - a == c - b)
}

impl<'h> Reading<'h> {
    /// That of the first of these.
    pub fn role(&self, records: &[Record<'h>]) -> Role {
        let Some((first, below)) = records.split_first() else { return Role::Unknown };
        let (mut has_values, mut may_have_names) = (false, false);
        for (index, field) in first.fields.iter().enumerate().filter(|it| !it.1.text.is_empty()) {
            let column = self.column(below, index);
            let is_only_quoted = field.is_quoted && column.values.iter().all(|it| !it.0.is_quoted);
            match self.spelling(field) {
                None => has_values |= column.is_typed(),
                Some(Spelling::Words)
                    if column.is_typed() && !column.has_only(Spelling::Figure) =>
                {
                    return Role::Names;
                }
                Some(Spelling::Words) => {
                    may_have_names |= column.is_mostly_typed() && column.values.len() > 1
                }
                Some(Spelling::Int) if column.is_typed() && is_only_quoted => return Role::Names,
                Some(own) if column.is_typed() && !column.takes(own) => return Role::Names,
                Some(own) => {
                    has_values |=
                        column.values.is_empty() || column.is_mostly_typed() && column.takes(own);
                }
            }
        }
        match (has_values, may_have_names) {
            (true, _) => Role::Values,
            (false, true) => Role::Names,
            (false, false) => Role::Unknown,
        }
    }

    /// Whether the typed fields of a record label columns: they are years above other numbers, count from 0
    /// as pandas names columns, or rise in even steps as no row does. `Some(true)` if they can hardly be values.
    fn has_labels(&self, first: &Record<'h>, below: &[Record<'h>]) -> Option<bool> {
        let is_typed = |index: &usize| {
            self.spelling(&first.fields[*index]).is_some_and(|it| it != Spelling::Words)
        };
        let typed = Vec::from_iter((0..first.fields.len()).filter(is_typed));
        let numbers_of = |record: &Record<'_>| -> Option<Vec<_>> {
            typed.iter().map(|&index| whole_number(record.fields.get(index)?)).collect()
        };
        let numbers = numbers_of(first)?;
        let columns = typed.iter().map(|&index| self.column(below, index));
        let columns = Vec::from_iter(columns.filter(|it| !it.values.is_empty()));
        let are_fractions = numbers.len() > 1
            && columns.iter().all(|it| it.values.iter().any(|it| it.1 != Spelling::Int));
        let has_corner = first.fields[0].text.is_empty()
            && self.rows(below).all(|row| !row.fields[0].text.is_empty());
        let are_years = numbers.iter().all(|it| YEARS.contains(it))
            && (numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b))
            && columns.iter().any(|it| !it.values.iter().any(|(field, _)| is_year(field)));
        let counts =
            numbers.iter().copied().eq(0..(first.fields.len() - usize::from(has_corner)) as u32);
        let are_steps = is_stepped(&numbers)
            && !self.rows(below).filter_map(numbers_of).any(|it| is_stepped(&it));
        match () {
            () if columns.is_empty() => None,
            () if are_years => Some(has_corner || are_fractions || are_steps),
            () if counts && (has_corner || are_fractions) || are_steps => Some(has_corner),
            () => None,
        }
    }

    /// Whether an empty field of a record stands above typed values, which are no index as pandas and R
    /// write it. It may then be a null.
    fn may_have_null(&self, first: &Record<'h>, below: &[Record<'h>]) -> bool {
        let empty = first.fields.iter().enumerate().filter(|(_, field)| field.text.is_empty());
        empty.map(|(index, _)| (index, self.column(below, index))).any(|(index, column)| {
            let is_index = index == 0 && column.values.len() == self.rows(below).count();
            let is_sorted = column.values.is_sorted_by_key(|(it, _)| (it.text.len(), it.text));
            column.is_typed() && !(is_index && is_sorted)
        })
    }

    /// For the first of the table's records.
    pub fn has_names(&self, records: &[Record<'h>]) -> Result<bool, Doubt> {
        let meanings = self.meanings();
        let declared = meanings.header.as_ref().is_some_and(|it| it.has_names);
        let open =
            parameter(&self.grammar, meanings.sniffing.header.as_ref()).filter(|it| !it.is_set);
        let (Some(open), [first, below @ ..], true) = (open, records, declared) else {
            return Ok(declared);
        };
        let nulls = records.iter().take_while(|it| it.is_blank()).count();
        if nulls > 0 && self.role(&records[nulls..]) == Role::Values {
            return Ok(false);
        }
        let is_words = |field: &Field<'_>| self.spelling(field) == Some(Spelling::Words);
        let verdict = match if first.fields.iter().all(is_words) {
            Role::Names
        } else {
            self.role(records)
        } {
            Role::Names => Some(true),
            Role::Values => {
                self.has_labels(first, below).map_or(Some(false), |is_sure| is_sure.then_some(true))
            }
            Role::Unknown => (!self.may_have_null(first, below)).then_some(true),
        };
        verdict.ok_or_else(|| {
            self.doubt(first, "a header or a row") + choices(&open.name, ["true", "false"])
        })
    }

    /// With separators at the ends of the lines: the count of fields that are used, and of all in a row.
    pub fn trailing(&self, records: &[Record<'h>]) -> Option<[usize; 2]> {
        let (header, below) = records.split_first()?;
        let (own, usual) = (header.fields.len(), self.width);
        let alike = below.iter().filter(|row| row.fields.len() == usual);
        let used = alike.map(Record::reach).fold(header.reach(), usize::max);
        let is_found = self.meanings().table.finds_header;
        (is_found && (1..=own.min(usual)).contains(&used) && used < own.max(usual))
            .then_some([used, usual])
    }
}
