//! Lexes one block of text: the lanes give each byte a code, and the codes are packed into tokens.

mod automaton;
mod cuts;
mod lanes;
mod transfer;

use std::ops::Range;

use llp_block::{Numbers, Spans, TokenRun, Unit, Width};
use llp_tables::lexer::{LexState, Lexer, MAX_BACKUP};

use crate::Simd;
use crate::buffer::Buffer;
use automaton::{Automaton, Classed, Direct};
use cuts::Cuts;
pub(crate) use lanes::SEGMENT;
use lanes::{LANE, LANES};
use transfer::Transfers;

/// A block's offsets count from this far before it, since a cut may lie before its first byte.
const MARGIN: u32 = 2 * MAX_BACKUP as u32;

/// As a token's start: somewhere in an earlier block.
const EARLIER: u32 = 0;

enum Table {
    Direct(Direct),
    Narrow(Classed<u8>),
    Wide(Classed<u16>),
}

macro_rules! with_automaton {
    ($table:expr, |$automaton:ident| $body:expr) => {
        match $table {
            Table::Direct($automaton) => $body,
            Table::Narrow($automaton) => $body,
            Table::Wide($automaton) => $body,
        }
    };
}

pub(crate) struct BlockLexer {
    lexer: Lexer,
    table: Table,
    simd: Simd,
}

#[derive(Default)]
pub(crate) struct LexScratch {
    codes: Buffer<u8>,
    cuts: Cuts,
}

#[derive(Default)]
struct Tokens {
    /// In the width of the codes.
    terminals: Buffer<u8>,
    starts: Buffer<u32>,
    ends: Buffer<u32>,
    /// Where the unfinished token starts.
    last_cut: u32,
}

/// One block's tokens, and the states that they assume.
#[derive(Default)]
pub(crate) struct Lexed {
    transfers: Transfers,
    /// By lane: its start state, known or guessed. Lanes past the end are guessed when reached.
    starts: Vec<LexState>,
    pub exit: LexState,
    /// The bytes that were walked again after a wrong guess.
    pub redone: usize,
    tokens: Tokens,
    is_wide: bool,
    base: u64,
    first_start: u64,
}

impl BlockLexer {
    pub fn new(lexer: &Lexer, simd: Simd) -> Self {
        assert!(simd.is_available(), "this CPU does not have {simd}");
        let table = match Direct::new(lexer) {
            Some(direct) => Table::Direct(direct),
            None if lexer.transducer.codes() <= 256 => Table::Narrow(Classed::new(lexer)),
            None => Table::Wide(Classed::new(lexer)),
        };
        Self { lexer: lexer.clone(), table, simd }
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

    /// Fixes the start state of each lane of a surveyed block, and returns the state after it.
    pub fn chain(&self, state: LexState, block: &[u8], out: &mut Lexed) -> LexState {
        with_automaton!(&self.table, |table| out.transfers.chain(
            table,
            state,
            block,
            &mut out.starts
        ))
    }

    /// The result holds if `out.entry()` is the true state at the start of `range`.
    pub fn lex(&self, text: &[u8], range: Range<usize>, scratch: &mut LexScratch, out: &mut Lexed) {
        with_automaton!(&self.table, |table| self.lex_with(table, text, range, scratch, out));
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
        (out.redone, out.is_wide) = (0, A::Code::WIDTH == Width::U16);
        for (index, segment) in text[range.clone()].chunks(SEGMENT).enumerate() {
            let (offset, first_lane) = (range.start + index * SEGMENT, index * LANES);
            if out.starts.len() < first_lane + segment.len().div_ceil(LANE) {
                let subsets = lanes::possible_starts(&self.lexer, text, offset);
                let guesses =
                    subsets.map(|subset| self.lexer.synchroniser.likeliest[subset.index()]);
                out.starts.extend(&guesses[out.starts.len() - first_lane..]);
            }
            let mut state = if index == 0 { out.entry() } else { out.exit };
            let room = scratch
                .codes
                .room(segment.len().next_multiple_of(cuts::GROUP) * size_of::<A::Code>());
            let codes: &mut [A::Code] = bytemuck::cast_slice_mut(room);
            codes[segment.len()..].fill(A::Code::default());
            match (
                segment.first_chunk(),
                codes.first_chunk_mut(),
                out.starts[first_lane..].first_chunk(),
            ) {
                (Some(segment), Some(codes), Some(&(mut starts))) => {
                    starts[0] = state;
                    let ends = lanes::transduce(
                        automaton,
                        starts,
                        segment,
                        codes,
                        &text[offset + SEGMENT..],
                    );
                    for (lane, (bytes, codes)) in
                        segment.chunks(LANE).zip(codes.chunks_mut(LANE)).enumerate()
                    {
                        if starts[lane] == state {
                            state = ends[lane];
                        } else if state != LexState::STUCK {
                            state = automaton.transduce(state, bytes, codes);
                            out.redone += LANE;
                        }
                    }
                }
                _ => state = automaton.transduce(state, segment, codes),
            }
            out.exit = state;
            if state == LexState::STUCK {
                return out.tokens.clear();
            }
            let origin = MARGIN + (index * SEGMENT) as u32;
            scratch.cuts.pack(self.simd, &self.lexer.transducer, codes, origin, &mut out.tokens);
        }
    }
}

impl Tokens {
    fn clear(&mut self) {
        self.terminals.clear();
        self.starts.clear();
        self.ends.clear();
        self.last_cut = EARLIER;
    }
}

impl Lexed {
    /// Sets the state at the block's start, or leaves it to be guessed.
    pub fn enter(&mut self, state: Option<LexState>) {
        self.starts.clear();
        self.starts.extend(state);
    }

    pub fn entry(&self) -> LexState {
        self.starts[0]
    }

    /// Places the block at `offset`, where a token that began at `token_start` is being read.
    /// Returns the start of the token that is being read at its end.
    pub fn place(&mut self, offset: u64, token_start: u64) -> u64 {
        let base = offset.wrapping_sub(MARGIN.into());
        let absolute =
            |at: u32| if at == EARLIER { token_start } else { base.wrapping_add(at.into()) };
        self.base = base;
        self.first_start =
            absolute(self.tokens.starts.as_slice().first().copied().unwrap_or(EARLIER));
        absolute(self.tokens.last_cut)
    }

    pub fn terminals(&self) -> Numbers<'_> {
        if self.is_wide { Width::U16 } else { Width::U8 }.view(self.tokens.terminals.as_slice())
    }

    pub fn run(&self) -> TokenRun<'_> {
        let (starts, ends) = (self.tokens.starts.as_slice(), self.tokens.ends.as_slice());
        let spans = Spans::Bytes { base: self.base, first_start: self.first_start, starts, ends };
        TokenRun { terminals: self.terminals(), spans }
    }
}
