//! What a user has said of a column's type.

use indexmap::IndexMap;
use llp_select::{ColumnType, PathList, Refusal, Scalar};

use crate::decode::{Conversion, ItemSource};

pub(crate) type DeclaredFields = IndexMap<Vec<u8>, Declared>;

#[derive(Clone, Debug)]
pub(crate) enum Declared {
    Inferred,
    Scalar(Scalar, Conversion),
    List(ItemSource, Box<Self>),
    Struct(DeclaredFields),
    Map(Box<Self>),
    /// The rows, whose keys are the table's columns: these, and if it `is_open` all the others.
    Rows {
        named: DeclaredFields,
        is_open: bool,
    },
}

impl Declared {
    /// A path makes the first of its `lists`, and that is inside so many others.
    ///
    /// # Errors
    /// A format is bad.
    pub fn new(column_type: &ColumnType, lists: &[PathList], depth: u16) -> Result<Self, Refusal> {
        Ok(match (column_type, lists) {
            (ColumnType::Inferred, _) => Self::Inferred,
            (ColumnType::Scalar(scalar), _) => {
                Self::Scalar(scalar.clone(), Conversion::new(scalar)?)
            }
            (ColumnType::List(item), []) => {
                Self::List(ItemSource::Named, Self::new(item, &[], 0)?.into())
            }
            (ColumnType::List(item), [list, inner @ ..]) => {
                let (has_item_markers, is_never_null) = (list.item.is_some(), list.is_never_null);
                let source = ItemSource::Cells { depth, has_item_markers, is_never_null };
                Self::List(source, Self::new(item, inner, depth + 1)?.into())
            }
            (ColumnType::Struct(fields), _) => Self::Struct(Self::fields(fields)?),
            (ColumnType::Map(value), _) => Self::Map(Self::new(value, &[], 0)?.into()),
        })
    }

    /// # Errors
    /// A format is bad.
    pub fn fields(all: &[(String, ColumnType)]) -> Result<DeclaredFields, Refusal> {
        all.iter().map(|(name, it)| Ok((name.clone().into(), Self::new(it, &[], 0)?))).collect()
    }

    pub fn is_list(&self) -> bool {
        matches!(self, Self::List(..))
    }

    /// Whether no value can change its type, in a grammar whose keys `may_repeat` or not.
    pub fn is_fixed(&self, may_repeat: bool) -> bool {
        let is_fixed_member = |it: &Self| (!may_repeat || it.is_list()) && it.is_fixed(may_repeat);
        match self {
            Self::Inferred | Self::Rows { is_open: true, .. } => false,
            Self::Scalar(_, conversion) => *conversion != Conversion::Time(None),
            Self::List(_, item) => item.is_fixed(may_repeat),
            Self::Struct(named) | Self::Rows { named, .. } => named.values().all(is_fixed_member),
            Self::Map(value) => is_fixed_member(value),
        }
    }
}
