//! A run's whole result, reduced to a value that can be compared.

use std::hash::{Hash, Hasher};

use llp::arrow_array::cast::AsArray;
use llp::arrow_array::{Array, RecordBatch};
use llp::{Batch, Engine, Error, Input};
use rustc_hash::FxHasher;

use crate::bench::work::{Part, Work};

#[derive(Debug, PartialEq, Eq)]
pub struct Fingerprint {
    pub tokens: u64,
    items: u64,
    hash: u64,
    /// The first error, with its place and what was expected.
    pub rejection: Option<String>,
}

impl Fingerprint {
    pub fn of(work: &Work, engine: (&Engine, usize), input: Input<'_>) -> Result<Self, Error> {
        let (mut items, mut hasher) = (0, FxHasher::default());
        let outcome = work.run(engine, input, |part| {
            items += match part {
                Part::Table(batch) => absorb_rows(batch, &mut hasher),
                Part::Results(Batch::Productions(all)) => absorb(all.iter(), &mut hasher),
                Part::Results(Batch::Tokens(all)) => {
                    absorb(all.iter().map(|token| (token.terminal, token.span)), &mut hasher)
                }
                Part::Results(Batch::Nodes(all)) => {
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

/// Row by row, since batches end at different rows on different backends.
fn absorb_rows(batch: &RecordBatch, hasher: &mut FxHasher) -> u64 {
    fn absorb_value(array: &dyn Array, index: usize, hasher: &mut FxHasher) {
        array.is_null(index).hash(hasher);
        if let Some(lists) = array.as_list_opt::<i32>() {
            let items = lists.value(index);
            items.len().hash(hasher);
            (0..items.len()).for_each(|item| absorb_value(&items, item, hasher));
        } else if let Some(strings) = array.as_string_opt::<i32>() {
            strings.value(index).hash(hasher);
        } else if let Some(truths) = array.as_boolean_opt() {
            truths.value(index).hash(hasher);
        } else {
            let (data, width) = (array.to_data(), array.data_type().primitive_width().unwrap_or(0));
            data.buffers()[0][index * width..][..width].hash(hasher);
        }
    }
    for row in 0..batch.num_rows() {
        batch.columns().iter().for_each(|array| absorb_value(array, row, hasher));
    }
    batch.num_rows() as u64
}

#[cfg(test)]
mod tests {
    use llp::{Backend, Emit, Grammar, TableSpec};

    use super::*;

    #[test]
    fn results_of_one_length_differ_in_their_fingerprints() {
        let engine = Engine::open(&Grammar::builtin("json").unwrap(), Backend::Sequential).unwrap();
        let by = |text: &str, work: &Work| {
            Fingerprint::of(work, (&engine, 1 << 30), text.into()).unwrap()
        };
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
