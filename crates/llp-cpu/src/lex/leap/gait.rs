//! Lexes a share by its stops, a round at a time.

use llp_host::prefetch;
use llp_tables::lexer::{LexState, Lexer};

use super::ROUND;
use super::choice::{Choice, Habits};
use super::proof::Graph;
use super::rules::Side;
use super::stops::{BLOCK, Finder, Stops};
use crate::Simd;
use crate::buffer::Buffer;
use crate::lex::automaton::{Automaton, Table, with_automaton};
use crate::lex::cuts::{Cuts, GROUP};
use crate::lex::lanes::LANES;
use crate::lex::tokens::{MARGIN, Tokens};

/// From a barred transition on, this many bytes are walked one by one.
const DETOUR: usize = 256;
/// A share is given up after more detours than this, each of which wastes a round.
pub(super) const MOST_DETOURS: usize = 6;
/// How many stops back a lane looks for one that says what the state is.
const HINT_REACH: usize = 16;

/// The state after some byte on one side of the quotes, and whether it has always been that.
#[derive(Clone, Copy, Default)]
struct Hint {
    state: LexState,
    is_sure: bool,
}

/// A way to leap: rules, and the transducer with their barred transitions stuck.
pub(super) struct Gait {
    finder: Finder,
    table: Table,
    /// By state; `None` if no round can start in it.
    sides: Vec<Option<Side>>,
    /// Outside and inside, by byte.
    hints: Box<[[Hint; 256]; 2]>,
    pub density: f32,
}

/// What a share is lexed with.
pub(in crate::lex) struct Means<'a> {
    pub lexer: &'a Lexer,
    pub simd: Simd,
    pub codes: &'a mut Buffer<u8>,
    pub cuts: &'a mut Cuts,
    pub tokens: &'a mut Tokens,
}

/// How a share went.
#[derive(Default)]
pub(super) struct Log {
    /// The stops that were walked, with more for those that were walked alone.
    pub work: usize,
    /// The place of each barred transition, and the state before it.
    pub detours: Vec<(usize, LexState)>,
}

impl Gait {
    pub fn new(graph: &Graph<'_>, habits: &Habits<'_>, choice: Choice, simd: Simd) -> Self {
        let (Choice { rules, sides, density }, lexer) = (choice, graph.lexer);
        let mut cells = lexer.transducer.cells.clone();
        for cell in graph.barred(&rules, &sides, |_| graph.classes.iter().map(|class| class.0)) {
            cells[cell] = LexState::STUCK.0;
        }
        let class = |byte: usize| usize::from(lexer.dfa.class_of[byte]);
        let mut by_class = [[Hint::default(); 256]; 2];
        for (byte, state) in habits.arrivals() {
            let is_inside = sides[state.index()].is_some_and(|side| side.is_inside);
            let hint = &mut by_class[usize::from(is_inside)][class(byte.into())];
            let is_sure = hint.state == LexState::STUCK || (hint.is_sure && hint.state == state);
            *hint = Hint { state, is_sure };
        }
        let hints = Box::new(by_class.map(|hints| std::array::from_fn(|byte| hints[class(byte)])));
        Self {
            finder: Finder::new(&rules, habits.common, simd),
            table: Table::new(lexer, &cells),
            sides,
            hints,
            density,
        }
    }

    /// Returns the state after the share; `None` if the lexer gets stuck, or the gait does not suit.
    pub fn lex(
        &self,
        state: LexState,
        share: &[u8],
        (means, stops): (&mut Means<'_>, &mut Stops),
        log: &mut Log,
    ) -> Option<LexState> {
        with_automaton!(&self.table, |table| self.lex_with(
            table,
            state,
            share,
            (means, stops),
            log
        ))
    }

    fn lex_with<A: Automaton>(
        &self,
        automaton: &A,
        mut state: LexState,
        share: &[u8],
        (means, stops): (&mut Means<'_>, &mut Stops),
        log: &mut Log,
    ) -> Option<LexState> {
        let Lexer { dfa, transducer, .. } = means.lexer;
        let codes: &mut [A::Code] =
            bytemuck::cast_slice_mut(means.codes.room(ROUND * size_of::<A::Code>()));
        let (mut offset, mut is_barred) = (0, false);
        while offset < share.len() {
            let (text, origin) = (&share[offset..], MARGIN + offset as u32);
            let side = self.sides[state.index()].filter(|_| !is_barred && text.len() >= BLOCK);
            let (count, length, places);
            if let Some(side) = side {
                let (found, covered) = self.finder.find(side, text, stops)?;
                let round = Round { automaton, hints: &self.hints, text, stops, covered };
                count = round.walk(&mut state, &mut codes[..found], &mut log.work);
                is_barred = count < found;
                length = if is_barred { stops.places[count].into() } else { covered };
                places = Some(&stops.places[..]);
            } else {
                log.detours.extend((text.len() >= BLOCK).then_some((offset, state)));
                (count, length, places, is_barred) = (text.len().min(DETOUR), DETOUR, None, false);
                for (&byte, code) in text[..count].iter().zip(codes.iter_mut()) {
                    let (next, output) = transducer.read(dfa, state, byte);
                    (state, *code) = (next, llp_device::Unit::truncate(output.0.into()));
                }
                if state == LexState::STUCK || log.detours.len() > MOST_DETOURS {
                    return None;
                }
            }
            let whole = count.next_multiple_of(GROUP);
            codes[count..whole].fill(A::Code::default());
            means.cuts.pack(
                means.simd,
                transducer,
                (&codes[..whole], places),
                origin,
                means.tokens,
            );
            offset += length;
        }
        Some(state)
    }
}

struct Round<'a, A> {
    automaton: &'a A,
    hints: &'a [[Hint; 256]; 2],
    text: &'a [u8],
    stops: &'a Stops,
    /// The stops are those of this many bytes.
    covered: usize,
}

impl<A: Automaton> Round<'_, A> {
    /// A lane that is walked alone takes about this many times as long.
    const ALONE: usize = 3;

    fn bytes(&self, first: usize, count: usize) -> impl Iterator<Item = u8> {
        self.stops.places[first..first + count].iter().map(|&place| self.text[usize::from(place)])
    }

    /// Writes a code for each stop, and returns how many there are before the table is stuck.
    fn walk(&self, state: &mut LexState, codes: &mut [A::Code], work: &mut usize) -> usize {
        let mut done = self.in_lanes::<{ ROUND / LANES }>(state, 0, codes, work);
        done = self.in_lanes::<32>(state, done, codes, work);
        let mut cursor = self.automaton.cursor(*state);
        for byte in self.bytes(done, codes.len() - done) {
            cursor = self.automaton.step(cursor, byte);
            if self.automaton.state(cursor) == LexState::STUCK {
                break;
            }
            (*state, codes[done]) = (self.automaton.state(cursor), self.automaton.code(cursor));
            done += 1;
        }
        *work += done;
        done
    }

    /// Walks whole groups of lanes from stop `done` on, up to a lane that gets stuck.
    fn in_lanes<const LANE: usize>(
        &self,
        state: &mut LexState,
        mut done: usize,
        codes: &mut [A::Code],
        work: &mut usize,
    ) -> usize {
        let Self { automaton, text, covered, .. } = *self;
        let groups = codes[done..].as_chunks_mut::<LANE>().0.as_chunks_mut::<LANES>().0;
        for codes in groups {
            let places: &[[u16; LANE]; LANES] = self.stops.places[done..]
                .as_chunks()
                .0
                .first_chunk()
                .expect("each code has a stop");
            let starts: [_; LANES] = std::array::from_fn(|lane| {
                if lane == 0 { *state } else { self.guess(done + lane * LANE) }
            });
            // SAFETY: the stops that have codes were found in this text.
            let ends = unsafe { transduce(automaton, starts, (text, covered), places, codes) };
            for ((start, mut end), codes) in starts.into_iter().zip(ends).zip(codes) {
                if start != *state {
                    let (redone, last) =
                        automaton.repair(start, *state, self.bytes(done, LANE), codes);
                    end = if redone < LANE { end } else { last };
                    *work += Self::ALONE * redone;
                }
                if end == LexState::STUCK {
                    return done;
                }
                (*state, done) = (end, done + LANE);
            }
        }
        done
    }

    /// The likely state before a stop.
    fn guess(&self, stop: usize) -> LexState {
        let hint = |stop: usize| {
            let place = usize::from(self.stops.places[stop]);
            self.hints[usize::from(self.stops.is_inside_after(place))]
                [usize::from(self.text[place])]
        };
        let known = (stop - HINT_REACH..stop).rfind(|&it| hint(it).is_sure).unwrap_or(stop - 1);
        self.automaton.walk(hint(known).state, self.bytes(known + 1, stop - known - 1))
    }
}

/// Walks eight lanes of stops at once, and fetches the text after the `covered` bytes on the way.
///
/// # Safety
/// The places lie within `text`.
#[inline(never)]
unsafe fn transduce<A: Automaton, const LANE: usize>(
    automaton: &A,
    starts: [LexState; LANES],
    (text, covered): (&[u8], usize),
    places: &[[u16; LANE]; LANES],
    codes: &mut [[A::Code; LANE]; LANES],
) -> [LexState; LANES] {
    let mut cursors = starts.map(|start| automaton.cursor(start));
    for at in 0..LANE {
        prefetch(text.as_ptr().wrapping_add(covered + at * BLOCK));
        for (lane, cursor) in cursors.iter_mut().enumerate() {
            // SAFETY: the caller vouches for the place.
            *cursor = unsafe { automaton.step_at::<0>(*cursor, text, places[lane][at].into()) };
            codes[lane][at] = automaton.code(*cursor);
        }
    }
    cursors.map(|cursor| automaton.state(cursor))
}
