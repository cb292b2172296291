//! Keeps what is made for each dialect that the inputs turn out to have.

use llp::internal::have_same_values;
use llp::{Error, Grammar};

/// The grammars differ only in the values of their parameters.
pub struct ByDialect<T>(Vec<(Grammar, T)>);

impl<T: Clone> ByDialect<T> {
    pub fn new(given: &Grammar, made: T) -> Self {
        Self(vec![(given.clone(), made)])
    }

    /// `make` gets what was made for the given grammar.
    pub fn get(
        &mut self,
        grammar: &Grammar,
        make: impl FnOnce(&T) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if let Some((_, known)) = self.0.iter().find(|it| have_same_values(&it.0, grammar)) {
            return Ok(known.clone());
        }
        make(&self.0[0].1).inspect(|made| self.0.push((grammar.clone(), made.clone())))
    }
}
