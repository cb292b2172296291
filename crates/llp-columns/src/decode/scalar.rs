//! Text, numbers, truth values and times.

use std::borrow::Cow;

use arrow_schema::{DataType, TimeUnit};
use llp_grammar::{Advice, Message};
use llp_select::{
    ColumnType, Definitions, EpochUnit, MOST_DEPTH, MOST_EXPANSION, Refusal, Scalar, Shape,
};

use super::convert::Converter;
use super::{ArrayDecoder, Batch, Cure, Decoded, Failure, Name, Part, both, unless};
use crate::cells::{Cell, CellKind};
use crate::dates::{self, Format};
use crate::fault::not_utf8;
use crate::infer::{Findings, ScalarFindings};
use crate::tape::OwnText;
use crate::values::{Evidence, Inferred};
use crate::{Cause, shown};

/// How text becomes a value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Conversion {
    Text,
    Raw,
    Int,
    Float,
    Bool,
    Date(Option<Format>),
    Time(Option<Format>),
    Decimal { precision: u8, scale: u8 },
    Epoch(EpochUnit),
    Inferred(Inferred),
}

impl Conversion {
    /// # Errors
    /// Its format is bad.
    pub fn new(scalar: &Scalar) -> Result<Self, Refusal> {
        let read = |text: &String| {
            Format::new(text)
                .map_err(|why| Refusal::new(format!("`{}` {why}", shown(text.as_bytes()))))
        };
        Ok(match scalar {
            Scalar::Text => Self::Text,
            Scalar::Raw => Self::Raw,
            Scalar::Int => Self::Int,
            Scalar::Float => Self::Float,
            Scalar::Bool => Self::Bool,
            Scalar::Date(format) => Self::Date(format.as_ref().map(read).transpose()?),
            Scalar::Timestamp(format) => Self::Time(format.as_ref().map(read).transpose()?),
            &Scalar::Decimal { precision, scale } => Self::Decimal { precision, scale },
            &Scalar::Epoch(unit) => Self::Epoch(unit),
        })
    }

    pub fn has_fractions(&self) -> bool {
        use Inferred::{CommaFloat, Float};
        matches!(
            self,
            Self::Float
                | Self::Decimal { .. }
                | Self::Epoch(_)
                | Self::Inferred(Float | CommaFloat)
        )
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ScalarDecoder {
    /// `None` if the type is inferred.
    pub named: Option<(Scalar, Conversion)>,
    pub findings: ScalarFindings,
}

impl ScalarDecoder {
    /// `scalar` is text or raw.
    pub fn of_text(scalar: Scalar) -> Self {
        let conversion = if scalar == Scalar::Raw { Conversion::Raw } else { Conversion::Text };
        Self { named: Some((scalar, conversion)), findings: ScalarFindings::NONE }
    }

    pub fn conversion(&self) -> Conversion {
        match &self.named {
            Some((_, conversion)) => conversion.clone(),
            None => {
                self.findings.evidence.narrowest().map_or(Conversion::Text, Conversion::Inferred)
            }
        }
    }

    /// Its type is to be inferred, and it has had no value.
    fn is_blank(&self) -> bool {
        self.named.is_none() && self.findings.evidence == Evidence::BLANK
    }

    /// The cells as plain values, and the first that only a nested type could take.
    fn flatten<'p>(&self, part: Part<'p>) -> (Cow<'p, [Cell]>, Option<Cell>) {
        let kinds = || part.cells.iter().fold(0, |all, cell| all | cell.kind.0);
        if part.source.store.tapes.is_empty() || kinds() & CellKind::NESTED.0 == 0 {
            return (Cow::Borrowed(part.cells), None);
        }
        let mut stray = None;
        let flat = part.values().map(|cell| {
            let Some(nodes) = part.source.subtree(cell) else { return *cell };
            let whole = nodes[0].flat(cell.row);
            match nodes {
                _ if self.named.is_some() => whole,
                [element] if element.shape == Shape::Element => whole,
                [element, token] if element.text == OwnText::Token => token.flat(cell.row),
                // As text, it would lose its keys.
                _ if self.is_blank() => Cell { decoder: 0, ..whole },
                _ => {
                    stray.get_or_insert(*cell);
                    Cell { kind: CellKind::NULL, ..whole }
                }
            }
        });
        (Cow::Owned(flat.collect()), stray)
    }

    fn explain(&self, converter: &Converter<'_>, cell: &Cell) -> Failure {
        let (part @ Part { source, name, .. }, mut scratch) = (converter.part, Vec::new());
        let (text, own_type) = (source.text(cell, &mut scratch), self.column_type());
        let value =
            if text.is_empty() { "empty text".into() } else { format!("`{}`", shown(text)) };
        let outgrown = |what: String| (Cause::Outgrown, what.into(), Cure::WiderType);
        let offset = dates::time(text).map(|it| if it.has_offset { "an" } else { "no" });
        let (cause, message, cure) = match (self.conversion(), offset) {
            _ if let Some(reference) =
                Definitions::unresolved(text).filter(|_| !source.raw(cell).contains(&u8::MAX)) =>
            {
                let (reference, (bytes, factor)) = (shown(reference), MOST_EXPANSION);
                let what = format!(
                    "`{reference}` is not defined as text in this input, or passes the limit of \
                     {MOST_DEPTH} levels, or of {} KiB and {factor} times the value's source",
                    bytes >> 10
                );
                (Cause::Misfit, what.into(), Cure::Raw)
            }
            (conversion, _)
                if self.named.is_some()
                    && conversion.has_fractions()
                    && converter.is_ambiguous(text) =>
            {
                (Cause::Ambiguous, crate::layout::ambiguous_point(name), Cure::None)
            }
            (Conversion::Time(None), Some(_)) => {
                let what =
                    format!("{value} has an offset, and `{name}` had none in the first rows; ");
                (Cause::Outgrown, Message::from(what) + Advice::Restart, Cure::None)
            }
            (Conversion::Inferred(own), Some(offset))
                if own.other_time().is_some_and(|it| it.fits(text)) =>
            {
                outgrown(format!("{value} has {offset} offset, unlike `{name}` in the first rows"))
            }
            (Conversion::Inferred(_), _) => {
                outgrown(format!("{value} is no {own_type}, as `{name}` was in the first rows"))
            }
            (Conversion::Text | Conversion::Raw, _) if text.is_ascii() => {
                let what = format!("the text of `{name}` in one row passes the limit of 2 GiB");
                (Cause::Limit, what.into(), Cure::None)
            }
            (Conversion::Text | Conversion::Raw, _) => {
                (Cause::Misfit, not_utf8(format!("the text of `{name}`")), Cure::None)
            }
            (conversion, _) => {
                let what =
                    format!("{value} is no {own_type}, which is the type of the column `{name}`");
                let help = match conversion {
                    Conversion::Date(Some(it)) | Conversion::Time(Some(it))
                        if it.has_short_year(text) =>
                    {
                        "; %Y is a year of four digits, and %y one of two"
                    }
                    _ => "",
                };
                (Cause::Misfit, Message::from(what) + help, Cure::None)
            }
        };
        part.misfit(cell, cause, message, cure)
    }
}

impl ArrayDecoder for ScalarDecoder {
    fn data_type(&self) -> DataType {
        let time = |unit, is_utc: bool| DataType::Timestamp(unit, is_utc.then(|| "UTC".into()));
        match self.conversion() {
            Conversion::Text | Conversion::Raw => DataType::Utf8,
            Conversion::Int | Conversion::Inferred(Inferred::Int) => DataType::Int64,
            Conversion::Float | Conversion::Inferred(Inferred::Float | Inferred::CommaFloat) => {
                DataType::Float64
            }
            Conversion::Bool | Conversion::Inferred(Inferred::Bool) => DataType::Boolean,
            Conversion::Date(_) | Conversion::Inferred(Inferred::Date) => DataType::Date32,
            Conversion::Decimal { precision, scale } => {
                DataType::Decimal128(precision, scale as i8)
            }
            Conversion::Epoch(EpochUnit::Nanos) => time(TimeUnit::Nanosecond, true),
            Conversion::Epoch(_) => time(TimeUnit::Microsecond, true),
            Conversion::Time(format) => time(
                TimeUnit::Microsecond,
                format.map_or(self.findings.has_offset, |it| it.has_offset),
            ),
            Conversion::Inferred(inferred) => {
                time(TimeUnit::Microsecond, inferred == Inferred::UtcTime)
            }
        }
    }

    fn column_type(&self) -> ColumnType {
        ColumnType::Scalar(match (&self.named, self.findings.evidence.narrowest()) {
            (Some((scalar, _)), _) => scalar.clone(),
            (None, None) => Scalar::Text,
            (None, Some(Inferred::Bool)) => Scalar::Bool,
            (None, Some(Inferred::Int)) => Scalar::Int,
            (None, Some(Inferred::Float | Inferred::CommaFloat)) => Scalar::Float,
            (None, Some(Inferred::Date)) => Scalar::Date(None),
            (None, Some(Inferred::LocalTime | Inferred::UtcTime)) => Scalar::Timestamp(None),
        })
    }

    fn decode(&self, part: Part<'_>, batch: &mut Batch) -> Result<Decoded, Failure> {
        let (cells, stray) = self.flatten(part);
        let stray =
            stray.map(|cell| part.wrong_kind(&cell, &self.column_type().to_string(), false));
        let converter = Converter { decoder: self, part: Part { cells: &cells, ..part } };
        let array =
            unless(stray, converter.convert().map_err(|cell| self.explain(&converter, &cell)));
        let is_first = self.is_blank() && part.values().next().is_some();
        let news = if is_first { part.news(batch, Findings::has_value) } else { Ok(None) };
        both(news, array).map(|(news, array)| Decoded { array, news })
    }

    fn visit_scalars(&self, name: Name<'_>, visit: &mut dyn FnMut(Name<'_>, &ScalarDecoder)) {
        visit(name, self);
    }
}
