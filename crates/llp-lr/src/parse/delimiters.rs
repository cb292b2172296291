//! Pairs the openers and closers of blocks, in parallel.
//!
//! Each stretch pairs what it can. Only the leftovers are then joined, in order:
//!
//! ```text
//! stretches  { { } {  |  } { }  |  } {
//! leftovers  {     {  |  }      |  } {
//! ```

use llp_grammar::TerminalId;
use llp_host::Workers;

use super::Token;
use crate::Tables;

/// The indices of an opener and its closer in a chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pair {
    pub open: usize,
    pub close: usize,
}

const UNCLOSED: usize = usize::MAX;

#[derive(Default)]
struct Stretch {
    pairs: Vec<Pair>,
    /// The closers that belong to an earlier stretch.
    closers: Vec<usize>,
    /// Which of `pairs` are still open.
    open: Vec<usize>,
}

/// The pairs that are complete in `tokens`, ordered by opener.
pub(super) fn pairs<T: Token>(
    tables: &Tables,
    tokens: &[T],
    stretch_tokens: usize,
    threads: Option<&Workers>,
) -> Vec<Pair> {
    let mut kinds: Vec<_> =
        tables.blocks.iter().map(|block| (block.opener, block.closer)).collect();
    kinds.sort_unstable();
    kinds.dedup();
    let mut pairs = Vec::new();
    for kind in kinds {
        let scan = |(index, tokens)| scan(tokens, index * stretch_tokens, kind);
        let stretches = tokens.chunks(stretch_tokens).enumerate();
        let stretches = match threads {
            Some(workers) => workers.map(stretches, scan),
            None => stretches.map(scan).collect(),
        };
        let mut open = Vec::new();
        for stretch in stretches {
            for (close, index) in stretch.closers.into_iter().zip(std::iter::from_fn(|| open.pop()))
            {
                let pair: &mut Pair = &mut pairs[index];
                pair.close = close;
            }
            open.extend(stretch.open.iter().map(|index| pairs.len() + index));
            pairs.extend(stretch.pairs);
        }
    }
    pairs.retain(|pair| pair.close != UNCLOSED);
    pairs.sort();
    pairs
}

fn scan<T: Token>(
    tokens: &[T],
    first: usize,
    (opener, closer): (TerminalId, TerminalId),
) -> Stretch {
    /// Most groups this long hold no delimiter, which one vector comparison shows.
    const GROUP: usize = 16;
    let (opener, closer) = (opener.0 as u16, closer.0 as u16);
    let is_delimiter = |token: &T| (token.number() == opener) | (token.number() == closer);
    let mut stretch = Stretch::default();
    let mut visit = |start: usize, group: &[T]| {
        for (at, token) in (start..).zip(group) {
            if token.number() == opener {
                stretch.open.push(stretch.pairs.len());
                stretch.pairs.push(Pair { open: at, close: UNCLOSED });
            } else if token.number() == closer {
                match stretch.open.pop() {
                    Some(index) => stretch.pairs[index].close = at,
                    None => stretch.closers.push(at),
                }
            }
        }
    };
    let (groups, tail) = tokens.as_chunks::<GROUP>();
    for (index, group) in groups.iter().enumerate() {
        if group.iter().fold(false, |any, token| any | is_delimiter(token)) {
            visit(first + index * GROUP, group);
        }
    }
    visit(first + tokens.len() - tail.len(), tail);
    stretch
}
