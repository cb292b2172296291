//! The names that were ever defined, and which of them are now.

use std::hash::Hasher;
use std::ops::Range;

use llp_grammar::index_type;
use rustc_hash::FxHasher;

index_type!(NameId);

/// An open-addressed table over one arena, so that copying it for a task is three `memcpy`s.
#[derive(Clone, Debug, Default)]
pub(super) struct Dictionary {
    slots: Vec<Slot>,
    words: Vec<Word>,
    text: Vec<u8>,
}

/// A hash of 0 marks a free slot.
#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    hash: u32,
    name: NameId,
}

#[derive(Clone, Debug)]
struct Word {
    text: Range<usize>,
    defined: bool,
}

#[inline]
fn hash(text: &[u8]) -> u32 {
    let mut hasher = FxHasher::default();
    hasher.write(text);
    hasher.finish() as u32 | 1 << 31
}

impl Dictionary {
    #[inline]
    pub fn find(&self, text: &[u8]) -> Option<NameId> {
        let (hash, mask) = (hash(text), self.slots.len().checked_sub(1)?);
        let mut at = hash as usize;
        loop {
            let slot = self.slots[at & mask];
            if slot.hash == 0 {
                return None;
            }
            if slot.hash == hash && self.text[self.words[slot.name.index()].text.clone()] == *text {
                return Some(slot.name);
            }
            at += 1;
        }
    }

    /// A new name starts undefined.
    pub fn intern(&mut self, text: &[u8]) -> NameId {
        // Most look-ups miss, and in a sparse table they do so at the first slot.
        const SLOTS_PER_WORD: usize = 4;
        if let Some(known) = self.find(text) {
            return known;
        }
        if self.slots.len() <= self.words.len() * SLOTS_PER_WORD {
            let larger = vec![Slot::default(); (self.slots.len() * 2).max(64)];
            let old = std::mem::replace(&mut self.slots, larger);
            old.into_iter().filter(|slot| slot.hash != 0).for_each(|slot| self.place(slot));
        }
        let (name, start) = (NameId::new(self.words.len()), self.text.len());
        self.text.extend_from_slice(text);
        self.words.push(Word { text: start..self.text.len(), defined: false });
        self.place(Slot { hash: hash(text), name });
        name
    }

    fn place(&mut self, slot: Slot) {
        let mask = self.slots.len() - 1;
        let mut at = slot.hash as usize & mask;
        while self.slots[at].hash != 0 {
            at = (at + 1) & mask;
        }
        self.slots[at] = slot;
    }

    #[inline]
    pub fn is_defined(&self, name: NameId) -> bool {
        self.words[name.index()].defined
    }

    pub fn toggle(&mut self, name: NameId) {
        self.words[name.index()].defined ^= true;
    }

    pub fn toggle_all(&mut self, names: &[NameId]) {
        names.iter().for_each(|&name| self.toggle(name));
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..]) + size_of_val(&self.words[..]) + self.text.len()
    }
}
