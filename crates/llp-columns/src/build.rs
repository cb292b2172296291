//! Decodes the cells of one column straight into an Arrow array.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::types::{
    ArrowPrimitiveType, Date32Type, Float64Type, Int64Type, TimestampMicrosecondType,
};
use arrow_array::{ArrayRef, BooleanArray, ListArray, PrimitiveArray, StringArray};
use arrow_buffer::{BooleanBuffer, BooleanBufferBuilder, NullBuffer, OffsetBuffer};
use arrow_schema::Field;

use crate::cells::{Cell, Source};
use crate::fault::shown;
use crate::layout::{Column, Conversion, Findings};
use crate::values::{self, Evidence, Inferred};
use crate::{Cause, Fault, dates};

/// Short text is copied blindly, this much at once.
const BLIND_COPY: usize = 32;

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

impl Part<'_> {
    fn slot_count(&self) -> usize {
        if self.column.is_list() { self.cells.len() } else { self.rows.len() }
    }

    /// Calls `fill` for each row, or for each item of a list, and returns which were null.
    #[inline(always)]
    fn each_slot(
        &self,
        mut fill: impl FnMut(Option<&Cell>) -> bool,
    ) -> Result<Option<NullBuffer>, Misfit> {
        let (mut nulls, mut next, is_list) = (Vec::new(), 0, self.column.is_list());
        for (index, cell) in self.cells.iter().enumerate() {
            let slot = if is_list { index as u32 } else { cell.row - self.rows.start };
            if slot != next || cell.is_null {
                if slot < next && self.column.may_repeat {
                    return Err(*cell);
                } else if slot < next {
                    continue;
                }
                let gap = next..slot + u32::from(cell.is_null);
                nulls.extend(gap.inspect(|_| _ = fill(None)));
            }
            next = slot + 1;
            if !cell.is_null && !fill(Some(cell)) {
                return Err(*cell);
            }
        }
        nulls.extend((next..self.slot_count() as u32).inspect(|_| _ = fill(None)));
        Ok(null_buffer(&nulls, self.slot_count()))
    }

    #[inline(always)]
    fn converted<T: Default>(
        &self,
        convert: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<(Vec<T>, Option<NullBuffer>), Misfit> {
        let (mut values, mut scratch) = (Vec::with_capacity(self.slot_count()), Vec::new());
        let is_inferred = self.column.named.is_none();
        let nulls = self.each_slot(|cell| {
            let value = match cell {
                None => Some(T::default()),
                Some(cell) if cell.decoder == 0 => convert(self.source.raw(cell)),
                Some(cell) if is_inferred && self.source.decoder(cell).stays_text => None,
                Some(cell) => convert(self.source.text(cell, &mut scratch)),
            };
            value.map(|value| values.push(value)).is_some()
        })?;
        Ok((values, nulls))
    }

    #[inline(always)]
    fn numbers<T: ArrowPrimitiveType>(
        &self,
        convert: impl Fn(&[u8]) -> Option<T::Native>,
    ) -> Result<ArrayRef, Misfit> {
        let (values, nulls) = self.converted(convert)?;
        let array = PrimitiveArray::<T>::new(values.into(), nulls);
        Ok(Arc::new(array.with_data_type(self.column.item_type())))
    }

    fn truths(&self, convert: fn(&[u8]) -> Option<bool>) -> Result<ArrayRef, Misfit> {
        let (values, nulls) = self.converted(convert)?;
        Ok(Arc::new(BooleanArray::new(BooleanBuffer::from(values), nulls)))
    }

    fn strings(&self, is_decoded: bool) -> Result<ArrayRef, Misfit> {
        let size: usize = self.cells.iter().map(|cell| (cell.end - cell.start) as usize).sum();
        let mut bytes = Vec::with_capacity(size + BLIND_COPY);
        let mut offsets = Vec::with_capacity(self.slot_count() + 1);
        offsets.push(0);
        let nulls = self.each_slot(|cell| {
            match cell {
                None => {}
                Some(cell) if is_decoded && cell.decoder != 0 => {
                    self.source.decoder(cell).append(self.source.raw(cell), &mut bytes);
                }
                Some(cell) => {
                    let (length, known) = ((cell.end - cell.start) as usize, bytes.len());
                    match self.source.bytes[cell.start as usize..].first_chunk::<BLIND_COPY>() {
                        Some(chunk) if length <= BLIND_COPY => bytes.extend_from_slice(chunk),
                        _ => bytes.extend_from_slice(self.source.raw(cell)),
                    }
                    bytes.truncate(known + length);
                }
            }
            i32::try_from(bytes.len()).map(|end| offsets.push(end)).is_ok()
        });
        let is_text = bytes.is_ascii()
            || simdutf8::basic::from_utf8(&bytes)
                .is_ok_and(|all| offsets.iter().all(|&at| all.is_char_boundary(at as usize)));
        if !is_text {
            let mut scratch = Vec::new();
            self.each_slot(|cell| match cell {
                Some(cell) if is_decoded => {
                    str::from_utf8(self.source.text(cell, &mut scratch)).is_ok()
                }
                _ => cell.is_none_or(|cell| str::from_utf8(self.source.raw(cell)).is_ok()),
            })?;
        }
        let nulls = nulls?;
        assert!(is_text);
        // Text without its markup may be much shorter than its source.
        if bytes.len() < size / 2 {
            bytes.shrink_to_fit();
        }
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

    fn items(&self) -> Result<ArrayRef, Misfit> {
        type Time = TimestampMicrosecondType;
        match self.column.conversion() {
            Conversion::Text => self.strings(true),
            Conversion::Raw => self.strings(false),
            Conversion::Int => self.numbers::<Int64Type>(values::int),
            Conversion::Float => self.numbers::<Float64Type>(values::float),
            Conversion::Bool => self.truths(values::bool),
            Conversion::Date(None) => self.numbers::<Date32Type>(dates::date),
            Conversion::Date(Some(format)) => self.numbers::<Date32Type>(|text| format.date(text)),
            Conversion::Time(None) => self.numbers::<Time>(|text| Some(dates::time(text)?.micros)),
            Conversion::Time(Some(format)) => self.numbers::<Time>(|text| format.time(text)),
            Conversion::Inferred(Inferred::Int) => self.numbers::<Int64Type>(values::exact_int),
            Conversion::Inferred(Inferred::Float) => {
                self.numbers::<Float64Type>(values::exact_float)
            }
            Conversion::Inferred(Inferred::Bool) => self.truths(values::exact_bool),
            Conversion::Inferred(Inferred::Date) => self.numbers::<Date32Type>(dates::exact_date),
            Conversion::Inferred(time) => {
                self.numbers::<Time>(|text| dates::exact_time(text, time == Inferred::UtcTime))
            }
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
        let (takes_all, conversion) =
            (self.column.is_list() || self.column.may_repeat, self.column.conversion());
        for cell in self.cells {
            let is_first = last_row.replace(cell.row) != Some(cell.row);
            found.repeats |= !is_first;
            if cell.is_null || !(is_first || takes_all) {
                continue;
            }
            let text = |scratch| self.source.text(cell, scratch);
            match self.column.named {
                None if found.evidence == Evidence::TEXT => {}
                None if self.source.decoder(cell).stays_text => found.evidence = Evidence::TEXT,
                None => found.evidence = found.evidence.with(text(&mut scratch)),
                Some(_) if conversion == Conversion::Time(None) => {
                    found.has_offset |=
                        dates::time(text(&mut scratch)).is_some_and(|it| it.has_offset);
                }
                Some(_) => {}
            }
        }
        found
    }

    /// The first cell that no wider type would take either.
    pub fn hopeless(&self) -> Option<Misfit> {
        let mut widest = self.column.clone();
        (widest.findings.evidence, widest.findings.repeats) = (Evidence::TEXT, true);
        Part { column: &widest, ..*self }.items().err()
    }

    pub fn explain(&self, name: &[u8], cell: &Misfit) -> Fault {
        let (mut scratch, name) = (Vec::new(), shown(name));
        let text = self.source.text(cell, &mut scratch);
        let own_row = cell.row..cell.row + 1;
        let row =
            Part { cells: crate::cells::in_rows(self.cells, &own_row), rows: &own_row, ..*self };
        let mut wider = Column { findings: row.findings(), ..self.column.clone() };
        wider.findings.has_offset = self.column.findings.has_offset;
        let (value, own_type, wider_type) =
            (shown(text), self.column.type_name(), wider.type_name());
        let cure =
            format!("name the type with --type '{name}={wider_type}', or read a file into -o");
        let (cause, message) = match self.column.conversion() {
            _ if wider.is_list() != self.column.is_list() => (
                Cause::Outgrown,
                format!("`{name}` stands twice here, and in none of the first rows; {cure}"),
            ),
            Conversion::Inferred(_) => (
                Cause::Outgrown,
                format!("`{value}` is no {own_type}, as `{name}` was in the first rows; {cure}"),
            ),
            Conversion::Text | Conversion::Raw
                if str::from_utf8(text).is_ok() && text.is_ascii() =>
            {
                (Cause::Limit, format!("the text of `{name}` in one row passes the limit of 2 GiB"))
            }
            Conversion::Text | Conversion::Raw => (
                Cause::Misfit,
                format!(
                    "the text of `{name}` is not valid UTF-8; if the input is in another encoding, name it with --encoding"
                ),
            ),
            _ => {
                let item_type = own_type.trim_end_matches("[]");
                (
                    Cause::Misfit,
                    format!(
                        "`{value}` is no {item_type}, which is the type of the column `{name}`"
                    ),
                )
            }
        };
        Fault { cause, span: self.source.span(cell.start, cell.end), message }
    }
}
