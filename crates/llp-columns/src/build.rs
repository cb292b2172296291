//! Decodes the cells of one column straight into an Arrow array.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::types::{
    ArrowPrimitiveType, Date32Type, Float64Type, Int64Type, TimestampMicrosecondType,
};
use arrow_array::{ArrayRef, BooleanArray, ListArray, PrimitiveArray, StringArray};
use arrow_buffer::{BooleanBuffer, BooleanBufferBuilder, NullBuffer, OffsetBuffer};
use arrow_schema::Field;
use llp_grammar::{Advice, Message, Setting};
use llp_host::vectorised;
use llp_select::{DecimalMarks, Definitions, MOST_DEPTH, MOST_EXPANSION};

use crate::cells::{Cell, Source};
use crate::fault::shown;
use crate::layout::{Column, Conversion, Findings};
use crate::short::{self, Padded};
use crate::spelling::Witness;
use crate::strings::Strings;
use crate::values::{self, Evidence, Inferred};
use crate::{Cause, Fault, dates};

/// One column's cells in some rows.
#[derive(Clone, Copy)]
pub(crate) struct Part<'p> {
    pub column: &'p Column,
    pub cells: &'p [Cell],
    pub rows: &'p Range<u32>,
    pub source: Source<'p>,
}

/// The first cell that the column cannot take.
pub(crate) type Misfit = Cell;

fn null_buffer(nulls: &[u32], length: usize) -> Option<NullBuffer> {
    (!nulls.is_empty()).then(|| {
        let mut valid = BooleanBufferBuilder::new(length);
        valid.append_n(length, true);
        nulls.iter().for_each(|&slot| valid.set_bit(slot as usize, false));
        valid.finish().into()
    })
}

/// The count of cells at the start that are not null and, unless they are a list's, one for each row.
#[inline(always)]
fn run_length(cells: &[Cell], is_list: bool) -> usize {
    const AT_ONCE: usize = 16;
    let first_row = cells.first().map_or(0, |cell| cell.row);
    let row_mask = if is_list { 0 } else { u32::MAX };
    let flaw = |(cell, at): (&Cell, usize)| {
        u32::from(cell.null) | (cell.row ^ (first_row + at as u32)) & row_mask
    };
    let mut known = 0;
    while let Some(some) = cells[known..].first_chunk::<AT_ONCE>()
        && some.iter().zip(known..).fold(0, |flaws, it| flaws | flaw(it)) == 0
    {
        known += AT_ONCE;
    }
    while cells.get(known).is_some_and(|cell| flaw((cell, known)) == 0) {
        known += 1;
    }
    known
}

fn never<T: Default>(_: Padded) -> (T, bool) {
    (T::default(), false)
}

fn short_date() -> impl Fn(Padded) -> (i32, bool) + Copy {
    let months = &short::MONTHS;
    #[inline(always)]
    |padded| padded.date(months)
}

impl Part<'_> {
    fn slot_count(&self) -> usize {
        if self.column.is_list() { self.cells.len() } else { self.rows.len() }
    }

    /// Goes over the rows, or the items of a list, in runs: so many nulls, and then some values.
    /// `fill` gives the first of those that it cannot take. Returns which slots were null.
    #[inline(always)]
    fn each_run(
        &self,
        mut fill: impl FnMut(usize, &[Cell]) -> Option<Misfit>,
    ) -> Result<Option<NullBuffer>, Misfit> {
        let (mut nulls, mut next, mut done, is_list) = (Vec::new(), 0, 0, self.column.is_list());
        while let Some(first) = self.cells.get(done) {
            let slot = if is_list { done as u32 } else { first.row - self.rows.start };
            if slot < next && self.column.may_repeat {
                return Err(*first);
            } else if slot < next {
                done += 1;
                continue;
            }
            let count = run_length(&self.cells[done..], is_list);
            let gap = next..slot + u32::from(first.is_null());
            fill(gap.len(), &self.cells[done..done + count]).map_or(Ok(()), Err)?;
            (next, done) = (gap.end + count as u32, done + count.max(1));
            nulls.extend(gap);
        }
        fill(self.slot_count() - next as usize, &[]);
        nulls.extend(next..self.slot_count() as u32);
        Ok(null_buffer(&nulls, self.slot_count()))
    }

    /// `short` is tried first on a value that needs no decoding.
    #[inline(always)]
    fn converted<T: Copy + Default>(
        &self,
        short: impl Fn(Padded) -> (T, bool) + Copy,
        convert: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<(Vec<T>, Option<NullBuffer>), Misfit> {
        let (mut values, mut filled, mut scratch) =
            (vec![T::default(); self.slot_count()], 0, Vec::new());
        let (is_inferred, source) = (self.column.named.is_none(), self.source);
        let (is_padded, mut blanks) = (source.decoders.notation.is_padded, Vec::new());
        // A marker that a user has named may be a number.
        let are_markers_first = !source.decoders.null_sources().is_empty();
        let nulls = self.each_run(
            #[inline(always)]
            |nulls, cells| {
                filled += nulls + cells.len();
                let slots = filled - cells.len()..filled;
                let values = values[slots.clone()].chunks_mut(short::HANDFUL);
                let handfuls = cells.chunks(short::HANDFUL).zip(slots.step_by(short::HANDFUL));
                for ((cells, first), values) in handfuls.zip(values) {
                    let mut misses = short::read_all(source.bytes, cells, short, values);
                    while misses != 0 {
                        let at = misses.trailing_zeros() as usize;
                        let cell = &cells[at];
                        let text = match is_inferred {
                            true => source.evident(cell, &mut scratch),
                            false => Some(source.text(cell, &mut scratch)),
                        };
                        let text = text.map(|it| if is_padded { it.trim_ascii() } else { it });
                        let is_missing = || text.is_some_and(|it| source.is_missing(cell, it));
                        match text
                            .filter(|_| !(are_markers_first && is_missing()))
                            .and_then(&convert)
                        {
                            Some(value) => values[at] = value,
                            None if is_missing() => {
                                blanks.push((first + at) as u32);
                            }
                            None => return Some(*cell),
                        }
                        misses &= misses - 1;
                    }
                }
                None
            },
        )?;
        let blanks = null_buffer(&blanks, self.slot_count());
        Ok((values, NullBuffer::union(nulls.as_ref(), blanks.as_ref())))
    }

    #[inline(never)]
    fn numbers<T: ArrowPrimitiveType>(
        &self,
        short: impl Fn(Padded) -> (T::Native, bool) + Copy,
        convert: impl Fn(&[u8]) -> Option<T::Native>,
    ) -> Result<ArrayRef, Misfit> {
        let (values, nulls) = vectorised(
            self.source.simd,
            #[inline(always)]
            || self.converted(short, convert),
        )?;
        let array = PrimitiveArray::<T>::new(values.into(), nulls);
        Ok(Arc::new(array.with_data_type(self.column.item_type())))
    }

    fn truths(&self, convert: fn(&[u8]) -> Option<bool>) -> Result<ArrayRef, Misfit> {
        let (values, nulls) = self.converted(never, convert)?;
        Ok(Arc::new(BooleanArray::new(BooleanBuffer::from(values), nulls)))
    }

    /// The first cell that is no UTF-8, or that takes the text past what offsets can count.
    #[cold]
    fn first_bad_text(&self, is_decoded: bool) -> Misfit {
        let (mut scratch, mut length) = (Vec::new(), 0);
        let mut is_bad = |cell: &&Cell| {
            let text = if is_decoded {
                self.source.text(cell, &mut scratch)
            } else {
                self.source.raw(cell)
            };
            length += text.len();
            str::from_utf8(text).is_err() || i32::try_from(length).is_err()
        };
        self.each_run(|_, cells| cells.iter().find(&mut is_bad).copied()).expect_err("there is one")
    }

    fn strings(&self, is_decoded: bool) -> Result<ArrayRef, Misfit> {
        let mut strings = Strings::new(self.source, is_decoded, self.cells, self.slot_count());
        let nulls = self.each_run(|nulls, cells| {
            strings.add_nulls(nulls);
            vectorised(
                self.source.simd,
                #[inline(always)]
                || strings.add(cells),
            );
            None
        });
        let (offsets, bytes) = strings.finish();
        let is_cut_well = |all: &str| offsets.iter().all(|&at| all.is_char_boundary(at as usize));
        let is_text = i32::try_from(bytes.len()).is_ok()
            && (bytes.is_ascii() || simdutf8::basic::from_utf8(&bytes).is_ok_and(is_cut_well));
        let nulls = if is_text { nulls? } else { return Err(self.first_bad_text(is_decoded)) };
        // SAFETY: the offsets start at 0, never fall and end at the length, with one for each slot,
        // and each lies at a character boundary of valid UTF-8. Arrow would check that all again.
        let array = unsafe {
            StringArray::new_unchecked(
                OffsetBuffer::new_unchecked(offsets.into()),
                bytes.into(),
                nulls,
            )
        };
        Ok(Arc::new(array))
    }

    /// Whether the point in this number could part thousands, for all that is known.
    fn is_ambiguous(&self, text: &[u8]) -> bool {
        self.source.decoders.notation.marks == DecimalMarks::Either
            && !self.column.findings.has_sure_point
            && values::may_be_grouped(text)
    }

    /// For a column whose type was named.
    fn floats(&self) -> Result<ArrayRef, Misfit> {
        let marks = self.source.decoders.notation.marks;
        let convert = |text: &[u8]| match marks {
            DecimalMarks::Point => values::float(text),
            DecimalMarks::Comma => values::with_comma(text, values::float),
            DecimalMarks::Either if self.is_ambiguous(text) => None,
            DecimalMarks::Either => {
                values::float(text).or_else(|| values::with_comma(text, values::float))
            }
        };
        match marks == DecimalMarks::Point
            || self.column.findings.has_sure_point && marks == DecimalMarks::Either
        {
            true => self.numbers::<Float64Type>(Padded::float::<b'.'>, convert),
            false => self.numbers::<Float64Type>(Padded::float::<b','>, convert),
        }
    }

    fn items(&self) -> Result<ArrayRef, Misfit> {
        type Time = TimestampMicrosecondType;
        let conversion = match self.column.conversion() {
            Conversion::Inferred(it) => {
                Conversion::Inferred(it.with_marks(self.source.decoders.notation.marks))
            }
            named => named,
        };
        match conversion {
            Conversion::Text => self.strings(true),
            Conversion::Raw => self.strings(false),
            Conversion::Int => self.numbers::<Int64Type>(Padded::int, values::int),
            Conversion::Float => self.floats(),
            Conversion::Bool => self.truths(values::bool),
            Conversion::Date(None) => self.numbers::<Date32Type>(short_date(), dates::date),
            Conversion::Date(Some(format)) => {
                self.numbers::<Date32Type>(never, |text| format.date(text))
            }
            Conversion::Time(None) => {
                let fits = |time: &dates::Time| self.column.findings.has_offset || !time.has_offset;
                self.numbers::<Time>(never, |text| Some(dates::time(text).filter(fits)?.micros))
            }
            Conversion::Time(Some(format)) => self.numbers::<Time>(never, |text| format.time(text)),
            Conversion::Inferred(Inferred::Int) => {
                self.numbers::<Int64Type>(Padded::int, values::exact_int)
            }
            Conversion::Inferred(Inferred::Float) => {
                self.numbers::<Float64Type>(Padded::float::<b'.'>, values::exact_float)
            }
            Conversion::Inferred(Inferred::CommaFloat) => {
                let convert = |text: &[u8]| values::with_comma(text, values::exact_float);
                self.numbers::<Float64Type>(Padded::float::<b','>, convert)
            }
            Conversion::Inferred(Inferred::Bool) => self.truths(values::exact_bool),
            Conversion::Inferred(Inferred::Date) => {
                self.numbers::<Date32Type>(short_date(), dates::exact_date)
            }
            Conversion::Inferred(time) => self
                .numbers::<Time>(never, |text| dates::exact_time(text, time == Inferred::UtcTime)),
        }
    }

    pub fn build(&self) -> Result<ArrayRef, Misfit> {
        let items = self.items()?;
        if !self.column.is_list() {
            return Ok(items);
        }
        let mut lengths = vec![0; self.rows.len()];
        self.cells.iter().for_each(|cell| lengths[(cell.row - self.rows.start) as usize] += 1);
        let field = Arc::new(Field::new_list_field(self.column.item_type(), true));
        Ok(Arc::new(ListArray::new(field, OffsetBuffer::from_lengths(lengths), items, None)))
    }

    /// What the cells say of a column whose type is still open.
    pub fn findings(&self) -> Findings {
        let (mut found, mut scratch, mut last_row) = (self.column.findings, Vec::new(), None);
        let takes_all = self.column.is_list() || self.column.may_repeat;
        let notation = self.source.decoders.notation;
        let has_either_mark = notation.marks == DecimalMarks::Either;
        for cell in self.cells {
            let is_first = last_row.replace(cell.row) != Some(cell.row);
            found.repeats |= !is_first;
            if cell.is_null() || !(is_first || takes_all) {
                continue;
            }
            let text = match self.column.named {
                None if found.witness.is_some() => continue,
                None => self.source.evident(cell, &mut scratch),
                Some((_, Conversion::Time(None))) => Some(self.source.text(cell, &mut scratch)),
                Some((_, Conversion::Float)) if has_either_mark => {
                    Some(self.source.text(cell, &mut scratch))
                }
                Some(_) => continue,
            };
            if text.is_some_and(|it| self.source.is_missing(cell, it)) {
                continue;
            }
            if let Some(text) = text.filter(|it| has_either_mark && it.contains(&b'.')) {
                let is_doubtful = values::may_be_grouped(text);
                found.has_doubtful_point |= is_doubtful;
                found.has_sure_point |= !is_doubtful;
            }
            match self.column.named {
                None => {
                    found.evidence =
                        text.map_or(Evidence::TEXT, |it| found.evidence.with(it, notation));
                    let is_plain = |it: &[u8]| Evidence::BLANK.with(it, notation) == Evidence::TEXT;
                    if found.evidence == Evidence::TEXT && text.is_none_or(is_plain) {
                        found.witness = Some(Witness::new(text.unwrap_or_default()));
                    }
                }
                Some((_, Conversion::Time(None))) => {
                    found.has_offset |= text.and_then(dates::time).is_some_and(|it| it.has_offset);
                }
                Some(_) => {}
            }
        }
        found
    }

    /// The first value in a column that is text only for want of one.
    pub fn first_value(&self) -> Option<&Cell> {
        let is_value = |cell: &&Cell| {
            Part { cells: std::slice::from_ref(cell), ..*self }.findings().evidence
                != Evidence::BLANK
        };
        self.column.is_blank().then(|| self.cells.iter().find(is_value))?
    }

    /// The first cell that no wider type would take either, and what is wrong with it.
    pub fn hopeless(&self, name: &[u8]) -> Option<(Misfit, Fault)> {
        let column = &Column { findings: Findings::WIDEST, ..self.column.clone() };
        let widest = Part { column, ..*self };
        widest.items().err().map(|cell| (cell, widest.explain(name, &cell)))
    }

    /// The column as the row of this cell needs it.
    pub fn widened_for(&self, cell: &Cell) -> Column {
        let rows = &(cell.row..cell.row + 1);
        let row = Part { cells: crate::cells::in_rows(self.cells, rows), rows, ..*self };
        Column { findings: row.findings(), ..self.column.clone() }
    }

    pub fn explain(&self, name: &[u8], cell: &Misfit) -> Fault {
        let (mut scratch, name, wider) = (Vec::new(), shown(name), self.widened_for(cell));
        let text = self.source.text(cell, &mut scratch);
        let value =
            if text.is_empty() { "empty text".into() } else { format!("`{}`", shown(text)) };
        let own_type = self.column.type_name();
        let advice = Advice::ColumnType { column: name.clone(), type_name: wider.type_name() };
        let outgrown = |what: String| {
            let cure = Message::from("; name the type with ") + advice.clone() + ", or ";
            (Cause::Outgrown, Message::from(what) + cure + Advice::Restart)
        };
        let offset = dates::time(text).map(|it| if it.has_offset { "an" } else { "no" });
        let (cause, message) = match (self.column.conversion(), offset) {
            _ if let Some(reference) = Definitions::unresolved(text)
                .filter(|_| !self.source.raw(cell).contains(&u8::MAX)) =>
            {
                let (reference, (bytes, factor)) = (shown(reference), MOST_EXPANSION);
                let what = format!(
                    "`{reference}` is not defined as text in this input, or passes the limit of \
                     {MOST_DEPTH} levels, or of {} KiB and {factor} times the value's source; keep it with ",
                    bytes >> 10
                );
                let type_name = if self.column.is_list() { "raw[]" } else { "raw" }.into();
                (
                    Cause::Misfit,
                    Message::from(what) + Advice::ColumnType { column: name, type_name },
                )
            }
            (Conversion::Float, _) if self.is_ambiguous(text) => {
                (Cause::Ambiguous, crate::layout::ambiguous_point(&name))
            }
            _ if wider.is_list() != self.column.is_list() => {
                outgrown(format!("`{name}` stands twice here, and in none of the first rows"))
            }
            (Conversion::Time(None), Some(_)) => {
                let what =
                    format!("{value} has an offset, and `{name}` had none in the first rows; ");
                (Cause::Outgrown, Message::from(what) + Advice::Restart)
            }
            (Conversion::Inferred(own), Some(offset))
                if own.other_time().is_some_and(|it| it.fits(text)) =>
            {
                outgrown(format!("{value} has {offset} offset, unlike `{name}` in the first rows"))
            }
            (Conversion::Inferred(_), _) => {
                outgrown(format!("{value} is no {own_type}, as `{name}` was in the first rows"))
            }
            (Conversion::Text | Conversion::Raw, _) if text.is_ascii() => {
                let what = format!("the text of `{name}` in one row passes the limit of 2 GiB");
                (Cause::Limit, what.into())
            }
            (Conversion::Text | Conversion::Raw, _) => {
                let what = Message::from(format!("the text of `{name}` is not valid UTF-8; "));
                let cure = "if the input is in another encoding, name it with ";
                (Cause::Misfit, what + cure + Setting::Encoding)
            }
            (conversion, _) => {
                let item_type = own_type.trim_end_matches("[]");
                let what =
                    format!("{value} is no {item_type}, which is the type of the column `{name}`");
                let help = match conversion {
                    Conversion::Date(Some(it)) | Conversion::Time(Some(it))
                        if it.has_short_year(text) =>
                    {
                        "; %Y is a year of four digits, and %y one of two"
                    }
                    _ => "",
                };
                (Cause::Misfit, Message::from(what) + help)
            }
        };
        Fault { cause, span: self.source.span(cell.start, cell.end), message }
    }
}
