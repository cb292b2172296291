//! Which slots of an array have a value, and arrays in which none has.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, ListArray, MapArray, StructArray, new_null_array};
use arrow_buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use arrow_schema::DataType;
use foldhash::fast::RandomState;

const WORD: usize = u64::BITS as usize;

/// All slots start as null, and are set in order.
pub(super) struct Validity {
    /// Empty while no slot has been passed over. So many are set then.
    words: Vec<u64>,
    leading: usize,
    length: usize,
}

impl Validity {
    pub fn new(length: usize) -> Self {
        Self { words: Vec::new(), leading: 0, length }
    }

    #[inline(always)]
    pub fn set(&mut self, slot: usize) {
        self.set_all(slot..slot + 1);
    }

    #[inline(always)]
    pub fn set_all(&mut self, slots: Range<usize>) {
        if self.words.is_empty() && slots.start <= self.leading {
            self.leading = slots.end;
        } else {
            self.spell_out();
            self.fill(slots);
        }
    }

    /// Once all are set.
    pub fn unset(&mut self, slot: usize) {
        self.spell_out();
        self.words[slot / WORD] &= !(1_u64 << (slot % WORD)).to_le();
    }

    #[inline(always)]
    fn spell_out(&mut self) {
        if self.words.is_empty() {
            self.words = vec![0; self.length.div_ceil(WORD)];
            self.fill(0..self.leading);
        }
    }

    #[inline(always)]
    fn fill(&mut self, Range { mut start, end }: Range<usize>) {
        while start < end {
            let count = (end - start).min(WORD - start % WORD);
            self.words[start / WORD] |= (u64::MAX >> (WORD - count) << (start % WORD)).to_le();
            start += count;
        }
    }

    pub fn finish(mut self) -> Option<NullBuffer> {
        if self.words.is_empty() && self.leading == self.length {
            return None;
        }
        self.spell_out();
        let nulls = NullBuffer::new(BooleanBuffer::new(self.words.into(), 0, self.length));
        (nulls.null_count() > 0).then_some(nulls)
    }
}

/// In sparse structs most arrays are all null, so those of one type and length share their buffers.
#[derive(Default)]
pub(crate) struct NullArrays(HashMap<usize, Vec<ArrayRef>, RandomState>);

impl NullArrays {
    pub fn get(&mut self, data_type: &DataType, length: usize) -> ArrayRef {
        let mut text = || self.scalars(&DataType::Utf8, length);
        let outer = |text: ArrayRef| -> (OffsetBuffer<i32>, _) {
            (text.as_string().offsets().clone(), text.nulls().cloned())
        };
        match data_type {
            DataType::Struct(fields) => {
                let (_, nulls) = outer(text());
                let arrays = fields.iter().map(|it| self.get(it.data_type(), length)).collect();
                Arc::new(StructArray::new(fields.clone(), arrays, nulls))
            }
            DataType::List(item) => {
                let (offsets, nulls) = outer(text());
                Arc::new(ListArray::new(
                    item.clone(),
                    offsets,
                    self.get(item.data_type(), 0),
                    nulls,
                ))
            }
            DataType::Map(entries, _) => {
                let (offsets, nulls) = outer(text());
                let none = self.get(entries.data_type(), 0).as_struct().clone();
                Arc::new(MapArray::new(entries.clone(), offsets, none, nulls, false))
            }
            _ => self.scalars(data_type, length),
        }
    }

    fn scalars(&mut self, data_type: &DataType, length: usize) -> ArrayRef {
        let known = self.0.entry(length).or_default();
        let found = known.iter().find(|it| it.data_type() == data_type).cloned();
        found.unwrap_or_else(|| Arc::clone(known.push_mut(new_null_array(data_type, length))))
    }
}
