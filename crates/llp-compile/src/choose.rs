//! Picks the method: the one that was asked for, or the first of LLP, nested, LR and LL that fits.
//!
//! Merging a rule's helpers renumbers them, so that is tried only if the grammar does not fit as it
//! is written.

use std::ops::RangeInclusive;

use llp_grammar::{Diagnostic, Dialect, Grammar, MAX_KINDS, Method};
use llp_tables::{LlTable, MAX_WINDOW, Rules};

use crate::generator::Generator;
use crate::refuse::{self, Obstacle};
use crate::search::{Effort, Exhausted, Range, SEARCH_LIMIT, search};
use crate::{Failure, Options, Parser, Window};

/// A list of tokens has a pair for every two terminals, while nested needs only a few states.
const MAX_LLP_TOKEN_LIST: usize = 64;

pub(crate) struct Choice {
    pub parser: Parser,
    pub method: Method,
    pub window: Option<Window>,
    pub note: Option<String>,
    /// The grammar that the tables are for, if its helpers had to be merged.
    pub merged: Option<Grammar>,
}

impl Choice {
    fn new(parser: Parser, method: Method) -> Self {
        Self { parser, method, window: None, note: None, merged: None }
    }

    fn llp((window, tables): (Window, llp_tables::Tables)) -> Self {
        Self { window: Some(window), ..Self::new(Parser::Ll(tables), Method::Llp) }
    }

    fn nested(tables: llp_tables::Tables) -> Self {
        Self::new(Parser::Ll(tables), Method::Nested)
    }

    fn lr(tables: llp_lr::Tables) -> Self {
        let method = tables.method();
        Self::new(Parser::Lr(tables), method)
    }

    fn serial(grammar: &Grammar, ll: LlTable) -> Self {
        Self::new(Parser::Serial(Rules::new(grammar), ll), Method::Ll)
    }
}

pub(crate) fn choose(grammar: &Grammar, options: &Options) -> Result<Choice, Failure> {
    let range = range(grammar, options)?;
    if let Some(method) = options.named_method(grammar).filter(|it| !it.is_lr())
        && grammar.names.is_some()
    {
        let fault = Diagnostic::error(format!("the {method} method cannot use a `names` block"));
        return Err(fault.help("the LR methods can").into());
    }
    if let Some(choice) = as_yacc_would(grammar, options) {
        return Ok(choice);
    }
    let mut written = Generator::new(grammar);
    let obstacle = match attempt(&mut written, &range, options) {
        Ok(choice) => return Ok(choice),
        Err(obstacle) => obstacle,
    };
    let Some(merged) = merged(grammar) else {
        return last_resort(&mut written, &obstacle, options)
            .ok_or_else(|| refuse::explain(&mut written, &range, &obstacle));
    };
    let mut generator = Generator::new(&merged);
    let choice = match attempt(&mut generator, &range, options) {
        Ok(choice) => choice,
        Err(remaining) => match last_resort(&mut written, &obstacle, options) {
            Some(choice) => return Ok(choice),
            None => last_resort(&mut generator, &remaining, options)
                .ok_or_else(|| refuse::explain(&mut generator, &range, &remaining))?,
        },
    };
    Ok(Choice { merged: Some(merged), ..choice })
}

/// Settling a conflict can take sentences out of the language, which another method would accept.
fn as_yacc_would(grammar: &Grammar, options: &Options) -> Option<Choice> {
    let is_open = options.named_method(grammar).is_none() && !grammar.lexer_only;
    let tables =
        (is_open && grammar.source.dialect() == Dialect::Yacc).then(|| lr(grammar, options));
    let tables = tables?.ok().filter(|tables| tables.has_settled_conflicts)?;
    Some(Choice { note: Some("its conflicts are settled as in yacc".into()), ..Choice::lr(tables) })
}

/// `None` if the grammar has no conflict among one rule's helpers.
pub(crate) fn merged(grammar: &Grammar) -> Option<Grammar> {
    let merged = (!grammar.lexer_only).then(|| llp_grammar::read_merged(&grammar.source))?;
    merged.filter(|merged| merged.kind_count() <= MAX_KINDS)
}

fn attempt(
    generator: &mut Generator<'_>,
    range: &Range,
    options: &Options,
) -> Result<Choice, Obstacle> {
    let grammar = generator.grammar;
    let is_long_list = grammar.lexer_only && grammar.terminals.len() > MAX_LLP_TOKEN_LIST;
    let cheapest = is_long_list.then_some(Method::Nested);
    let lookaheads = lookaheads(grammar, options);
    match options.named_method(grammar).or(cheapest) {
        None if grammar.names.is_none() => {
            let (exhausted, note, nested_limit) = match parallel(generator, range, options) {
                Ok(choice) => return Ok(choice),
                Err(reasons) => *reasons,
            };
            match lr(grammar, options) {
                Ok(tables) => Ok(Choice { note: Some(note), ..Choice::lr(tables) }),
                Err(lr) => {
                    Err(Obstacle::All(Box::new(refuse::All { exhausted, nested_limit, lr, note })))
                }
            }
        }
        Some(Method::Llp) => {
            search(generator, range, Effort::Thorough).map(Choice::llp).map_err(Obstacle::Llp)
        }
        Some(Method::Nested) => generator
            .nested(lookaheads, Effort::Thorough)
            .map(Choice::nested)
            .map_err(|misfit| Obstacle::Ll(Method::Nested, misfit)),
        Some(Method::Ll) => generator
            .serial(lookaheads, Effort::Thorough)
            .map(|ll| Choice::serial(grammar, ll))
            .map_err(|misfit| Obstacle::Ll(Method::Ll, misfit)),
        // Only the LR parser tells declared names apart.
        named => {
            lr(grammar, options).map(Choice::lr).map_err(|it| Obstacle::Lr(it, named.is_some()))
        }
    }
}

/// Why no window fits, that in words with why nested does not, and any limit that nested hit.
type NotParallel = Box<(Exhausted, String, Option<llp_tables::Exceeded>)>;

fn parallel(
    generator: &mut Generator<'_>,
    range: &Range,
    options: &Options,
) -> Result<Choice, NotParallel> {
    let grammar = generator.grammar;
    let exhausted = match search(generator, range, Effort::Glance) {
        Ok(found) => return Ok(Choice::llp(found)),
        Err(exhausted) => exhausted,
    };
    let note = why_not_llp(grammar, range, &exhausted);
    if exhausted.misfit.is_final(grammar) {
        return Err(Box::new((exhausted, note, None)));
    }
    // Its declarations would mean nothing to another method.
    let lookaheads = if is_written_for_lr(grammar) { 1..=1 } else { lookaheads(grammar, options) };
    match generator.nested(lookaheads, Effort::Glance) {
        Ok(tables) => Ok(Choice { note: Some(note), ..Choice::nested(tables) }),
        Err(misfit) => {
            let note = format!("{note}; not nested, since {}", misfit.summary(grammar));
            Err(Box::new((exhausted, note, misfit.limit().cloned())))
        }
    }
}

/// The class of a grammar that the default search puts on the GPU.
pub(crate) fn parallel_class(grammar: &Grammar) -> Option<String> {
    let options = Options::default();
    let choice = parallel(&mut Generator::new(grammar), &range(grammar, &options).ok()?, &options);
    let Choice { window, parser, .. } = choice.ok()?;
    Some(window.map_or_else(|| format!("nested LL({})", parser.lookahead()), |it| it.to_string()))
}

fn last_resort(
    generator: &mut Generator<'_>,
    obstacle: &Obstacle,
    options: &Options,
) -> Option<Choice> {
    let (Obstacle::All(all), grammar) = (obstacle, generator.grammar) else { return None };
    let ll = generator.serial(lookaheads(grammar, options), Effort::Thorough).ok()?;
    Some(Choice { note: Some(format!("{}; not LR(1)", all.note)), ..Choice::serial(grammar, ll) })
}

pub(crate) fn is_written_for_lr(grammar: &Grammar) -> bool {
    grammar.source.dialect() == Dialect::Yacc
        || !grammar.blocks.is_empty()
        || grammar.runs.is_some()
        || grammar.terminals.iter().any(|terminal| terminal.precedence.is_some())
}

/// For the nested and ll methods. A file's `lookahead` belongs to its LLP window, and only raises
/// the limit.
fn lookaheads(grammar: &Grammar, options: &Options) -> RangeInclusive<usize> {
    let most = grammar.params.lookahead.unwrap_or(0).clamp(SEARCH_LIMIT, MAX_WINDOW);
    options.lookahead.filter(|_| !options.lexer_only).map_or(1..=most, |k| k..=k)
}

/// The windows that the options and the file leave open.
fn range(grammar: &Grammar, options: &Options) -> Result<Range, Diagnostic> {
    let (q, k) = (options.lookback, options.lookahead);
    if let Some(method) = options.method.filter(|&method| method != Method::Llp)
        && (q.is_some() || method.is_lr() && k.is_some_and(|k| k != 1))
    {
        return Err(Diagnostic::error(format!("the {method} method has no window to set")).help(
            "lookback (-q) belongs to the llp method, and lookahead (-k) to llp, nested and ll",
        ));
    }
    let (q, k) = (q.or(grammar.params.lookback), k.or(grammar.params.lookahead));
    for (name, value, least) in [("lookback q", q, 0), ("lookahead k", k, 1)] {
        if let Some(value) = value.filter(|value| !(least..=MAX_WINDOW).contains(value)) {
            return Err(Diagnostic::error(format!(
                "the {name} = {value} is outside the limits of {least} to {MAX_WINDOW}"
            )));
        }
    }
    Ok(if options.lexer_only { Range::new(None, None) } else { Range::new(q, k) })
}

fn why_not_llp(grammar: &Grammar, range: &Range, exhausted: &Exhausted) -> String {
    let reason = exhausted.misfit.summary(grammar);
    if exhausted.misfit.is_final(grammar) {
        format!("neither LLP nor nested, since {reason}")
    } else if range.smallest() == range.largest() {
        format!("not {}, since {reason}", exhausted.window)
    } else if exhausted.too_large.is_some() {
        format!("not {}, since {reason}, and larger windows are costly to try", exhausted.window)
    } else {
        format!("not {} or less, since {reason}", range.largest())
    }
}

/// The window to show sets at: the one given, else the smallest that fits, else lookback and
/// lookahead 1 for whatever is not given.
///
/// # Errors
/// The lookback or lookahead is outside its limits.
pub fn likely_window(grammar: &Grammar, options: &Options) -> Result<Window, Failure> {
    let range = range(grammar, options)?;
    let (smallest, largest) = (range.smallest(), range.largest());
    if smallest == largest {
        return Ok(smallest);
    }
    let fallback = Window { q: smallest.q.max(1).min(largest.q), ..smallest };
    let found = search(&mut Generator::new(grammar), &range, Effort::Glance);
    Ok(found.map_or(fallback, |(window, _)| window))
}

/// The tables of the nested method.
///
/// # Errors
/// The grammar does not fit or passes a limit.
pub fn nested_tables(grammar: &Grammar, options: &Options) -> Result<llp_tables::Tables, Failure> {
    let (range, mut generator) = (range(grammar, options)?, Generator::new(grammar));
    let built = generator.nested(lookaheads(grammar, options), Effort::Thorough);
    built.map_err(|it| refuse::explain(&mut generator, &range, &Obstacle::Ll(Method::Nested, it)))
}

fn lr_class(grammar: &Grammar, options: &Options) -> Option<Method> {
    options.method.or(grammar.params.method).filter(|method| method.is_lr())
}

fn lr(grammar: &Grammar, options: &Options) -> Result<llp_lr::Tables, llp_lr::BuildError> {
    llp_lr::build(grammar, lr_class(grammar, options), llp_lr::Options { compact: options.compact })
}

/// The tables of an LR class: the one that the options or the file name, else the weakest that fits.
///
/// # Errors
/// The grammar has conflicts or passes a limit.
pub fn lr_tables(grammar: &Grammar, options: &Options) -> Result<llp_lr::Tables, Failure> {
    let is_named = lr_class(grammar, options).is_some();
    lr(grammar, options).map_err(|error| refuse::lr(grammar, &error, is_named))
}

/// The window at which the grammar is LLP.
///
/// # Errors
/// It is LLP at none that the options and the file leave open.
pub fn llp_window(grammar: &Grammar, options: &Options) -> Result<Window, Failure> {
    let (range, mut generator) = (range(grammar, options)?, Generator::new(grammar));
    let found = search(&mut generator, &range, Effort::Thorough).map(|(window, _)| window);
    found.map_err(|found| refuse::explain(&mut generator, &range, &Obstacle::Llp(found)))
}
