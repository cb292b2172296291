//! The fields that are written, and their dictionaries.

use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use indexmap::IndexSet;
use llp::{Emit, NodeKind};

use crate::run::output::layout::{ByKind, Layout};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Column {
    Input,
    Parent,
    Name,
    Production,
    Start,
    End,
    Text,
}

pub struct Fields {
    pub emit: Emit,
    pub schema: SchemaRef,
    /// In the order of the schema.
    pub columns: Vec<Column>,
    pub names: ArrayRef,
    pub name_keys: ByKind<i32>,
    pub inputs: ArrayRef,
    pub input_keys: Vec<i32>,
}

impl Fields {
    pub fn new(layout: &Layout) -> Self {
        use DataType::{Dictionary, Int32, LargeUtf8, UInt32, UInt64, Utf8};
        // pandas needs each value of a dictionary to be there once.
        let (mut names, mut inputs) = (IndexSet::new(), IndexSet::new());
        let key = |all: &mut IndexSet<_>, value: &str| all.insert_full(value.to_owned()).0 as i32;
        let (is_tree, has_tokens) = (layout.emit == Emit::Tree, layout.has_tokens());
        let name_keys = layout.by_kind(|kind, name| match kind {
            NodeKind::Rule(_) if !is_tree => 0,
            _ => key(&mut names, name),
        });
        let input_keys = layout.inputs.iter().flatten().map(|it| key(&mut inputs, it)).collect();

        let keyed = || Dictionary(Box::new(Int32), Box::new(Utf8));
        let name = if is_tree { "name" } else { "terminal" };
        let has_rules = layout.emit != Emit::Tokens;
        let all = [
            (layout.inputs.is_some(), Column::Input, Field::new("input", keyed(), false)),
            (is_tree, Column::Parent, Field::new("parent", UInt64, false)),
            (has_tokens, Column::Name, Field::new(name, keyed(), false)),
            (has_rules, Column::Production, Field::new("production", UInt32, is_tree)),
            (has_tokens, Column::Start, Field::new("start", UInt64, is_tree)),
            (has_tokens, Column::End, Field::new("end", UInt64, is_tree)),
            (layout.with_text, Column::Text, Field::new("text", LargeUtf8, is_tree)),
        ];
        let written = all.into_iter().filter(|(is_written, ..)| *is_written);
        let (columns, fields): (_, Vec<_>) =
            written.map(|(_, column, field)| (column, field)).unzip();
        let [names, inputs] =
            [names, inputs].map(|all| Arc::new(StringArray::from_iter_values(all)) as ArrayRef);
        let (emit, schema) = (layout.emit, Arc::new(Schema::new(fields)));
        Self { emit, schema, columns, names, name_keys, inputs, input_keys }
    }

    pub fn has(&self, column: Column) -> bool {
        self.columns.contains(&column)
    }

    /// What a row takes apart from its text, with a byte for its validity bits.
    pub fn row_bytes(&self) -> usize {
        let width = |column: &Column| match column {
            Column::Input | Column::Name | Column::Production => 4,
            Column::Parent | Column::Start | Column::End | Column::Text => 8,
        };
        self.columns.iter().map(width).sum::<usize>() + 1
    }
}
