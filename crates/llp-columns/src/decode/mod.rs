//! Cells in, an Arrow array out. A list, struct or map sorts the cells inside its own by where they
//! go, and calls the decoders of those.

mod check;
mod convert;
mod keys;
mod list;
mod map;
mod members;
mod nulls;
mod scalar;
mod sole_item;
mod strings;
mod structs;

use std::fmt;
use std::ops::Range;

use arrow_array::ArrayRef;
use arrow_schema::DataType;
use llp_grammar::Message;
use llp_select::ColumnType;

use crate::cells::{Cell, Source};
use crate::infer::Findings;
use crate::{Cause, Fault, shown};
pub(crate) use check::{Single, TextCheck};
pub(crate) use list::{ItemSource, ListDecoder};
pub(crate) use map::MapDecoder;
pub(crate) use members::{Entries, Members, Objects};
pub(crate) use nulls::NullArrays;
pub(crate) use scalar::{Conversion, ScalarDecoder};
pub(crate) use sole_item::{SoleItem, is_bare};
pub(crate) use structs::{OtherKeys, Presence, StructDecoder};

/// What a null takes in an array of its own, at most but for a decimal.
const BYTES_PER_NULL: usize = 8;

/// The cells for some rows of one array. Of several in a row, the first counts unless they make a list.
#[derive(Clone, Copy)]
pub(crate) struct Part<'p> {
    pub cells: &'p [Cell],
    pub rows: &'p Range<u32>,
    pub source: Source<'p>,
    pub name: Name<'p>,
}

/// That of a column, or of a field inside one.
#[derive(Clone, Copy, Default)]
pub(crate) struct Name<'n> {
    outer: Option<&'n Name<'n>>,
    /// `None` for the rows themselves, whose keys are the columns.
    own: Option<&'n [u8]>,
}

impl<'n> Name<'n> {
    pub fn of_column(name: &'n [u8]) -> Self {
        Self { outer: None, own: Some(name) }
    }

    pub fn field(&'n self, key: &'n [u8]) -> Self {
        Self { outer: self.own.map(|_| self), own: Some(key) }
    }

    pub fn column(&self) -> &[u8] {
        self.outer.map_or(self.own.unwrap_or_default(), Self::column)
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.outer.map_or(Ok(()), |outer| write!(out, "{outer}."))?;
        out.write_str(&shown(self.own.unwrap_or_default()))
    }
}

/// What a message about a misfit ends with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cure {
    None,
    /// Name the type that the column needs, or start again.
    WiderType,
    /// The same for a column that the table lacks.
    NewColumn,
    Raw,
}

/// The first cell that an array cannot take.
pub(crate) struct Misfit {
    pub row: u32,
    pub fault: Fault,
    pub cure: Cure,
    /// The name of the table's column.
    pub column: Vec<u8>,
}

impl Misfit {
    /// What a wider type would not cure comes first, so that it is found however often the work starts.
    pub fn order(&self) -> (u32, bool, u64) {
        (self.row, self.fault.cause == Cause::Outgrown, self.fault.span.start)
    }
}

pub(crate) enum Failure {
    Misfit(Box<Misfit>),
    /// The arrays would take more than their room.
    NoRoom,
}

impl Failure {
    /// For a failure among items, which start at these offsets in the rows from `first` on.
    fn in_row(mut self, offsets: &[i32], first: u32) -> Self {
        if let Self::Misfit(misfit) = &mut self {
            misfit.row = first + offsets.partition_point(|&it| it as u32 <= misfit.row) as u32 - 1;
        }
        self
    }

    /// The one that counts.
    pub fn or(self, other: Option<Self>) -> Self {
        match (self, other) {
            (Self::Misfit(a), Some(Self::Misfit(b))) => {
                Self::Misfit(std::cmp::min_by_key(b, a, |it| it.order()))
            }
            (_, Some(_)) => Self::NoRoom,
            (own, None) => own,
        }
    }
}

/// The two values, or the failure that counts.
fn both<A, B>(a: Result<A, Failure>, b: Result<B, Failure>) -> Result<(A, B), Failure> {
    match a {
        Ok(a) => Ok((a, b?)),
        Err(failure) => Err(failure.or(b.err())),
    }
}

/// `outcome`, unless another failure counts.
fn unless<T>(failure: Option<Failure>, outcome: Result<T, Failure>) -> Result<T, Failure> {
    both(outcome, failure.map_or(Ok(()), Err)).map(|(value, ())| value)
}

/// What happens to rows that need more than the types that they are built with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Growth {
    /// They are a fault.
    Refused,
    /// The same, but a key of the row that has no column is left out.
    RefusedInColumns,
    /// They are a fault, and so is the first value of something that has had none.
    RefusedEarly,
    /// In both those cases they are built with types of their own.
    Allowed,
}

/// What holds for one batch.
pub(crate) struct Batch {
    /// The bytes that are left for what the input does not have: nulls, and copies of parents' values.
    room: usize,
    growth: Growth,
    nulls: NullArrays,
}

impl Batch {
    pub fn new(room: usize, growth: Growth) -> Self {
        Self { room, growth, nulls: NullArrays::default() }
    }

    pub fn spend(&mut self, bytes: usize) -> Result<(), Failure> {
        self.room = self.room.checked_sub(bytes).ok_or(Failure::NoRoom)?;
        Ok(())
    }
}

pub(crate) struct Decoded {
    pub array: ArrayRef,
    /// What the cells say of the parts that have had no value so far, and are text for want of one.
    pub news: Option<Box<Findings>>,
}

impl From<ArrayRef> for Decoded {
    fn from(array: ArrayRef) -> Self {
        Self { array, news: None }
    }
}

pub(crate) trait ArrayDecoder: Send + Sync {
    fn data_type(&self) -> DataType;

    /// As `--type` names it.
    fn column_type(&self) -> ColumnType;

    fn decode(&self, part: Part<'_>, batch: &mut Batch) -> Result<Decoded, Failure>;

    /// Itself if it is a scalar, and otherwise all those inside it.
    fn visit_scalars(&self, name: Name<'_>, visit: &mut dyn FnMut(Name<'_>, &ScalarDecoder));

    fn leaves(&self) -> usize {
        let mut count = 0;
        self.visit_scalars(Name::default(), &mut |_, _| count += 1);
        count
    }
}

impl<'p> Part<'p> {
    /// The first cell of each row, unless that is null.
    #[inline(always)]
    pub fn values(&self) -> impl Iterator<Item = &'p Cell> + use<'p> {
        let mut last = None;
        self.cells
            .iter()
            .filter(move |cell| last.replace(cell.row) != Some(cell.row) && !cell.is_null())
    }

    /// The first cell that is not the first of its row.
    pub fn repeat(&self) -> Option<&'p Cell> {
        self.cells.array_windows().find(|[a, b]| a.row == b.row).map(|[_, later]| later)
    }

    /// Whether a cell is a scalar that is null unless its column is text.
    pub fn is_missing(&self, cell: &Cell) -> bool {
        let (source, scratch) = (self.source, &mut Vec::new());
        source.subtree(cell).is_none()
            && source.evident(cell, scratch).is_some_and(|it| source.is_missing(cell, it))
    }

    fn misfit(
        &self,
        cell: &Cell,
        cause: Cause,
        message: impl Into<Message>,
        cure: Cure,
    ) -> Failure {
        let Cell { row, start, end, .. } = self.source.flat(cell);
        let fault = Fault::new(cause, self.source.span(start, end), message);
        Failure::Misfit(Misfit { row, fault, cure, column: self.name.column().to_vec() }.into())
    }

    /// For a cell that is not of the `wanted` kind, such as a list.
    fn wrong_kind(&self, cell: &Cell, wanted: &str, is_named: bool) -> Failure {
        let (value, name) = (shown(self.source.raw(&self.source.flat(cell))), self.name);
        match is_named {
            true => {
                let what =
                    format!("`{value}` is no {wanted}, which is the type of the column `{name}`");
                self.misfit(cell, Cause::Misfit, what, Cure::None)
            }
            false => {
                let what = format!("`{value}` is no {wanted}, as `{name}` was in the first rows");
                self.misfit(cell, Cause::Outgrown, what, Cure::WiderType)
            }
        }
    }

    /// For a part that has had no value: what its cells say, if that `is_news`.
    fn news(
        &self,
        batch: &Batch,
        is_news: fn(&Findings) -> bool,
    ) -> Result<Option<Box<Findings>>, Failure> {
        let of = |cells| Some(Findings::inferred(Part { cells, ..*self }, 0)).filter(is_news);
        let Some(found) = of(self.cells) else { return Ok(None) };
        let is_value = |cell: &&'p Cell| of(std::slice::from_ref(cell)).is_some();
        let is_early = matches!(batch.growth, Growth::RefusedEarly | Growth::Allowed);
        match is_early.then(|| self.values().find(is_value)).flatten() {
            Some(cell) => Err(self.misfit(cell, Cause::Outgrown, "a first value", Cure::None)),
            None => Ok(Some(found.into())),
        }
    }
}
