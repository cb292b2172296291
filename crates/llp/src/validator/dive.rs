//! Follows text that nests in too many ways for a state each.
//!
//! A state then has only the top of its stack, and the rest is hidden in a list. That takes one thread,
//! and still one lookup for most bytes.

use rustc_hash::FxHashMap;

use super::Held;
use super::automaton::{Automaton, Language, Row, Standing};
use super::prefixes::{Fit, LevelId};
use super::search::{Phase, Search};

/// A move that the automaton's cells cannot hold.
#[derive(Clone, Copy)]
enum Shift {
    To(Row),
    Hide(Row, LevelId),
    /// That state needs the levels that were hidden last.
    Reveal(Row),
}

/// The shifts that have been worked out. They are void once the automaton is cleared.
#[derive(Default)]
pub(super) struct Shifts {
    by_class: FxHashMap<(Row, u8), Shift>,
    by_levels: FxHashMap<(Row, LevelId), Shift>,
}

pub(super) struct Dive {
    at: u64,
    row: Row,
    /// A line starts here that has yet to be visited.
    is_at_line: bool,
    hidden: Vec<LevelId>,
}

impl Shifts {
    pub fn bytes(&self) -> usize {
        2 * size_of::<((Row, LevelId), Shift)>() * (self.by_class.len() + self.by_levels.len())
    }
}

/// `None` if the automaton is full.
fn shift_to(
    automaton: &mut Automaton,
    language: &mut Language<'_>,
    standing: Standing,
) -> Option<Shift> {
    let mut row =
        |prefix| Some(automaton.row(Standing { prefix, ..standing })).filter(|&it| it != Row::LOST);
    Some(match language.prefixes.fit(standing.prefix) {
        Fit::Good => Shift::To(row(standing.prefix)?),
        Fit::Deep(top, below) => Shift::Hide(row(top)?, below),
        Fit::Shallow => Shift::Reveal(row(standing.prefix)?),
    })
}

impl Dive {
    pub fn new(at: u64, row: Row) -> Self {
        Self { at, row, is_at_line: false, hidden: Vec::new() }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.hidden[..])
    }

    /// Takes the next bytes. `None` if it gets lost in them.
    fn take(
        &mut self,
        (automaton, shifts): (&mut Automaton, &mut Shifts),
        language: &mut Language<'_>,
        bytes: &[u8],
    ) -> Option<()> {
        let mut row = self.row;
        for &byte in bytes {
            row = match automaton.step(row, byte) {
                Row::LOST => self.shift((automaton, shifts), language, row, byte)?,
                next => next,
            };
        }
        (self.row, self.at) = (row, self.at + bytes.len() as u64);
        Some(())
    }

    fn shift(
        &mut self,
        (automaton, shifts): (&mut Automaton, &mut Shifts),
        language: &mut Language<'_>,
        from: Row,
        byte: u8,
    ) -> Option<Row> {
        let key = (from, automaton.class(byte));
        let mut shift = match shifts.by_class.get(&key) {
            Some(&known) => known,
            None => {
                let standing = language.step(automaton.standing(from), byte)?;
                let shift = shift_to(automaton, language, standing)?;
                match shift {
                    Shift::To(next) => automaton.set(from, byte, next),
                    _ => _ = shifts.by_class.insert(key, shift),
                }
                shift
            }
        };
        loop {
            let (row, below) = match shift {
                Shift::To(row) => return Some(row),
                Shift::Hide(row, below) => {
                    self.hidden.push(below);
                    return Some(row);
                }
                Shift::Reveal(row) => (row, self.hidden.pop()?),
            };
            shift = match shifts.by_levels.get(&(row, below)) {
                Some(&known) => known,
                None => {
                    let top = automaton.standing(row);
                    let prefix = language.prefixes.graft(top.prefix, below);
                    let shift = shift_to(automaton, language, Standing { prefix, ..top })?;
                    *shifts.by_levels.entry((row, below)).or_insert(shift)
                }
            };
        }
    }
}

impl Search {
    /// Takes a line, or what there is of it. Also says whether there is more to do.
    pub fn dive(&mut self, text: Held<'_>, mut dive: Dive) -> (Phase, bool) {
        let standing = Some(self.automaton.standing(dive.row));
        if dive.is_at_line && self.visit(text, dive.at, standing).is_none() {
            return (Phase::Diving(dive), false);
        } else if self.floor.at >= self.remembers_until {
            return (Phase::AtFloor, true);
        }
        let most = text.end().min(self.limit());
        let line = text.next_line(dive.at..most);
        // The last byte may be half of a line's end.
        let end = line.unwrap_or(most.saturating_sub(1).max(dive.at));
        let language = &mut Language::new(&self.grammar, &mut self.prefixes, self.counted);
        let taken =
            dive.take((&mut self.automaton, &mut self.shifts), language, text.get(dive.at..end));
        dive.is_at_line = line.is_some();
        match taken.is_none() || line.is_none() && (text.is_last || most == self.limit()) {
            true => (self.read_past(dive.at), true),
            false => (Phase::Diving(dive), line.is_some()),
        }
    }
}
