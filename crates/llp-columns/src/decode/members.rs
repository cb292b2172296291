//! The members of objects, by their keys.

use std::borrow::Cow;
use std::ops::Range;

use arrow_buffer::NullBuffer;
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use llp_grammar::index_type;
use llp_select::{DecoderId, Definitions, OWN_TEXT, Shape, VALUE};

use super::Part;
use super::nulls::Validity;
use crate::cells::{Cell, Source};
use crate::tape::{Key, OwnText, children};

index_type!(KeyId);

/// The first keys get room for a cell from each object.
const ROOMY_KEYS: usize = 64;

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

/// The bytes of a key that are compared with no branch.
const HEAD: usize = 32;

/// How a key was last written, and the key that came after it then.
#[derive(Clone, Copy, Default)]
struct Spelling<'s> {
    /// Its first bytes, and all ones for each of those.
    head: [u8; HEAD],
    mask: [u8; HEAD],
    bytes: &'s [u8],
    decoder: u16,
    next: KeyId,
}

impl<'s> Spelling<'s> {
    fn set(&mut self, bytes: &'s [u8], decoder: u16) {
        let length = bytes.len().min(HEAD);
        *self = Self { bytes, decoder, next: self.next, ..Self::default() };
        self.head[..length].copy_from_slice(&bytes[..length]);
        self.mask[..length].fill(u8::MAX);
    }

    #[inline(always)]
    fn is(&self, key: Key, text: &[u8]) -> bool {
        let (rest, length) = (&text[key.start as usize..], (key.end - key.start) as usize);
        let is_alike = (self.decoder == key.decoder) & (self.bytes.len() == length);
        match rest.first_chunk::<HEAD>() {
            Some(head) if length <= HEAD => {
                let [head, mask, own] =
                    [*head, self.mask, self.head].map(bytemuck::cast::<_, [u128; 2]>);
                is_alike & ((head[0] & mask[0] ^ own[0]) | (head[1] & mask[1] ^ own[1]) == 0)
            }
            _ => is_alike && rest[..length] == *self.bytes,
        }
    }
}

/// Numbers keys in order of first appearance. Most follow the same key as last time, and are not hashed.
#[derive(Default)]
struct KeyIndex<'s> {
    names: IndexSet<Cow<'s, [u8]>, RandomState>,
    spellings: Vec<Spelling<'s>>,
    last: Option<KeyId>,
    /// Of the latest object.
    first: KeyId,
    scratch: Vec<u8>,
}

impl<'s> KeyIndex<'s> {
    #[inline(always)]
    fn id(&mut self, source: Source<'s>, key: Key) -> KeyId {
        let likely = self.last.map_or(self.first, |last| self.spellings[last.index()].next);
        let id = match self.spellings.get(likely.index()) {
            Some(known) if known.is(key, source.bytes) => likely,
            _ => self.look_up(source, key),
        };
        self.last = Some(id);
        id
    }

    #[inline(never)]
    fn look_up(&mut self, source: Source<'s>, Key { start, end, decoder }: Key) -> KeyId {
        let bytes = &source.bytes[start as usize..end as usize];
        let name = match decoder {
            Key::ATTRIBUTE => Cow::Owned([b"@", bytes].concat()),
            Key::OWN_TEXT => Cow::Borrowed(OWN_TEXT.as_bytes()),
            Key::VALUE => Cow::Borrowed(VALUE.as_bytes()),
            _ => source.decoders.get(DecoderId(decoder.into())).to_text(
                bytes,
                Definitions::NONE,
                &mut self.scratch,
            ),
        };
        let id = KeyId::new(self.names.insert_full(name).0);
        self.spellings.resize(self.names.len(), Spelling::default());
        self.spellings[id.index()].set(bytes, decoder);
        *self.last.map_or(&mut self.first, |last| &mut self.spellings[last.index()].next) = id;
        id
    }
}

/// What is known of the objects themselves.
pub(crate) struct Outer<'s> {
    pub names: IndexSet<Cow<'s, [u8]>, RandomState>,
    pub nulls: Option<NullBuffer>,
    /// The first cell that is no object.
    pub stray: Option<Cell>,
}

/// By key, in order of first appearance. Each has the row of its object.
pub(crate) struct Members<'s> {
    pub outer: Outer<'s>,
    pub cells: Vec<Vec<Cell>>,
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

impl Objects {
    /// Calls `take` for each member. It gets the names of the keys so far too.
    #[inline(always)]
    fn each<'s>(
        self,
        part: Part<'s>,
        mut take: impl FnMut(KeyId, Cell, &IndexSet<Cow<'s, [u8]>, RandomState>),
    ) -> Outer<'s> {
        let (source, mut keys, are_rows) = (part.source, KeyIndex::default(), self == Self::Rows);
        let (mut valid, mut stray) = (Validity::new(part.rows.len()), None);
        for cell in part.values() {
            keys.last = None;
            let implied = match source.subtree(cell).filter(|nodes| nodes[0].shape != Shape::List) {
                Some(nodes) => {
                    let mut has_members = false;
                    for (key, child) in children(cell, nodes, cell.row) {
                        has_members |= key.decoder != Key::ATTRIBUTE;
                        take(keys.id(source, key), child, &keys.names);
                    }
                    let text = (nodes[0].shape == Shape::Element)
                        .then(|| own_text(source, cell))
                        .flatten();
                    text.map(|text| {
                        if are_rows && !has_members {
                            (Key::VALUE, source.flat(cell))
                        } else {
                            (Key::OWN_TEXT, text)
                        }
                    })
                }
                None if are_rows => {
                    (!is_blank(source, &source.flat(cell))).then_some((Key::VALUE, *cell))
                }
                None => {
                    stray = stray.or_else(|| (!part.is_missing(cell)).then_some(*cell));
                    continue;
                }
            };
            if let Some((key, cell)) = implied {
                take(keys.id(source, Key::implied(key)), cell, &keys.names);
            }
            valid.set((cell.row - part.rows.start) as usize);
        }
        Outer { names: keys.names, nulls: valid.finish(), stray }
    }

    /// Keys that are not `wanted` get no cells.
    pub fn members<'s>(self, part: Part<'s>, wanted: &dyn Fn(&[u8]) -> bool) -> Members<'s> {
        let (mut all, last_key_wins) =
            (Vec::<Option<Vec<Cell>>>::new(), part.source.decoders.last_key_wins());
        let outer = self.each(
            part,
            #[inline(always)]
            |id, cell, names| {
                if id.index() == all.len() {
                    let is_roomy = id.index() < ROOMY_KEYS && cell.row == part.cells[0].row;
                    let room = if is_roomy { part.cells.len() } else { 0 };
                    all.push(wanted(&names[id.index()]).then(|| Vec::with_capacity(room)));
                }
                if let Some(cells) = &mut all[id.index()] {
                    cells.pop_if(|earlier| earlier.row == cell.row && last_key_wins);
                    cells.push(cell);
                }
            },
        );
        Members { outer, cells: all.into_iter().map(Option::unwrap_or_default).collect() }
    }

    pub fn entries<'s>(self, part: Part<'s>, wanted: &dyn Fn(&[u8]) -> bool) -> Entries<'s> {
        let (mut keys, mut cells, mut offsets) =
            (Vec::new(), Vec::<Cell>::new(), vec![0; part.rows.len() + 1]);
        // By wanted key: the row after the last that had it, and its entry there.
        let mut latest: Vec<Option<[u32; 2]>> = Vec::new();
        let outer = self.each(part, |id, cell, names| {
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
        });
        if cells.len() > keys.len() {
            cells.sort_by_key(|cell| cell.row);
        }
        (1..offsets.len()).for_each(|at| offsets[at] += offsets[at - 1]);
        Entries { outer, rows: 0..keys.len() as u32, keys, cells, offsets }
    }
}

impl Entries<'_> {
    pub fn within<'p>(&'p self, outer: Part<'p>) -> Part<'p> {
        Part { cells: &self.cells, rows: &self.rows, ..outer }
    }
}
