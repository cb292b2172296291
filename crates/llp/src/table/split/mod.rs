//! One table from the partitions of a file, each of which any process can read by itself.
//!
//! | Step | For | Gives |
//! |---|---|---|
//! | `outline` | The file | Its header, and the first entry |
//! | `summarize` | Each block | With `follow`: an entry at each cut |
//! | `survey` | Each entry | Its partition, the next entry, a census and the first error |
//! | `read` | Each partition | Its rows, with the types of all the censuses |
//!
//! An entry that `follow` or `guess` gives is of use once the survey before it has ended there. Where
//! none was given, the survey's own next entry does as well, a round later. So summaries and guesses
//! decide only how much is done at once, and never a row.

mod outline;
mod reading;

use std::io;
use std::ops::Range;

use arrow_schema::SchemaRef;
pub use llp_columns::Census;
use llp_columns::Ordinals;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::TableSpec;
use super::maker::{refusal, selecting};
use crate::driver::Terms;
use crate::screen::first_start;
use crate::summary::{Basis, Fingerprint, Kind, Standpoint, Start, Strands};
use crate::{Backend, Engine, Error, Input, Summary};
use outline::Cutting;
pub use outline::Outline;
pub use reading::Survey;

/// The tokens that wait at a cut are read again. They may always be so long, and else a block.
const USUAL_OVERLAP: u64 = 64 << 10;
const OVERLAP_FRACTION: usize = 16;

const CENSUS: Kind = Kind(b'C', "census");

/// A file's bytes from an offset to its end. A packed file is asked only for offset 0.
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
}

/// What a [`Splitter`] can store.
pub trait Stored: Serialize + DeserializeOwned {
    /// Its fourth byte, and what a message calls it.
    const KIND: (u8, &'static str);

    /// The one that it holds, if it does.
    fn entry(&self) -> Option<&Entry> {
        None
    }
}

impl Stored for Outline {
    const KIND: (u8, &'static str) = (b'O', "outline");
}

impl Stored for Entry {
    const KIND: (u8, &'static str) = (b'E', "start state");

    fn entry(&self) -> Option<&Entry> {
        Some(self)
    }
}

impl Stored for Partition {
    const KIND: (u8, &'static str) = (b'P', "partition");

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
        let fingerprint = spec.fingerprint(engine.grammar().fingerprint());
        Self { engine: engine.clone(), spec: spec.clone(), fingerprint }
    }

    /// `None` unless a device can parse the grammar.
    fn basis(&self) -> Option<Basis<'_>> {
        Basis::new(self.engine.grammar(), Some(&self.spec.plan.selection))
    }

    fn budget(&self) -> usize {
        self.engine.0.options.memory
    }

    /// The spans that `follow` needs summaries of, in order from the first entry. There are none if it
    /// could make no use of them.
    pub fn spans_to_summarize(&self, outline: &Outline) -> Vec<Range<u64>> {
        let is_of_use = matches!(outline.cutting, Cutting::Anywhere)
            && !self.spec.plan.selection.counts_above_rows
            && self.engine.0.options.backend != Backend::Sequential;
        outline.blocks().filter(|block| is_of_use && block.end < outline.size).collect()
    }

    /// The spans to `guess` an entry in. There are none unless the file is cut at lines.
    pub fn spans_to_guess_in(&self, outline: &Outline) -> Vec<Range<u64>> {
        outline
            .blocks()
            .skip(1)
            .filter(|_| matches!(outline.cutting, Cutting::AtLines(_)))
            .collect()
    }

    /// `input` has just the bytes of a span.
    ///
    /// # Errors
    /// As [`Engine::summarize`].
    pub fn summarize(&self, input: Input<'_>) -> Result<Summary, Error> {
        crate::Summarizer::new(self.engine.grammar())?;
        let table = selecting(&self.engine, &self.spec)?.for_summaries();
        let strands = Strands::new(self.engine.grammar(), table);
        Ok(Summary::of(&self.engine, strands, input, Terms::of(&self.engine))?.0)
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
            let Some((standpoint, next)) = next.and_then(|it| Some((self.standpoint(&it)?, it)))
            else {
                break;
            };
            let entry = || Entry(Way::Start(Box::new(next.clone()), Ordinals::default()));
            entries.extend(self.is_near(outline, &standpoint).then(entry));
            start = next;
        }
        entries
    }

    fn standpoint(&self, start: &Start) -> Option<Standpoint> {
        start.standpoint(self.basis()?, &self.spec.plan.selection)
    }

    /// Whether going on from there means reading little again.
    fn is_near(&self, outline: &Outline, standpoint: &Standpoint) -> bool {
        let most = outline.block.max(USUAL_OVERLAP).min((self.budget() / OVERLAP_FRACTION) as u64);
        standpoint.offset - standpoint.first_needed(outline.origin) <= most
    }

    /// The entry at the first line of a span at which a row can start, if there is one.
    ///
    /// # Errors
    /// The file cannot be read.
    pub fn guess(&self, span: Range<u64>, open: Opener<'_, '_>) -> Result<Option<Entry>, Error> {
        let input = open(span.start - 1).map_err(Error::Input)?;
        Ok(first_start(self.engine.grammar(), input, span)?.map(|line| Entry(Way::Border(line))))
    }

    /// The schema of a table with this census, and its warnings.
    ///
    /// # Errors
    /// It has too many columns.
    pub fn conclude(&self, census: &Census) -> Result<(SchemaRef, Vec<String>), Error> {
        census
            .conclude(&self.spec.plan, self.budget())
            .map_err(|fault| refusal(fault, self.budget()))
    }

    /// With a version, a fingerprint of the grammar and the table, and a checksum.
    pub fn store<T: Stored>(&self, value: &T) -> Vec<u8> {
        self.fingerprint.seal(Kind(T::KIND.0, T::KIND.1), value)
    }

    /// # Errors
    /// The bytes are damaged, or for another grammar or table.
    pub fn load<T: Stored>(&self, bytes: &[u8]) -> Result<T, Error> {
        self.fingerprint.unseal(Kind(T::KIND.0, T::KIND.1), bytes, |value: T| match value.entry() {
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
        crate::Summarizer::new(self.engine.grammar())?;
        Summary::load(self.basis().expect("a summarizer has one"), self.fingerprint, bytes)
    }

    /// As `store`, but for the table alone: the files of one table may differ in their dialects.
    pub fn store_census(&self, census: &Census) -> Vec<u8> {
        self.spec.fingerprint(Fingerprint(0)).seal(CENSUS, census)
    }

    /// # Errors
    /// As `load`.
    pub fn load_census(&self, bytes: &[u8]) -> Result<Census, Error> {
        self.spec.fingerprint(Fingerprint(0)).unseal(CENSUS, bytes, Some)
    }
}
