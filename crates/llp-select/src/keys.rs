//! Tells the keys that the paths name from each other, and from all others.
//!
//! A trie over a token's bytes decides nearly always, and mostly within a byte or two. Where an
//! escape could spell a wanted key it is unsure, and the key is decoded and looked up.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::IndexSet;
use llp_grammar::{Grammar, TerminalId, index_type};
use llp_tables::lexer::{Dfa, DfaState};

use crate::{DecoderId, Decoders, Definitions};

index_type! {
    /// A wanted key, from 1.
    KeyClass
}

impl KeyClass {
    pub const OTHER: Self = Self(0);
}

/// Where the key is in a token.
#[derive(Debug)]
enum Holder {
    /// It is the token's text.
    Text(DecoderId),
    /// It is the first match.
    Pattern(Arc<Dfa>),
}

#[derive(Debug)]
pub struct Keys {
    decoders: Arc<Decoders>,
    holders: BTreeMap<TerminalId, Holder>,
    wanted: IndexSet<Vec<u8>>,
    pub trie: KeyTrie,
    sieve: Option<Sieve>,
}

/// Rules out most keys by their first eight bytes, with no loop.
#[derive(Debug)]
pub struct Sieve {
    /// The byte that every escape starts with, in each of eight places.
    pub escape: u64,
    /// The first eight bytes of each way to write a wanted key with no escape, and then zeros.
    pub words: Vec<u64>,
    /// By hash: some wanted key is spelled so.
    is_wanted: Box<[bool; 1 << Sieve::HASH_BITS]>,
}

impl Sieve {
    const HASH_BITS: u32 = 12;
    const ONES: u64 = u64::from_ne_bytes([1; 8]);

    /// The first `length` bytes, from 1 up, and then zeros.
    #[inline(always)]
    fn word(bytes: [u8; 8], length: usize) -> u64 {
        u64::from_le_bytes(bytes) & u64::MAX >> (64 - 8 * length.clamp(1, 8))
    }

    #[inline(always)]
    fn hash(word: u64) -> usize {
        (word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - Self::HASH_BITS)) as usize
    }

    /// Whether it is quick to see that the first `length` bytes of `text` hold no wanted key.
    #[inline(always)]
    pub fn rules_out(&self, text: &[u8], length: usize) -> bool {
        let Some(&bytes) = text.first_chunk() else { return false };
        let word = Self::word(bytes, length);
        // Subtracting 1 sets the high bit of a byte that is zero.
        let differences = word ^ self.escape;
        let has_escape = differences.wrapping_sub(Self::ONES) & !differences & Self::ONES << 7 != 0;
        !has_escape & !self.is_wanted[Self::hash(word)]
    }
}

#[derive(Debug, Default)]
pub struct KeyTrie {
    /// By byte.
    pub columns: Vec<u32>,
    /// The column for the end of the token.
    pub end: u32,
    /// By terminal: a cell, as if the token had been entered by one.
    pub starts: Vec<u32>,
    /// The index of the next row's first cell, or else `DECIDED` with a class, or `UNSURE`.
    pub cells: Vec<u32>,
}

impl KeyTrie {
    pub const DECIDED: u32 = 1 << 31;
    pub const UNSURE: u32 = u32::MAX;
}

/// A terminal, the state of its pattern if it has one, and the bytes that count so far.
type Row = (TerminalId, DfaState, Vec<u8>);

impl Keys {
    pub(crate) fn new(
        grammar: &Grammar,
        decoders: Arc<Decoders>,
        wanted: IndexSet<Vec<u8>>,
    ) -> Self {
        let mut holders = BTreeMap::new();
        for &terminal in grammar.meanings.key_terminals.keys() {
            let id = decoders.key(terminal);
            let pattern = decoders.get(id).pattern.clone();
            holders.insert(terminal, pattern.map_or(Holder::Text(id), Holder::Pattern));
        }
        let mut keys = Self { decoders, holders, wanted, trie: KeyTrie::default(), sieve: None };
        keys.sieve = keys.build_sieve();
        keys.trie = keys.build_trie(grammar.terminals.len());
        keys
    }

    /// `OTHER` included.
    pub fn classes(&self) -> usize {
        1 + self.wanted.len()
    }

    /// The terminal of every key, if they all have the same.
    pub fn only_terminal(&self) -> Option<TerminalId> {
        self.holders.keys().next().copied().filter(|_| self.holders.len() == 1)
    }

    pub(crate) fn may_be_wanted(&self, terminal: TerminalId) -> bool {
        self.trie.starts.get(terminal.index()).is_some_and(|&cell| cell != KeyTrie::DECIDED)
    }

    fn class_of(&self, key: &[u8]) -> KeyClass {
        KeyClass::new(self.wanted.get_index_of(key).map_or(0, |index| index + 1))
    }

    /// Without the trie.
    #[cold]
    pub fn decode_and_classify(&self, terminal: TerminalId, token: &[u8]) -> KeyClass {
        let (decoder, scratch) = (self.decoders.get(self.decoders.key(terminal)), &mut Vec::new());
        match (self.holders.get(&terminal), decoder.text(token, Definitions::NONE, scratch)) {
            (None, _) | (Some(Holder::Pattern(_)), []) => KeyClass::OTHER,
            (_, key) => self.class_of(key),
        }
    }

    #[inline(always)]
    pub fn sieve(&self) -> Option<&Sieve> {
        self.sieve.as_ref()
    }

    /// `None` if a key is part of a token, or escapes start with different bytes.
    fn build_sieve(&self) -> Option<Sieve> {
        let (mut first_bytes, mut words) = (BTreeSet::new(), Vec::new());
        for holder in self.holders.values() {
            let &Holder::Text(decoder) = holder else { return None };
            first_bytes.extend(
                self.decoders.get(decoder).escapes.iter().flat_map(|it| it.first_bytes.clone()),
            );
            for spelling in self.spellings(holder) {
                let bytes = std::array::from_fn(|at| spelling.get(at).copied().unwrap_or(0));
                words.push(Sieve::word(bytes, spelling.len()));
            }
        }
        let escape = Sieve::ONES * u64::from(first_bytes.pop_first().unwrap_or(u8::MAX));
        let mut is_wanted = Box::new([false; _]);
        words.iter().for_each(|&word| is_wanted[Sieve::hash(word)] = true);
        first_bytes.is_empty().then_some(Sieve { escape, words, is_wanted })
    }

    /// The class of every token that starts with `start`, if they have the same.
    pub fn classify_start(&self, terminal: TerminalId, start: &[u8]) -> Option<KeyClass> {
        let KeyTrie { columns, starts, cells, .. } = &self.trie;
        let step = |cell: u32, &byte: &u8| match cell {
            KeyTrie::DECIDED.. => Err(cell),
            _ => Ok(cells[(cell + columns[usize::from(byte)]) as usize]),
        };
        let (Ok(cell) | Err(cell)) = start.iter().try_fold(starts[terminal.index()], step);
        cell.checked_sub(KeyTrie::DECIDED).filter(|_| cell != KeyTrie::UNSURE).map(KeyClass)
    }

    #[inline(never)]
    pub fn classify(&self, terminal: TerminalId, token: &[u8]) -> KeyClass {
        let KeyTrie { columns, end, starts, cells } = &self.trie;
        let (mut cell, mut bytes) = (starts[terminal.index()], token.iter());
        while cell < KeyTrie::DECIDED {
            let column = bytes.next().map_or(*end, |&byte| columns[usize::from(byte)]);
            cell = cells[(cell + column) as usize];
        }
        match cell {
            KeyTrie::UNSURE => self.decode_and_classify(terminal, token),
            _ => KeyClass(cell - KeyTrie::DECIDED),
        }
    }

    /// The ways to write the wanted keys with no escape.
    fn spellings(&self, holder: &Holder) -> BTreeSet<Vec<u8>> {
        let quotes = match holder {
            &Holder::Text(decoder) => &self.decoders.get(decoder).quotes[..],
            Holder::Pattern(_) => &[],
        };
        let quoted = quotes.iter().flat_map(|(open, close)| {
            self.wanted.iter().map(move |key| [&open[..], key, close].concat())
        });
        quoted.chain(self.wanted.iter().cloned()).collect()
    }

    fn automaton<'k>(&'k self, holder: &'k Holder) -> Option<&'k Dfa> {
        match holder {
            &Holder::Text(decoder) => Some(&self.decoders.get(decoder).escapes.as_ref()?.dfa),
            Holder::Pattern(dfa) => Some(dfa),
        }
    }

    fn build_trie(&self, terminals: usize) -> KeyTrie {
        let spellings: BTreeMap<_, _> =
            self.holders.iter().map(|(&id, holder)| (id, self.spellings(holder))).collect();
        let spelled: BTreeSet<u8> = spellings.values().flatten().flatten().copied().collect();
        // Bytes that are in no key, and that no pattern tells apart, share a column.
        let (mut looks, mut samples) = (IndexSet::new(), Vec::new());
        let mut column = |byte: u8| {
            let automata = self.holders.values().filter_map(|holder| self.automaton(holder));
            let classes: Vec<_> = automata.map(|dfa| dfa.class_of[usize::from(byte)]).collect();
            let (column, is_new) = looks.insert_full((spelled.get(&byte), classes));
            samples.extend(is_new.then_some(byte));
            column as u32
        };
        let columns = (0..=u8::MAX).map(&mut column).collect();

        let (mut rows, width) = (IndexSet::<Row>::new(), samples.len() + 1);
        let mut starts = vec![KeyTrie::DECIDED; terminals];
        for &terminal in self.holders.keys().filter(|_| !self.wanted.is_empty()) {
            let row = rows.insert_full((terminal, DfaState::START, Vec::new())).0;
            starts[terminal.index()] = (row * width) as u32;
        }
        let mut cells = Vec::new();
        while let Some(row) = rows.get_index(cells.len() / width).cloned() {
            for byte in samples.iter().copied().map(Some).chain([None]) {
                cells.push(match self.advance(&row, byte, &spellings[&row.0]) {
                    Ok(next) => (rows.insert_full(next).0 * width) as u32,
                    Err(Some(class)) => KeyTrie::DECIDED + class.0,
                    Err(None) => KeyTrie::UNSURE,
                });
            }
        }
        KeyTrie { columns, end: samples.len() as u32, starts, cells }
    }

    /// The row after a byte or the end of the token, or else the class if that is sure.
    fn advance(
        &self,
        &(terminal, state, ref prefix): &Row,
        byte: Option<u8>,
        spellings: &BTreeSet<Vec<u8>>,
    ) -> Result<Row, Option<KeyClass>> {
        let longer = [prefix, byte.as_slice()].concat();
        let leads_on =
            spellings.range(longer.clone()..).next().is_some_and(|it| it.starts_with(&longer));
        match &self.holders[&terminal] {
            Holder::Text(_) if byte.is_none() => {
                Err(Some(self.decode_and_classify(terminal, prefix)))
            }
            Holder::Text(_) if leads_on => Ok((terminal, state, longer)),
            &Holder::Text(decoder) => {
                let escapes = self.decoders.get(decoder).escapes.as_ref();
                Err(escapes.is_none_or(|it| !it.may_start_in(&longer)).then_some(KeyClass::OTHER))
            }
            Holder::Pattern(dfa) => match byte.map_or(DfaState::DEAD, |it| dfa.step(state, it)) {
                DfaState::DEAD if state != DfaState::START => {
                    Err(dfa.is_accepting(state).then(|| self.class_of(prefix)))
                }
                DfaState::DEAD if byte.is_some() => Ok((terminal, state, Vec::new())),
                DfaState::DEAD => Err(Some(KeyClass::OTHER)),
                next if leads_on => Ok((terminal, next, longer)),
                next => Err(dfa.is_accepting(next).then_some(KeyClass::OTHER)),
            },
        }
    }
}
