//! Tells a header from the titles above it, and finds separators at the ends of lines.

use std::collections::BTreeMap;

use llp_columns::{Heading, shown};

use super::{Field, Head, Record};
use crate::Grammar;
use crate::input::{Extent, LineEnds};

const MOST_TITLES: usize = 32;

/// What a table needs to know of a head.
#[derive(Default)]
pub(crate) struct Top {
    pub heading: Heading,
    /// Tells a user of the titles.
    pub note: Option<String>,
}

/// How some records fall into titles, a header and rows.
pub(super) struct Shape<'r> {
    pub titles: &'r [Record],
    pub header: &'r Record,
    /// Without the blank ones.
    pub rows: Vec<&'r Record>,
    /// As in a `Heading`.
    pub trailing: Option<[usize; 2]>,
}

/// The count of fields that most of `records` have; on a tie, the greater.
fn usual_width<'r>(records: impl IntoIterator<Item = &'r Record>) -> Option<usize> {
    let mut counts = BTreeMap::new();
    for record in records.into_iter().filter(|it| it.reach() > 0) {
        *counts.entry(record.fields.len()).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(width, _)| width)
}

impl Shape<'_> {
    /// The count of columns.
    pub fn width(&self) -> usize {
        self.trailing.map_or(self.header.fields.len(), |[used, _]| used)
    }

    pub fn fits(&self, row: &Record) -> bool {
        let most = self.trailing.map_or(self.width(), |[_, all]| all);
        (self.width()..=most).contains(&row.fields.len())
    }
}

impl Head<'_> {
    /// `None` if there are no records.
    pub(super) fn shape<'r>(&self, grammar: &Grammar, records: &'r [Record]) -> Option<Shape<'r>> {
        let meanings = &grammar.0.grammar.meanings;
        let (finds_header, has_names) =
            (meanings.table.finds_header, meanings.header.as_ref()?.has_names);
        let count =
            (finds_header && has_names).then(|| self.count_titles(grammar, records)).flatten();
        let (titles, rest) = records.split_at(count.unwrap_or(0));
        let (header, rows) = rest.split_first()?;
        let rows: Vec<_> = rows.iter().filter(|row| row.reach() > 0).collect();
        let (own, usual) = (header.fields.len(), usual_width(rows.iter().copied()));
        let usual = usual.unwrap_or(own);
        let alike = rows.iter().filter(|row| row.fields.len() == usual);
        let used = alike.map(|row| row.reach()).fold(header.reach(), usize::max);
        // With no names, an empty last column cannot be told from a separator.
        let has_trailing = finds_header
            && has_names
            && (1..=own.min(usual)).contains(&used)
            && used < own.max(usual);
        Some(Shape { titles, header, rows, trailing: has_trailing.then_some([used, usual]) })
    }

    /// Titles fill little of a row. They count only if what follows them looks like a header.
    fn count_titles(&self, grammar: &Grammar, records: &[Record]) -> Option<usize> {
        let (width, ends) = (usual_width(records)?, LineEnds::of(&grammar.0.grammar));
        let reach =
            records.iter().filter(|it| it.fields.len() == width).map(Record::reach).max()?;
        let has_gap_after = |index: usize| {
            records.get(index + 1).is_some_and(|next| {
                let between = &self.text[records[index].span.end..next.span.start];
                next.reach() == 0 || Extent::of(between, ends).line_ends > 1
            })
        };
        let is_title = |(index, record): &(usize, &Record)| {
            2 * record.reach() <= reach || record.fields.len() < width && has_gap_after(*index)
        };
        let count = records.iter().enumerate().take(MOST_TITLES).take_while(is_title).count();
        let (titles, [header, rows @ ..]) = records.split_at(count) else { return None };
        let is_set_apart = titles.last()?.reach() == 0 || has_gap_after(count - 1);
        let is_worded = header.count(Field::Figure) == 0 && !rows.is_empty();
        let is_header = match titles.iter().map(|title| title.fields.len()).max()? {
            _ if is_set_apart => header.count(Field::Figure) < header.fields.len(),
            1 => header.fields[0] != Field::Figure && !rows.is_empty(),
            narrow if narrow < width => is_worded,
            // These could as well be a header whose other names are empty.
            _ => {
                is_worded
                    && header.reach() == reach
                    && (reach > 2 || rows[0].count(Field::Figure) > 0)
            }
        };
        let goes_on = usual_width(rows).is_none_or(|usual| usual >= header.reach());
        (is_header && goes_on).then_some(count)
    }

    pub fn top(&self, grammar: &Grammar) -> Top {
        let Some(header) = &grammar.0.grammar.meanings.header else { return Top::default() };
        let start = self.announcement(grammar).map_or(0, |(_, end)| end);
        let start = start + self.text[start..].iter().take_while(|it| b"\r\n".contains(it)).count();
        let mut heading = Heading {
            start: self.origin + start as u64,
            has_names: header.has_names,
            trailing: None,
        };
        let records = self.records(grammar, header).all;
        let Some(Shape { titles, header, trailing, .. }) = self.shape(grammar, &records) else {
            return Top { heading, note: None };
        };
        (heading.start, heading.trailing) = (self.origin + header.span.start as u64, trailing);
        let note = titles.iter().find(|title| title.reach() > 0).map(|title| {
            let before =
                Extent::of(&self.text[..header.span.start], LineEnds::of(&grammar.0.grammar));
            let title = shown(&self.text[title.span.clone()]);
            format!(
                "the header is on line {}; the title `{title}` above it is left out",
                before.line_ends + 1
            )
        });
        Top { heading, note }
    }
}
