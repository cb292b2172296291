//! From a grammar to tables: automaton, lookaheads, conflicts and checks.

mod automaton;
mod blocks;
mod budget;
mod conflict;
mod example;
mod fill;
mod lookahead;
mod rules;
mod yields;

use llp_grammar::{Diagnostic, Dialect, Grammar, MAX_KINDS, Method, Names};

use self::automaton::Automaton;
pub(crate) use self::automaton::Kernel;
use self::budget::within;
pub use self::conflict::{Conflict, ConflictKind, Conflicts, class_name};
pub use self::example::Example;
use self::fill::{Filled, Lookaheads, fill};
use self::lookahead::Flow;
use self::rules::Rules;
use crate::Tables;
use crate::table::{Dense, Lookup};

const MAX_WARNINGS: usize = 20;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Keep two small component tables in place of the full one.
    pub compact: bool,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum BuildError {
    #[error("the grammar is not {}", class_name(.0.method))]
    Conflicts(Conflicts),
    /// A limit was reached, or a declaration is unsound.
    #[error("{}", .0.message)]
    Refused(Diagnostic),
}

impl From<Diagnostic> for BuildError {
    fn from(fault: Diagnostic) -> Self {
        Self::Refused(fault)
    }
}

impl BuildError {
    pub fn diagnostics(&self, grammar: &Grammar) -> Vec<Diagnostic> {
        match self {
            Self::Conflicts(found) => found.list.iter().map(|c| c.diagnostic(grammar)).collect(),
            Self::Refused(fault) => vec![fault.clone()],
        }
    }
}

/// Builds the tables of `method`, or of the weakest class that fits.
///
/// # Errors
/// The grammar has conflicts, declares an unsound block, or exceeds a limit.
pub fn build(
    grammar: &Grammar,
    method: Option<Method>,
    options: Options,
) -> Result<Tables, BuildError> {
    let labels = grammar.terminals.len() + grammar.productions.len();
    within(labels, MAX_KINDS, "terminals and productions")?;
    let rules = Rules::new(grammar);
    let attempt = match method {
        Some(Method::Lr1) => canonical(&rules)?,
        Some(method) if method.is_lr() => from_lr0(&rules, &[method])?,
        Some(method) => return Err(Diagnostic::error(format!("{method} is no LR method")).into()),
        None => weakest(&rules)?,
    };
    let fits = attempt.fits(grammar);
    let Attempt { method, automaton, filled } = attempt;
    let explain = || Conflicts::explain(&rules, &automaton, method, &filled.clashes);
    if !fits {
        return Err(BuildError::Conflicts(explain()));
    }
    let is_yacc = grammar.source.dialect() == Dialect::Yacc;
    let reduced = match is_yacc {
        true => filled.reduced(&rules, &automaton),
        false => vec![true; grammar.productions.len()],
    };
    let is_news = !filled.clashes.is_empty() && grammar.expected_conflicts.shift_reduce.is_none();
    let mut warnings =
        Vec::from_iter(is_news.then(|| explain().warning(grammar, filled.counts(&automaton))));
    let unused = grammar.live_productions().filter(|(id, _)| !reduced[id.index()]);
    warnings.extend(unused.take(MAX_WARNINGS).map(|(id, rule)| {
        Diagnostic::warning(format!("`{}` is never used", grammar.show_production(id)))
            .at(rule.span, "the conflicts are settled against it")
    }));
    let Filled { mut table, clashes, .. } = filled;
    // Such a grammar gets this far only when its conflicts were settled for it.
    if let Some(symbol) = rules.cycle(&reduced).map(|id| grammar.nonterminal(id)) {
        let fault = Diagnostic::error(format!("`{}` derives itself", symbol.name));
        return Err(fault.at(symbol.span, "a parser could reduce this without end").into());
    }
    let blocks = blocks::check(&rules, &automaton)?;
    blocks::check_runs(&rules, &automaton)?;
    if let Some(names) = &grammar.names {
        share_reductions(&mut table, &automaton, names);
    }
    let kernels = automaton.kernels.into_iter().collect();
    let mut tables = Tables::new(grammar, method, table, kernels, blocks, options)?;
    (tables.warnings, tables.has_settled_conflicts) = (warnings, !clashes.is_empty());
    Ok(tables)
}

/// Checks `blocks` as [`build`] does, for a grammar that another method parses.
///
/// # Errors
/// A block is unsound, or the automaton exceeds a limit.
pub fn check_blocks(grammar: &Grammar) -> Result<(), Diagnostic> {
    if grammar.blocks.is_empty() {
        return Ok(());
    }
    let rules = Rules::new(grammar);
    blocks::check(&rules, &Automaton::lr0(&rules)?).map(drop)
}

struct Attempt {
    method: Method,
    automaton: Automaton,
    filled: Filled,
}

impl Attempt {
    fn fits(&self, grammar: &Grammar) -> bool {
        let may_expect = matches!(self.method, Method::Lalr | Method::Lr1);
        self.filled.clashes.is_empty()
            || may_expect && self.filled.is_as_expected(grammar, &self.automaton)
    }
}

fn weakest(rules: &Rules<'_>) -> Result<Attempt, Diagnostic> {
    let merged = from_lr0(rules, &[Method::Lr0, Method::Slr, Method::Lalr])?;
    // Merging states makes no shift/reduce conflict, so splitting them removes none.
    let (shift_reduce, _) = merged.filled.counts(&merged.automaton);
    let expected = rules.grammar.expected_conflicts;
    let is_hopeless = expected.shift_reduce.is_some_and(|most| shift_reduce > most);
    let is_settled = merged.filled.clashes.is_empty() || !expected.splits_states;
    if merged.fits(rules.grammar) && is_settled || is_hopeless {
        return Ok(merged);
    }
    // Conflicts that can be explained help more than a limit does.
    Ok(canonical(rules).unwrap_or(merged))
}

/// The first of `methods` with no conflicts, or else the last.
fn from_lr0(rules: &Rules<'_>, methods: &[Method]) -> Result<Attempt, Diagnostic> {
    let automaton = Automaton::lr0(rules)?;
    let has_precedence = rules.grammar.terminals.iter().any(|symbol| symbol.precedence.is_some());
    let mut lalr = None;
    let mut methods = methods.iter().copied().peekable();
    while let Some(method) = methods.next() {
        if lalr.is_none() && (method == Method::Lalr || method == Method::Slr && has_precedence) {
            lalr = Some(Flow::lalr(rules, &automaton)?);
        }
        let follow = (method == Method::Slr).then(|| Flow::slr(rules, &automaton));
        let lookaheads = match (&follow, &lalr) {
            (Some(follow), lalr) => Lookaheads::Slr { follow, lalr: lalr.as_ref() },
            (None, Some(flow)) => Lookaheads::Lalr(flow),
            (None, None) => Lookaheads::All,
        };
        let filled = fill(rules, &automaton, &lookaheads)?;
        if filled.clashes.is_empty() || methods.peek().is_none() {
            return Ok(Attempt { method, automaton, filled });
        }
    }
    unreachable!("every caller names a method")
}

fn canonical(rules: &Rules<'_>) -> Result<Attempt, Diagnostic> {
    let automaton = Automaton::lr1(rules)?;
    let filled = fill(rules, &automaton, &Lookaheads::Canonical)?;
    Ok(Attempt { method: Method::Lr1, automaton, filled })
}

/// A name is looked at before the reductions that end its scope, and so under the wrong terminal.
/// Making either terminal's reductions on the other lets the parser get far enough to look again.
fn share_reductions(table: &mut Dense, automaton: &Automaton, names: &Names) {
    let (plain, bound) = (names.plain.index(), names.bound.index());
    for state in automaton.states() {
        for (from, to) in [(plain, bound), (bound, plain)] {
            let entry = table.view().entry(table.view().row(state), from);
            let is_free = table.view().entry(table.view().row(state), to).is_error()
                && automaton.transition(state, to).is_none();
            if entry.production().is_some() && is_free {
                table.set(state, to, entry);
            }
        }
    }
}
