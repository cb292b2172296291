//! Guesses a lane's start state where the bytes before it leave several possible.
//!
//! Whether `a + b` is more often code or a comment depends on the input, so the guess is the state
//! that has lately been true most often. A guess never changes a result, only the time taken.

use llp_tables::lexer::{LexState, SubsetId, Synchroniser};

/// A guess is given up after this many more misses than hits.
const MOST_TRUST: u8 = 8;

/// What a guess goes by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Evidence {
    /// A few bytes, as the lexer reads them.
    #[default]
    Near,
    /// Several times as many, and which terminals can follow one another.
    Far,
}

#[derive(Default)]
pub(super) struct Guesser {
    /// By subset.
    favourites: Vec<(LexState, u8)>,
}

impl Guesser {
    pub fn guess(&mut self, synchroniser: &Synchroniser, subset: SubsetId) -> LexState {
        if self.favourites.is_empty() {
            self.favourites.extend(synchroniser.likeliest.iter().map(|&state| (state, 0)));
        }
        self.favourites[subset.index()].0
    }

    /// `subset` has been guessed before.
    pub fn learn(&mut self, subset: SubsetId, truth: LexState) {
        let (favourite, trust) = &mut self.favourites[subset.index()];
        match (*favourite == truth, *trust) {
            (true, _) => *trust = MOST_TRUST.min(*trust + 1),
            (false, 0) => *favourite = truth,
            (false, _) => *trust -= 1,
        }
    }
}
