//! An engine for each dialect that the inputs turn out to have.

use llp::{Engine, Error, Grammar, TableSpec};

use crate::dialects::ByDialect;
use crate::run::args::Args;

/// An engine, and the table's spec for its grammar.
#[derive(Clone)]
pub struct Tools {
    pub engine: Engine,
    pub spec: Option<TableSpec>,
}

pub struct Engines(ByDialect<Tools>);

impl Engines {
    pub fn new(given: Tools) -> Self {
        Self(ByDialect::new(&given.engine.grammar().clone(), given))
    }

    /// For the given grammar with other values for its parameters.
    pub fn get(&mut self, args: &Args, grammar: &Grammar) -> Result<Tools, Error> {
        self.0.get(grammar, |given| {
            let spec = given.spec.as_ref().map(|_| args.table.spec(grammar)).transpose()?;
            Ok(Tools { engine: args.engine.builder(grammar, args.backend).open()?, spec })
        })
    }
}
