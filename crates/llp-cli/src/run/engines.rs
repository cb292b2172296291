//! An engine for each dialect that the inputs turn out to have.

use llp::internal::have_same_values;
use llp::{Engine, Error, Grammar, TableSpec};

use crate::run::args::Args;

/// An engine, and the table's spec for its grammar.
#[derive(Clone)]
pub struct Tools {
    pub engine: Engine,
    pub spec: Option<TableSpec>,
}

/// The first is for the grammar as it was given.
pub struct Engines(Vec<Tools>);

impl Engines {
    pub fn new(given: Tools) -> Self {
        Self(vec![given])
    }

    /// For the given grammar with other values for its parameters.
    pub fn get(&mut self, args: &Args, grammar: &Grammar) -> Result<Tools, Error> {
        if let Some(known) = self.0.iter().find(|it| have_same_values(it.engine.grammar(), grammar))
        {
            return Ok(known.clone());
        }
        let spec = self.0[0].spec.as_ref().map(|_| args.table.spec(grammar)).transpose()?;
        let tools = Tools { engine: args.engine.builder(grammar, args.backend).open()?, spec };
        self.0.push(tools.clone());
        Ok(tools)
    }
}
