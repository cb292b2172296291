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

#[derive(Clone, Default)]
pub(crate) struct Guesser {
    /// By subset.
    favourites: Vec<(LexState, u8)>,
    /// How often it has been told the truth.
    lessons: u64,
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
        self.lessons += 1;
        let (favourite, trust) = &mut self.favourites[subset.index()];
        match (*favourite == truth, *trust) {
            (true, _) => *trust = MOST_TRUST.min(*trust + 1),
            (false, 0) => *favourite = truth,
            (false, _) => *trust -= 1,
        }
    }

    /// Makes them all like the one that has learnt most.
    pub fn pool<'g>(guessers: impl Iterator<Item = &'g mut Self>) {
        let mut guessers: Vec<_> = guessers.collect();
        guessers.sort_unstable_by_key(|guesser| guesser.lessons);
        let Some((best, others)) = guessers.split_last_mut() else { return };
        for other in others.iter_mut().filter(|other| other.lessons < best.lessons) {
            other.favourites.clone_from(&best.favourites);
            other.lessons = best.lessons;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_one_thread_learns_reaches_the_others() {
        let fresh = || Guesser { favourites: vec![(LexState::new(1), 0)], lessons: 0 };
        let mut guessers = [fresh(), fresh(), Guesser::default()];
        for (teacher, truth) in [(1, LexState::new(2)), (2, LexState::new(3))] {
            guessers[teacher].learn(SubsetId(0), truth);
            Guesser::pool(guessers.iter_mut());
            assert!(guessers.iter().all(|guesser| guesser.favourites[0].0 == truth));
        }
    }
}
