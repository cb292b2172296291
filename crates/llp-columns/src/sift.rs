//! Takes rows out of their cells: blank ones, comments, and the bad ones if those are skipped.

use std::collections::BTreeMap;
use std::ops::Range;

use llp_grammar::{Advice, Message};
use memchr::memmem;

use crate::assembler::{Room, Rows};
use crate::cells::{Cells, Source};
use crate::decode::ArrayDecoder;
use crate::fault::shown;
use crate::gather::Width;
use crate::layout::{Definition, Layout};
use crate::{Cause, Fault, Unquoted, choices};

/// After a misfit, so many rows are converted at once, and then twice as many each time.
const LEAST_STRIDE: u32 = 16;

/// A bad row that has been left out.
#[derive(Clone, Debug)]
pub struct Skipped {
    pub row: Range<u64>,
    pub message: Message,
}

/// The counts of the rows that are left out, though nothing is wrong with them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LeftOut {
    pub blank_rows: u64,
    pub comments: u64,
}

impl LeftOut {
    pub fn add(&mut self, more: Self) {
        self.blank_rows += more.blank_rows;
        self.comments += more.comments;
    }

    /// What a user is told of them.
    pub fn notes(self) -> impl Iterator<Item = String> {
        let note = |count, one: &str, several: &str| match count {
            0 => None,
            1 => Some(format!("1 {one} is left out")),
            _ => Some(format!("{count} {several} are left out")),
        };
        let blank = note(self.blank_rows, "row with nothing in it", "rows with nothing in them");
        blank.into_iter().chain(note(
            self.comments,
            "comment among the rows",
            "comments among the rows",
        ))
    }
}

/// Why a row is taken out.
enum Verdict {
    Blank,
    Comment,
    Bad(Fault),
}

/// By row.
type Verdicts = BTreeMap<u32, Verdict>;

pub fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

#[derive(Clone, Copy)]
pub(crate) struct RowFilter<'s> {
    pub layout: &'s Layout,
    pub source: Source<'s>,
    pub room: Room,
    /// If not, the first bad row ends the cells and is their fault.
    pub skips: bool,
}

impl RowFilter<'_> {
    /// For cells that have just been gathered. Text is left unchecked, since it is seldom wrong.
    pub fn sift(self, cells: &mut Cells, width: Option<&Width>) {
        let mut verdicts = Verdicts::new();
        if let Some(width) = width {
            self.find_doubtful_quotes(cells, width, &mut verdicts);
            self.find_misshapen(cells, width, &mut verdicts);
        }
        for marker in self.source.decoders.null_sources() {
            for cell in cells.columns.iter_mut().flatten() {
                cell.find_null(self.source.bytes, marker);
            }
        }
        if self.skips {
            self.find_misfits(cells, 0, |it| it.check_named.as_deref(), &mut verdicts);
        }
        self.take_out(cells, verdicts);
    }

    /// Checks every column from row `first` on. Returns whether any row is taken out.
    pub fn sift_all(self, cells: &mut Cells, first: u32) -> bool {
        let (mut verdicts, count) = (Verdicts::new(), cells.row_count());
        self.find_misfits(cells, first, |it| Some(&*it.check_all), &mut verdicts);
        self.take_out(cells, verdicts);
        cells.row_count() < count
    }

    /// Finds the rows of several lines, each of which is a row if quotes mean nothing.
    fn find_doubtful_quotes(self, cells: &Cells, width: &Width, verdicts: &mut Verdicts) {
        let has_quote = |it: &&Unquoted| memmem::find(self.source.bytes, &it.quote).is_some();
        let Some(Unquoted { parameter, quote, delimiter }) =
            width.unquoted.as_ref().filter(has_quote)
        else {
            return;
        };
        let is_row =
            |line: &[u8]| 1 + memmem::find_iter(line, delimiter).count() as u64 == width.named;
        for (row, &[start, end]) in (0..).zip(&cells.rows) {
            let text = &self.source.bytes[start as usize..end as usize];
            let mut lines = text.split(is_line_end).filter(|line| !line.is_empty());
            if memchr::memchr2(b'\n', b'\r', text).is_some() && lines.all(is_row) {
                let what =
                    "this is one row if its quotes hold line breaks, and several if they are text";
                let message = Message::from(what) + choices(parameter, [&shown(quote), ""]);
                let fault = Fault::new(Cause::Ambiguous, self.source.span(start, end), message);
                verdicts.entry(row).or_insert(Verdict::Bad(fault));
            }
        }
    }

    fn find_misshapen(self, cells: &mut Cells, width: &Width, verdicts: &mut Verdicts) {
        let (source, mut scratch) = (self.source, Vec::new());
        let is_blank = |&[start, end]: &[u32; 2]| {
            source.decoders.is_blank(&source.bytes[start as usize..end as usize])
        };
        for (row, _) in (0..).zip(&cells.rows).filter(|(_, row)| is_blank(row)) {
            verdicts.entry(row).or_insert(Verdict::Blank);
        }
        let mut blame = |row: u32, [start, end]: [u32; 2], message: Message| {
            let [first, last] = cells.rows[row as usize];
            let text = &source.bytes[first as usize..last as usize];
            let is_marked = width.comment.as_ref().is_some_and(|mark| text.starts_with(mark));
            verdicts.entry(row).or_insert(match is_marked && !text.iter().any(is_line_end) {
                true => Verdict::Comment,
                false => Verdict::Bad(Fault::new(Cause::Misfit, source.span(start, end), message)),
            });
        };
        for &(row, count) in &cells.ragged {
            let plural = if count == 1 { "" } else { "s" };
            let (model, named) =
                (if width.has_names { "the header" } else { "the first" }, width.named);
            let message = format!("this row has {count} field{plural}, and {model} has {named}");
            let message = match width.pad.clone().filter(|_| count < named && !self.skips) {
                Some(name) => {
                    let advice = Advice::Parameter { name, value: Some("true".into()) };
                    Message::from(message) + "; fill short rows with nulls by " + advice
                }
                None => message.into(),
            };
            blame(row, cells.rows[row as usize], message);
        }
        for spare in &mut cells.columns[width.spare_columns.clone()] {
            for cell in spare
                .drain(..)
                .filter(|it| it.start < it.end && (it.row as usize) < cells.rows.len())
            {
                let text = source.text(&cell, &mut scratch).trim_ascii();
                if !text.is_empty() {
                    let (value, count) = (shown(text), width.named);
                    let message = format!(
                        "this row has `{value}` after the {count} fields that the first rows fill"
                    );
                    blame(cell.row, [cell.start, cell.end], message.into());
                }
            }
        }
    }

    fn find_misfits(
        self,
        cells: &Cells,
        first: u32,
        check_of: fn(&Definition) -> Option<&dyn ArrayDecoder>,
        verdicts: &mut Verdicts,
    ) {
        let Self { layout, source, room, .. } = self;
        for (id, check) in
            layout.iter().filter_map(|(id, _, it)| Some((id, check_of(&it.definition)?)))
        {
            let (mut next, mut stride) = (first, LEAST_STRIDE);
            while next < cells.row_count() {
                let range = next..cells.row_count().min(next.saturating_add(stride));
                let rows = Rows { layout, cells, range, source, room };
                let Some(misfit) = rows.check(id, check) else {
                    (next, stride) = (rows.range.end, stride.saturating_mul(2));
                    continue;
                };
                let (row, fault) = (misfit.row, rows.explain(id, misfit));
                (next, stride) = (row + 1, LEAST_STRIDE);
                if fault.cause == Cause::Misfit {
                    let verdict =
                        verdicts.entry(row).or_insert_with(|| Verdict::Bad(fault.clone()));
                    if matches!(verdict, Verdict::Bad(later) if fault.span.start < later.span.start)
                    {
                        *verdict = Verdict::Bad(fault);
                    }
                }
            }
        }
    }

    fn take_out(self, cells: &mut Cells, verdicts: Verdicts) {
        let mut rows = Vec::new();
        for (row, verdict) in verdicts {
            let [start, end] = cells.rows[row as usize];
            match verdict {
                Verdict::Blank => cells.left_out.blank_rows += 1,
                Verdict::Comment => cells.left_out.comments += 1,
                Verdict::Bad(Fault { message, cause: Cause::Misfit, .. }) if self.skips => {
                    cells
                        .skipped
                        .push_back((row, Skipped { row: self.source.span(start, end), message }));
                }
                Verdict::Bad(fault) => {
                    cells.fault = Some(fault);
                    rows.extend(row..cells.row_count());
                    break;
                }
            }
            rows.push(row);
        }
        cells.skipped.make_contiguous().sort_by_key(|(_, skipped)| skipped.row.start);
        cells.remove(&rows);
    }
}
