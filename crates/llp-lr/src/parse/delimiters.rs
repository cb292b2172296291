//! Pairs the openers and closers of blocks, in parallel.
//!
//! Each piece pairs what it can. Only the leftovers are then joined, in order:
//!
//! ```text
//! pieces     { { } {  |  } { }  |  } {
//! leftovers  {     {  |  }      |  } {
//! ```

use llp_grammar::TerminalId;

use super::{Threads, Token, crew};
use crate::Tables;

/// The indices of an opener and its closer in a chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pair {
    pub open: usize,
    pub close: usize,
}

const UNCLOSED: usize = usize::MAX;

#[derive(Default)]
struct Piece {
    pairs: Vec<Pair>,
    /// The closers that belong to an earlier piece.
    closers: Vec<usize>,
    /// Which of `pairs` are still open.
    open: Vec<usize>,
}

/// The pairs that are complete in `tokens`, ordered by opener.
pub(super) fn pairs<T: Token>(
    tables: &Tables,
    tokens: &[T],
    piece_tokens: usize,
    threads: Option<&dyn Threads>,
) -> Vec<Pair> {
    let mut kinds: Vec<_> =
        tables.blocks.iter().map(|block| (block.opener, block.closer)).collect();
    kinds.sort_unstable();
    kinds.dedup();
    let mut pairs = Vec::new();
    for kind in kinds {
        let scan = |(index, tokens)| (index, scan(tokens, index * piece_tokens, kind));
        let mut pieces = tokens.chunks(piece_tokens).enumerate();
        let (own, mut pieces) = crew::share(threads, scan, |hand_in| {
            let own = pieces.next();
            pieces.for_each(hand_in);
            own.map(scan)
        });
        pieces.extend(own);
        pieces.sort_unstable_by_key(|(index, _)| *index);
        let mut open = Vec::new();
        for (_, piece) in pieces {
            for (close, index) in piece.closers.into_iter().zip(std::iter::from_fn(|| open.pop())) {
                let pair: &mut Pair = &mut pairs[index];
                pair.close = close;
            }
            open.extend(piece.open.iter().map(|index| pairs.len() + index));
            pairs.extend(piece.pairs);
        }
    }
    pairs.retain(|pair| pair.close != UNCLOSED);
    pairs.sort();
    pairs
}

fn scan<T: Token>(tokens: &[T], first: usize, (opener, closer): (TerminalId, TerminalId)) -> Piece {
    /// Most stretches this long hold no delimiter, which one vector comparison shows.
    const STRETCH: usize = 16;
    let (opener, closer) = (opener.0 as u16, closer.0 as u16);
    let is_delimiter = |token: &T| (token.number() == opener) | (token.number() == closer);
    let mut piece = Piece::default();
    let mut visit = |start: usize, stretch: &[T]| {
        for (at, token) in (start..).zip(stretch) {
            if token.number() == opener {
                piece.open.push(piece.pairs.len());
                piece.pairs.push(Pair { open: at, close: UNCLOSED });
            } else if token.number() == closer {
                match piece.open.pop() {
                    Some(index) => piece.pairs[index].close = at,
                    None => piece.closers.push(at),
                }
            }
        }
    };
    let (stretches, tail) = tokens.as_chunks::<STRETCH>();
    for (index, stretch) in stretches.iter().enumerate() {
        if stretch.iter().fold(false, |any, token| any | is_delimiter(token)) {
            visit(first + index * STRETCH, stretch);
        }
    }
    visit(first + tokens.len() - tail.len(), tail);
    piece
}
