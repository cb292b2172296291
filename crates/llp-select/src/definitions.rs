//! The pairs of key and value that an input defines at its start, such as XML's entities.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use llp_grammar::{Diagnostic, Grammar};
use llp_tables::lexer::{Dfa, DfaState};
use serde::{Deserialize, Serialize};

use crate::Decoder;

/// A value may grow by its references to so many bytes, and so many more for each of its source.
pub const MOST_EXPANSION: (usize, usize) = (16 << 10, 8);
/// The most definitions that refer to one another in a row.
pub const MOST_DEPTH: usize = 16;

/// Stands around a reference that cannot be resolved. It is no UTF-8, so no column takes the value.
const UNRESOLVED: u8 = 0xff;

#[cold]
pub(crate) fn put_unresolved(reference: &[u8], out: &mut Vec<u8>) {
    out.extend([UNRESOLVED].iter().chain(reference).chain(&[UNRESOLVED]));
}

/// By key.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Definitions(BTreeMap<Vec<u8>, Vec<u8>>);

/// Finds the definitions of an input.
#[derive(Debug)]
pub struct DefinitionFinder {
    outline: Dfa,
    pub(crate) pairs: Arc<Dfa>,
    decoder: Decoder,
}

/// Where each key in a text is, and its value. A value belongs to the last key before it, and all
/// other text is passed over. `dfa` matches a key, and then a value.
pub(crate) fn pairs<'t>(
    dfa: &'t Dfa,
    text: &'t [u8],
) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let mut key = None;
        while at < text.len() {
            let (start, found) = (at, dfa.longest(&text[at..]));
            at += found.map_or(1, |(_, length)| length);
            match (found, &key) {
                (Some((0, _)), _) => key = Some(start..at),
                (Some(_), Some(key)) => return Some((key.clone(), start..at)),
                _ => {}
            }
        }
        None
    })
}

impl Definitions {
    pub const NONE: &Self = &Self(BTreeMap::new());

    /// The value of the first key in `reference`, which `dfa` matches as for `pairs`.
    pub(crate) fn resolve(&self, dfa: &Dfa, reference: &[u8]) -> Option<&[u8]> {
        let key =
            (0..reference.len()).find_map(|start| match dfa.longest(&reference[start..])? {
                (0, length) => Some(&reference[start..start + length]),
                _ => None,
            });
        self.0.get(key?).map(Vec::as_slice)
    }

    /// The first reference in a decoded text that could not be resolved.
    pub fn unresolved(text: &[u8]) -> Option<&[u8]> {
        text.split(|&byte| byte == UNRESOLVED).nth(1)
    }
}

impl DefinitionFinder {
    pub(crate) fn new(grammar: &Grammar) -> Result<Option<Self>, Diagnostic> {
        let Some(declared) = &grammar.meanings.definitions else { return Ok(None) };
        Ok(Some(Self {
            outline: Dfa::numbered(declared.outline.iter())?,
            pairs: Arc::new(Dfa::numbered(declared.patterns.iter())?),
            decoder: Decoder::new(grammar, &declared.form, None)?,
        }))
    }

    /// Those in the start of an input, and whether no more can follow. The first for a key counts.
    pub fn find(&self, mut text: &[u8]) -> (Definitions, bool) {
        let (mut found, mut scratch) = (BTreeMap::new(), Vec::new());
        let step =
            |state, &byte| Some(self.outline.step(state, byte)).filter(|&it| it != DfaState::DEAD);
        loop {
            let (each, length) = match self.outline.longest(text) {
                Some((2, _)) => return (Definitions(found), true),
                _ if text.iter().try_fold(DfaState::START, step).is_some() => {
                    return (Definitions(found), false);
                }
                Some((pattern, length)) => ((pattern == 0).then(|| &text[..length]), length),
                None => (None, 1),
            };
            if let Some(each) = each
                && let Some((key, value)) = pairs(&self.pairs, each).next()
            {
                let value = self.decoder.text(&each[value], Definitions::NONE, &mut scratch);
                found.entry(each[key].to_vec()).or_insert_with(|| value.to_vec());
            }
            text = &text[length..];
        }
    }
}
