//! From what a user asks for and what the grammar declares to all that selection needs.

mod defaults;
mod routes;

use std::collections::BTreeSet;
use std::sync::Arc;

use llp_grammar::{Diagnostic, Grammar, Kinds, TerminalId, printable};
use llp_tables::Machine;
use llp_tables::lexer::Token;

use crate::path::{Path, spell_key};
use crate::places::{Places, Search};
use crate::shape::Shapes;
use crate::{
    Automaton, ColumnSpec, ColumnType, Decoders, KeyClass, Keys, Ordinal, PlaceId, Program,
    Refusal, Route, Spec, TextAt, Unmarkable,
};
pub(crate) use defaults::has_attributes;
pub use defaults::{VALUE, default_rows};
use routes::{Traced, suggestion, trace};

/// The most bytes in all the different keys of the paths.
const MOST_KEY_BYTES: usize = 32 << 10;

/// What engines need to find the marks.
#[derive(Debug)]
pub struct Selection {
    pub automaton: Automaton,
    /// `None` for an LR grammar.
    pub program: Option<Program>,
    pub keys: Keys,
    /// k − 1: each token fed triggers the step of the one this far back.
    pub lag: usize,
    /// The most tokens between a node's first and its key.
    pub most_key_at: usize,
    pub(crate) productions: usize,
    /// The path of the rows has an `[n]`.
    pub counts_above_rows: bool,
}

impl Selection {
    /// The last tokens fed, which wait: an error may yet undo their steps, or they lack their keys.
    pub fn held_tokens(&self) -> usize {
        self.most_key_at.max(2 * self.lag)
    }

    /// By decoding, which shares nothing with the trie that devices use.
    ///
    /// # Errors
    /// The token's text is gone.
    pub fn class(&self, token: Token, text: TextAt<'_>) -> Result<KeyClass, Unmarkable> {
        let terminal = TerminalId(token.terminal.into());
        if !self.keys.may_be_wanted(terminal) {
            return Ok(KeyClass::OTHER);
        }
        let bytes = text(token.start..token.end).ok_or(Unmarkable::LostKey)?;
        Ok(self.keys.decode_and_classify(terminal, &bytes))
    }
}

#[derive(Clone, Debug)]
pub struct PlannedColumn {
    pub name: String,
    pub column_type: ColumnType,
    pub route: Route,
}

#[derive(Clone, Debug)]
pub enum Columns {
    Listed(Vec<PlannedColumn>),
    /// One for each key and attribute that occurs, and one for the rows that have no keys.
    ByKey {
        members: PlaceId,
        attributes: Option<PlaceId>,
        unkeyed: PlaceId,
        /// A key that stands twice in a row makes a list, as XML's elements do.
        may_repeat: bool,
        /// If not: its later value replaces the earlier.
        last_wins: bool,
        /// For each key whose type was named as a list: the route to its items.
        items: Vec<(String, Route)>,
    },
    /// One for each field of the header.
    ByHeader,
}

#[derive(Debug)]
pub struct Plan {
    pub selection: Arc<Selection>,
    pub decoders: Arc<Decoders>,
    pub places: usize,
    pub rows: Route,
    pub columns: Columns,
    /// The place of the fields, if the first row of each input is a header.
    pub header: Option<PlaceId>,
    /// The parameter that has short rows filled, and whether it is on.
    pub pad: Option<(String, bool)>,
    /// For columns that are known only from the input.
    pub types: Vec<(String, ColumnType)>,
}

struct Planner<'g> {
    grammar: &'g Grammar,
    shapes: Shapes,
    decoders: Arc<Decoders>,
    places: Places,
}

impl From<Diagnostic> for Refusal {
    fn from(fault: Diagnostic) -> Self {
        Self::new(fault.message)
    }
}

impl<'g> Planner<'g> {
    fn new(grammar: &'g Grammar, decoders: Arc<Decoders>) -> Self {
        Self { grammar, shapes: Shapes::new(grammar), decoders, places: Places::new() }
    }

    fn automaton(&self) -> Result<Automaton, Refusal> {
        if self.places.keys.iter().map(Vec::len).sum::<usize>() > MOST_KEY_BYTES {
            return Err(Refusal::new(format!("the keys pass the limit of {MOST_KEY_BYTES} bytes")));
        }
        Automaton::new(self.grammar, &self.shapes, &self.places, &self.decoders)
    }

    /// Adds a path that starts outside the rows, and checks it. Returns the kinds that it finds too.
    fn add_outer(
        &mut self,
        from: Route,
        text: &str,
        origin: &str,
    ) -> Result<(Route, Kinds), Refusal> {
        let traced = trace(self.grammar, &mut self.places, (from.place, None), Path::parse(text)?)?;
        let mut automaton = self.automaton()?;
        traced.check(self.grammar, &self.places, &automaton, origin)?;
        if traced.route.attribute.is_some() {
            let path = printable(text);
            return Err(Refusal::new(format!("`{path}` finds attributes, which cannot be rows")));
        }
        let Route { place, conditions, keys, .. } = traced.route;
        let (conditions, keys) =
            ([from.conditions, conditions].concat(), [from.keys, keys].concat());
        let (kinds, _) = automaton.found.swap_remove(place.index());
        Ok((Route { place, conditions, keys, ..Route::default() }, kinds))
    }

    fn add_start(&mut self) -> Result<Route, Refusal> {
        match &self.grammar.meanings.table.start {
            Some((start, _)) => Ok(self.add_outer(Route::default(), start, "the root")?.0),
            None => Ok(Route::default()),
        }
    }

    fn add_rows(&mut self, path: &str) -> Result<(Route, Kinds), Refusal> {
        let start = self.add_start()?;
        let origin = if start.place == PlaceId::ROOT { "the root" } else { "the rows' start" };
        let (rows, kinds) = self.add_outer(start, path, origin)?;
        self.places.want_spans(rows.place);
        Ok((rows, kinds))
    }

    /// Adds a path from a row, whose fields may be under a header.
    fn add_column(
        &mut self,
        from: (PlaceId, Option<&Kinds>),
        path: &str,
    ) -> Result<Traced, Refusal> {
        let mut traced = trace(self.grammar, &mut self.places, from, Path::parse(path)?)?;
        let place = self.places.want_spans(traced.route.place);
        if self.grammar.meanings.last_key_wins {
            traced.route.replacing = self.places.want_last_keys(from.0, place);
        }
        Ok(traced)
    }

    fn plan(
        mut self,
        machine: Option<&Machine>,
        lookahead: usize,
        spec: &Spec,
    ) -> Result<Plan, Refusal> {
        let (grammar, declared) = (self.grammar, &self.grammar.meanings.table);
        let own_rows = default_rows(grammar);
        let rows_path = spec.rows.clone().map_or_else(|| own_rows.clone(), Ok)?;
        let (rows, row_kinds) = self.add_rows(&rows_path)?;
        let header = grammar.meanings.header.as_ref().filter(|it| row_kinds.is_subset(&it.record));
        let fields = header.map(|header| &header.field);

        // Declared columns are for the declared rows.
        let mut specs = spec.columns.clone();
        if specs.is_empty() && own_rows.is_ok_and(|own| own.trim() == rows_path.trim()) {
            specs = declared.columns.iter().map(|(it, _)| it.parse()).collect::<Result<_, _>>()?;
        }
        let add = |it: &ColumnSpec| self.add_column((rows.place, fields), &it.path);
        let traced: Vec<Traced> = specs.iter().map(add).collect::<Result<_, Refusal>>()?;
        let mut conditions = traced.iter().flat_map(|traced| &traced.route.conditions);
        let has_header = spec.rows.is_none()
            || specs.is_empty()
            || conditions.any(|condition| matches!(condition.ordinal, Ordinal::Header(_)));
        let header = fields.filter(|_| has_header).map(|fields| {
            let place = self.places.after(rows.place, Search::Outermost(fields.clone()));
            self.places.want_ordinals(place);
            self.places.want_spans(place)
        });
        let listed =
            specs.into_iter().zip(&traced).map(|(ColumnSpec { name, column_type, .. }, it)| {
                PlannedColumn { name, column_type, route: it.route.clone() }
            });
        let mut columns = match header {
            _ if !traced.is_empty() => Columns::Listed(listed.collect()),
            Some(_) => Columns::ByHeader,
            None => {
                defaults::columns(grammar, &self.shapes, (rows.place, &row_kinds), &mut self.places)
            }
        };
        let types = apply_types(&mut columns, &spec.types)?;
        if let Columns::ByKey { items, may_repeat: false, .. } = &mut columns {
            for (key, _) in types.iter().filter(|(_, column_type)| column_type.is_list) {
                let traced = self.add_column((rows.place, None), &(spell_key(key) + "[]"))?;
                items.push((key.clone(), traced.route));
            }
        }

        let mut automaton = self.automaton()?;
        traced.iter().try_for_each(|it| it.check(grammar, &self.places, &automaton, "a row"))?;
        let keys = Keys::new(grammar, Arc::clone(&self.decoders), self.places.keys)?;
        let program = machine.map(|it| Program::new(grammar, it, &mut automaton, keys.classes()));
        let key_places = grammar.meanings.keyed.values().filter(|_| keys.classes() > 1);
        let selection = Arc::new(Selection {
            program: program.transpose()?,
            automaton,
            lag: lookahead - 1,
            most_key_at: key_places.map(|keyed| keyed.key_at).max().unwrap_or(0),
            keys,
            productions: grammar.productions.len(),
            counts_above_rows: !rows.conditions.is_empty(),
        });
        let (decoders, places) = (self.decoders, self.places.all.len());
        let pad = grammar.meanings.sniffing.pad.as_ref().and_then(|name| grammar.parameter(name));
        let pad = pad.map(|it| (it.name.clone(), it.value.holds()));
        Ok(Plan { selection, decoders, places, rows, columns, header, pad, types })
    }
}

fn first_repeat<'n>(mut names: impl Iterator<Item = &'n String>) -> Option<&'n String> {
    let mut seen = BTreeSet::new();
    names.find(|&name| !seen.insert(name))
}

/// Returns the types whose columns are not known yet.
fn apply_types(
    columns: &mut Columns,
    types: &[(String, ColumnType)],
) -> Result<Vec<(String, ColumnType)>, Refusal> {
    let refuse = |message: String| Err(Refusal::new(printable(&message).into_owned()));
    if let Some(name) = first_repeat(types.iter().map(|(name, _)| name)) {
        return refuse(format!("the type of `{name}` is set twice"));
    }
    let Columns::Listed(columns) = columns else { return Ok(types.to_vec()) };
    if let Some(name) = first_repeat(columns.iter().map(|column| &column.name)) {
        return refuse(format!("two columns are named `{name}`"));
    }
    for (name, column_type) in types {
        let Some(column) = columns.iter_mut().find(|column| column.name == *name) else {
            let names = columns.iter().map(|column| &column.name[..]);
            let advice = suggestion(name, names).unwrap_or_default();
            return refuse(format!("a type is set for `{name}`, which is no column{advice}"));
        };
        column.column_type = column_type.clone();
    }
    Ok(Vec::new())
}

impl Plan {
    /// `machine` is `None` for a method that runs on the CPU only.
    ///
    /// # Errors
    /// A path is bad or can never match, or a limit is passed.
    pub fn new(
        grammar: &Grammar,
        machine: Option<&Machine>,
        lookahead: usize,
        spec: &Spec,
    ) -> Result<Self, Refusal> {
        Planner::new(grammar, Arc::new(Decoders::new(grammar)?)).plan(machine, lookahead, spec)
    }
}

/// Checks the paths that a grammar file declares.
///
/// # Errors
/// One of them is bad, or can never match.
pub fn check_default_table(grammar: &Grammar) -> Result<(), Diagnostic> {
    let table = &grammar.meanings.table;
    let planner = || Planner::new(grammar, Arc::new(Decoders::none()));
    let at = |span| move |Refusal(message)| Diagnostic::error(message.to_string()).at(span, "");
    if let Some((_, span)) = table.start {
        planner().add_start().map_err(at(span))?;
    }
    if let Some((rows, span)) = &table.rows {
        planner().add_rows(rows).map_err(at(*span))?;
    }
    for (column, span) in &table.columns {
        let columns = vec![column.parse().map_err(at(*span))?];
        planner().plan(None, 1, &Spec { columns, ..Spec::default() }).map_err(at(*span))?;
    }
    Ok(())
}
