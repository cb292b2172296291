//! Which slots of an array have a value.

use std::ops::Range;

use arrow_buffer::{BooleanBuffer, NullBuffer};

const WORD: usize = u64::BITS as usize;

/// All slots start as null.
pub(super) struct Validity {
    words: Vec<u64>,
    length: usize,
}

impl Validity {
    pub fn new(length: usize) -> Self {
        Self { words: vec![0; length.div_ceil(WORD)], length }
    }

    #[inline(always)]
    pub fn set(&mut self, slot: usize) {
        self.words[slot / WORD] |= (1_u64 << (slot % WORD)).to_le();
    }

    pub fn unset(&mut self, slot: usize) {
        self.words[slot / WORD] &= !(1_u64 << (slot % WORD)).to_le();
    }

    #[inline(always)]
    pub fn set_all(&mut self, Range { mut start, end }: Range<usize>) {
        while start < end {
            let count = (end - start).min(WORD - start % WORD);
            self.words[start / WORD] |= (u64::MAX >> (WORD - count) << (start % WORD)).to_le();
            start += count;
        }
    }

    pub fn finish(self) -> Option<NullBuffer> {
        let valid: usize = self.words.iter().map(|word| word.count_ones() as usize).sum();
        (valid < self.length).then(|| BooleanBuffer::new(self.words.into(), 0, self.length).into())
    }
}
