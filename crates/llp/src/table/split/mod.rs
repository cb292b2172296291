//! One table from the partitions of a file, each of which any process can read by itself.
//!
//! | Step | For | Gives |
//! |---|---|---|
//! | `outline` | The file | Its header, and the first entry |
//! | `guess` | Each block | An entry that is likely |
//! | `summarize` | Each block, if guesses fail | With `follow`: the true entry at each cut |
//! | `survey` | Each entry | Its partition, the next entry, type statistics and the first error |
//! | `read` | Each partition | Its rows, with the types that all the statistics show |
//!
//! An entry from `guess` or `follow` counts once the survey before it has ended with an equal one, which
//! has the same stored form too. Otherwise that survey's own is taken, a round later. So guesses and
//! summaries decide only how much is done at once, and never a row. A guess may be a state that no text
//! leads to, so no error of its survey counts either until then.

mod checksum;
mod outline;
mod reading;

use std::io;
use std::ops::Range;

use arrow_schema::SchemaRef;
use llp_columns::Ordinals;
pub use llp_columns::{LeftOut, TypeStatistics};
use llp_host::Meter;
use llp_select::TopDown;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::TableSpec;
use super::selecting::Selecting;
pub use super::spec::Sniffed;
use super::stages::refusal;
use crate::driver::Checkpoint;
use crate::input::CONTEXT;
use crate::summary::{Basis, Fingerprint, Kind, Start, Strands};
use crate::validator::first_start;
use crate::{Backend, Engine, Error, Input, Message, Summary};
use checksum::Checksum;
use outline::Cutting;
pub use outline::Outline;
pub use reading::{Distance, Survey};

/// The tokens that wait at a cut are read again. They may always be so long, and else a block.
const USUAL_OVERLAP: u64 = 64 << 10;
const OVERLAP_FRACTION: usize = 16;

const STATISTICS: Kind = Kind(b'C', "set of type statistics");

/// A file's bytes from an offset to its end. A compressed file is asked only for offset 0.
pub type Opener<'o, 'i> = &'o mut dyn FnMut(u64) -> io::Result<Input<'i>>;

/// Where a partition is taken up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry(Way);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Way {
    /// The file is not cut.
    Whole,
    Start(Box<Start>, Ordinals),
    /// At a border, with the model's text before it.
    Border(u64),
}

/// Some rows of a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Partition {
    entry: Entry,
    /// The rows that start from here on, in the text that is parsed, are the next one's.
    end: u64,
    row_count: u64,
    /// Of all that its survey has read.
    checksum: Checksum,
}

/// What a [`Splitter`] can store.
pub trait Stored: Serialize + DeserializeOwned {
    /// Tells it from all else that is stored.
    const KIND: Kind;

    /// The one that it holds, if it does.
    fn entry(&self) -> Option<&Entry> {
        None
    }
}

impl Stored for Outline {
    const KIND: Kind = Kind(b'O', "outline");
}

impl Stored for Entry {
    const KIND: Kind = Kind(b'E', "start state");

    fn entry(&self) -> Option<&Entry> {
        Some(self)
    }
}

impl Stored for Partition {
    const KIND: Kind = Kind(b'P', "partition");

    fn entry(&self) -> Option<&Entry> {
        Some(&self.entry)
    }
}

impl Entry {
    /// The first byte that its partition can have a row at.
    pub fn offset(&self) -> u64 {
        match &self.0 {
            Way::Whole => 0,
            Way::Start(start, _) => start.offset(),
            &Way::Border(offset) => offset,
        }
    }
}

impl Partition {
    /// As its survey counted them.
    pub fn row_count(&self) -> u64 {
        self.row_count
    }
}

/// The offset from which the text must be read again: for the tokens that wait, and for an excerpt.
fn first_needed((checkpoint, top_down): &(Checkpoint, TopDown), origin: u64) -> u64 {
    let first = top_down.waiting_edges().fold(checkpoint.token_start, u64::min);
    first.saturating_sub(CONTEXT).max(origin)
}

/// Cuts the files of one table.
#[derive(Clone)]
pub struct Splitter {
    engine: Engine,
    spec: TableSpec,
    fingerprint: Fingerprint,
}

impl Splitter {
    /// `spec` is for the engine's grammar.
    pub fn new(engine: &Engine, spec: &TableSpec) -> Self {
        let fingerprint = spec.fingerprint(engine.grammar().stored_fingerprint());
        Self { engine: engine.clone(), spec: spec.clone(), fingerprint }
    }

    /// `None` unless a device can parse the grammar.
    fn basis(&self) -> Option<Basis<'_>> {
        Basis::new(self.engine.grammar(), Some(&self.spec.plan.selection))
    }

    fn budget(&self) -> usize {
        self.engine.0.options.memory
    }

    /// Finds the dialect of a file.
    ///
    /// # Errors
    /// It cannot be begun, or its first lines can be read in two ways.
    pub fn fit(&self, open: Opener<'_, '_>) -> Result<Sniffed, Error> {
        let mut input = open(0).map_err(Error::Input)?.within(&Meter::new(self.budget()));
        self.spec.sniff(&mut input)
    }

    /// The one for a file in that dialect.
    ///
    /// # Errors
    /// Its engine cannot be opened.
    pub fn for_dialect(&self, Sniffed { grammar, .. }: &Sniffed) -> Result<Self, Error> {
        Ok(Self::new(&self.engine.for_dialect(grammar)?, &self.spec.for_dialect(grammar)?))
    }

    /// They cannot count the nodes for an `[n]`.
    fn has_summaries(&self) -> bool {
        !self.spec.plan.selection.counts_above_rows
            && self.engine.0.options.backend != Backend::Sequential
    }

    /// The spans that `follow` needs summaries of, in order from the first entry. There are none if it
    /// could make no use of them.
    pub fn spans_to_summarize(&self, outline: &Outline) -> Vec<Range<u64>> {
        let is_of_use = matches!(outline.cutting, Cutting::Anywhere(_)) && self.has_summaries();
        outline.blocks().filter(|block| is_of_use && block.end < outline.size).collect()
    }

    /// The spans to `guess` an entry in. There are none if the file's start gives nothing to go by.
    pub fn spans_to_guess_in(&self, outline: &Outline) -> Vec<Range<u64>> {
        let is_of_use = matches!(outline.cutting, Cutting::AtLines(_) | Cutting::Anywhere(Some(_)));
        outline.blocks().skip(1).filter(|_| is_of_use).collect()
    }

    /// `input` has just the bytes of a span.
    ///
    /// # Errors
    /// As [`Engine::summarize`].
    pub fn summarize(&self, input: Input<'_>) -> Result<Summary, Error> {
        Basis::require(self.engine.grammar(), None)?;
        let table = Selecting::new(&self.engine, &self.spec)?.for_summaries();
        let strands = Strands::new(self.engine.grammar(), table);
        Ok(Summary::of(&self.engine, strands, input, self.engine.terms())?.0)
    }

    /// The entries after each of some summaries, of which the first starts at `entry`, as far as they
    /// can be told. One inside a long token is left out.
    pub fn follow(
        &self,
        outline: &Outline,
        entry: &Entry,
        summaries: impl IntoIterator<Item = Summary>,
    ) -> Vec<Entry> {
        let (Way::Start(start, _), Some(basis)) = (&entry.0, self.basis()) else {
            return Vec::new();
        };
        let (mut start, mut entries) = (Start::clone(start), Vec::new());
        for summary in summaries {
            let next = start.after(basis, &summary, 0);
            let Some(next) = next.filter(|it| self.checkpoint(it).is_some()) else { break };
            start = next.settled(basis);
            entries.extend(self.entry(outline, start.clone(), Ordinals::default()));
        }
        entries
    }

    fn checkpoint(&self, start: &Start) -> Option<(Checkpoint, TopDown)> {
        start.checkpoint(self.basis()?, &self.spec.plan.selection)
    }

    /// `None` if going on from there would mean reading much again, or cannot be done.
    fn entry(&self, outline: &Outline, start: Start, ordinals: Ordinals) -> Option<Entry> {
        let most = outline.block.max(USUAL_OVERLAP).min((self.budget() / OVERLAP_FRACTION) as u64);
        let start = start.settled(self.basis()?);
        let overlap = start.offset() - first_needed(&self.checkpoint(&start)?, outline.origin);
        (overlap <= most).then(|| Entry(Way::Start(Box::new(start), ordinals)))
    }

    /// The likely entry at the start of a span, or with bad rows at its first line that a row can start on.
    ///
    /// # Errors
    /// The file cannot be read, or the device fails.
    pub fn guess(
        &self,
        outline: &Outline,
        span: Range<u64>,
        open: Opener<'_, '_>,
    ) -> Result<Option<Entry>, Error> {
        let (Cutting::Anywhere(Some(ground)), Some(basis)) = (&outline.cutting, self.basis())
        else {
            let input = open(span.start - 1).map_err(Error::Input)?;
            return Ok(first_start(self.engine.grammar(), input, span)?
                .map(|line| Entry(Way::Border(line))));
        };
        let offset = span.start - outline.probe_length();
        let start = self
            .probe(offset, outline.probe_length(), open)?
            .and_then(|it| ground.guess(basis, &it, offset));
        Ok(start.and_then(|start| self.entry(outline, start, Ordinals::default())))
    }

    /// The schema of a table with these statistics, and its warnings.
    ///
    /// # Errors
    /// It has too many columns.
    pub fn conclude(
        &self,
        statistics: &TypeStatistics,
    ) -> Result<(SchemaRef, Vec<Message>), Error> {
        statistics
            .conclude(&self.spec.plan, self.budget())
            .map_err(|fault| refusal(fault, self.budget()))
    }

    /// With a version, a fingerprint of the grammar and the table, and a checksum.
    pub fn store<T: Stored>(&self, value: &T) -> Vec<u8> {
        self.fingerprint.seal(T::KIND, value)
    }

    /// # Errors
    /// The bytes are damaged, or for another grammar or table.
    pub fn load<T: Stored>(&self, bytes: &[u8]) -> Result<T, Error> {
        self.fingerprint.unseal(T::KIND, bytes, |value: T| match value.entry() {
            Some(Entry(Way::Start(start, _))) if !start.is_sound(self.basis()?) => None,
            _ => Some(value),
        })
    }

    /// As `store`.
    pub fn store_summary(&self, summary: &Summary) -> Vec<u8> {
        summary.store(self.fingerprint)
    }

    /// # Errors
    /// As `load`.
    pub fn load_summary(&self, bytes: &[u8]) -> Result<Summary, Error> {
        let basis = Basis::require(self.engine.grammar(), Some(&self.spec.plan.selection))?;
        Summary::load(basis, self.fingerprint, bytes)
    }

    /// As `store`, but for the table alone: the files of one table may differ in their dialects.
    pub fn store_statistics(&self, statistics: &TypeStatistics) -> Vec<u8> {
        self.spec.fingerprint(Fingerprint(0)).seal(STATISTICS, statistics)
    }

    /// # Errors
    /// As `load`.
    pub fn load_statistics(&self, bytes: &[u8]) -> Result<TypeStatistics, Error> {
        self.spec.fingerprint(Fingerprint(0)).unseal(STATISTICS, bytes, Some)
    }
}
