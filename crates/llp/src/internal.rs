//! For llp's own commands and tests. It may change in any release.

use std::io;

use llp_grammar::Source;
use llp_host::{Meter, Slots, Tasks, Workers};

pub use crate::batch::Unpacked;
pub use crate::driver::Terms;
pub use crate::error::any_of;
pub use crate::input::{COMPRESSED_EXTENSIONS, builtin_for};
pub use crate::table::split;
use crate::{Batch, Emit, Engine, Error, Grammar, Input, Report, TableReader, TableSpec};
pub use llp_columns::BYTES_PER_COLUMN;

pub mod escape {
    pub use crate::escape::*;
}

pub fn workers(engine: &Engine) -> &Workers {
    &engine.0.workers
}

/// What a sink can share with its reader: the threads, and the budget.
pub fn resources<'a>(reader: &TableReader<'a>) -> (Tasks<'a>, Meter) {
    (reader.tasks(), reader.meter().clone())
}

/// What the rows that have been read say of the columns.
pub fn statistics(reader: &TableReader<'_>) -> split::TypeStatistics {
    reader.statistics()
}

/// Has a reader that has not begun take its types from the statistics of a table with the same columns,
/// or more. A key that has no column there is left out, with a warning.
pub fn assume(
    reader: &mut TableReader<'_>,
    statistics: &split::TypeStatistics,
) -> Result<(), Error> {
    reader.assume(statistics)
}

/// The same table with only these of its columns.
pub fn only(spec: &TableSpec, names: Vec<String>) -> Result<TableSpec, Error> {
    spec.only(names)
}

/// Has this budget pay for the input's decompressor, if it is looked at before it is parsed.
pub fn within<'a>(input: Input<'a>, meter: &Meter) -> Input<'a> {
    input.within(meter)
}

/// An input's bytes, decompressed and otherwise as they are.
pub fn stream_of<'a>(input: Input<'a>, grammar: &Grammar) -> io::Result<impl io::Read + use<'a>> {
    input.into_stream(grammar)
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
    engine.start(input, emit, terms)?.push(false, receive)
}

/// A driver that a test can stop between any two actions.
#[cfg(feature = "unstable-testing")]
pub mod stepping {
    use std::sync::Arc;

    pub use crate::driver::Turn;
    use crate::{Emit, Engine, Error, Input, driver};

    pub struct Driver<'i>(driver::Driver<'i>);

    #[derive(Clone)]
    pub struct State<'i>(driver::State<'i>);

    impl<'i> Driver<'i> {
        pub fn start(engine: &Engine, input: Input<'i>, emit: Emit) -> Result<Self, Error> {
            engine.start(input, emit, engine.terms()).map(Self)
        }

        /// Goes on from a state of any engine with the same grammar. `rest` has the bytes from
        /// [`State::bytes_read`] on.
        pub fn resume(engine: &Engine, state: State<'i>, rest: Input<'i>) -> Self {
            Self(driver::Driver::resume(
                Arc::clone(&engine.0),
                state.0,
                rest.rest(),
                engine.terms(),
            ))
        }

        pub fn advance(&mut self) -> Turn<'i> {
            self.0.advance(&mut || true)
        }

        pub fn state(&self) -> State<'i> {
            State(self.0.state().clone())
        }
    }

    impl State<'_> {
        pub fn bytes_read(&self) -> u64 {
            self.0.bytes_read()
        }

        pub fn is_parsed_by_device(&self) -> bool {
            self.0.is_parsed_by_device()
        }
    }
}

/// Whether a grammar's helpers differ from those that its text is read with.
pub fn has_merged_helpers(grammar: &crate::Grammar) -> bool {
    grammar.0.grammar.has_merged_helpers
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
