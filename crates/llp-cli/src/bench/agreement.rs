//! A run's whole result, reduced to a value that can be compared.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use arrow_array::{Array, cast::AsArray, downcast_primitive_array};
use arrow_buffer::ToByteSlice;
use arrow_schema::DataType;
use llp::{Batch, Engine, Error, Input};
use rustc_hash::FxHasher;

use crate::bench::work::{Part, Work};

#[derive(Debug, PartialEq, Eq)]
pub struct Fingerprint {
    tokens: u64,
    /// One for each column, since batches end at different rows on different backends.
    hashes: Vec<u64>,
    /// The first error, with its place and what was expected.
    pub rejection: Option<String>,
}

impl Fingerprint {
    pub fn of<'i>(
        work: &Work,
        engine: &Engine,
        input: impl Fn() -> Input<'i>,
    ) -> Result<Self, Error> {
        // With a seed, leading zeros count too.
        let (mut hasher, mut columns) = (FxHasher::with_seed(1), Vec::new());
        let outcome = work.run(engine, input, |part| {
            match part {
                Part::Table(batch) => {
                    columns.resize(columns.len().max(batch.num_columns()), hasher.clone());
                    batch
                        .columns()
                        .iter()
                        .zip(&mut columns)
                        .for_each(|(it, own)| absorb_cells(it, 0..it.len(), own))
                }
                Part::Results(Batch::Productions(all)) => absorb(all.iter(), &mut hasher),
                Part::Results(Batch::Tokens(all)) => {
                    absorb(all.iter().map(|token| (token.terminal, token.span)), &mut hasher)
                }
                Part::Results(Batch::Nodes(all)) => {
                    absorb(all.iter().map(|node| (node.parent, node.kind, node.span)), &mut hasher)
                }
                _ => return Err(std::io::ErrorKind::Unsupported.into()),
            }
            Ok(())
        });
        let (tokens, rejection) = match outcome {
            Err(Error::Rejected(rejection)) => (rejection.token, Some(rejection.to_string())),
            other => (other?.tokens, None),
        };
        let hashes = columns.iter().chain([&hasher]).map(Hasher::finish).collect();
        Ok(Self { tokens, hashes, rejection })
    }
}

fn absorb(items: impl Iterator<Item = impl Hash>, hasher: &mut FxHasher) {
    items.for_each(|item| item.hash(hasher));
}

/// Cell by cell, so that it does not matter where batches end.
fn absorb_cells(array: &dyn Array, slots: Range<usize>, hasher: &mut FxHasher) {
    for at in slots {
        array.is_valid(at).hash(hasher);
        if array.is_null(at) {
            continue;
        }
        let mut absorb_items = |items: &dyn Array, offsets: &[i32]| {
            let slots = offsets[at] as usize..offsets[at + 1] as usize;
            slots.len().hash(hasher);
            absorb_cells(items, slots, hasher);
        };
        downcast_primitive_array! {
            array => array.value(at).to_byte_slice().hash(hasher),
            DataType::Boolean => array.as_boolean().value(at).hash(hasher),
            DataType::Utf8 => array.as_string::<i32>().value(at).hash(hasher),
            DataType::Struct(_) => {
                array.as_struct().columns().iter().for_each(|it| absorb_cells(it, at..at + 1, hasher))
            }
            DataType::Map(..) => absorb_items(array.as_map().entries(), array.as_map().value_offsets()),
            _ => {
                let lists = array.as_list::<i32>();
                absorb_items(lists.values(), lists.value_offsets())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use llp::{Backend, Emit, Grammar, TableSpec};

    use super::*;

    #[test]
    fn results_of_one_length_differ_in_their_fingerprints() {
        let engine = Engine::open(&Grammar::builtin("json").unwrap(), Backend::Sequential).unwrap();
        let by = |text: &str, work: &Work| Fingerprint::of(work, &engine, || text.into()).unwrap();
        let of = |text: &str, emit| by(text, &Work::Results(emit));
        let table = Work::Table(TableSpec::builder(engine.grammar()).build().unwrap());
        for (one, other) in
            [("[1,2]", "[2,1]"), (r#"["a","b"]"#, r#"["ab",""]"#), ("[0,1]", "[null,1]")]
        {
            assert_eq!(by(one, &table), by(one, &table));
            assert_ne!(by(one, &table), by(other, &table));
        }
        for emit in [Emit::Tokens, Emit::LeftParse, Emit::RightParse, Emit::Tree] {
            assert_eq!(of("[true,null]", emit), of("[true,null]", emit));
            assert_ne!(of("[true,null]", emit), of("[null,true]", emit));
        }
        assert_ne!(of("[1,22]", Emit::Tree), of("[11,2]", Emit::Tree));
        assert_ne!(of("[1,", Emit::Check), of("[1]", Emit::Check));
    }
}
