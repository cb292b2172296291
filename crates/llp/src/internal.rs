//! For llp's own commands and tests. It may change in any release.

use std::io;
use std::sync::Arc;

use llp_grammar::Source;
use llp_host::{Slots, Workers};

pub use crate::batch::Unpacked;
pub use crate::driver::{Driver, State, Terms, Turn};
pub use crate::error::any_of;
pub use crate::input::InputFile;
pub use llp_columns::BYTES_PER_COLUMN;

pub use crate::table::{Joiner, Made, TableInput, TableMaker, blank_rows_note, split};
use crate::{Batch, Emit, Engine, Error, Input, Report};

pub fn workers(engine: &Engine) -> &Workers {
    &engine.0.workers
}

/// As [`Engine::stream`], for a receiver that shares its own work out over [`workers`]. It gets
/// the batches of each action together, even if there are none.
pub fn stream(
    engine: &Engine,
    input: Input<'_>,
    emit: Emit,
    terms: Terms,
    receive: &mut dyn FnMut(&[Batch<'_>]) -> io::Result<()>,
) -> Result<Report, Error> {
    Driver::start(Arc::clone(&engine.0), input, emit, terms)?.push(false, receive)
}

pub fn start<'i>(engine: &Engine, input: Input<'i>, emit: Emit) -> Result<Driver<'i>, Error> {
    Driver::start(Arc::clone(&engine.0), input, emit, Terms::of(engine))
}

/// Goes on from a state of any engine with the same grammar. `rest` has the bytes from
/// [`State::bytes_read`] on.
pub fn resume<'i>(engine: &Engine, state: State<'i>, rest: Input<'i>) -> Driver<'i> {
    Driver::resume(Arc::clone(&engine.0), state, rest.rest(), Terms::of(engine))
}

/// Whether a grammar's helpers differ from those that its text is read with.
pub fn has_merged_helpers(grammar: &crate::Grammar) -> bool {
    grammar.0.grammar.has_merged_helpers
}

/// Whether two grammars from one text have the same values for its parameters.
pub fn have_same_values(one: &crate::Grammar, other: &crate::Grammar) -> bool {
    let [one, other] = [one, other].map(|it| it.0.grammar.parameters.iter().map(|it| &it.value));
    one.eq(other)
}

/// The whole result, in which `write` fills a place for each row of a batch. All threads call it.
pub fn collect<T: Send>(
    engine: &Engine,
    input: Input<'_>,
    emit: Emit,
    write: impl Fn(Batch<'_>, &mut Slots<'_, T>) + Sync,
) -> Result<Vec<T>, Error> {
    engine.collect(input, emit, write)
}

/// What a grammar was compiled from.
pub fn source_of(grammar: &crate::Grammar) -> &Source {
    &grammar.0.grammar.source
}

/// Compiles a text that has a name.
pub fn compile(
    builder: &crate::GrammarBuilder,
    source: Source,
) -> Result<crate::Grammar, crate::GrammarError> {
    builder.build(Ok(source))
}
