//! The members of objects, by their keys.

use std::ops::Range;

use arrow_buffer::NullBuffer;
use llp_select::Shape;

use super::Part;
use super::keys::{KeyId, KeyIndex, Names};
use super::nulls::Validity;
use crate::cells::{Cell, CellKind, Source};
use crate::tape::{Key, NodeId, OwnText, children};

/// The first keys get room for a cell from each object.
const ROOMY_KEYS: usize = 64;
/// So many objects are compared with the one before them.
const BLOCK: usize = 32;

/// How some cells are taken apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Objects {
    Values,
    /// One that has no keys is its own member `value`.
    Rows,
}

/// The text of an element that has some beside its members.
pub(super) fn own_text(source: Source<'_>, cell: &Cell) -> Option<Cell> {
    let nodes = source.subtree(cell).filter(|nodes| nodes[0].shape == Shape::Element)?;
    let whole = nodes[0].flat(cell.row);
    match nodes[0].text {
        OwnText::Token => Some(nodes[nodes.len() - 1].flat(cell.row)),
        OwnText::Pieces => Some(whole),
        // The grammar may declare nothing for its tokens.
        OwnText::None => (nodes.len() == 1 && !is_blank(source, &whole)).then_some(whole),
    }
}

fn is_blank(source: Source<'_>, cell: &Cell) -> bool {
    !source.decoder(cell).stays_text && source.text(cell, &mut Vec::new()).trim_ascii().is_empty()
}

/// What is known of the objects themselves.
pub(crate) struct Outer<'s> {
    pub names: Names<'s>,
    pub nulls: Option<NullBuffer>,
    /// The first cell that is no object.
    pub stray: Option<Cell>,
}

/// By key, in order of first appearance. Each has the row of its object.
pub(crate) struct Members<'s> {
    pub outer: Outer<'s>,
    pub cells: Vec<Vec<Cell>>,
    /// Where its first value starts, though a later one may have replaced that.
    pub starts: Vec<u32>,
}

/// One for each key of each object.
pub(crate) struct Entries<'s> {
    pub outer: Outer<'s>,
    pub keys: Vec<KeyId>,
    /// Each has the index of its entry as its row.
    pub cells: Vec<Cell>,
    pub rows: Range<u32>,
    /// By object: its first entry.
    pub offsets: Vec<i32>,
}

/// Goes through the objects of a part.
struct Walk<'s> {
    objects: Objects,
    part: Part<'s>,
    keys: KeyIndex<'s>,
    valid: Validity,
    stray: Option<Cell>,
    last_row: Option<u32>,
}

impl<'s> Walk<'s> {
    fn new(objects: Objects, part: Part<'s>) -> Self {
        let (keys, valid) = (KeyIndex::default(), Validity::new(part.rows.len()));
        Self { objects, part, keys, valid, stray: None, last_row: None }
    }

    /// Calls `take` for each member of a cell. It gets the names of the keys so far too.
    #[inline(always)]
    fn object(&mut self, cell: &Cell, mut take: impl FnMut(KeyId, Cell, &Names<'s>)) {
        let (source, keys, are_rows) =
            (self.part.source, &mut self.keys, self.objects == Objects::Rows);
        if self.last_row.replace(cell.row) == Some(cell.row) || cell.is_null() {
            return;
        }
        keys.begin_object();
        let implied = match source.subtree(cell).filter(|nodes| nodes[0].shape != Shape::List) {
            Some(nodes) => {
                let mut has_members = false;
                for (key, child) in children(cell, nodes, cell.row) {
                    has_members |= key.decoder != Key::ATTRIBUTE;
                    take(keys.id(source, key), child, &keys.names);
                }
                match (nodes[0].shape == Shape::Element).then(|| own_text(source, cell)).flatten() {
                    Some(_) if are_rows && !has_members => Some((Key::VALUE, source.flat(cell))),
                    text => text.map(|text| (Key::OWN_TEXT, text)),
                }
            }
            None if are_rows => {
                (!is_blank(source, &source.flat(cell))).then_some((Key::VALUE, *cell))
            }
            None => {
                return self.stray =
                    self.stray.or_else(|| (!self.part.is_missing(cell)).then_some(*cell));
            }
        };
        if let Some((key, cell)) = implied {
            take(keys.id(source, Key::implied(key)), cell, &keys.names);
        }
        self.valid.set((cell.row - self.part.rows.start) as usize);
    }

    /// Takes objects that all have just these keys in this order, one key after the other. False, and takes
    /// nothing, unless they do.
    #[inline(never)]
    fn alike(&mut self, block: &[Cell], order: &[KeyId], out: &mut [Option<Vec<Cell>>]) -> bool {
        let (source, number) = (self.part.source, block[0].decoder);
        let Some(tape) = source.store.tapes.get(usize::from(number)) else { return false };
        // By object: its next node, and the one after its last.
        let (mut places, mut last_row) = ([[0; 2]; BLOCK], self.last_row);
        for (cell, place) in block.iter().zip(&mut places) {
            let is_first =
                cell.kind == CellKind::NESTED && last_row.replace(cell.row) != Some(cell.row);
            match is_first.then(|| &tape[cell.end as usize]) {
                Some(node) if node.shape != Shape::List && node.text == OwnText::None => {
                    *place = [cell.end + 1, cell.end + node.size];
                }
                _ => return false,
            }
        }
        let (places, mut found) = (&mut places[..block.len()], [block[0]; BLOCK]);
        let has_key = |id: &KeyId| {
            let spelling = self.keys.spelling(*id);
            for (([next, end], object), cell) in places.iter_mut().zip(block).zip(&mut found) {
                match tape.get(*next as usize) {
                    Some(node) if next < end && spelling.is(node.key, source.bytes) => {
                        *cell = node.cell(object.row, number, NodeId(*next));
                        *next += node.size;
                    }
                    _ => return false,
                }
            }
            out[id.index()]
                .iter_mut()
                .for_each(|cells| cells.extend_from_slice(&found[..block.len()]));
            true
        };
        if !order.iter().all(has_key) || places.iter().any(|[next, end]| next != end) {
            for id in order {
                let keep = |cells: &mut Vec<Cell>| {
                    cells.truncate(cells.partition_point(|it| it.row < block[0].row))
                };
                out[id.index()].iter_mut().for_each(keep);
            }
            return false;
        }
        let [first, last] =
            [block[0], block[block.len() - 1]].map(|it| (it.row - self.part.rows.start) as usize);
        match last - first < block.len() {
            true => self.valid.set_all(first..last + 1),
            false => {
                block.iter().for_each(|it| self.valid.set((it.row - self.part.rows.start) as usize))
            }
        }
        self.last_row = last_row;
        true
    }

    fn finish(self) -> Outer<'s> {
        Outer { names: self.keys.names, nulls: self.valid.finish(), stray: self.stray }
    }
}

impl Objects {
    /// Keys that are not `wanted` get no cells.
    pub fn members<'s>(self, part: Part<'s>, wanted: &dyn Fn(&[u8]) -> bool) -> Members<'s> {
        let (mut walk, last_key_wins) =
            (Walk::new(self, part), part.source.decoders.last_key_wins());
        let (mut all, mut starts) = (Vec::<Option<Vec<Cell>>>::new(), Vec::new());
        // The keys of the latest object, and the count of blocks since one was like the object before it.
        let (mut order, mut has_repeat, mut misses) = (Vec::new(), false, 0_u32);
        let (first, rest) = part.cells.split_at(part.cells.len().min(1));
        for block in [first].into_iter().chain(rest.chunks(BLOCK)) {
            let is_due =
                (misses <= 1 || misses.is_power_of_two()) && !order.is_empty() && !has_repeat;
            if is_due && walk.alike(block, &order, &mut all) {
                misses = 0;
                continue;
            }
            misses += 1;
            for object in block {
                order.clear();
                has_repeat = false;
                walk.object(
                    object,
                    #[inline(always)]
                    |id, cell, names| {
                        if id.index() == all.len() {
                            let is_roomy = id.index() < ROOMY_KEYS && cell.row == part.cells[0].row;
                            let room = if is_roomy { part.cells.len() } else { 0 };
                            all.push(wanted(&names[id.index()]).then(|| Vec::with_capacity(room)));
                            starts.push(cell.start);
                        }
                        order.push(id);
                        let Some(cells) = &mut all[id.index()] else { return };
                        if cells.last().is_some_and(|earlier| earlier.row == cell.row) {
                            has_repeat = true;
                            cells.pop_if(|_| last_key_wins);
                        }
                        cells.push(cell);
                    },
                );
            }
        }
        Members {
            outer: walk.finish(),
            cells: all.into_iter().map(Option::unwrap_or_default).collect(),
            starts,
        }
    }

    pub fn entries<'s>(self, part: Part<'s>, wanted: &dyn Fn(&[u8]) -> bool) -> Entries<'s> {
        let (mut keys, mut cells, mut offsets) =
            (Vec::new(), Vec::<Cell>::new(), vec![0; part.rows.len() + 1]);
        // By wanted key: the row after the last that had it, and its entry there.
        let mut latest: Vec<Option<[u32; 2]>> = Vec::new();
        let mut take = |id: KeyId, cell: Cell, names: &Names<'_>| {
            if id.index() == latest.len() {
                latest.push(wanted(&names[id.index()]).then_some([0; 2]));
            }
            let Some([next_row, entry]) = &mut latest[id.index()] else { return };
            if std::mem::replace(next_row, cell.row + 1) != cell.row + 1 {
                *entry = keys.len() as u32;
                keys.push(id);
                offsets[(cell.row - part.rows.start) as usize + 1] += 1;
            } else if part.source.decoders.last_key_wins() {
                return cells[*entry as usize] = Cell { row: *entry, ..cell };
            }
            cells.push(Cell { row: *entry, ..cell });
        };
        let mut walk = Walk::new(self, part);
        part.cells.iter().for_each(|object| walk.object(object, &mut take));
        if cells.len() > keys.len() {
            cells.sort_by_key(|cell| cell.row);
        }
        (1..offsets.len()).for_each(|at| offsets[at] += offsets[at - 1]);
        Entries { outer: walk.finish(), rows: 0..keys.len() as u32, keys, cells, offsets }
    }
}

impl Entries<'_> {
    pub fn within<'p>(&'p self, outer: Part<'p>) -> Part<'p> {
        Part { cells: &self.cells, rows: &self.rows, ..outer }
    }
}
