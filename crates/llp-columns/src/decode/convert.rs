//! Converts plain cells straight into the buffers of an Arrow array.

use std::sync::Arc;

use arrow_array::types::{
    ArrowPrimitiveType, Date32Type, Decimal128Type, Float64Type, Int64Type,
    TimestampMicrosecondType, TimestampNanosecondType,
};
use arrow_array::{ArrayRef, BooleanArray, PrimitiveArray, StringArray};
use arrow_buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use arrow_schema::DataType;
use llp_host::vectorised;
use llp_select::{DecimalMarks, EpochUnit};

use super::nulls::Validity;
use super::strings::Strings;
use super::{ArrayDecoder, Conversion, Part, ScalarDecoder};
use crate::cells::Cell;
use crate::short::{self, Padded};
use crate::values::{self, Inferred};
use crate::{dates, decimals};

/// None of the part's cells is nested. An error is the first cell that the type cannot take.
pub(super) struct Converter<'c> {
    pub decoder: &'c ScalarDecoder,
    pub part: Part<'c>,
}

/// The count of cells at the start that are not null, and are one for each row.
#[inline(always)]
fn run_length(cells: &[Cell]) -> usize {
    const AT_ONCE: usize = 16;
    let first_row = cells.first().map_or(0, |cell| cell.row);
    let flaw =
        |(cell, at): (&Cell, usize)| u32::from(cell.kind.0) | (cell.row ^ (first_row + at as u32));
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

impl Converter<'_> {
    /// Goes over the rows in runs: so many nulls, and then some values. `fill` gives the first of those
    /// that it cannot take.
    #[inline(always)]
    fn each_run(
        &self,
        mut fill: impl FnMut(usize, &[Cell]) -> Option<Cell>,
    ) -> Result<Validity, Cell> {
        let Part { cells, rows, .. } = self.part;
        let (mut valid, mut next, mut done) = (Validity::new(rows.len()), 0, 0);
        while let Some(first) = cells.get(done) {
            let slot = (first.row - rows.start) as usize;
            if slot < next {
                done += 1;
                continue;
            }
            let (start, count) = (slot + usize::from(first.is_null()), run_length(&cells[done..]));
            fill(start - next, &cells[done..done + count]).map_or(Ok(()), Err)?;
            valid.set_all(start..start + count);
            (next, done) = (start + count, done + count.max(1));
        }
        fill(rows.len() - next, &[]);
        Ok(valid)
    }

    /// `short` is tried first on a value that needs no decoding.
    #[inline(always)]
    fn converted<T: Copy + Default>(
        &self,
        short: impl Fn(Padded) -> (T, bool) + Copy,
        convert: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<(Vec<T>, Option<NullBuffer>), Cell> {
        let (mut values, mut filled, mut scratch) =
            (vec![T::default(); self.part.rows.len()], 0, Vec::new());
        let (is_inferred, source) = (self.decoder.named.is_none(), self.part.source);
        let (is_padded, mut blanks) = (source.decoders.notation.is_padded, Vec::new());
        // A marker that a user has named may be a number.
        let are_markers_first = !source.decoders.null_sources().is_empty();
        let longest_short = if self.decoder.data_type() == DataType::Date32 {
            short::DATE
        } else {
            size_of::<u64>()
        };
        let mut valid = self.each_run(
            #[inline(always)]
            |nulls, cells| {
                filled += nulls + cells.len();
                let slots = filled - cells.len()..filled;
                let values = values[slots.clone()].chunks_mut(short::HANDFUL);
                let handfuls = cells.chunks(short::HANDFUL).zip(slots.step_by(short::HANDFUL));
                for ((cells, first), values) in handfuls.zip(values) {
                    let is_long = |cell: &Cell| (cell.end - cell.start) as usize > longest_short;
                    let mut misses = match [&cells[0], &cells[cells.len() - 1]].map(is_long) {
                        [true, true] => u64::MAX >> (short::HANDFUL - cells.len()),
                        _ => short::read_all(source.bytes, cells, short, values),
                    };
                    while misses != 0 {
                        let at = misses.trailing_zeros() as usize;
                        let cell = &cells[at];
                        misses &= misses - 1;
                        if cell.decoder == 0
                            && !are_markers_first
                            && let Some(value) = convert(source.raw(cell))
                        {
                            values[at] = value;
                            continue;
                        }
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
                                blanks.push(first + at);
                            }
                            None => return Some(*cell),
                        }
                    }
                }
                None
            },
        )?;
        blanks.into_iter().for_each(|slot| valid.unset(slot));
        Ok((values, valid.finish()))
    }

    #[inline(never)]
    fn numbers<T: ArrowPrimitiveType>(
        &self,
        short: impl Fn(Padded) -> (T::Native, bool) + Copy,
        convert: impl Fn(&[u8]) -> Option<T::Native>,
    ) -> Result<ArrayRef, Cell> {
        let (values, nulls) = vectorised(
            self.part.source.simd,
            #[inline(always)]
            || self.converted(short, convert),
        )?;
        let array = PrimitiveArray::<T>::new(values.into(), nulls);
        Ok(Arc::new(array.with_data_type(self.decoder.data_type())))
    }

    fn truths(&self, convert: fn(&[u8]) -> Option<bool>) -> Result<ArrayRef, Cell> {
        let (values, nulls) = self.converted(Padded::bool, convert)?;
        Ok(Arc::new(BooleanArray::new(
            BooleanBuffer::collect_bool(values.len(), |at| values[at]),
            nulls,
        )))
    }

    /// The first cell that is no UTF-8, or that takes the text past what offsets can count.
    #[cold]
    fn first_bad_text(&self, is_decoded: bool) -> Cell {
        let (mut scratch, mut length) = (Vec::new(), 0);
        let mut is_bad = |cell: &&Cell| {
            let text = if is_decoded {
                self.part.source.text(cell, &mut scratch)
            } else {
                self.part.source.raw(cell)
            };
            length += text.len();
            str::from_utf8(text).is_err() || i32::try_from(length).is_err()
        };
        self.each_run(|_, cells| cells.iter().find(&mut is_bad).copied())
            .err()
            .expect("there is one")
    }

    fn strings(&self, is_decoded: bool) -> Result<ArrayRef, Cell> {
        let mut strings =
            Strings::new(self.part.source, is_decoded, self.part.cells, self.part.rows.len());
        let nulls = self.each_run(|nulls, cells| {
            strings.add_nulls(nulls);
            vectorised(
                self.part.source.simd,
                #[inline(always)]
                || strings.add(cells),
            );
            None
        });
        let (offsets, bytes) = strings.finish();
        let is_cut_well = |all: &str| offsets.iter().all(|&at| all.is_char_boundary(at as usize));
        let is_text = i32::try_from(bytes.len()).is_ok()
            && (bytes.is_ascii() || simdutf8::basic::from_utf8(&bytes).is_ok_and(is_cut_well));
        let nulls =
            if is_text { nulls?.finish() } else { return Err(self.first_bad_text(is_decoded)) };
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
    pub fn is_ambiguous(&self, text: &[u8]) -> bool {
        self.part.source.decoders.notation.marks == DecimalMarks::Either
            && !self.decoder.findings.has_sure_point
            && values::may_be_grouped(text)
    }

    /// What `read` makes of a number of a named type, with the decimal mark that it may have.
    fn with_marks<T>(&self, text: &[u8], read: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
        match self.part.source.decoders.notation.marks {
            DecimalMarks::Point => read(text),
            DecimalMarks::Comma => values::with_comma(text, read),
            DecimalMarks::Either if self.is_ambiguous(text) => None,
            DecimalMarks::Either => read(text).or_else(|| values::with_comma(text, read)),
        }
    }

    /// For a column whose type was named.
    fn floats(&self) -> Result<ArrayRef, Cell> {
        let marks = self.part.source.decoders.notation.marks;
        let convert = |text: &[u8]| self.with_marks(text, values::float);
        match marks == DecimalMarks::Point
            || self.decoder.findings.has_sure_point && marks == DecimalMarks::Either
        {
            true => self.numbers::<Float64Type>(Padded::float::<b'.'>, convert),
            false => self.numbers::<Float64Type>(Padded::float::<b','>, convert),
        }
    }

    pub fn convert(&self) -> Result<ArrayRef, Cell> {
        type Time = TimestampMicrosecondType;
        let conversion = match self.decoder.conversion() {
            Conversion::Inferred(it) => {
                Conversion::Inferred(it.with_marks(self.part.source.decoders.notation.marks))
            }
            named => named,
        };
        match conversion {
            Conversion::Text => self.strings(true),
            Conversion::Raw => self.strings(false),
            Conversion::Int => self.numbers::<Int64Type>(Padded::int, values::int),
            Conversion::Float => self.floats(),
            Conversion::Decimal { precision, scale } => {
                let read = |text: &[u8]| decimals::decimal(text, precision, scale);
                self.numbers::<Decimal128Type>(never, |text| self.with_marks(text, read))
            }
            Conversion::Epoch(unit) => {
                let read = |text: &[u8]| self.with_marks(text, |it| decimals::epoch(it, unit));
                match unit {
                    EpochUnit::Nanos => self.numbers::<TimestampNanosecondType>(never, read),
                    _ => self.numbers::<Time>(never, read),
                }
            }
            Conversion::Bool => self.truths(values::bool),
            Conversion::Date(None) => self.numbers::<Date32Type>(short_date(), dates::date),
            Conversion::Date(Some(format)) => {
                self.numbers::<Date32Type>(never, |text| format.date(text))
            }
            Conversion::Time(None) => {
                let fits =
                    |time: &dates::Time| self.decoder.findings.has_offset || !time.has_offset;
                self.numbers::<Time>(never, |text| Some(dates::time(text).filter(fits)?.micros))
            }
            Conversion::Time(Some(format)) => self.numbers::<Time>(never, |text| format.time(text)),
            #[expect(clippy::redundant_closure, reason = "a function would not be inlined")]
            Conversion::Inferred(Inferred::Int) => self.numbers::<Int64Type>(
                Padded::int,
                #[inline(always)]
                |text| values::exact_int(text),
            ),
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
}
