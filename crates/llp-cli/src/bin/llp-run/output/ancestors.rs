//! The depth of each node in a stream of nodes in preorder.

use std::io;

/// Marks a gap that did not fit its byte, and lies in the eight bytes before.
const WIDE: u8 = u8::MAX;

/// The path from the root to the last node, as the gaps between their indices.
///
/// A recursive list makes a tree as deep as the input is long, so a level takes about one byte.
pub struct Ancestors {
    gaps: Vec<u8>,
    last: u64,
    depth: usize,
    most_bytes: usize,
}

impl Ancestors {
    pub fn new(memory: usize) -> Self {
        Self { gaps: Vec::new(), last: 0, depth: 0, most_bytes: memory / 4 }
    }

    /// Moves on to the next node, and gives its depth. A root starts a new tree.
    #[inline]
    pub fn visit(&mut self, index: u64, parent: u64) -> io::Result<usize> {
        while self.last > parent
            && let Some(gap) = self.gaps.pop()
        {
            self.last -= if gap == WIDE { self.pop_wide() } else { gap.into() };
            self.depth -= 1;
        }
        match index - parent {
            0 => return Ok(0),
            gap if gap < WIDE.into() => self.gaps.push(gap as u8),
            gap => self.gaps.extend(gap.to_be_bytes().into_iter().chain([WIDE])),
        }
        (self.last, self.depth) = (index, self.depth + 1);
        if self.gaps.len() > self.most_bytes { Err(self.refusal()) } else { Ok(self.depth) }
    }

    fn pop_wide(&mut self) -> u64 {
        let bytes = self.gaps.drain(self.gaps.len() - size_of::<u64>()..);
        bytes.fold(0, |high, low| high << 8 | u64::from(low))
    }

    #[cold]
    fn refusal(&self) -> io::Error {
        let message = format!(
            "indenting a tree {} levels deep takes over a quarter of the memory budget; \
             raise --memory, or use another --format",
            self.depth
        );
        io::Error::new(io::ErrorKind::OutOfMemory, message)
    }
}
