//! Tells comments from rows and headers that start with the same mark.

use llp_columns::{Spelling, choices, shown};

use super::Doubt;
use super::header::Role;
use super::records::{Reading, Record, spaced};

/// The comments below a header.
#[derive(Default)]
pub(super) struct Comments {
    /// A line that starts with this, and cannot be a row, is one.
    pub mark: Option<Vec<u8>>,
    /// A parameter and its value, if some have as many fields as a row, so that the lexer must drop them.
    pub setting: Option<(String, Vec<u8>)>,
}

impl<'h> Reading<'h> {
    /// Whether a marked line is written as a sentence, and not as fields.
    fn is_prose(&self, record: &Record<'_>) -> bool {
        let has_spaced_delimiter = |(delimiter, _): (&[u8], _)| {
            memchr::memmem::find(record.source, &spaced(delimiter)).is_some()
        };
        match self.width {
            1 => record.source.contains(&b' ') || self.mark.as_deref() == Some(record.source),
            _ => self.is_spaced(record) && self.delimiter().is_some_and(has_spaced_delimiter),
        }
    }

    fn comment_doubt(&self, record: &Record<'_>, what: &str) -> Option<Doubt> {
        let (name, mark) = self.sniffing().comment.as_ref()?;
        Some(
            self.doubt(record, &format!("a comment or {what}")) + choices(name, [&shown(mark), ""]),
        )
    }

    /// The count of the records at the top that are comments, or blank between them.
    pub fn count_comments(&self) -> (usize, Option<Doubt>) {
        let records = &self.records[..];
        let marked = records.iter().take_while(|it| it.is_blank() || self.is_marked(it)).count();
        let Some(last) = records[..marked].iter().rposition(|it| !it.is_blank()) else {
            return (0, None);
        };
        let may_be_row =
            |it: &&Record<'_>| it.is_blank() || !self.is_comment(it) && !self.is_prose(it);
        let first = last + 1 - records[..=last].iter().rev().take_while(may_be_row).count();
        let role = |index: usize| self.role(&records[index..]);
        let doubt = |index: usize| self.comment_doubt(&records[index], "the header");
        let Some(kept) = (first..=last).find(|&index| !records[index].is_blank()) else {
            // A name may be the mark alone, or have a space in it.
            let may_be_name = self.width == 1 && last == 0 && !self.is_spaced(&records[0]);
            return (last + 1, doubt(0).filter(|_| may_be_name && role(marked) == Role::Values));
        };
        if let Some(header) = [marked, last].into_iter().find(|&index| role(index) == Role::Names) {
            return (header, None);
        } else if marked == records.len() || role(marked) == Role::Values {
            return (first, None);
        }
        let has_marked_rows = records[marked..].iter().any(|it| self.is_marked(it));
        match self.width {
            1 if last > 0 && !has_marked_rows => (last + 1, None),
            1 => (first, doubt(kept)),
            _ => (first, doubt(kept).filter(|_| self.is_spaced(&records[kept]))),
        }
    }

    /// `has_top` if there are some above the header.
    pub fn comments(&self, rows: &[Record<'h>], has_top: bool) -> Result<Comments, Doubt> {
        let (Some(mark), Some((name, _))) = (&self.mark, &self.sniffing().comment) else {
            return Ok(Comments::default());
        };
        let fits = |it: &&Record<'_>| {
            if self.pads { it.fields.len() <= self.width } else { !self.is_comment(it) }
        };
        let (spaced_lines, data): (Vec<_>, Vec<_>) = rows
            .iter()
            .filter(|it| self.is_marked(it))
            .filter(fits)
            .partition(|it| self.is_spaced(it));
        let is_misfit = |record: &&Record<'h>| {
            let mut fields = record.fields.iter().enumerate();
            self.is_comment(record)
                || fields.any(|(index, field)| {
                    self.spelling(field) == Some(Spelling::Words)
                        && self.column(rows, index).is_typed()
                })
        };
        let setting = match spaced_lines.iter().find(|it| !is_misfit(it)) {
            None => (!spaced_lines.is_empty()).then(|| (name.clone(), spaced(mark))),
            Some(record) if has_top || self.width > 1 && self.is_prose(record) => {
                return Err(self.comment_doubt(record, "a row").unwrap_or_default());
            }
            Some(_) => None,
        };
        // Where rows start with the mark, a ragged one is no comment.
        Ok(Comments {
            mark: Some(if data.is_empty() { mark.clone() } else { spaced(mark) }),
            setting,
        })
    }
}
