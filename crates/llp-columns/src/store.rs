//! What cells refer to beside the input, and the copying of cells that must outlive it.

use crate::cells::{Cell, CellKind, Source};
use crate::tape::{Key, Node};

#[derive(Debug, Default)]
pub(crate) struct Store {
    /// Text of its own, whose offsets count from `origin`.
    pub text: Vec<u8>,
    pub origin: u32,
    /// One may end with nodes that no cell refers to.
    pub tapes: Vec<Vec<Node>>,
    /// The cells of parents. Each row has one cell that stands for them.
    pub inherited: Vec<Cell>,
}

/// Some text that has been copied.
#[derive(Clone, Copy)]
pub(crate) struct Moved {
    pub from: [u32; 2],
    pub to: u32,
}

impl Moved {
    /// An empty node lies at the next token, which may be past the text.
    pub fn offset(self, offset: u32) -> u32 {
        offset.clamp(self.from[0], self.from[1]) - self.from[0] + self.to
    }
}

impl Store {
    pub const EMPTY: &Self =
        &Self { text: Vec::new(), origin: 0, tapes: Vec::new(), inherited: Vec::new() };

    /// Returns where it is.
    pub fn add_text(&mut self, text: &[u8]) -> [u32; 2] {
        let start = self.origin + self.text.len() as u32;
        self.text.extend_from_slice(text);
        [start, start + text.len() as u32]
    }

    pub fn copy_text(&mut self, source: Source<'_>, from @ [start, end]: [u32; 2]) -> Moved {
        Moved { from, to: self.add_text(&source.bytes[start as usize..end as usize])[0] }
    }

    /// Finds the scalars whose sources are null in every column. `source` lacks the store.
    pub fn find_nulls(&mut self, source: Source<'_>) {
        let bytes = if self.text.is_empty() { source.bytes } else { &self.text };
        for marker in source.decoders.null_sources() {
            let is_marker =
                |start: u32, end: u32| bytes.get(start as usize..end as usize) == Some(marker);
            for node in self.tapes.iter_mut().flatten().filter(|it| is_marker(it.start, it.end)) {
                node.is_null = true;
            }
            for cell in &mut self.inherited {
                cell.find_null(bytes, marker);
            }
        }
    }

    /// Returns the cell that stands for these in each row.
    pub fn inherit(&mut self, cells: impl IntoIterator<Item = Cell>) -> Cell {
        let start = self.inherited.len() as u32;
        self.inherited.extend(cells);
        let end = self.inherited.len() as u32;
        Cell { row: 0, start, end, decoder: 0, kind: CellKind::INHERITED }
    }

    /// Copies all that a cell refers to, but not text that is in `copied`.
    #[inline]
    pub fn copy(&mut self, source: Source<'_>, cell: &Cell, copied: Option<Moved>) -> Cell {
        if let Some(cells) = source.inherited(cell) {
            let copies = Vec::from_iter(cells.iter().map(|it| self.copy(source, it, None)));
            return Cell { row: cell.row, ..self.inherit(copies) };
        }
        let Cell { start, end, .. } = source.flat(cell);
        let copied = copied.filter(|it| start == end || it.from[0] <= start && end <= it.from[1]);
        let moved = copied.unwrap_or_else(|| self.copy_text(source, [start, end]));
        let Some(nodes) = source.subtree(cell) else {
            return Cell { start: moved.offset(start), end: moved.offset(end), ..*cell };
        };
        let number = usize::from(cell.decoder);
        self.tapes.resize_with(self.tapes.len().max(number + 1), Vec::new);
        let tape = &mut self.tapes[number];
        let root = tape.len() as u32;
        tape.extend(nodes.iter().map(|node| {
            let key = Key {
                start: moved.offset(node.key.start),
                end: moved.offset(node.key.end),
                ..node.key
            };
            Node { start: moved.offset(node.start), end: moved.offset(node.end), key, ..*node }
        }));
        Cell { start: moved.offset(start), end: root, ..*cell }
    }
}
