//! Squeezes a small transducer into tables of 256 bytes, which fit vector registers.
//!
//! Most transitions of a state do the same: they end its token, or get stuck, and go where the
//! start state would. Only the others are stored. The rows are slid into each other's gaps, and a
//! state is named by where its row starts:
//!
//! ```text
//! slot      0    1    2    3    4     5
//! row       A    A    B    A    B     .      slot = state + class; classes count from 1
//! class     0    1    0    3    2     0      a slot is a state's own if the class agrees
//! code      end  -    end  -    -            a row's first slot holds its usual code
//! ```

use llp_tables::lexer::{LexState, Lexer};

/// As a usual code: no token can end in this state.
pub(super) const STUCK_CODE: u8 = u8::MAX;

#[repr(align(64))]
pub(super) struct Comb {
    pub class_of: [u8; 256],
    /// By slot.
    pub class: [u8; 256],
    pub next: [u8; 256],
    pub code: [u8; 256],
    /// By class: where the start state goes.
    pub usual_next: [u8; 64],
    /// By state: where its row starts.
    pub slot_of: Vec<u8>,
}

impl Comb {
    pub fn new(lexer: &Lexer) -> Option<Self> {
        let Lexer { dfa, transducer, .. } = lexer;
        if dfa.classes >= 64 || transducer.codes().max(transducer.states()) > STUCK_CODE.into() {
            return None;
        }
        let split = |&cell: &u32| ((cell >> 16) as u8, LexState(cell & 0xffff));
        let cells: Vec<_> = transducer.cells.iter().map(split).collect();
        let row = |state: usize| &cells[state * dfa.classes..][..dfa.classes];
        let start = row(LexState::START.index());
        let mut rows: Vec<Row> =
            (0..transducer.states()).map(|state| Row::new(state, row(state), start)).collect();
        rows.sort_by_key(|row| std::cmp::Reverse(row.slots.len()));

        let (mut is_taken, mut slot_of) = ([false; 256], vec![0; rows.len()]);
        for row in &rows {
            let slots = |first: u8| {
                row.slots.iter().map(move |slot| usize::from(first.wrapping_add(slot.class)))
            };
            let first = (0..=u8::MAX).find(|&first| slots(first).all(|slot| !is_taken[slot]))?;
            slots(first).for_each(|slot| is_taken[slot] = true);
            slot_of[row.state] = first;
        }
        let mut comb = Self {
            class_of: dfa.class_of.map(|class| class + 1),
            class: [0; 256],
            next: [0; 256],
            code: [0; 256],
            usual_next: [0; 64],
            slot_of,
        };
        for (usual, (_, next)) in comb.usual_next[1..].iter_mut().zip(start) {
            *usual = comb.slot_of[next.index()];
        }
        for row in &rows {
            for slot in &row.slots {
                let at = usize::from(comb.slot_of[row.state].wrapping_add(slot.class));
                (comb.class[at], comb.code[at], comb.next[at]) =
                    (slot.class, slot.code, comb.slot_of[slot.next.index()]);
            }
        }
        Some(comb)
    }

    pub fn state(&self, slot: u8) -> LexState {
        LexState::new(self.slot_of.iter().position(|&first| first == slot).unwrap_or(0))
    }
}

struct Slot {
    class: u8,
    code: u8,
    next: LexState,
}

struct Row {
    state: usize,
    slots: Vec<Slot>,
}

impl Row {
    fn new(state: usize, cells: &[(u8, LexState)], start: &[(u8, LexState)]) -> Self {
        let pairs = || {
            cells
                .iter()
                .zip(start)
                .map(|(&(code, next), &(_, usual_next))| (code, next, usual_next))
        };
        let ends_token = pairs().find(|&(code, next, usual_next)| code != 0 && next == usual_next);
        let usual = ends_token.map_or(STUCK_CODE, |(code, ..)| code);
        let mut slots = vec![Slot { class: 0, code: usual, next: LexState::STUCK }];
        for (class, (code, next, usual_next)) in (1..).zip(pairs()) {
            let is_usual = match next {
                LexState::STUCK => usual == STUCK_CODE || usual_next == LexState::STUCK,
                _ => (code, next) == (usual, usual_next),
            };
            slots.extend((!is_usual).then_some(Slot { class, code, next }));
        }
        Self { state, slots }
    }
}
