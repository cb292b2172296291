//! Cuts a table into groups of rows at places that depend on the rows alone, so that a file's bytes
//! are the same on every backend and at every chunk size.

use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions};

use super::leaves::leaf_count;
use super::weight::{Form, weight};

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

    /// What `pick` takes of each batch, in one piece. It is always a copy, which has nothing left of
    /// any slicing.
    pub fn column(&self, pick: impl Fn(&RecordBatch) -> ArrayRef) -> ArrayRef {
        let mut parts: Vec<_> = self.batches.iter().map(pick).collect();
        parts.push(parts[0].slice(0, 0));
        let parts: Vec<&dyn Array> = parts.iter().map(AsRef::as_ref).collect();
        arrow_select::concat::concat(&parts).expect("a group is a few mebibytes and one row")
    }

    /// Takes its last row away, if that weighs more than `most`. No other can outweigh a full group.
    pub fn split_off_long_row(&mut self, most: usize) -> Option<Self> {
        let last = self.batches.last_mut()?;
        let rest = last.num_rows().checked_sub(1)?;
        let weight = last.columns().iter().map(|it| weight(it, rest..rest + 1, Form::Binary)).sum();
        (weight > most).then(|| {
            let row = last.slice(rest, 1);
            (*last, self.weight) = (last.slice(0, rest), self.weight - weight);
            Self { batches: vec![row], weight }
        })
    }

    pub fn joined(&self) -> RecordBatch {
        let schema = self.batches[0].schema();
        let column = |index| self.column(|batch| batch.column(index).clone());
        let columns = (0..schema.fields().len()).map(column).collect();
        let options = RecordBatchOptions::new().with_row_count(Some(self.rows()));
        RecordBatch::try_new_with_options(schema, columns, &options).expect("they have one schema")
    }
}

pub struct Grouper {
    /// A group ends with the row that brings it to this weight.
    pub full: usize,
    form: Form,
    row_weight: usize,
    open: Group,
}

impl Grouper {
    /// A row weighs `row_weight` beside its values.
    pub fn new(full: usize, form: Form, row_weight: usize) -> Self {
        Self { full, form, row_weight, open: Group::default() }
    }

    /// Takes rows from `first` on, and moves that past them. Returns the group if they fill it,
    /// or if they have other types, as they may in JSON Lines.
    pub fn take(&mut self, batch: &RecordBatch, first: &mut usize) -> Option<Group> {
        let schema = batch.schema_ref();
        if self.open.batches.last().is_some_and(|last| last.schema_ref() != schema) {
            return self.close();
        }
        let up_to = |end: usize| {
            let values = batch.columns().iter().map(|array| weight(array, *first..end, self.form));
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
        } else if (self.open.batches.len() - 1) * leaf_count(schema.fields()) * ARRAY_BYTES
            > self.full
        {
            self.open.batches = vec![self.open.joined()];
        }
        None
    }

    pub fn close(&mut self) -> Option<Group> {
        Some(std::mem::take(&mut self.open)).filter(|group| !group.batches.is_empty())
    }
}
