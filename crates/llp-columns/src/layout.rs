//! The columns of a table, and what is known of their types.

use std::ops::Range;
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};
use indexmap::IndexMap;
use llp_grammar::{Message, Setting};
use llp_select::{ColumnType, Columns, Plan, Refusal, Scalar};

use crate::cells::ColumnId;
use crate::dates::Format;
use crate::fault::shown;
use crate::spelling::Witness;
use crate::values::{Evidence, Inferred};
use crate::{Cause, Fault};

const MOST_COLUMNS: usize = 1 << 16;
/// What a column takes with no values: its field, an array in each batch, and a writer's plan.
pub const BYTES_PER_COLUMN: usize = 4 << 10;
/// So many fit any budget.
const FREE_COLUMNS: usize = 512;

/// How text becomes a column's values.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Conversion {
    Text,
    Raw,
    Int,
    Float,
    Bool,
    Date(Option<Format>),
    Time(Option<Format>),
    Inferred(Inferred),
}

/// What some cells say about their column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Findings {
    pub evidence: Evidence,
    /// Some row has two.
    pub repeats: bool,
    /// Some timestamp has an offset from UTC.
    pub has_offset: bool,
    /// Where either decimal mark may be meant: some number has a point that could part thousands,
    /// and some has one that could not.
    pub has_doubtful_point: bool,
    pub has_sure_point: bool,
    pub witness: Option<Witness>,
}

impl Findings {
    pub const NONE: Self = Self {
        evidence: Evidence::BLANK,
        repeats: false,
        has_offset: false,
        has_doubtful_point: false,
        has_sure_point: false,
        witness: None,
    };
    /// No row can outgrow these.
    pub const WIDEST: Self = Self {
        evidence: Evidence::TEXT,
        repeats: true,
        has_offset: true,
        has_sure_point: true,
        ..Self::NONE
    };

    pub fn add(&mut self, other: Self) {
        self.evidence = self.evidence.and(other.evidence);
        self.repeats |= other.repeats;
        self.has_offset |= other.has_offset;
        self.has_doubtful_point |= other.has_doubtful_point;
        self.has_sure_point |= other.has_sure_point;
        self.witness = self.witness.or(other.witness);
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    /// `None` if the type is inferred.
    pub named: Option<(Scalar, Conversion)>,
    pub is_named_list: bool,
    /// It becomes a list if a row has two matches.
    pub may_repeat: bool,
    pub findings: Findings,
}

impl Column {
    fn new(column_type: &ColumnType, may_repeat: bool) -> Result<Self, Refusal> {
        let format = |format: &Option<String>| {
            let read = |text: &String| {
                Format::new(text)
                    .map_err(|why| Refusal::new(format!("`{}` {why}", shown(text.as_bytes()))))
            };
            format.as_ref().map(read).transpose()
        };
        let convert = |scalar: &Scalar| {
            let conversion = match scalar {
                Scalar::Text => Conversion::Text,
                Scalar::Raw => Conversion::Raw,
                Scalar::Int => Conversion::Int,
                Scalar::Float => Conversion::Float,
                Scalar::Bool => Conversion::Bool,
                Scalar::Date(text) => Conversion::Date(format(text)?),
                Scalar::Timestamp(text) => Conversion::Time(format(text)?),
            };
            Ok::<_, Refusal>((scalar.clone(), conversion))
        };
        let named = column_type.scalar.as_ref().map(convert).transpose()?;
        Ok(Self { named, is_named_list: column_type.is_list, may_repeat, findings: Findings::NONE })
    }

    pub fn is_list(&self) -> bool {
        self.is_named_list || (self.may_repeat && self.findings.repeats)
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
    pub fn is_blank(&self) -> bool {
        self.named.is_none() && self.findings.evidence == Evidence::BLANK
    }

    /// Its type does not depend on any value.
    fn is_fixed(&self) -> bool {
        !self.may_repeat && self.named.as_ref().is_some_and(|(_, it)| *it != Conversion::Time(None))
    }

    pub fn item_type(&self) -> DataType {
        let time =
            |is_utc: bool| DataType::Timestamp(TimeUnit::Microsecond, is_utc.then(|| "UTC".into()));
        match self.conversion() {
            Conversion::Text | Conversion::Raw => DataType::Utf8,
            Conversion::Int | Conversion::Inferred(Inferred::Int) => DataType::Int64,
            Conversion::Float | Conversion::Inferred(Inferred::Float | Inferred::CommaFloat) => {
                DataType::Float64
            }
            Conversion::Bool | Conversion::Inferred(Inferred::Bool) => DataType::Boolean,
            Conversion::Date(_) | Conversion::Inferred(Inferred::Date) => DataType::Date32,
            Conversion::Time(format) => {
                time(format.map_or(self.findings.has_offset, |it| it.has_offset))
            }
            Conversion::Inferred(inferred) => time(inferred == Inferred::UtcTime),
        }
    }

    /// As `--type` spells it.
    pub fn type_name(&self) -> String {
        let item = match (&self.named, self.findings.evidence.narrowest()) {
            (Some((scalar, _)), _) => scalar.clone(),
            (None, None) => Scalar::Text,
            (None, Some(Inferred::Bool)) => Scalar::Bool,
            (None, Some(Inferred::Int)) => Scalar::Int,
            (None, Some(Inferred::Float | Inferred::CommaFloat)) => Scalar::Float,
            (None, Some(Inferred::Date)) => Scalar::Date(None),
            (None, Some(Inferred::LocalTime | Inferred::UtcTime)) => Scalar::Timestamp(None),
        };
        format!("{item}{}", if self.is_list() { "[]" } else { "" })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    /// By name, which for a key is its bytes.
    pub columns: IndexMap<Vec<u8>, Column>,
    /// What a key's column starts as, if its type was named.
    named: IndexMap<Vec<u8>, Column>,
    /// The same for the others. `None` if the input adds no columns.
    pub fresh: Option<Column>,
    most_columns: usize,
}

pub(crate) fn ambiguous_point(column: &str) -> Message {
    let what =
        format!("in `{column}`, a point as in 1.234 could be a decimal mark or part thousands");
    Message::from(what) + crate::choices("decimal", [".", ","])
}

/// # Errors
/// The format of a date or timestamp is bad.
pub fn check_formats(plan: &Plan) -> Result<(), Refusal> {
    Layout::new(plan, 0).map(drop)
}

impl Layout {
    pub fn new(plan: &Plan, memory: usize) -> Result<Self, Refusal> {
        let (listed, may_repeat) = match &plan.columns {
            Columns::Listed(listed) => (&listed[..], None),
            &Columns::ByKey { may_repeat, .. } => (&[][..], Some(may_repeat)),
            Columns::ByHeader => (&[][..], Some(false)),
        };
        let entry = |name: &String, column_type: &ColumnType| {
            let may_repeat = may_repeat == Some(true) && !column_type.is_list;
            Ok((name.clone().into(), Column::new(column_type, may_repeat)?))
        };
        let columns = listed.iter().map(|it| entry(&it.name, &it.column_type));
        let named = plan.types.iter().map(|(name, column_type)| entry(name, column_type));
        Ok(Self {
            most_columns: MOST_COLUMNS.min(FREE_COLUMNS + memory / BYTES_PER_COLUMN),
            columns: columns.collect::<Result<_, Refusal>>()?,
            named: named.collect::<Result<_, Refusal>>()?,
            fresh: may_repeat.map(|it| Column::new(&ColumnType::default(), it)).transpose()?,
        })
    }

    /// Whether no row can change it.
    pub fn is_fixed(&self) -> bool {
        self.fresh.is_none() && self.columns.values().all(Column::is_fixed)
    }

    pub fn find(&self, name: &[u8]) -> Option<ColumnId> {
        self.columns.get_index_of(name).map(ColumnId::new)
    }

    /// What the column of a key would start as.
    pub fn column_for(&self, name: &[u8]) -> Option<&Column> {
        self.named.get(name).or(self.fresh.as_ref())
    }

    /// `None` past the limit.
    pub fn find_or_add(&mut self, name: &[u8]) -> Option<ColumnId> {
        self.find(name).or_else(|| {
            let column = self.column_for(name)?.clone();
            (self.columns.len() < self.most_columns)
                .then(|| ColumnId::new(self.columns.insert_full(name.to_vec(), column).0))
        })
    }

    /// For a key at `span` that could not be added.
    pub fn too_wide(&self, span: Range<u64>) -> Fault {
        if self.most_columns < MOST_COLUMNS {
            let what = format!("a table of more than {} columns", self.most_columns);
            return Fault::new(Cause::Memory, span, what);
        }
        let what =
            format!("at byte {} the keys pass the limit of {MOST_COLUMNS} columns", span.start);
        Fault::new(
            Cause::Limit,
            span,
            Message::from(what) + "; choose columns with " + Setting::Column,
        )
    }

    /// A key whose type was named has a column, though none of the first rows has it.
    pub fn add_named(&mut self) {
        let missing: Vec<_> = self.named.keys().cloned().collect();
        missing.iter().for_each(|name| _ = self.find_or_add(name));
    }

    pub fn iter(&self) -> impl Iterator<Item = (ColumnId, &[u8], &Column)> {
        let all = self.columns.iter().enumerate();
        all.map(|(index, (name, column))| (ColumnId::new(index), &name[..], column))
    }

    /// By column: its type, if that is inferred and no text.
    pub fn inferred(&self) -> Vec<Option<Inferred>> {
        let of = |column: &Column| {
            column.findings.evidence.narrowest().filter(|_| column.named.is_none())
        };
        self.columns.values().map(of).collect()
    }

    /// Why its floats cannot be read, if they could be read in two ways.
    pub fn ambiguity(&self) -> Option<Message> {
        let is_ambiguous = |column: &Column| {
            let Findings { has_doubtful_point, has_sure_point, .. } = column.findings;
            has_doubtful_point && !has_sure_point && column.item_type() == DataType::Float64
        };
        self.iter().find(|it| is_ambiguous(it.2)).map(|(_, name, _)| ambiguous_point(&shown(name)))
    }

    pub fn schema(&self) -> SchemaRef {
        let field = |(_, name, column): (_, &[u8], &Column)| {
            let item = column.item_type();
            let whole = if column.is_list() { DataType::new_list(item, true) } else { item };
            Field::new(String::from_utf8_lossy(name), whole, true)
        };
        Arc::new(Schema::new(self.iter().map(field).collect::<Vec<_>>()))
    }
}
