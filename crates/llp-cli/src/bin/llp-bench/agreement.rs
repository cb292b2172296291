//! A run's whole result, reduced to a value that can be compared.

use std::hash::{Hash, Hasher};

use llp::{Batch, Emit, Engine, Error, Input};
use rustc_hash::FxHasher;

#[derive(Debug, PartialEq, Eq)]
pub struct Fingerprint {
    pub tokens: u64,
    items: u64,
    hash: u64,
    /// The first error, with its place and what was expected.
    pub rejection: Option<String>,
}

impl Fingerprint {
    pub fn of(engine: &Engine, input: Input<'_>, emit: Emit) -> Result<Self, Error> {
        let (mut items, mut hasher) = (0, FxHasher::default());
        let outcome = engine.stream(input, emit, |batch| {
            items += match batch {
                Batch::Productions(all) => absorb(all.iter(), &mut hasher),
                Batch::Tokens(all) => {
                    absorb(all.iter().map(|token| (token.terminal, token.span)), &mut hasher)
                }
                Batch::Nodes(all) => {
                    absorb(all.iter().map(|node| (node.parent, node.kind, node.span)), &mut hasher)
                }
                _ => return Err(std::io::ErrorKind::Unsupported.into()),
            };
            Ok(())
        });
        let (tokens, rejection) = match outcome {
            Err(Error::Rejected(rejection)) => (rejection.token, Some(rejection.to_string())),
            other => (other?.tokens, None),
        };
        Ok(Self { tokens, items, hash: hasher.finish(), rejection })
    }
}

fn absorb(items: impl Iterator<Item = impl Hash>, hasher: &mut FxHasher) -> u64 {
    items.fold(0, |count, item| {
        item.hash(hasher);
        count + 1
    })
}

#[cfg(test)]
mod tests {
    use llp::{Backend, Grammar};

    use super::*;

    #[test]
    fn results_of_one_length_differ_in_their_fingerprints() {
        let engine = Engine::open(&Grammar::builtin("json").unwrap(), Backend::Sequential).unwrap();
        let of = |text: &str, emit| Fingerprint::of(&engine, text.into(), emit).unwrap();
        for emit in [Emit::Tokens, Emit::LeftParse, Emit::RightParse, Emit::Tree] {
            assert_eq!(of("[true,null]", emit), of("[true,null]", emit));
            assert_ne!(of("[true,null]", emit), of("[null,true]", emit));
        }
        assert_ne!(of("[1,22]", Emit::Tree), of("[11,2]", Emit::Tree));
        assert_ne!(of("[1,", Emit::Check), of("[1]", Emit::Check));
    }
}
