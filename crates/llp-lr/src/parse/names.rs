//! Carries out a grammar's `names` block: tracks declarations and reclassifies tokens.

use llp_grammar::NameRole;

use super::Lexemes;
use super::dictionary::{Dictionary, NameId};
use crate::table::Traits;

/// What the loop calls. Indices count from the start of the chunk, positions from that of the input.
pub(super) trait Hook {
    const ACTIVE: bool;

    fn classify(&self, index: usize, terminal: usize) -> usize;

    /// A production with a role, starting at position `start`, was reduced before token `index`.
    fn reduced(&mut self, production: Traits, start: u64, index: usize);
}

pub(super) struct NoHook;

impl Hook for NoHook {
    const ACTIVE: bool = false;

    #[inline]
    fn classify(&self, _: usize, terminal: usize) -> usize {
        terminal
    }

    fn reduced(&mut self, _: Traits, _: u64, _: usize) {}
}

/// Every change is a toggle between defined and not, so undoing and redoing are the same thing.
#[derive(Clone, Debug, Default)]
pub(super) struct Bindings {
    pub dictionary: Dictionary,
    /// The toggles in force, each with the position of the declaration that made it.
    journal: Vec<(u64, NameId)>,
    pending: Vec<Pending>,
    pending_text: Vec<u8>,
    /// Every toggle and undoing since this was last taken; it gives earlier states back.
    pub history: Vec<NameId>,
    /// The last token of the chunk before, if it was a name.
    pub carried: Vec<u8>,
}

#[derive(Clone, Debug)]
struct Pending {
    position: u64,
    text_start: usize,
    /// For a scope that has ended, what it undid. `None` for a name.
    undone: Option<Vec<NameId>>,
}

impl Bindings {
    pub fn with(dictionary: Dictionary) -> Self {
        Self { dictionary, ..Self::default() }
    }

    pub fn bytes(&self) -> usize {
        let lists = size_of_val(&self.journal[..]) + size_of_val(&self.pending[..]);
        self.dictionary.bytes() + lists + self.pending_text.len()
    }

    pub fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Whether all that happened since these were made has been undone.
    pub fn is_untouched(&self) -> bool {
        self.journal.is_empty() && self.pending.is_empty()
    }

    fn push(&mut self, position: u64, text: &[u8], undone: Option<Vec<NameId>>) {
        self.pending.push(Pending { position, text_start: self.pending_text.len(), undone });
        self.pending_text.extend_from_slice(text);
    }

    /// The index of the first pending entry at or after `start`.
    fn pending_from(&self, start: u64) -> usize {
        self.pending.iter().rposition(|entry| entry.position < start).map_or(0, |index| index + 1)
    }

    fn first_name(&self, start: u64) -> Option<usize> {
        (self.pending_from(start)..self.pending.len()).find(|&at| self.pending[at].undone.is_none())
    }

    fn forget(&mut self, start: u64) {
        let from = self.pending_from(start);
        if let Some(entry) = self.pending.get(from) {
            self.pending_text.truncate(entry.text_start);
            self.pending.truncate(from);
        }
    }

    fn toggle(&mut self, position: u64, name: NameId) {
        self.dictionary.toggle(name);
        self.journal.push((position, name));
        self.history.push(name);
    }

    fn bind(&mut self, start: u64, defined: bool) -> Option<()> {
        let at = self.first_name(start)?;
        let end = self.pending.get(at + 1).map_or(self.pending_text.len(), |next| next.text_start);
        let text = &self.pending_text[self.pending[at].text_start..end];
        let name =
            if defined { self.dictionary.intern(text) } else { self.dictionary.find(text)? };
        (self.dictionary.is_defined(name) != defined).then(|| self.toggle(start, name))
    }

    fn reopen(&mut self, start: u64) -> Option<()> {
        let name = self.first_name(start)?;
        let undone = self.pending[name..].iter_mut().find_map(|entry| entry.undone.take())?;
        undone.into_iter().for_each(|name| self.toggle(start, name));
        Some(())
    }

    pub fn close_scope(&mut self, start: u64, may_reopen: bool) {
        let known = self.history.len();
        while let Some((_, name)) = self.journal.pop_if(|(position, _)| *position >= start) {
            self.dictionary.toggle(name);
            self.history.push(name);
        }
        self.forget(start);
        if may_reopen && self.pending.last().is_some_and(|entry| entry.undone.is_none()) {
            self.push(start, &[], Some(self.history[known..].to_vec()));
        }
    }
}

pub(super) struct NameHook<'a, X> {
    pub bindings: &'a mut Bindings,
    pub lexemes: &'a X,
    pub plain: usize,
    pub bound: usize,
}

impl<X: Lexemes> Hook for NameHook<'_, X> {
    const ACTIVE: bool = true;

    #[inline]
    fn classify(&self, index: usize, terminal: usize) -> usize {
        if terminal != self.plain {
            return terminal;
        }
        let dictionary = &self.bindings.dictionary;
        let name = dictionary.find(self.lexemes.text(index));
        if name.is_some_and(|name| dictionary.is_defined(name)) { self.bound } else { terminal }
    }

    #[inline(never)]
    fn reduced(&mut self, production: Traits, start: u64, index: usize) {
        let bindings = &mut *self.bindings;
        match production.role {
            Some(NameRole::Name) => {
                let carried = std::mem::take(&mut bindings.carried);
                let text = index.checked_sub(1).map_or(&carried[..], |at| self.lexemes.text(at));
                bindings.push(start, text, None);
                bindings.carried = carried;
                return;
            }
            // A block may be parsed elsewhere, so nothing of it is kept.
            Some(NameRole::Scope) => return bindings.close_scope(start, !production.is_block),
            Some(NameRole::Define) => _ = bindings.bind(start, true),
            Some(NameRole::Hide) => _ = bindings.bind(start, false),
            Some(NameRole::Reopen) => _ = bindings.reopen(start),
            Some(NameRole::Forget) | None => {}
        }
        bindings.forget(start);
    }
}
