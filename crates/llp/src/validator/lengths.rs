//! Lets the automaton compare the lengths of an opener and its closer, at no cost for a byte.
//!
//! The lengths are part of its states: they count up in the opener, and down in the closer.

use llp_tables::lexer::{Code, DfaState};

use crate::Grammar;

/// The automaton is lost in a longer token. It takes a few states for each length.
pub(super) const MOST_COUNTED: u16 = 1 << 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Lengths {
    /// The bytes of the open opener that the closer has yet to match.
    owed: Option<u16>,
    /// Those of the token that is being read, if that can be either and they are not taken off yet.
    read: u16,
}

/// The opener and the closer, if they are the only pair, are compared by length, and hold no line end.
pub(super) fn counted_pair(grammar: &Grammar) -> Option<[Code; 2]> {
    let [pair] = &grammar.0.grammar.meanings.repetitions[..] else { return None };
    pair.is_by_length.then_some(())?;
    let codes = [pair.opener, pair.closer].map(|it| Code::of(Some(it.terminal)));
    let patterns = &grammar.lexer().patterns;
    let spans_lines = (0..patterns.readings.len()).map(DfaState::new).any(|state| {
        let live = b"\n\r".map(|byte| &patterns.live()[patterns.moves.step(state, byte).index()]);
        live.iter().any(|live| codes.iter().any(|code| live.contains(code.index())))
    });
    (!spans_lines).then_some(codes)
}

impl Lengths {
    /// After one more byte of a token that can still be any of `live`. `None` if the automaton is lost.
    pub fn after_byte(self, live: impl Iterator<Item = Code>, pair: [Code; 2]) -> Option<Self> {
        let (live, read) = (Vec::from_iter(live), self.read + 1);
        match self.owed {
            Some(owed) if live == [pair[1]] => {
                Some(Self { owed: Some(owed.checked_sub(read)?), read: 0 })
            }
            _ if !pair.iter().any(|code| live.contains(code)) => Some(Self { read: 0, ..self }),
            _ => (read <= MOST_COUNTED).then_some(Self { read, ..self }),
        }
    }

    /// After a token has ended. It is lost too where pairs nest.
    pub fn after_token(self, code: Code, pair: Option<[Code; 2]>) -> Option<Self> {
        let owed = match pair {
            Some([opener, _]) if code == opener => {
                self.owed.is_none().then_some(Some(self.read))?
            }
            Some([_, closer]) if code == closer => {
                (self.owed == Some(self.read)).then_some(None)?
            }
            _ => self.owed,
        };
        Some(Self { owed, read: 0 })
    }
}
