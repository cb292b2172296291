//! From the paths of a table to the marks that say where its rows and cells are.
//!
//! A [`Plan`] joins the paths into a trie of *places*, and multiplies that into the grammar: each
//! symbol on a parser's stack gets a *context*, which says what is sought below it and what ends
//! with it. Expanding a symbol then gives the contexts of its children, and may leave a [`Mark`].
//!
//! This crate is internal to `llp`; its interface may change in any release.

mod automaton;
mod bottom_up;
mod context_map;
mod decode;
mod decoders;
mod definitions;
mod keys;
mod marks;
mod offer;
mod path;
mod places;
mod plan;
mod program;
mod shape;
mod spec;
mod top_down;
mod types;

use llp_grammar::Message;

pub use automaton::{Automaton, ContextId};
pub use bottom_up::{BottomUp, Setting};
pub use context_map::{ClassOf, ContextMap};
pub use decode::{Decoder, DecoderId};
pub use decoders::{DecimalMarks, Decoders, Notation};
pub use definitions::{DefinitionFinder, Definitions, MOST_DEPTH, MOST_EXPANSION};
pub use keys::{KeyClass, KeyTrie, Keys, Sieve};
pub use marks::{
    ActionId, Event, LONGEST_ROW, Mark, MarkStore, Marks, Null, Reading, Shape, TextAt, Unmarkable,
};
pub use offer::{Offer, offers};
pub use places::{Condition, Filter, Ordinal, Pick, PlaceId, Replacing, Route, RouteKey};
pub use plan::{
    OWN_TEXT, PathList, Plan, PlannedColumn, Scope, Selection, Spread, VALUE, check_default_table,
    default_rows,
};
pub use program::{Op, OpId, Outcome, Program};
pub use spec::{ColumnSpec, Spec};
pub use top_down::TopDown;
pub use types::{ColumnType, EpochUnit, MOST_NESTING, Scalar};

/// Why a table cannot be planned.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub Message);

impl Refusal {
    pub fn new(message: impl Into<Message>) -> Self {
        Self(message.into())
    }
}
