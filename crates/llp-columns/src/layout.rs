//! The columns of a table, and what is known of their types.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef};
use indexmap::IndexMap;
use llp_grammar::{Message, Setting};
use llp_select::{ColumnType, Pick, Plan, PlannedColumn, Refusal, Spread};

use crate::cells::ColumnId;
use crate::conform::keeps_text;
use crate::decode::{ArrayDecoder, Name, ScalarDecoder};
use crate::infer::{Declared, Findings, MOST_PARTS, Purpose};
use crate::{Cause, Fault};

pub(crate) const MOST_COLUMNS: usize = 1 << 16;
/// What a column takes with no values: its field, an array in each batch, and a writer's plan.
pub const BYTES_PER_COLUMN: usize = 4 << 10;
/// So many fit any budget.
const FREE_COLUMNS: usize = 512;

/// What no row changes about a column.
pub(crate) struct Definition {
    pub declared: Declared,
    /// It becomes a list if a row has two matches.
    pub may_repeat: bool,
    keys_may_repeat: bool,
    /// Its cells do not lie in their rows, so a message points at the row.
    pub is_outside_rows: bool,
    pub check_all: Box<dyn ArrayDecoder>,
    /// `None` if it has no named scalars but text.
    pub check_named: Option<Box<dyn ArrayDecoder>>,
}

impl Definition {
    fn new(plan: &Plan, declared: Declared, may_repeat: bool, is_outside_rows: bool) -> Arc<Self> {
        let keys_may_repeat = !plan.decoders.last_key_wins();
        let [check_all, named] = [Purpose::CheckAll, Purpose::CheckNamed]
            .map(|it| it.decoder(&declared, &Findings::default(), may_repeat, keys_may_repeat));
        let check_named = (named.leaves() > 0).then_some(named);
        Arc::new(Self {
            declared,
            may_repeat,
            keys_may_repeat,
            is_outside_rows,
            check_all,
            check_named,
        })
    }

    fn planned(plan: &Plan, column: &PlannedColumn) -> Result<Arc<Self>, Refusal> {
        let PlannedColumn { name, column_type, route, lists, .. } = column;
        let declared = match column.spread {
            None => Declared::new(column_type, lists, 0)?,
            Some(Spread::AllKeys) => {
                Declared::Rows { named: Declared::fields(&plan.types)?, is_open: true }
            }
            Some(Spread::OneKey) => Declared::Rows {
                named: Declared::fields(&[(name.clone(), column_type.clone())])?,
                is_open: false,
            },
        };
        let is_variable = matches!(route.pick, Some(Pick::File | Pick::Line | Pick::Offset));
        Ok(Self::new(
            plan,
            declared,
            column.may_repeat,
            is_variable || column.start != plan.rows.place,
        ))
    }

    /// Its cells are the rows, and the fields of its array are the table's columns.
    pub fn is_spread(&self) -> bool {
        matches!(self.declared, Declared::Rows { .. })
    }

    pub fn has_all_keys(&self) -> bool {
        matches!(self.declared, Declared::Rows { is_open: true, .. })
    }

    pub fn name<'n>(&self, own: &'n [u8]) -> Name<'n> {
        if self.is_spread() { Name::default() } else { Name::of_column(own) }
    }

    pub fn decoder(&self, found: &Findings) -> Box<dyn ArrayDecoder> {
        Purpose::Build.decoder(&self.declared, found, self.may_repeat, self.keys_may_repeat)
    }

    fn is_fixed(&self) -> bool {
        (!self.may_repeat || self.declared.is_list())
            && self.declared.is_fixed(self.keys_may_repeat)
    }
}

#[derive(Clone)]
pub(crate) struct Column {
    pub definition: Arc<Definition>,
    pub findings: Findings,
}

#[derive(Clone)]
pub(crate) struct Layout {
    /// By name, which for a header's field is its bytes.
    pub columns: IndexMap<Vec<u8>, Column>,
    /// For a header's fields: those whose types were named, and the others. `None` if it adds no columns.
    named: IndexMap<Vec<u8>, Arc<Definition>>,
    fresh: Option<Arc<Definition>>,
    /// Where the places of the next findings count from.
    pub clock: u64,
    /// The size of the findings that have been added since their sum was last limited.
    added: usize,
    most_columns: usize,
}

/// How the batches of a table are built.
pub(crate) struct Output {
    pub schema: SchemaRef,
    /// By column of the layout.
    pub decoders: Vec<Box<dyn ArrayDecoder>>,
    /// Why it cannot be used: it is too wide, or has floats that can be read in two ways.
    pub refusal: Option<Fault>,
}

impl Output {
    /// Whether both give the same batches.
    pub fn is_like(&self, other: &Self) -> bool {
        let types = |it: &Self| Vec::from_iter(it.decoders.iter().map(|it| it.column_type()));
        self.schema == other.schema && types(self) == types(other)
    }

    /// Whether its batches are of use for `later`, if they can be [conformed](crate::conform) to that.
    pub fn leads_to(&self, later: &Self) -> bool {
        self.decoders
            .iter()
            .zip(&later.decoders)
            .all(|(a, b)| keeps_text(&a.column_type(), &b.column_type()))
    }

    pub fn visit_scalars(&self, layout: &Layout, visit: &mut dyn FnMut(Name<'_>, &ScalarDecoder)) {
        for ((_, name, column), decoder) in layout.iter().zip(&self.decoders) {
            decoder.visit_scalars(column.definition.name(name), visit);
        }
    }
}

pub(crate) fn ambiguous_point(column: impl Display) -> Message {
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
        let column = |it: &PlannedColumn| {
            let column = Column {
                definition: Definition::planned(plan, it)?,
                findings: Findings::default(),
            };
            Ok((it.name.clone().into(), column))
        };
        let of_field = |it: &ColumnType| {
            Ok::<_, Refusal>(Definition::new(plan, Declared::new(it, &[], 0)?, false, false))
        };
        let is_by_header = plan.columns.is_empty();
        let named = plan.types.iter().filter(|_| is_by_header);
        Ok(Self {
            columns: plan.columns.iter().map(column).collect::<Result<_, Refusal>>()?,
            named: named
                .map(|(name, it)| Ok((name.clone().into(), of_field(it)?)))
                .collect::<Result<_, Refusal>>()?,
            fresh: is_by_header.then(|| of_field(&ColumnType::Inferred)).transpose()?,
            clock: 0,
            added: 0,
            most_columns: MOST_COLUMNS.min(FREE_COLUMNS + memory / BYTES_PER_COLUMN),
        })
    }

    /// Whether no row can change it.
    pub fn is_fixed(&self) -> bool {
        !self.is_by_header() && self.columns.values().all(|it| it.definition.is_fixed())
    }

    pub fn is_by_header(&self) -> bool {
        self.fresh.is_some()
    }

    pub fn find(&self, name: &[u8]) -> Option<ColumnId> {
        self.columns.get_index_of(name).map(ColumnId::new)
    }

    /// `None` past the limit, or if the input adds no columns.
    pub fn find_or_add(&mut self, name: &[u8]) -> Option<ColumnId> {
        self.find(name).or_else(|| {
            let definition = Arc::clone(self.named.get(name).or(self.fresh.as_ref())?);
            let column = Column { definition, findings: Findings::default() };
            (self.columns.len() < self.most_columns)
                .then(|| ColumnId::new(self.columns.insert_full(name.to_vec(), column).0))
        })
    }

    /// Adds those of the next rows.
    pub fn add_findings(&mut self, all: &[(ColumnId, Findings)]) {
        for (id, found) in all {
            self.columns[id.index()].findings.add(found, self.clock);
            self.added += found.size() - 1;
        }
        self.clock = self.clock.saturating_add(u64::from(!all.is_empty()) << u32::BITS);
        if self.added > MOST_PARTS {
            self.columns.values_mut().for_each(|column| column.findings.limit_size());
            self.added = 0;
        }
    }

    /// For a header at `span`, or the fields inside the columns.
    pub fn too_wide(&self, span: Range<u64>) -> Fault {
        if self.most_columns < MOST_COLUMNS {
            let what = format!("a table of more than {} columns", self.most_columns);
            return Fault::new(Cause::Memory, span, what);
        }
        let what = Message::from(format!("the keys pass the limit of {MOST_COLUMNS} columns"));
        Fault::new(Cause::Limit, span, what + "; choose columns with " + Setting::Column)
    }

    /// A key whose type was named has a column, though none of the first rows has it.
    pub fn add_named(&mut self) {
        let missing: Vec<_> = self.named.keys().cloned().collect();
        missing.iter().for_each(|name| _ = self.find_or_add(name));
        for Column { definition, findings } in self.columns.values_mut() {
            let Declared::Rows { named, .. } = &definition.declared else { continue };
            let keys = findings.keys.get_or_insert_default();
            for key in named.keys() {
                if !keys.fields.contains_key(key) {
                    keys.insert(key, Findings { is_named: true, ..Findings::default() });
                }
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (ColumnId, &[u8], &Column)> {
        let all = self.columns.iter().enumerate();
        all.map(|(index, (name, column))| (ColumnId::new(index), &name[..], column))
    }

    pub fn output(&self) -> Output {
        let decoders =
            Vec::from_iter(self.columns.values().map(|it| it.definition.decoder(&it.findings)));
        let fields = self.iter().zip(&decoders).flat_map(|((_, name, column), decoder)| {
            match decoder.data_type() {
                DataType::Struct(fields) if column.definition.is_spread() => fields.to_vec(),
                whole => vec![Field::new(String::from_utf8_lossy(name), whole, true).into()],
            }
        });
        let schema = Arc::new(Schema::new(Vec::from_iter(fields)));
        let (mut output, mut leaves, mut ambiguity) =
            (Output { schema, decoders, refusal: None }, 0, None);
        output.visit_scalars(self, &mut |name, it| {
            leaves += 1;
            if it.findings.has_doubtful_point
                && !it.findings.has_sure_point
                && it.conversion().has_fractions()
            {
                ambiguity.get_or_insert_with(|| {
                    Fault::new(Cause::Ambiguous, 0..0, ambiguous_point(name))
                });
            }
        });
        // The columns that a user has listed are never too many.
        let is_too_wide = leaves > self.most_columns.max(self.columns.len());
        output.refusal = is_too_wide.then(|| self.too_wide(0..0)).or(ambiguity);
        output
    }
}
