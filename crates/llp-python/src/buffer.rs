//! Python's buffers. Only `bytes` cannot change while the GIL is released, so any other is copied as it
//! is read, and the engine checks and uses the copy.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicUsize};

use llp::Input;
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyBufferError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

const WORD: usize = size_of::<usize>();

pub struct Buffer {
    /// It is contiguous.
    view: PyBuffer<u8>,
    /// A view that is read-only says nothing of other views.
    is_immutable: bool,
}

/// Memory that other threads may write to.
struct Shared<'b>(&'b [AtomicU8]);

impl Buffer {
    pub fn new(view: &Bound<'_, PyMemoryView>) -> PyResult<Self> {
        let is_immutable = view.getattr("obj")?.is_exact_instance_of::<PyBytes>();
        let view = PyBuffer::get(view)?;
        if !view.is_c_contiguous() {
            return Err(PyBufferError::new_err("the buffer is not contiguous"));
        }
        Ok(Self { view, is_immutable })
    }

    /// `header`, and then as much of `range` as there is.
    pub fn input<'b>(&'b self, header: &'b [u8], range: Range<u64>) -> Input<'b> {
        let [start, end] =
            [range.start, range.end].map(|it| it.min(self.view.item_count() as u64) as usize);
        let (first, length) = (self.view.buf_ptr().cast::<u8>().wrapping_add(start), end - start);
        if length == 0 {
            return Input::bytes(header);
        } else if self.is_immutable && header.is_empty() {
            // SAFETY: the view keeps these bytes in place, and nothing writes to a `bytes` object.
            return Input::bytes(unsafe { std::slice::from_raw_parts(first, length) });
        }
        // SAFETY: the view keeps these bytes in place. Atomics allow others to write, and relaxed loads
        // of up to a word work on read-only memory.
        let bytes = unsafe { std::slice::from_raw_parts(first.cast::<AtomicU8>(), length) };
        Input::reopenable(move || Ok(header.chain(Shared(bytes)))).size_hint(length as u64)
    }
}

impl Read for Shared<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let from;
        (from, self.0) = self.0.split_at(out.len().min(self.0.len()));
        // SAFETY: any bytes are a valid word, and both types are only loaded from.
        let (head, words, tail) = unsafe { from.align_to::<AtomicUsize>() };
        let (to_head, rest) = out.split_at_mut(head.len());
        let (to_words, to_tail) = rest.split_at_mut(words.len() * WORD);
        for (to, word) in to_words.as_chunks_mut::<WORD>().0.iter_mut().zip(words) {
            *to = word.load(Relaxed).to_ne_bytes();
        }
        for (to, byte) in to_head.iter_mut().zip(head).chain(to_tail.iter_mut().zip(tail)) {
            *to = byte.load(Relaxed);
        }
        Ok(from.len())
    }
}
