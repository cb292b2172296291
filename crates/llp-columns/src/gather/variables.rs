//! The values of `$file`, `$line` and `$offset`, which become text like any other.

use std::sync::Arc;

use llp_select::Pick;

use crate::cells::Source;
use crate::store::Store;

/// What has been cut out of an input with its bad rows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Removed {
    pub rows: u64,
    pub bytes: u64,
    pub lines: u64,
}

impl Removed {
    pub fn add(&mut self, other: Self) {
        *self = Self {
            rows: self.rows + other.rows,
            bytes: self.bytes + other.bytes,
            lines: self.lines + other.lines,
        };
    }
}

/// Where the text of a task lies in its input.
pub struct Origin {
    pub name: Arc<str>,
    /// That of its start, among the lines that are parsed.
    pub line: u64,
    pub count_lines: fn(&[u8]) -> u64,
    /// Up to its end, each with its offset.
    pub gaps: Vec<(u64, Removed)>,
}

/// For nodes in the order of their starts.
pub(super) struct Variables<'g> {
    origin: Option<&'g Origin>,
    name: Option<[u32; 2]>,
    /// The count of the gaps that have been passed, and their sum.
    gaps: usize,
    removed: Removed,
    /// So many lines end in the source before this offset.
    counted: (u32, u64),
}

impl<'g> Variables<'g> {
    pub fn new(origin: Option<&'g Origin>) -> Self {
        Self { origin, name: None, gaps: 0, removed: Removed::default(), counted: (0, 0) }
    }

    /// Where the text is in the store, for a node at `start`.
    pub fn text(
        &mut self,
        variable: &Pick,
        start: u32,
        source: Source<'_>,
        store: &mut Store,
    ) -> [u32; 2] {
        let origin = self.origin.expect("a task with variables has been given its origin");
        let offset = source.offset + u64::from(start);
        while let Some(&(_, removed)) = origin.gaps.get(self.gaps).filter(|(at, _)| *at <= offset) {
            self.removed.add(removed);
            self.gaps += 1;
        }
        let number = match variable {
            Pick::Offset => offset + self.removed.bytes,
            Pick::Line => {
                let (from, lines) = self.counted;
                let passed = source.bytes.get(from as usize..start as usize).unwrap_or_default();
                self.counted = (from + passed.len() as u32, lines + (origin.count_lines)(passed));
                origin.line + self.counted.1 + self.removed.lines
            }
            _ => return *self.name.get_or_insert_with(|| store.add_text(origin.name.as_bytes())),
        };
        store.add_text(itoa::Buffer::new().format(number).as_bytes())
    }
}
