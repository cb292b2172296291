//! From what a user asks for and what the grammar declares to all that selection needs.

mod defaults;
mod hints;
mod levels;
mod lists;
mod routes;

use std::ops::Range;
use std::sync::Arc;

use llp_grammar::{Diagnostic, Grammar, Kinds, TerminalId, printable};
use llp_tables::Machine;
use llp_tables::lexer::Token;

use crate::path::Path;
use crate::places::{Places, Search};
use crate::shape::Shapes;
use crate::{
    Automaton, ColumnType, Decoders, Filter, KeyClass, Keys, Ordinal, Pick, PlaceId, Program,
    Refusal, Route, Scalar, Spec, TextAt, Unmarkable,
};
use defaults::Draft;
pub use defaults::{OWN_TEXT, VALUE, default_rows};
use hints::never;
pub use levels::Scope;
pub use lists::PathList;
use routes::{Start, Traced};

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

/// For a column whose cells are the rows themselves: the keys of those that are the table's columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spread {
    AllKeys,
    /// That which is the column's name.
    OneKey,
}

#[derive(Clone, Debug)]
pub struct PlannedColumn {
    pub name: String,
    pub column_type: ColumnType,
    pub route: Route,
    /// The place of the scope that its path starts at.
    pub start: PlaceId,
    /// For the outer lists of its type, outermost first.
    pub lists: Vec<PathList>,
    /// It becomes a list if a row has two matches.
    pub may_repeat: bool,
    pub spread: Option<Spread>,
}

#[derive(Debug)]
pub struct Plan {
    pub selection: Arc<Selection>,
    pub decoders: Arc<Decoders>,
    /// By place: the tape of what is inside its nodes.
    pub tape_of: Vec<Option<PlaceId>>,
    /// The places that are tapes, which are the last.
    pub tapes: Range<usize>,
    pub rows: Route,
    /// Outermost first. The last is that of the rows.
    pub scopes: Vec<Scope>,
    pub filters: Vec<Filter>,
    /// With none, there is one for each field of the header.
    pub columns: Vec<PlannedColumn>,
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

    /// Adds a path that starts outside the rows, and checks it.
    fn add_outer(
        &mut self,
        from: Route,
        text: &str,
        origin: &str,
    ) -> Result<(Traced, Automaton), Refusal> {
        let path = Path::parse(text)?;
        if path.ups > 0 {
            return Err(never(&path, "only the path of a column starts with `^`"));
        }
        let mut traced = self.trace(Start { finds_rows: true, ..from.place.into() }, path)?;
        let automaton = self.automaton()?;
        self.check(&traced, &automaton, origin)?;
        let Route { place, conditions, keys, pick, .. } = &mut traced.route;
        if pick.is_some() || self.places.get(*place).search == Search::KeyToken {
            let what =
                if matches!(pick, Some(Pick::Attribute(_))) { "attributes" } else { "values" };
            let path = printable(text);
            return Err(Refusal::new(format!("`{path}` finds {what}, which cannot be rows")));
        }
        conditions.splice(..0, from.conditions);
        keys.splice(..0, from.keys);
        Ok((traced, automaton))
    }

    fn add_start(&mut self) -> Result<Route, Refusal> {
        match &self.grammar.meanings.table.start {
            Some((start, _)) => Ok(self.add_outer(Route::default(), start, "the root")?.0.route),
            None => Ok(Route::default()),
        }
    }

    /// Returns the kinds of the rows too, and the levels above them.
    fn add_rows(&mut self, path: &str) -> Result<(Route, Kinds, Vec<PlaceId>), Refusal> {
        let start = self.add_start()?;
        let (first, is_root) = (start.place, start.place == PlaceId::ROOT);
        let (rows, mut automaton) =
            self.add_outer(start, path, if is_root { "the root" } else { "the rows' start" })?;
        let levels = self.levels(first, &rows, &automaton);
        let (kinds, _) = automaton.found.swap_remove(rows.route.place.index());
        Ok((rows.route, kinds, levels))
    }

    fn add_column(
        &mut self,
        draft: Draft,
        start: Start<'_>,
    ) -> Result<(PlannedColumn, Traced), Refusal> {
        let Draft { name, column_type, path, may_repeat, spread } = draft;
        let types = Vec::from_iter(column_type.through_lists());
        let depth = if spread.is_some() { 0 } else { types.len() - 1 };
        let (traced, lists) = self.add_lists(start, path, depth)?;
        let meanings = &self.grammar.meanings;
        let has_keys = !meanings.keyed.is_empty() || meanings.attributes.is_some();
        if !has_keys
            && types.iter().any(|it| matches!(it, ColumnType::Struct(_) | ColumnType::Map(_)))
        {
            let name = printable(&name);
            return Err(Refusal::new(format!(
                "the type of `{name}` has keys, and the grammar declares none"
            )));
        }
        let (route, is_scalar) =
            (traced.route.clone(), matches!(types[lists.len()], ColumnType::Scalar(_)));
        self.places.all[route.place.index()].is_nested |= (has_keys || !meanings.lists.is_empty())
            && (spread.is_some() || !is_scalar && route.pick.is_none());
        // Their types do not depend on the rows, nor on what an input is named.
        let column_type = match (column_type, &route.pick) {
            (ColumnType::Inferred, Some(Pick::Line | Pick::Offset)) => {
                ColumnType::Scalar(Scalar::Int)
            }
            (ColumnType::Inferred, Some(Pick::File)) => ColumnType::Scalar(Scalar::Text),
            (other, _) => other,
        };
        let start = start.place;
        Ok((PlannedColumn { name, column_type, route, start, lists, may_repeat, spread }, traced))
    }

    fn plan(
        mut self,
        machine: Option<&Machine>,
        lookahead: usize,
        spec: &Spec,
    ) -> Result<Plan, Refusal> {
        let (grammar, own_rows) = (self.grammar, default_rows(self.grammar));
        let rows_path = spec.rows.clone().map_or_else(|| own_rows.clone(), Ok)?;
        let (rows, row_kinds, levels) = self.add_rows(&rows_path)?;
        let mut scopes = self.filter_scopes(rows.place);
        let header = grammar.meanings.header.as_ref().filter(|it| row_kinds.is_subset(&it.record));
        let fields = header.map(|header| &header.field);

        let needs_defaults =
            spec.columns.is_empty() || spec.columns.iter().any(|it| it.path.is_none());
        let are_own_rows =
            needs_defaults && own_rows.is_ok_and(|own| own.trim() == rows_path.trim());
        let defaults = self.defaults(&row_kinds, are_own_rows)?;
        let (drafts, types) = self.drafts(spec, defaults)?;
        let add = |draft: Draft| {
            let place = self.start_of(&draft.path, &levels, rows.place)?;
            self.add_column(
                draft,
                Start { fields: fields.filter(|_| place == rows.place), ..place.into() },
            )
        };
        let (columns, traced): (Vec<_>, Vec<_>) =
            drafts.into_iter().map(add).collect::<Result<_, _>>()?;
        let starts = columns.iter().map(|it| it.start).chain([rows.place]);
        scopes.extend(starts.map(|place| Scope { place, counts_filtered: false }));
        let scopes = self.nest(scopes);

        let routes = columns
            .iter()
            .map(|it| &it.route)
            .chain(self.places.filters.iter().map(|it| &it.route));
        let has_header = spec.rows.is_none()
            || columns.is_empty()
            || routes
                .flat_map(|it| &it.conditions)
                .any(|it| matches!(it.ordinal, Ordinal::Header(_)));
        let header = fields.filter(|_| has_header).map(|fields| {
            let place = self.places.after(rows.place, Search::Outermost(fields.clone()));
            self.places.want_ordinals(place);
            self.places.want_spans(place)
        });
        if header.is_some() && scopes.len() > 1 {
            return Err(Refusal::new(
                "rows under a header have no `^`, and no `[n]` after a filter",
            ));
        }

        let tapes = self.places.add_tapes();
        let mut automaton = self.automaton()?;
        traced.iter().try_for_each(|it| self.check(it, &automaton, "a row"))?;
        let Self { decoders, places: Places { all, keys, filters, .. }, .. } = self;
        let keys = Keys::new(grammar, Arc::clone(&decoders), keys);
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
        let pad = grammar.meanings.sniffing.pad.as_ref().and_then(|name| grammar.parameter(name));
        Ok(Plan {
            selection,
            decoders,
            tape_of: all.iter().map(|place| place.tape).collect(),
            tapes,
            rows,
            scopes,
            filters,
            columns,
            header,
            pad: pad.map(|it| (it.name.clone(), it.value.holds())),
            types,
        })
    }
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

    /// Their count.
    pub fn places(&self) -> usize {
        self.tape_of.len()
    }

    /// Whether a column takes this.
    pub fn picks(&self, pick: &Pick) -> bool {
        self.columns.iter().any(|column| column.route.pick.as_ref() == Some(pick))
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
