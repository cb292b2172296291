//! What scalars say about their type.

use llp_select::DecimalMarks;

use crate::cells::{Cell, Source};
use crate::dates;
use crate::decode::Conversion;
use crate::spelling::Witness;
use crate::values::{self, Evidence};

/// What some scalars say about their type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct ScalarFindings {
    pub evidence: Evidence,
    /// Some timestamp has an offset from UTC.
    pub has_offset: bool,
    /// Where either decimal mark may be meant: some number has a point that could part thousands,
    /// and some has one that could not.
    pub has_doubtful_point: bool,
    pub has_sure_point: bool,
    pub witness: Option<Witness>,
}

impl ScalarFindings {
    pub const NONE: Self = Self {
        evidence: Evidence::BLANK,
        has_offset: false,
        has_doubtful_point: false,
        has_sure_point: false,
        witness: None,
    };
    /// No row can outgrow these.
    pub const WIDEST: Self =
        Self { evidence: Evidence::TEXT, has_offset: true, has_sure_point: true, ..Self::NONE };

    pub fn add(&mut self, other: Self) {
        self.evidence = self.evidence.and(other.evidence);
        self.has_offset |= other.has_offset;
        self.has_doubtful_point |= other.has_doubtful_point;
        self.has_sure_point |= other.has_sure_point;
        self.witness = self.witness.or(other.witness);
    }

    /// Of plain cells that are not null, whose type may have been `named`.
    pub fn of(
        cells: impl Iterator<Item = Cell>,
        source: Source<'_>,
        named: Option<&Conversion>,
    ) -> Self {
        let (mut found, mut scratch, notation) = (Self::NONE, Vec::new(), source.decoders.notation);
        let has_either_mark = notation.marks == DecimalMarks::Either;
        for cell in cells {
            let cell = &cell;
            let text = match named {
                None if found.witness.is_some() => break,
                None => source.evident(cell, &mut scratch),
                Some(Conversion::Time(None)) => Some(source.text(cell, &mut scratch)),
                Some(it) if it.has_fractions() && has_either_mark => {
                    Some(source.text(cell, &mut scratch))
                }
                Some(_) => break,
            };
            if text.is_some_and(|it| source.is_missing(cell, it)) {
                continue;
            }
            if let Some(text) = text.filter(|it| has_either_mark && it.contains(&b'.')) {
                let is_doubtful = values::may_be_grouped(text);
                found.has_doubtful_point |= is_doubtful;
                found.has_sure_point |= !is_doubtful;
            }
            match named {
                None => {
                    found.evidence =
                        text.map_or(Evidence::TEXT, |it| found.evidence.with(it, notation));
                    let is_plain = |it: &[u8]| Evidence::BLANK.with(it, notation) == Evidence::TEXT;
                    if found.evidence == Evidence::TEXT && text.is_none_or(is_plain) {
                        found.witness = Some(Witness::new(text.unwrap_or_default()));
                    }
                }
                Some(Conversion::Time(None)) => {
                    found.has_offset |= text.and_then(dates::time).is_some_and(|it| it.has_offset);
                }
                Some(_) => {}
            }
        }
        found
    }
}

impl Default for ScalarFindings {
    fn default() -> Self {
        Self::NONE
    }
}
