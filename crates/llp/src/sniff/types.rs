//! What the values of a head look like, column by column.

use llp_columns::{Spelling, spelling};
use llp_select::{DecimalMarks, Notation};

use super::records::{Field, Reading, Record};

/// The values of one column, without its nulls.
#[derive(Default)]
pub(super) struct Column<'h> {
    pub values: Vec<(Field<'h>, Spelling)>,
    words: usize,
}

fn is_number(spelling: Spelling) -> bool {
    use Spelling::*;
    matches!(spelling, Int | Float | FloatOrThousands | CommaFloat)
}

impl Column<'_> {
    pub fn has(&self, wanted: Spelling) -> bool {
        self.values.iter().any(|&(_, spelling)| spelling == wanted)
    }

    pub fn has_only(&self, wanted: Spelling) -> bool {
        self.values.iter().all(|&(_, spelling)| spelling == wanted)
    }

    /// It has values, and none is words.
    pub fn is_typed(&self) -> bool {
        self.words == 0 && !self.values.is_empty()
    }

    /// A few may be words, such as `unknown`.
    pub fn is_mostly_typed(&self) -> bool {
        4 * self.words < self.values.len()
    }

    /// Whether a value that is spelled so could be one of them.
    pub fn takes(&self, other: Spelling) -> bool {
        self.values.iter().any(|&(_, own)| own == other || is_number(own) && is_number(other))
    }
}

impl<'h> Reading<'h> {
    /// `None` if it is empty, or a marker for null.
    pub fn spelling(&self, field: &Field<'_>) -> Option<Spelling> {
        let markers = &self.meanings().table.null_markers;
        (!field.text.is_empty() && markers.iter().all(|it| it != field.text))
            .then(|| spelling(field.text))
    }

    /// Of those `records` that are rows of the usual width, and have no mark of a comment with a space.
    pub fn column(&self, records: &[Record<'h>], index: usize) -> Column<'h> {
        let fits =
            |it: &&Record<'_>| (self.pads || it.fields.len() == self.width) && !self.is_spaced(it);
        let fields = records.iter().filter(fits).filter_map(|it| it.fields.get(index));
        let values = Vec::from_iter(fields.filter_map(|it| Some((*it, self.spelling(it)?))));
        Column { words: values.iter().filter(|it| it.1 == Spelling::Words).count(), values }
    }

    /// The one decimal mark that these rows have, if the grammar allows either and they show just one.
    pub fn decimal_marks(&self, rows: &[Record<'h>]) -> Option<DecimalMarks> {
        if Notation::of(&self.grammar.0.grammar).marks != DecimalMarks::Either {
            return None;
        }
        let (mut has_point, mut has_comma) = (false, false);
        for column in (0..self.width).map(|index| self.column(rows, index)) {
            if column.values.iter().all(|&(_, spelling)| is_number(spelling)) {
                let is_sure = |(field, spelling): &(Field<'_>, _)| {
                    *spelling == Spelling::Float && field.text.contains(&b'.')
                };
                has_point |= column.values.iter().any(is_sure);
                has_comma |= column.has(Spelling::CommaFloat);
            }
        }
        (has_point != has_comma).then_some(if has_point {
            DecimalMarks::Point
        } else {
            DecimalMarks::Comma
        })
    }
}
