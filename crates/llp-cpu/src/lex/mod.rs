//! Lexes one share of text: the lanes give each byte a code, and the codes are packed into tokens.

mod automaton;
#[cfg(target_arch = "x86_64")]
mod comb;
mod cuts;
mod guess;
mod lanes;
mod leap;
mod tokens;
mod transfer;
#[cfg(target_arch = "x86_64")]
mod wide;

use std::ops::Range;
use std::sync::OnceLock;

use llp_tables::Machine;
use llp_tables::lexer::{LOOKBEHIND, LexState, Lexer, SubsetId, Synchroniser};

use crate::Simd;
use crate::buffer::Buffer;
use automaton::{Automaton, Table, with_automaton};
use cuts::Cuts;
pub(crate) use guess::{Evidence, Guesser};
pub(crate) use lanes::SEGMENT;
use lanes::{LANE, LANES};
use leap::{Leaper, Means};
use tokens::{MARGIN, Tokens};
use transfer::Transfers;

/// They have a lane for each byte of an AVX-512 vector.
pub(crate) const WIDE_SEGMENTS: usize = 8;
/// The bytes before a lane that a guess with far evidence reads; more than most fields have.
const FAR_BEHIND: usize = 160;
/// The most that are read before a share, where a context or a quote may lie far back, and elsewhere.
const ENTRY_REACHES: [usize; 2] = [4096, 256];

pub(crate) struct ShareLexer {
    lexer: Lexer,
    table: Table,
    /// If the CPU has AVX-512 and the transducer is small.
    #[cfg(target_arch = "x86_64")]
    comb: Option<Box<comb::Comb>>,
    simd: Simd,
    /// For far evidence, which a large lexer and an LR grammar do not have.
    machine: Option<Machine>,
    sharp: OnceLock<Synchroniser>,
}

#[derive(Default)]
pub(crate) struct LexScratch {
    codes: Buffer<u8>,
    /// The last states of the lanes that have been walked.
    ends: Vec<LexState>,
    cuts: Cuts,
    /// By kind of evidence.
    guessers: [Guesser; 2],
    /// By lane, if any was guessed: the states that were possible.
    subsets: Vec<SubsetId>,
    leaper: Leaper,
}

impl LexScratch {
    pub fn far_guesser(&mut self) -> &mut Guesser {
        &mut self.guessers[Evidence::Far as usize]
    }

    /// Far evidence is learnt only from a share whose first state is known, and most threads never get one.
    pub fn pool_far_evidence<'s>(threads: impl Iterator<Item = &'s mut Self>) {
        Guesser::pool(threads.map(Self::far_guesser));
    }
}

/// One share's tokens, and the states that they assume.
#[derive(Default)]
pub(crate) struct Lexed {
    transfers: Transfers,
    /// By lane: its start state. Those that are not known are guessed when the share is lexed.
    starts: Vec<LexState>,
    evidence: Evidence,
    exit: LexState,
    /// If that is stuck: the lane in which it got so.
    stuck_lane: usize,
    /// The bytes that were walked again after a wrong guess.
    pub redone: usize,
    pub tokens: Tokens,
}

impl ShareLexer {
    pub fn new(lexer: &Lexer, machine: Option<&Machine>, simd: Simd) -> Self {
        Self {
            lexer: lexer.clone(),
            table: Table::new(lexer, &lexer.transducer.cells),
            #[cfg(target_arch = "x86_64")]
            comb: (simd == Simd::Avx512).then(|| comb::Comb::new(lexer)).flatten().map(Box::new),
            simd,
            machine: machine.filter(|it| Synchroniser::can_sharpen(lexer, it)).cloned(),
            sharp: OnceLock::new(),
        }
    }

    pub fn has_far_evidence(&self) -> bool {
        self.machine.is_some()
    }

    fn synchroniser(&self, evidence: Evidence) -> Option<&Synchroniser> {
        match evidence {
            Evidence::Near => Some(self.lexer.synchroniser()),
            Evidence::Far => {
                let machine = self.machine.as_ref()?;
                Some(self.sharp.get_or_init(|| Synchroniser::sharpened(&self.lexer, machine)))
            }
        }
    }

    /// Prepares for `chain`.
    pub fn survey(&self, text: &[u8], range: Range<usize>, out: &mut Lexed) {
        with_automaton!(&self.table, |table| out.transfers.compute(
            &self.lexer,
            table,
            text,
            range
        ));
    }

    /// Fixes the start state of each lane of a surveyed share, and the state after it.
    pub fn chain(&self, state: LexState, share: &[u8], out: &mut Lexed) {
        out.exit = with_automaton!(&self.table, |table| out.transfers.chain(
            table,
            state,
            share,
            &mut out.starts
        ));
        out.stuck_lane = out.starts.iter().rposition(|&it| it != LexState::STUCK).unwrap_or(0);
    }

    /// The result holds if `out.entry()` is the true state at the start of `range`.
    pub fn lex(&self, text: &[u8], range: Range<usize>, scratch: &mut LexScratch, out: &mut Lexed) {
        let share = &text[range.clone()];
        let may_leap = !self.has_comb();
        out.redone = 0;
        if may_leap && scratch.leaper.is_ready() && self.leap(text, &range, scratch, out) {
            return;
        }
        with_automaton!(&self.table, |table| self.lex_with(table, text, range, scratch, out));
        if may_leap && out.exit != LexState::STUCK {
            scratch.leaper.learn(&self.lexer, self.simd, share, &out.starts);
        }
    }

    /// False if the share is still to be lexed.
    fn leap(
        &self,
        text: &[u8],
        range: &Range<usize>,
        scratch: &mut LexScratch,
        out: &mut Lexed,
    ) -> bool {
        let LexScratch { codes, cuts, guessers, leaper, .. } = scratch;
        let entry = out.starts.first().copied().or_else(|| {
            let synchroniser = self.synchroniser(out.evidence)?;
            let is_local = self.lexer.is_plain && out.evidence == Evidence::Near;
            let reach = ENTRY_REACHES[usize::from(is_local)];
            let subset =
                lanes::possible_entries((&self.lexer, synchroniser), &text[..range.start], reach);
            Some(guessers[out.evidence as usize].guess(synchroniser, subset))
        });
        out.tokens.clear();
        let means = &mut Means {
            lexer: &self.lexer,
            simd: self.simd,
            codes,
            cuts,
            tokens: &mut out.tokens,
        };
        let Some(exit) = entry.and_then(|entry| leaper.lex(entry, &text[range.clone()], means))
        else {
            return false;
        };
        out.enter(entry, out.evidence);
        out.exit = exit;
        true
    }

    fn lex_with<A: Automaton>(
        &self,
        automaton: &A,
        text: &[u8],
        range: Range<usize>,
        scratch: &mut LexScratch,
        out: &mut Lexed,
    ) {
        out.tokens.clear();
        // Far evidence is for text in which a wrong start is never mended, and would teach itself.
        let may_learn = out.evidence == Evidence::Near || !out.starts.is_empty();
        self.guess_starts(text, &range, scratch, out);
        out.exit = out.entry();
        let LexScratch { codes, ends, cuts, guessers, subsets, .. } = scratch;
        let guesser = &mut guessers[out.evidence as usize];
        let share = &text[range.clone()];
        ends.clear();
        let mut is_walked = false;
        for (index, segment) in share.chunks(SEGMENT).enumerate() {
            if index % WIDE_SEGMENTS == 0 {
                let (rest, starts) = (&share[index * SEGMENT..], &out.starts[index * LANES..]);
                is_walked = self.walk_wide(rest, starts, codes, ends);
            }
            let (place, size) = (
                if is_walked { index % WIDE_SEGMENTS * SEGMENT } else { 0 },
                segment.len().next_multiple_of(cuts::GROUP),
            );
            let codes =
                &mut bytemuck::cast_slice_mut(codes.room((place + size) * size_of::<A::Code>()))
                    [place..];
            codes[segment.len()..].fill(A::Code::default());
            if !is_walked
                && let (Some(segment), Some(codes)) =
                    (segment.first_chunk(), codes.first_chunk_mut())
            {
                let starts = &out.starts[index * LANES..];
                let (starts, next) = (
                    std::array::from_fn(|lane| starts[lane]),
                    &text[range.start + (index + 1) * SEGMENT..],
                );
                ends.extend(lanes::transduce(automaton, starts, segment, codes, next));
            }
            let lanes = segment.chunks(LANE).zip(codes.chunks_mut(LANE));
            for (lane, (bytes, codes)) in (index * LANES..).zip(lanes) {
                if let Some(&subset) = subsets.get(lane).filter(|_| may_learn && lane > 0) {
                    guesser.learn(subset, out.exit);
                }
                let start = std::mem::replace(&mut out.starts[lane], out.exit);
                out.exit = match ends.get(lane) {
                    Some(&end) if start == out.exit => end,
                    Some(&end) => {
                        let (redone, state) =
                            automaton.repair(start, out.exit, bytes.iter().copied(), codes);
                        out.redone += redone;
                        if redone < LANE { end } else { state }
                    }
                    None => automaton.transduce(out.exit, bytes, codes),
                };
                if out.exit == LexState::STUCK {
                    out.stuck_lane = lane;
                    return out.tokens.clear();
                }
            }
            let origin = MARGIN + (index * SEGMENT) as u32;
            cuts.pack(self.simd, &self.lexer.transducer, (codes, None), origin, &mut out.tokens);
        }
    }

    fn guess_starts(
        &self,
        text: &[u8],
        range: &Range<usize>,
        scratch: &mut LexScratch,
        &mut Lexed { ref mut starts, evidence, .. }: &mut Lexed,
    ) {
        scratch.subsets.clear();
        if starts.is_empty() && !self.lexer.is_plain {
            let (synchroniser, before) = (self.lexer.synchroniser(), &text[..range.start]);
            let subset =
                lanes::possible_entries((&self.lexer, synchroniser), before, ENTRY_REACHES[0]);
            if let [only] = synchroniser.members[subset.index()][..] {
                starts.push(only);
            }
        }
        if starts.len() < range.len().div_ceil(LANE)
            && let Some(synchroniser) = self.synchroniser(evidence)
        {
            let narrow = match evidence {
                Evidence::Near => lanes::possible_starts::<LOOKBEHIND>,
                Evidence::Far => lanes::possible_starts::<FAR_BEHIND>,
            };
            let segments = range.clone().step_by(SEGMENT);
            scratch
                .subsets
                .extend(segments.flat_map(|at| narrow((&self.lexer, synchroniser), text, at)));
            let unknown = &scratch.subsets[starts.len()..];
            starts.extend(
                unknown
                    .iter()
                    .map(|&subset| scratch.guessers[evidence as usize].guess(synchroniser, subset)),
            );
        }
    }

    /// Walking 64 lanes at once takes fewer instructions than finding the stops.
    fn has_comb(&self) -> bool {
        #[cfg(target_arch = "x86_64")]
        return self.comb.is_some();
        #[cfg(not(target_arch = "x86_64"))]
        false
    }

    /// Walks the lanes of the first `WIDE_SEGMENTS` at once, if that can be done.
    #[cfg(target_arch = "x86_64")]
    fn walk_wide(
        &self,
        share: &[u8],
        starts: &[LexState],
        codes: &mut Buffer<u8>,
        ends: &mut Vec<LexState>,
    ) -> bool {
        let mut walk = || {
            let (comb, share, starts) =
                (self.comb.as_ref()?, share.first_chunk()?, starts.first_chunk()?);
            let codes = codes.room(wide::LANES * LANE).first_chunk_mut()?;
            // SAFETY: there is a comb only with `Simd::Avx512`, which `Cpu::new` checked.
            Some(unsafe { wide::transduce(comb, starts, share, codes) })
        };
        walk().map(|walked| ends.extend(walked)).is_some()
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn walk_wide(
        &self,
        _: &[u8],
        _: &[LexState],
        _: &mut Buffer<u8>,
        _: &mut Vec<LexState>,
    ) -> bool {
        false
    }
}

impl Lexed {
    /// Sets the state at the share's start, or leaves it to be guessed.
    pub fn enter(&mut self, state: Option<LexState>, evidence: Evidence) {
        self.evidence = evidence;
        self.starts.clear();
        self.starts.extend(state);
    }

    /// The state after the share at `range`, or the lane in which it gets stuck.
    pub fn outcome(&self, range: &Range<usize>) -> Result<LexState, Range<usize>> {
        let start = range.start + self.stuck_lane * LANE;
        if self.exit == LexState::STUCK {
            Err(start..range.end.min(start + LANE))
        } else {
            Ok(self.exit)
        }
    }

    pub fn entry(&self) -> LexState {
        self.starts[0]
    }
}
