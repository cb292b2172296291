//! Walks eight lanes of text at once. One walk waits for each load; eight keep the core busy.

use llp_host::prefetch;
use llp_tables::lexer::{LOOKBEHIND, LexState, Lexer, SubsetId, Synchroniser};

use super::automaton::Automaton;

pub(super) const LANES: usize = 8;

/// An odd count of cache lines, so that the lanes fall into different cache sets.
pub(super) const LANE: usize = 33 * 64;

/// A segment and its codes fit the first-level cache.
pub(crate) const SEGMENT: usize = LANES * LANE;

/// Writes each byte's code and returns each lane's last state. `next` is fetched on the way.
pub(super) fn transduce<A: Automaton>(
    automaton: &A,
    starts: [LexState; LANES],
    text: &[u8; SEGMENT],
    codes: &mut [A::Code; SEGMENT],
    next: &[u8],
) -> [LexState; LANES] {
    const STEPS_A_LINE: usize = 64 / LANES;
    let mut cursors = starts.map(|state| automaton.cursor(state));
    for line in 0..SEGMENT / 64 {
        // The lanes are too short for the hardware to notice them in time.
        prefetch(next.as_ptr().wrapping_add(line * 64));
        for at in line * STEPS_A_LINE..(line + 1) * STEPS_A_LINE {
            macro_rules! step {
                ($($lane:literal)*) => {$(
                    // SAFETY: `at` is within a lane, and the text has all the lanes.
                    cursors[$lane] = unsafe { automaton.step_at::<{ $lane * LANE }>(cursors[$lane], text, at) };
                    codes[$lane * LANE + at] = automaton.code(cursors[$lane]);
                )*};
            }
            const { assert!(LANES == 8) };
            step!(0 1 2 3 4 5 6 7);
        }
    }
    cursors.map(|cursor| automaton.state(cursor))
}

/// The states that are possible at the start of each lane of the segment at `offset`, from the
/// `BEHIND` bytes before it. At the very start of `text` the answer means nothing.
pub(super) fn possible_starts<const BEHIND: usize>(
    (lexer, synchroniser): (&Lexer, &Synchroniser),
    text: &[u8],
    offset: usize,
) -> [SubsetId; LANES] {
    let before: [&[u8; BEHIND]; LANES] = std::array::from_fn(|lane| {
        let end = (offset + lane * LANE).min(text.len());
        text[..end].last_chunk().unwrap_or(&[0; BEHIND])
    });
    let mut subsets = [SubsetId::ANY; LANES];
    for at in 0..BEHIND {
        for (subset, bytes) in subsets.iter_mut().zip(before) {
            let class = usize::from(lexer.dfa.class_of[usize::from(bytes[at])]);
            subset.0 = synchroniser.next[subset.index() * lexer.dfa.classes + class].into();
        }
    }
    subsets
}

/// The states that are possible after `text`, from as few of its last `reach` bytes as leave one.
///
/// A context such as a column's number shows only at the start of a line. That is too far to look
/// back for each lane, but a share that starts wrongly is all done again.
pub(super) fn possible_entries(
    (lexer, synchroniser): (&Lexer, &Synchroniser),
    text: &[u8],
    reach: usize,
) -> SubsetId {
    let dfa = &lexer.dfa;
    let narrow = |subset: SubsetId, &byte: &u8| {
        let class = usize::from(dfa.class_of[usize::from(byte)]);
        SubsetId(synchroniser.next[subset.index() * dfa.classes + class].into())
    };
    let mut behind = 2 * LOOKBEHIND;
    loop {
        let subset = text[text.len().saturating_sub(behind)..].iter().fold(SubsetId::ANY, narrow);
        if behind >= reach || synchroniser.members[subset.index()].len() <= 1 {
            return subset;
        }
        behind *= 4;
    }
}
