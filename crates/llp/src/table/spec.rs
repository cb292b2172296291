//! Which rows and columns to take from an input.

use std::fmt;
use std::sync::Arc;

use llp_select::{Plan, Refusal, Spec};

use crate::sniff::Top;
use crate::summary::Fingerprint;
use crate::{Error, Fitted, Grammar, Input, Message};

/// What a bad row does to a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnError {
    /// It rejects the input.
    #[default]
    Fail,
    /// It is left out, counted in [`Report::skipped`](crate::Report::skipped), and given to
    /// [`Input::on_skip`](crate::Input::on_skip).
    Skip,
}

/// The rows and columns of a table, compiled for one grammar. Cloning it is cheap.
#[derive(Clone)]
pub struct TableSpec {
    pub(super) grammar: Grammar,
    pub(super) plan: Arc<Plan>,
    pub(super) on_error: OnError,
    pub(super) sniffs_dialect: bool,
    pub(super) limit: Option<u64>,
    /// Its rows, columns and types as they were given.
    written: Arc<(Option<String>, Vec<String>, Vec<String>)>,
    only: Option<Vec<String>>,
}

impl TableSpec {
    /// Contexts are numbered by the code that plans a table, so they are not kept across releases.
    pub(super) fn fingerprint(&self, of_grammar: Fingerprint) -> Fingerprint {
        of_grammar.with(&(
            env!("CARGO_PKG_VERSION"),
            &*self.written,
            self.on_error == OnError::Skip,
        ))
    }

    /// With nothing set, it builds the grammar's default table.
    pub fn builder(grammar: &Grammar) -> TableSpecBuilder {
        let (rows, columns, types, on_error, sniffs_dialect, limit, only) = Default::default();
        TableSpecBuilder {
            grammar: grammar.clone(),
            rows,
            columns,
            types,
            on_error,
            sniffs_dialect,
            limit,
            only,
        }
    }

    /// The same, for its grammar with other values for the parameters.
    pub(super) fn for_dialect(&self, grammar: &Grammar) -> Result<Self, Error> {
        TableSpecBuilder { grammar: grammar.clone(), sniffs_dialect: false, ..self.to_builder() }
            .build()
    }

    /// The same, with only these of its columns.
    pub(crate) fn only(&self, names: Vec<String>) -> Result<Self, Error> {
        TableSpecBuilder { only: Some(names), ..self.to_builder() }.build()
    }

    fn to_builder(&self) -> TableSpecBuilder {
        let Self { grammar, on_error, sniffs_dialect, limit, only, .. } = self.clone();
        let (rows, columns, types) = (*self.written).clone();
        TableSpecBuilder { grammar, rows, columns, types, on_error, sniffs_dialect, limit, only }
    }

    /// What the first lines of an input in this dialect say of its table.
    pub(super) fn top(&self, input: &mut Input<'_>, dialect: &Grammar) -> Result<Top, Error> {
        let has_header = self.plan.header.is_some() && input.is_text();
        let mut top = if has_header { Top::of(input, dialect)? } else { Top::default() };
        if let Some(finder) = self.plan.decoders.finder().filter(|_| input.is_text()) {
            top.add_definitions(input, dialect, finder)?;
        }
        Ok(top)
    }

    /// Those that the grammar has for tables. The default columns of other rows than its own are the
    /// children that those have as it is.
    fn declared_settings(&self) -> impl Iterator<Item = (String, String)> {
        let (model, (rows, columns, _)) = (&self.grammar.0.grammar, &*self.written);
        let table = &model.meanings.table;
        let own_rows = table.rows.as_ref().map(|(path, _)| path.trim());
        let applies =
            !columns.is_empty() || rows.as_ref().is_none_or(|it| Some(it.trim()) == own_rows);
        let is_open = move |(name, _): &&(String, String)| {
            applies && model.parameter(name).is_some_and(|it| !it.is_set)
        };
        table.settings.iter().filter(is_open).cloned()
    }

    /// The grammar that reads this input's table.
    pub(super) fn sniff(&self, input: &mut Input<'_>) -> Result<Sniffed, Error> {
        let fitted = if self.sniffs_dialect {
            self.grammar.fitted_to(input)?
        } else {
            Fitted::unchanged(&self.grammar)
        };
        let note = fitted.explain(input.shown_name()).map_err(Error::Dialect)?;
        let Fitted { grammar, changes: mut settings, .. } = fitted;
        let mut set = |grammar: Grammar, (name, value): (String, String)| {
            let variant = grammar.with(&name, &value);
            settings.push((name, value));
            variant
        };
        let grammar = self.declared_settings().try_fold(grammar, &mut set)?;
        let mut top = self.top(input, &grammar)?;
        let found = top.settings.drain(..).try_fold(grammar.clone(), set)?;
        let (top, grammar) =
            (if found.is(&grammar) { top } else { self.top(input, &found)? }, found);
        Ok(Sniffed { grammar, settings, note, top })
    }
}

/// What the first lines of an input say.
pub struct Sniffed {
    pub(super) grammar: Grammar,
    /// Those that make it of the table's own, spelled as for `--set`.
    pub settings: Vec<(String, String)>,
    /// About its dialect, if that is not the grammar's own.
    pub note: Option<Message>,
    pub(super) top: Top,
}

impl fmt::Debug for TableSpec {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("TableSpec").field("grammar", &self.grammar).finish_non_exhaustive()
    }
}

/// Paths and types, spelled as on the command line.
#[derive(Clone, Debug)]
#[must_use]
pub struct TableSpecBuilder {
    grammar: Grammar,
    rows: Option<String>,
    columns: Vec<String>,
    types: Vec<String>,
    on_error: OnError,
    sniffs_dialect: bool,
    limit: Option<u64>,
    only: Option<Vec<String>>,
}

impl TableSpecBuilder {
    /// The path of the rows, such as `.items[]`.
    pub fn rows(mut self, path: &str) -> Self {
        self.rows = Some(path.to_owned());
        self
    }

    /// Adds a column, written `NAME=PATH` or `NAME:TYPE=PATH`. With no path, it is the default
    /// column of that name.
    pub fn column(mut self, column: &str) -> Self {
        self.columns.push(column.to_owned());
        self
    }

    /// Sets the type of a default column, written `NAME=TYPE`.
    pub fn column_type(mut self, name_and_type: &str) -> Self {
        self.types.push(name_and_type.to_owned());
        self
    }

    /// Takes only the first so many rows, and infers the types from those. What follows them is not
    /// checked, and is soon not read.
    pub fn limit(mut self, rows: u64) -> Self {
        self.limit = Some(rows);
        self
    }

    /// What a bad row does; by default it rejects the input.
    pub fn on_error(mut self, on_error: OnError) -> Self {
        self.on_error = on_error;
        self
    }

    /// Whether each input is read with the grammar that is [fitted to it](Grammar::fitted_to), so that
    /// files with different delimiters go into one table. By default none is.
    pub fn sniff_dialect(mut self, yes: bool) -> Self {
        self.sniffs_dialect = yes;
        self
    }

    /// Compiles the paths.
    ///
    /// # Errors
    /// [`Error::Usage`] if a path or type is bad, or a path can never match.
    pub fn build(&self) -> Result<TableSpec, Error> {
        let plan = self.plan().map_err(usage)?;
        let written = Arc::new((self.rows.clone(), self.columns.clone(), self.types.clone()));
        let Self { grammar, on_error, sniffs_dialect, limit, only, .. } = self.clone();
        Ok(TableSpec { grammar, plan, on_error, sniffs_dialect, limit, written, only })
    }

    fn plan(&self) -> Result<Arc<Plan>, Refusal> {
        if self.grammar.0.lexer.is_none() {
            return Err(Refusal::new("a table is made of text, and the grammar has no patterns"));
        }
        let columns = self.columns.iter().map(|column| column.parse()).collect::<Result<_, _>>()?;
        let mut spec =
            Spec { rows: self.rows.clone(), columns, types: Vec::new(), only: self.only.clone() };
        self.types.iter().try_for_each(|written| spec.add_type(written))?;
        let machine = self.grammar.ll_tables().map(|tables| &tables.machine);
        let plan = Plan::new(&self.grammar.0.grammar, machine, self.grammar.lookahead(), &spec)?;
        llp_columns::check_formats(&plan)?;
        Ok(Arc::new(plan))
    }
}

pub(super) fn usage(Refusal(message): Refusal) -> Error {
    Error::usage(message)
}
