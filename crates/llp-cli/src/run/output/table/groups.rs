//! Cuts a table into groups of rows at places that depend on the rows alone, so that a file's bytes
//! are the same on every backend and at every chunk size.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions};

/// What a value weighs beside its text.
const SLOT: usize = 8;
/// About what an array takes beside its values.
const ARRAY_BYTES: usize = 512;

/// Consecutive rows.
#[derive(Default)]
pub struct Group {
    pub batches: Vec<RecordBatch>,
    pub weight: usize,
}

impl Group {
    pub fn rows(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }

    /// A column in one piece. It is always a copy, which has nothing left of any slicing.
    pub fn column(&self, index: usize) -> ArrayRef {
        let none = self.batches[0].column(index).slice(0, 0);
        let parts = self.batches.iter().map(|batch| batch.column(index)).chain([&none]);
        let parts: Vec<&dyn Array> = parts.map(AsRef::as_ref).collect();
        arrow_select::concat::concat(&parts).expect("a group is a few mebibytes and one row")
    }

    /// Takes its last row away, if that weighs more than `most`. No other can outweigh a full group.
    pub fn split_off_long_row(&mut self, most: usize) -> Option<Self> {
        let last = self.batches.last_mut()?;
        let rest = last.num_rows().checked_sub(1)?;
        let weight = last.columns().iter().map(|array| weight(array, rest..rest + 1)).sum();
        (weight > most).then(|| {
            let row = last.slice(rest, 1);
            (*last, self.weight) = (last.slice(0, rest), self.weight - weight);
            Self { batches: vec![row], weight }
        })
    }

    pub fn joined(&self) -> RecordBatch {
        let schema = self.batches[0].schema();
        let columns = (0..schema.fields().len()).map(|index| self.column(index)).collect();
        let options = RecordBatchOptions::new().with_row_count(Some(self.rows()));
        RecordBatch::try_new_with_options(schema, columns, &options).expect("they have one schema")
    }
}

pub fn weight(array: &dyn Array, slots: Range<usize>) -> usize {
    let inside = |offsets: &[i32]| offsets[slots.start] as usize..offsets[slots.end] as usize;
    let own = match (array.as_string_opt::<i32>(), array.as_list_opt::<i32>()) {
        (Some(strings), _) => inside(strings.value_offsets()).len(),
        (_, Some(lists)) => weight(lists.values(), inside(lists.value_offsets())),
        _ => 0,
    };
    own + SLOT * slots.len()
}

pub struct Grouper {
    /// A group ends with the row that brings it to this weight.
    pub full: usize,
    row_weight: usize,
    open: Group,
}

impl Grouper {
    /// A row weighs `row_weight` beside its values.
    pub fn new(full: usize, row_weight: usize) -> Self {
        Self { full, row_weight, open: Group::default() }
    }

    /// Takes rows from `first` on, and moves that past them. Returns the group if they fill it.
    pub fn take(&mut self, batch: &RecordBatch, first: &mut usize) -> Option<Group> {
        let up_to = |end: usize| {
            let values = batch.columns().iter().map(|array| weight(array, *first..end));
            self.open.weight + self.row_weight * (end - *first) + values.sum::<usize>()
        };
        let (mut light, mut end) = (*first, batch.num_rows());
        let mut weight = up_to(end);
        while weight >= self.full && light + 1 < end {
            let middle = light.midpoint(end);
            match up_to(middle) {
                less if less >= self.full => (end, weight) = (middle, less),
                _ => light = middle,
            }
        }
        self.open.weight = weight;
        let is_whole = end - *first == batch.num_rows();
        self.open.batches.push(if is_whole {
            batch.clone()
        } else {
            batch.slice(*first, end - *first)
        });
        *first = end;
        if self.open.weight >= self.full {
            return self.close();
        } else if (self.open.batches.len() - 1) * batch.num_columns() * ARRAY_BYTES > self.full {
            self.open.batches = vec![self.open.joined()];
        }
        None
    }

    pub fn close(&mut self) -> Option<Group> {
        Some(std::mem::take(&mut self.open)).filter(|group| !group.batches.is_empty())
    }
}
