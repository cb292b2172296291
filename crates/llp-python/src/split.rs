//! The steps of reading a file in partitions. All that passes between them is in its stored form.

use std::cell::RefCell;

use llp::Error;
use llp::internal::split::{self, Distance, Entry, Opener, Outline, Partition, TypeStatistics};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::arrow::Batches;
use crate::engine::Engine;
use crate::errors::{raise, spelled};
use crate::local::Local;
use crate::source::{Source, Ticker};
use crate::table::{Options, Remarks, all_spelled};

type Stored = Vec<u8>;
/// With its offset.
type StoredEntry = (u64, Stored);
/// The fields of a `Distance`.
type Counts = (u64, u64, u64);
/// Names of parameters, with their values.
type Settings = Vec<(String, String)>;

/// The fields of `llp._native.Outline`.
#[derive(IntoPyObject)]
struct Outlined {
    stored: Stored,
    first: StoredEntry,
    obstacle: Option<String>,
    note: Option<String>,
    spans_to_summarize: Vec<(u64, u64)>,
    spans_to_guess_in: Vec<(u64, u64)>,
}

/// The fields of `llp._native.Survey`.
#[derive(IntoPyObject)]
struct Surveyed {
    partition: Stored,
    row_count: u64,
    next: Option<StoredEntry>,
    statistics: Stored,
    /// The counts of its blank rows and of its comments.
    left_out: (u64, u64),
    distance: Counts,
    remarks: Remarks,
}

#[pyclass(frozen, module = "llp._native")]
pub struct Splitter(Local<split::Splitter>);

impl Splitter {
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        name: &str,
        work: impl FnOnce(&split::Splitter) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let splitter = self.0.get()?;
        py.detach(|| work(splitter)).map_err(|error| raise(error, name))
    }

    fn run_on<T: Send>(
        &self,
        py: Python<'_>,
        (source, tick): (&Source, Option<Py<PyAny>>),
        work: impl FnOnce(&split::Splitter, Opener<'_, '_>) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        self.run(py, &source.name, |splitter| {
            let ticker = &RefCell::new(Ticker::new(tick));
            work(splitter, &mut |offset| {
                Ok(source
                    .open(Some(offset))?
                    .on_progress(|bytes| ticker.borrow_mut().advance(bytes)))
            })
        })
    }
}

fn stored(splitter: &split::Splitter, entry: &Entry) -> StoredEntry {
    (entry.offset(), splitter.store(entry))
}

#[pymethods]
impl Splitter {
    #[new]
    fn new(py: Python<'_>, engine: &Engine, options: Options) -> PyResult<Self> {
        let engine = engine.0.get()?;
        let spec =
            py.detach(|| options.spec(engine.grammar())).map_err(|error| raise(error, ""))?;
        Ok(Self(Local::new(split::Splitter::new(engine, &spec))))
    }

    /// The parameters that a file's dialect sets, and a note on them.
    fn fit(&self, py: Python<'_>, source: Source) -> PyResult<(Settings, Option<String>)> {
        self.run_on(py, (&source, None), |splitter, open| {
            let sniffed = splitter.fit(open)?;
            Ok((sniffed.settings, sniffed.note.as_ref().map(spelled)))
        })
    }

    fn outline(&self, py: Python<'_>, source: Source, size: u64, block: u64) -> PyResult<Outlined> {
        self.run_on(py, (&source, None), |splitter, open| {
            let outline = splitter.outline(size, block, open)?;
            let pairs = |spans: Vec<std::ops::Range<u64>>| {
                spans.iter().map(|it| (it.start, it.end)).collect()
            };
            Ok(Outlined {
                stored: splitter.store(&outline),
                first: stored(splitter, &splitter.first_entry(&outline)),
                obstacle: outline.obstacle().map(str::to_owned),
                spans_to_summarize: pairs(splitter.spans_to_summarize(&outline)),
                spans_to_guess_in: pairs(splitter.spans_to_guess_in(&outline)),
                note: outline.note,
            })
        })
    }

    /// The source has just the bytes of a span.
    fn summarize(
        &self,
        py: Python<'_>,
        source: Source,
        tick: Option<Py<PyAny>>,
    ) -> PyResult<Stored> {
        self.run_on(py, (&source, tick), |splitter, open| {
            Ok(splitter.store_summary(&splitter.summarize(open(0).map_err(Error::Input)?)?))
        })
    }

    fn follow(
        &self,
        py: Python<'_>,
        outline: &[u8],
        entry: &[u8],
        summaries: Vec<PyBackedBytes>,
    ) -> PyResult<Vec<StoredEntry>> {
        self.run(py, "", |splitter| {
            let (outline, entry, mut failure) =
                (splitter.load(outline)?, splitter.load(entry)?, None);
            let loaded = summaries
                .iter()
                .map_while(|it| splitter.load_summary(it).map_err(|it| failure = Some(it)).ok());
            let entries = splitter.follow(&outline, &entry, loaded);
            failure.map_or_else(
                || Ok(entries.iter().map(|entry| stored(splitter, entry)).collect()),
                Err,
            )
        })
    }

    fn guess(
        &self,
        py: Python<'_>,
        source: Source,
        outline: &[u8],
        span: (u64, u64),
    ) -> PyResult<Option<StoredEntry>> {
        self.run_on(py, (&source, None), |splitter, open| {
            Ok(splitter
                .guess(&splitter.load(outline)?, span.0..span.1, open)?
                .map(|entry| stored(splitter, &entry)))
        })
    }

    /// `place` is the outline, the entry and the distances before it.
    fn survey(
        &self,
        py: Python<'_>,
        source: Source,
        tick: Option<Py<PyAny>>,
        place: (PyBackedBytes, PyBackedBytes, Vec<Counts>),
        statistics: Option<&[u8]>,
        on_skip: Option<Py<PyAny>>,
    ) -> PyResult<Surveyed> {
        self.run_on(py, (&source, tick), |splitter, open| {
            let (outline, entry): (Outline, Entry) =
                (splitter.load(&place.0)?, splitter.load(&place.1)?);
            let (known, mut remarks) = (
                statistics.map(|it| splitter.load_statistics(it)).transpose()?,
                Remarks::default(),
            );
            let before = place.2.iter().map(|&(line_ends, characters, tokens)| Distance {
                line_ends,
                characters,
                tokens,
            });
            let before = before.fold(Distance::default(), Distance::then);
            let receive = &mut |reject| remarks.add(reject, on_skip.as_ref());
            let survey =
                splitter.survey((&outline, &entry, before), known.as_ref(), open, receive)?;
            Ok(Surveyed {
                partition: splitter.store(&survey.partition),
                row_count: survey.partition.row_count(),
                next: survey.next.map(|entry| stored(splitter, &entry)),
                statistics: splitter.store_statistics(&survey.statistics),
                left_out: (survey.left_out.blank_rows, survey.left_out.comments),
                distance: (
                    survey.distance.line_ends,
                    survey.distance.characters,
                    survey.distance.tokens,
                ),
                remarks: Remarks { notes: survey.note.into_iter().collect(), ..remarks },
            })
        })
    }

    /// The sum of the statistics of some parts, and the places of those whose rows may not fit it.
    fn add_up(
        &self,
        py: Python<'_>,
        part_statistics: Vec<PyBackedBytes>,
    ) -> PyResult<(Stored, Vec<usize>)> {
        self.run(py, "", |splitter| {
            let (all, mut whole) = (
                || part_statistics.iter().map(|it| splitter.load_statistics(it)),
                TypeStatistics::default(),
            );
            all().try_for_each(|statistics| statistics.map(|it| whole.add(&it)))?;
            let doubtful = all().flatten().enumerate().filter(|(_, it)| !it.fits(&whole));
            Ok((splitter.store_statistics(&whole), doubtful.map(|(place, _)| place).collect()))
        })
    }

    /// A table with no rows, and the warnings of the whole.
    fn conclude(&self, py: Python<'_>, statistics: &[u8]) -> PyResult<(Batches, Vec<String>)> {
        self.run(py, "", |splitter| {
            let (schema, warnings) = splitter.conclude(&splitter.load_statistics(statistics)?)?;
            Ok((Batches { schema, all: Vec::new() }, all_spelled(&warnings)))
        })
    }

    /// `place` is the outline and the partition.
    fn read(
        &self,
        py: Python<'_>,
        source: Source,
        tick: Option<Py<PyAny>>,
        place: (PyBackedBytes, PyBackedBytes),
        statistics: &[u8],
    ) -> PyResult<Batches> {
        self.run_on(py, (&source, tick), |splitter, open| {
            let (outline, partition): (Outline, Partition) =
                (splitter.load(&place.0)?, splitter.load(&place.1)?);
            let statistics = splitter.load_statistics(statistics)?;
            Ok(Batches {
                all: splitter.read((&outline, &partition), &statistics, open)?,
                schema: splitter.conclude(&statistics)?.0,
            })
        })
    }

    #[staticmethod]
    fn left_out_notes(blank_rows: u64, comments: u64) -> Vec<String> {
        split::LeftOut { blank_rows, comments }.notes().collect()
    }
}
