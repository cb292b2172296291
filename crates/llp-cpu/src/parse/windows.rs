//! The nested method with lookahead: turns terminals into the machine's columns.

use llp_device::{Numbers, Unit, Width};
use llp_tables::{Recent, Windows};

use crate::buffer::Buffer;

/// The rows of this many windows fit the first-level cache.
const STRIP: usize = 1024;

pub(super) struct WindowLookup {
    windows: Windows,
    /// Of a column.
    width: Width,
}

#[derive(Default)]
pub(super) struct Columns {
    bytes: Buffer<u8>,
    is_wide: bool,
}

impl Columns {
    pub fn as_numbers(&self) -> Numbers<'_> {
        if self.is_wide { Width::U16 } else { Width::U8 }.view(self.bytes.as_slice())
    }
}

impl WindowLookup {
    pub fn new(windows: &Windows) -> Self {
        let width = if windows.root <= 256 { Width::U8 } else { Width::U16 };
        Self { windows: windows.clone(), width }
    }

    pub fn lag(&self) -> usize {
        self.windows.lag as usize
    }

    pub fn after(&self, recent: Recent, tokens: Numbers<'_>) -> Recent {
        let last = tokens.slice(tokens.len().saturating_sub(self.lag())..tokens.len());
        last.iter().fold(recent, |recent, terminal| self.windows.after(recent, terminal))
    }

    pub fn look_up<'c>(
        &self,
        recent: Recent,
        tokens: Numbers<'_>,
        out: &'c mut Columns,
    ) -> Numbers<'c> {
        out.is_wide = self.width == Width::U16;
        out.bytes.clear();
        let room = out.bytes.room(tokens.len() * self.width.bytes());
        match (tokens, self.width) {
            (Numbers::U8(tokens), Width::U8) => self.fill(recent, tokens, room),
            (Numbers::U16(tokens), Width::U8) => self.fill(recent, tokens, room),
            _ if tokens.is_empty() => {}
            (Numbers::U8(tokens), _) => {
                self.fill::<_, u16>(recent, tokens, bytemuck::cast_slice_mut(room))
            }
            (Numbers::U16(tokens), _) => {
                self.fill::<_, u16>(recent, tokens, bytemuck::cast_slice_mut(room))
            }
        }
        out.bytes.keep(tokens.len() * self.width.bytes());
        out.as_numbers()
    }

    /// Takes a strip of windows down the trie a level at a time, so that no load waits for another.
    fn fill<T: Unit, C: Unit>(&self, mut recent: Recent, tokens: &[T], columns: &mut [C]) {
        let (Windows { trie, root, width, .. }, lead) =
            (&self.windows, self.lag().min(tokens.len()));
        for (&token, column) in tokens[..lead].iter().zip(columns.iter_mut()) {
            *column = C::truncate(self.windows.column(recent, token.into()).0);
            recent = self.windows.after(recent, token.into());
        }
        for (first, strip) in (0..).step_by(STRIP).zip(columns[lead..].chunks_mut(STRIP)) {
            let rows = &mut [*root; STRIP][..strip.len()];
            for level in 0..=lead {
                for (row, token) in rows.iter_mut().zip(&tokens[first + level..]) {
                    *row = trie[(*row * width) as usize + token.index() + 1];
                }
            }
            strip.iter_mut().zip(rows).for_each(|(column, row)| *column = C::truncate(*row));
        }
    }
}
