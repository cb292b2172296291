//! Lines and columns of offsets in a text.

use std::fmt;

use crate::Position;
use crate::input::{Extent, LineEnds};

/// The bytes between two places whose position is known.
const STRIDE: usize = 512;

/// An index of a text that finds the [`Position`] of any offset in constant time.
///
/// ```
/// # use llp::{Backend, Engine, Grammar, Lines, Position};
/// let text = "[\n  \"é\", 7]";
/// let tree = Engine::open(&Grammar::builtin("json")?, Backend::Auto)?.tree(text)?;
/// let seven = tree.root().named_children().last().unwrap();
/// assert_eq!(seven.start_position(&Lines::new(text)), Some(Position { line: 2, column: 8 }));
/// # Ok::<(), llp::Error>(())
/// ```
#[derive(Clone)]
pub struct Lines<'a> {
    /// Without a byte-order mark, which takes no column.
    text: &'a [u8],
    mark: u64,
    /// Of the text before each multiple of `STRIDE`.
    known: Vec<Extent>,
}

impl<'a> Lines<'a> {
    /// Indexes the UTF-8 text that was parsed.
    pub fn new(text: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        let whole = text.as_ref();
        let text = whole.strip_prefix("\u{feff}".as_bytes()).unwrap_or(whole);
        let later = text.chunks(STRIDE).scan(Extent::default(), |before, bytes| {
            *before = before.then(Extent::of(bytes, LineEnds::Feeds));
            Some(*before)
        });
        let known = [Extent::default()].into_iter().chain(later).collect();
        Self { text, mark: (whole.len() - text.len()) as u64, known }
    }

    /// `None` if the offset lies beyond the text's end.
    pub fn position(&self, offset: u64) -> Option<Position> {
        let offset = usize::try_from(offset.saturating_sub(self.mark)).ok()?;
        let near = self.text.get(offset - offset % STRIDE..offset)?;
        let before = self.known[offset / STRIDE].then(Extent::of(near, LineEnds::Feeds));
        Some(Position { line: before.line_ends + 1, column: before.characters + 1 })
    }
}

impl fmt::Debug for Lines<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Lines").field("bytes", &self.text.len()).finish_non_exhaustive()
    }
}
