//! Follows text between delimiters that nest, as a part of the patterns' automaton.
//!
//! The first levels are states. Past them the states only say when the depth turns, and the host
//! counts; a device is stuck there.

use llp_grammar::Delimiters;

/// The levels that a device follows.
pub const MAX_NESTED_DEPTH: u8 = 4;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Nest {
    /// These bytes are the start of an opener.
    Opening(Vec<u8>),
    /// `partial` is the longest end of the text that is the start of a delimiter.
    Inside {
        pair: usize,
        depth: u8,
        partial: Vec<u8>,
        turn: Option<Turn>,
    },
    Closed {
        pair: usize,
    },
    Failed,
}

/// Past the levels that are states: a delimiter has just ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Turn {
    Deeper,
    Shallower,
}

impl Nest {
    pub fn start(pairs: &[&Delimiters]) -> Self {
        if pairs.is_empty() { Self::Failed } else { Self::Opening(Vec::new()) }
    }

    /// Just after a delimiter.
    pub fn at_depth(pair: usize, depth: u8, turn: Option<Turn>) -> Self {
        match depth {
            0 => Self::Closed { pair },
            _ => Self::Inside { pair, depth, partial: Vec::new(), turn },
        }
    }

    pub fn step(&self, pairs: &[&Delimiters], byte: u8) -> Self {
        match *self {
            Self::Closed { .. } | Self::Failed => Self::Failed,
            Self::Opening(ref read) => {
                let text = [read, &[byte][..]].concat();
                match pairs.iter().position(|pair| pair.opener.starts_with(&text)) {
                    Some(pair) if pairs[pair].opener == text => Self::at_depth(pair, 1, None),
                    Some(_) => Self::Opening(text),
                    None => Self::Failed,
                }
            }
            Self::Inside { pair, depth, ref partial, .. } => {
                let (text, Delimiters { opener, closer }) =
                    ([partial, &[byte][..]].concat(), pairs[pair]);
                let ends = || (0..=text.len()).map(|start| &text[start..]);
                let is_beyond = depth > MAX_NESTED_DEPTH;
                match ends().find(|end| end == opener || end == closer).map(|end| end == opener) {
                    Some(true) if is_beyond => Self::at_depth(pair, depth, Some(Turn::Deeper)),
                    Some(false) if is_beyond => Self::at_depth(pair, depth, Some(Turn::Shallower)),
                    Some(true) => Self::at_depth(pair, depth + 1, None),
                    Some(false) => Self::at_depth(pair, depth - 1, None),
                    None => {
                        let begun =
                            ends().find(|it| opener.starts_with(it) || closer.starts_with(it));
                        let partial = begun.unwrap_or_default().to_vec();
                        Self::Inside { pair, depth, partial, turn: None }
                    }
                }
            }
        }
    }
}
