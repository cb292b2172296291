//! What all the partitions of a file need of its first lines.

use std::ops::Range;

use llp_columns::{Header, Heading, OnOutgrow, Ordinals};
use llp_host::{Meter, Step};
use llp_select::Pick;
use serde::{Deserialize, Serialize};

use super::checksum::{Checksum, Summer};
use super::{Entry, Opener, Splitter, Way};
use crate::summary::{Ground, Start};
use crate::table::OnError;
use crate::table::pipeline::Pipeline;
use crate::table::stages::{Delivery, Stages};
use crate::validator::RowValidator;
use crate::{Error, Input, Summary};

/// The text up to the first border goes with every partition, so it may be no longer than this.
const LONGEST_MODEL: u64 = 16 << 20;
/// The first lines are parsed in steps that double from this.
const FIRST_STEP: u64 = 256;

/// So much of a file's start, or its header if that is longer, stands for its dialect.
const HEAD: u64 = 64 << 10;

/// A probe should hold a few rows, and cost little beside a block.
const LONGEST_PROBE: u64 = 1 << 20;
const PROBE_FRACTION: u64 = 8;

/// How a file is cut.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outline {
    pub(super) size: u64,
    /// It is cut at the multiples of this, or soon after.
    pub(super) block: u64,
    /// Where its text starts.
    pub(super) origin: u64,
    pub(super) cutting: Cutting,
    pub(super) heading: Heading,
    pub(super) header: Option<Header>,
    /// Of its first bytes.
    pub(super) head: Checksum,
    /// About its titles.
    pub note: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Cutting {
    /// With the reason, unless it is just small.
    Nowhere(Option<String>),
    /// With what start states are guessed from, if its first rows show that.
    Anywhere(Option<Ground>),
    /// Bad rows are skipped.
    AtLines(Model),
}

/// The text from the origin to the first border after a row.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Model {
    pub text: Vec<u8>,
    pub line_ends: u64,
    /// That of the text without its bad rows.
    pub good_length: u64,
}

impl Outline {
    /// For a file of this size that is one partition, with the reason if a user should know.
    fn whole(size: u64, reason: Option<String>) -> Self {
        Self {
            size,
            block: u64::MAX,
            origin: 0,
            cutting: Cutting::Nowhere(reason),
            heading: Heading::default(),
            header: None,
            head: Checksum::default(),
            note: None,
        }
    }

    /// Why a file of more than one block is one partition.
    pub fn obstacle(&self) -> Option<&str> {
        if let Cutting::Nowhere(reason) = &self.cutting { reason.as_deref() } else { None }
    }

    /// The length of the text that a start state is guessed from.
    pub(super) fn probe_length(&self) -> u64 {
        LONGEST_PROBE.min(self.block / PROBE_FRACTION)
    }

    /// The first cut after `offset`, or the end of the file.
    pub(super) fn cut_after(&self, offset: u64) -> u64 {
        (offset / self.block + 1).saturating_mul(self.block).min(self.size)
    }

    /// From the first entry on.
    pub(super) fn blocks(&self) -> impl Iterator<Item = Range<u64>> {
        let first = if let Cutting::AtLines(model) = &self.cutting { model.text.len() } else { 0 };
        let block = |start: u64| (start < self.size).then(|| start..self.cut_after(start));
        std::iter::successors(block(self.origin + first as u64), move |last| block(last.end))
    }
}

/// Parses the open input in small steps until it `knows`. `None` if that ends or fails first, or passes
/// `most`.
fn read_until<T>(
    pipeline: &mut Pipeline<'_>,
    most: u64,
    knows: impl Fn(&Stages<'_>) -> Option<T>,
) -> Result<Option<T>, Error> {
    let (mut length, driver) = (FIRST_STEP, &mut pipeline.open[0].driver);
    driver.pause_at(driver.state().bytes_read() + length);
    pipeline.shared.tasks.clone().drive(|| {
        let (delivered, stages) = (pipeline.deliver(), &mut pipeline.open[0]);
        match (delivered, knows(stages)) {
            // The survey of the whole file gives that error, in its turn.
            (Err(Error::Rejected(_)), _) => Step::Done(Ok(None)),
            (Err(error), _) => Step::Done(Err(error)),
            (_, known @ Some(_)) => Step::Done(Ok(known)),
            (Ok(Some(Delivery::Batch(_))), _) => Step::Advanced,
            (Ok(Some(Delivery::End(_))), _) => Step::Done(Ok(None)),
            _ if stages.is_drained() && stages.driver.state().bytes_read() > most => {
                Step::Done(Ok(None))
            }
            _ if stages.is_drained() && stages.driver.is_paused() => {
                length *= 2;
                stages.driver.pause_at(stages.driver.cursor() + length);
                Step::Advanced
            }
            _ if pipeline.work() => Step::Advanced,
            _ => Step::AwaitsShort,
        }
    })
}

impl Splitter {
    pub(super) fn pipeline<'i>(&self, on_outgrow: OnOutgrow) -> Result<Pipeline<'i>, Error> {
        Pipeline::new(&self.engine, &self.spec, on_outgrow)
    }

    /// With an input open from its start. `prepare` gets the validator, if there is one.
    fn pipeline_for<'i>(
        &self,
        input: Input<'i>,
        prepare: impl FnOnce(&mut RowValidator),
    ) -> Result<Pipeline<'i>, Error> {
        let mut pipeline = self.pipeline(OnOutgrow::Restart)?;
        pipeline.begin(input, None, prepare).map(|()| pipeline)
    }

    /// For a file of `size` bytes, in blocks of about `block`. A size that is not known is 0.
    ///
    /// # Errors
    /// The file cannot be read, or its first lines pass a limit.
    pub fn outline(&self, size: u64, block: u64, open: Opener<'_, '_>) -> Result<Outline, Error> {
        let outline = self.find_cutting(size, block, open)?;
        let length = outline.header.as_ref().map_or(0, Header::first_row).max(HEAD);
        Ok(Outline { head: Summer::new(size, length).read_to(length, open)?, ..outline })
    }

    fn find_cutting(&self, size: u64, block: u64, open: Opener<'_, '_>) -> Result<Outline, Error> {
        let (grammar, whole) =
            (self.engine.grammar(), |why: String| Ok(Outline::whole(size, Some(why))));
        if size <= block {
            return Ok(Outline::whole(size, None));
        }
        let mut input = open(0).map_err(Error::Input)?.within(&Meter::new(self.budget()));
        let origin = match input.plain_origin(grammar)? {
            Err(obstacle) => return whole(obstacle),
            Ok(_) if self.basis().is_none() => {
                let method = grammar.method();
                return whole(format!(
                    "its grammar has the {method} method, and only llp and nested can be cut"
                ));
            }
            Ok(origin) => origin,
        };
        if self.spec.plan.picks(&Pick::Line) {
            return whole("a column has `$line`".into());
        }
        let top = self.spec.top(&mut input, grammar)?;
        if top.mask > 0 {
            return whole("the lines above its table do not parse".into());
        }
        let mut outline = Outline {
            size,
            block: block.max(1),
            origin,
            cutting: Cutting::Anywhere(None),
            heading: top.heading.clone(),
            note: top.note.clone(),
            ..Outline::whole(size, None)
        };
        let mut pipeline = self.pipeline(OnOutgrow::Restart)?;
        pipeline.begin(input, Some(top), |_| ())?;
        if self.spec.plan.header.is_some() {
            outline.header = read_until(&mut pipeline, u64::MAX, |it| it.rows.header().cloned())?;
            if outline.header.is_none() {
                return Ok(Outline::whole(size, None));
            }
        }
        let is_validated = self.spec.on_error == OnError::Skip
            && RowValidator::new(grammar, origin, None, &Meter::new(self.budget())).is_some();
        drop(pipeline);
        if !is_validated {
            return Ok(Outline {
                cutting: Cutting::Anywhere(self.ground(&outline, open)?),
                ..outline
            });
        } else if self.spec.plan.selection.counts_above_rows {
            return whole("its rows are chosen by their numbers, and bad ones are skipped".into());
        }
        Ok(match self.model(origin, open)? {
            Some(model) => Outline { cutting: Cutting::AtLines(model), ..outline },
            None => return whole("no line near its start begins a second row".into()),
        })
    }

    /// That under the second of two probes at the file's start. The first may have what leads to the rows.
    fn ground(&self, outline: &Outline, open: Opener<'_, '_>) -> Result<Option<Ground>, Error> {
        let (Some(basis), origin, length) =
            (self.basis().filter(|_| self.has_summaries()), outline.origin, outline.probe_length())
        else {
            return Ok(None);
        };
        let (first, second) =
            (self.probe(origin, length, open)?, self.probe(origin + length, length, open)?);
        let ground = first.zip(second).and_then(|(first, second)| {
            let start =
                Start::first(basis, origin).after(basis, &first, 0)?.after(basis, &second, 0)?;
            Ground::under(&start, &second)
        });
        Ok(ground)
    }

    /// `None` if it passes a limit, which a survey will name in its turn.
    pub(super) fn probe(
        &self,
        offset: u64,
        length: u64,
        open: Opener<'_, '_>,
    ) -> Result<Option<Summary>, Error> {
        let text = open(offset).map_err(Error::Input)?.take(length)?;
        match self.summarize((&text).into()) {
            Err(Error::Limit(_)) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn model(&self, origin: u64, open: Opener<'_, '_>) -> Result<Option<Model>, Error> {
        let mut pipeline = self.pipeline_for(open(0).map_err(Error::Input)?, |_| ())?;
        let first_row = read_until(&mut pipeline, LONGEST_MODEL, |it| it.rows.first_row())?;
        let (Some(first_row), offsets) = (first_row, &mut pipeline.open[0].offsets) else {
            return Ok(None);
        };
        offsets.pass(first_row)?;
        let from = first_row + offsets.removed_bytes() + 1;
        drop(pipeline);

        let again = open(0).map_err(Error::Input)?;
        let mut pipeline =
            self.pipeline_for(again, |validator| validator.seek_border(None, from))?;
        let Some(border) = read_until(&mut pipeline, LONGEST_MODEL, |it| it.border)? else {
            return Ok(None);
        };
        drop(pipeline);
        let text = open(origin).map_err(Error::Input)?.take(border.offset - origin)?;
        Ok(Some(Model { text, line_ends: border.line_ends, good_length: border.at - origin }))
    }

    /// That of a file's first partition.
    pub fn first_entry(&self, outline: &Outline) -> Entry {
        Entry(match (&outline.cutting, self.basis()) {
            (Cutting::Anywhere(_), Some(basis)) => {
                Way::Start(Box::new(Start::first(basis, outline.origin)), Ordinals::default())
            }
            (Cutting::AtLines(_), _) => Way::Border(outline.origin),
            _ => Way::Whole,
        })
    }
}
