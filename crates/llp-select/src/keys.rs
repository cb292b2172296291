//! Tells the keys that the paths name from each other, and from all others.
//!
//! A trie over a token's bytes decides nearly always, and mostly within a byte or two. Where an
//! escape could spell a wanted key it is unsure, and the key is decoded and looked up.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::IndexSet;
use llp_grammar::{Diagnostic, Grammar, TerminalId, index_type};
use llp_tables::lexer::{Dfa, DfaState};

use crate::{DecoderId, Decoders};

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
    Pattern(Dfa),
}

#[derive(Debug)]
pub struct Keys {
    decoders: Arc<Decoders>,
    holders: BTreeMap<TerminalId, Holder>,
    wanted: IndexSet<Vec<u8>>,
    pub trie: KeyTrie,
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
    ) -> Result<Self, Diagnostic> {
        let mut holders = BTreeMap::new();
        for (&terminal, pattern) in &grammar.meanings.key_terminals {
            let holder = match pattern {
                Some(pattern) => Holder::Pattern(Dfa::numbered([pattern].into_iter())?),
                None => Holder::Text(decoders.of(grammar.token_kind(terminal))),
            };
            holders.insert(terminal, holder);
        }
        let mut keys = Self { decoders, holders, wanted, trie: KeyTrie::default() };
        keys.trie = keys.build_trie(grammar.terminals.len());
        Ok(keys)
    }

    /// `OTHER` included.
    pub fn classes(&self) -> usize {
        1 + self.wanted.len()
    }

    /// The key in a token; `None` if that is of no key's terminal, or has no match.
    pub fn key<'t>(
        &self,
        terminal: TerminalId,
        token: &'t [u8],
        scratch: &'t mut Vec<u8>,
    ) -> Option<&'t [u8]> {
        match self.holders.get(&terminal)? {
            &Holder::Text(decoder) => Some(self.decoders.get(decoder).text(token, scratch)),
            Holder::Pattern(dfa) => (0..token.len())
                .find_map(|start| Some(&token[start..][..dfa.longest(&token[start..])?.1])),
        }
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
        self.key(terminal, token, &mut Vec::new()).map_or(KeyClass::OTHER, |key| self.class_of(key))
    }

    #[inline]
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
