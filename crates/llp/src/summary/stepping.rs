//! Moves a branch on by the transducer, a byte at a time: over the edges of a range, and while a
//! device could not tell its parser's state.
//!
//! Some branches never get out of a token, such as the one that starts inside a comment in XML that has
//! none. Those pass over the text by a search for the few bytes that could end it.

use std::ops::{Range, RangeInclusive};

use llp_select::TextAt;
use llp_tables::lexer::{Code, LexState, Lexer};

use super::Basis;
use super::branch::{Branch, byte_before};

/// A loop is sought after this many bytes with no cut.
const CALM_BYTES: usize = 256;
/// Each takes about as long to find as 5,000 bytes to read.
const MOST_LOOPS: usize = 8;

const ANY: RangeInclusive<u8> = 0x80..=0xbf;
/// The characters beyond ASCII: their first byte, their second, and the count of further ones.
const CHARACTERS: [(RangeInclusive<u8>, RangeInclusive<u8>, usize); 8] = [
    (0xc2..=0xdf, ANY, 0),
    (0xe0..=0xe0, 0xa0..=0xbf, 1),
    (0xe1..=0xec, ANY, 1),
    (0xed..=0xed, 0x80..=0x9f, 1),
    (0xee..=0xef, ANY, 1),
    (0xf0..=0xf0, 0x90..=0xbf, 2),
    (0xf1..=0xf3, ANY, 2),
    (0xf4..=0xf4, 0x80..=0x8f, 2),
];

/// Some text to move a branch over.
#[derive(Clone)]
pub(super) struct Passage<'p, 't> {
    pub bytes: &'p [u8],
    pub offset: u64,
    /// It has those bytes, and the ones before that a cut can back up over.
    pub text: TextAt<'t>,
    /// Those of them that are known to be whole characters of UTF-8.
    pub valid: Range<usize>,
}

/// The longest part of `bytes` that starts with their first character and is UTF-8.
pub(super) fn valid_part(bytes: &[u8]) -> Range<usize> {
    let start = bytes.iter().take(3).take_while(|byte| ANY.contains(byte)).count();
    let checked = simdutf8::compat::from_utf8(&bytes[start..]);
    start..start + checked.map_or_else(|error| error.valid_up_to(), str::len)
}

/// A state that most text leads back to, with no cut.
struct Loop {
    state: LexState,
    /// By byte: whether a character that has it may lead out.
    ends: [bool; 256],
    /// The same as a list.
    enders: Vec<u8>,
}

impl Loop {
    fn new(Lexer { dfa, transducer, .. }: &Lexer, state: LexState) -> Self {
        let after = |states: Vec<LexState>, bytes: RangeInclusive<u8>| {
            let reads =
                bytes.flat_map(|byte| states.iter().map(move |&it| transducer.read(dfa, it, byte)));
            let silent = |(next, output)| if output == Code::NONE { next } else { LexState::STUCK };
            let mut next: Vec<_> = reads.map(silent).collect();
            next.sort_unstable();
            next.dedup();
            next
        };
        let takes_any = CHARACTERS.into_iter().all(|(first, second, more)| {
            let begun = after(after(vec![state], first), second);
            (0..more).fold(begun, |states, _| after(states, ANY)) == [state]
        });
        let ends = std::array::from_fn(|byte| match byte as u8 {
            byte @ ..0x80 => transducer.read(dfa, state, byte) != (state, Code::NONE),
            _ => !takes_any,
        });
        Self { state, ends, enders: (0..=u8::MAX).filter(|&it| ends[usize::from(it)]).collect() }
    }

    /// The count of bytes of UTF-8 that stay in it.
    fn length_in(&self, bytes: &[u8]) -> usize {
        let end = match self.enders[..] {
            _ if bytes.first().is_some_and(|byte| ANY.contains(byte)) => Some(0),
            [] => None,
            [a] => memchr::memchr(a, bytes),
            [a, b] => memchr::memchr2(a, b, bytes),
            [a, b, c] => memchr::memchr3(a, b, c, bytes),
            _ => bytes.iter().position(|&byte| self.ends[usize::from(byte)]),
        };
        end.unwrap_or(bytes.len())
    }
}

impl Branch {
    /// Goes on to the end of the passage, or until it has `enough` tokens. Returns the count of bytes
    /// that it took, or `None` if the lexer gets stuck.
    pub fn step_over(
        &mut self,
        basis: Basis<'_>,
        passage: &Passage<'_, '_>,
        enough: u64,
    ) -> Option<usize> {
        let (Lexer { dfa, transducer, .. }, Passage { bytes, offset, text, valid }) =
            (basis.lexer, passage);
        let (mut at, mut calm, mut loops) = (0, 0, Vec::<Loop>::new());
        while at < bytes.len() && self.tokens.count < enough {
            let output;
            (self.exit, output) = transducer.read(dfa, self.exit, bytes[at]);
            (at, calm) = (at + 1, if output == Code::NONE { calm + 1 } else { 0 });
            if self.exit == LexState::STUCK {
                return None;
            }
            for cut in transducer.cuts(output) {
                self.cut_in(basis, cut.code, offset + at as u64 - u64::from(cut.back), *text);
            }
            if valid.contains(&at) {
                if let Some(known) = loops.iter().find(|it| it.state == self.exit) {
                    at += known.length_in(&bytes[at..valid.end]);
                } else if calm >= CALM_BYTES
                    && loops.len() < MOST_LOOPS
                    && !ANY.contains(&bytes[at])
                {
                    loops.push(Loop::new(basis.lexer, self.exit));
                    calm = 0;
                }
            }
        }
        self.read_to(basis, offset + at as u64, *text);
        Some(at)
    }

    /// Makes the cuts that the `end` of the input stands for. False if the lexer is stuck.
    pub fn end_at(&mut self, basis: Basis<'_>, end: u64, text: TextAt<'_>) -> bool {
        let cuts = &basis.lexer.transducer.at_end[self.exit.index()];
        cuts.iter()
            .flatten()
            .for_each(|cut| self.cut_in(basis, cut.code, end - u64::from(cut.back), text));
        cuts.is_some()
    }

    fn cut_in(&mut self, basis: Basis<'_>, code: Code, end: u64, text: TextAt<'_>) {
        self.read_to(basis, end, text);
        let last = basis.grammar.naming().map_or(b' ', |_| byte_before(text, end));
        self.cut(basis, code, end, last);
    }
}
