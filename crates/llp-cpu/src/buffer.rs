//! A growing array that kernels may overfill: they store whole vectors and count afterwards.

use std::marker::PhantomData;

use bytemuck::Pod;

/// Its memory is aligned for `u32` whatever `T` is, and is kept when it is cleared.
#[derive(Default)]
pub(crate) struct Buffer<T> {
    words: Vec<u32>,
    len: usize,
    item: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn as_slice(&self) -> &[T] {
        self.view()
    }

    /// The items' memory as larger numbers.
    pub fn view<N: Pod>(&self) -> &[N] {
        &bytemuck::cast_slice(&self.words)[..self.len * size_of::<T>() / size_of::<N>()]
    }

    /// The items, then `extra` more with any values.
    #[inline]
    pub fn with_room(&mut self, extra: usize) -> &mut [T] {
        let words = ((self.len + extra) * size_of::<T>()).div_ceil(4);
        if words > self.words.len() {
            self.words.resize(words, 0);
        }
        &mut bytemuck::cast_slice_mut(&mut self.words)[..self.len + extra]
    }

    /// `extra` places after the items.
    #[inline]
    pub fn room(&mut self, extra: usize) -> &mut [T] {
        let len = self.len;
        &mut self.with_room(extra)[len..]
    }

    pub fn set_len(&mut self, len: usize) {
        self.len = len;
    }

    /// Takes the first `count` places of the room as items.
    pub fn keep(&mut self, count: usize) {
        self.len += count;
    }

    pub fn extend(&mut self, items: &[T]) {
        self.room(items.len()).copy_from_slice(items);
        self.keep(items.len());
    }
}
