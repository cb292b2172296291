//! Picks the method: the one that was asked for, or the first of LLP, nested and LR that fits.

use llp_grammar::{Diagnostic, Grammar, Method};
use llp_tables::{Budget, MAX_WINDOW};

use crate::generator::Generator;
use crate::search::{Effort, Exhausted, Range, search};
use crate::{Failure, Options, Parser, Window, refuse};

/// A list of tokens has a pair for every two terminals, while nested needs only a few states.
const MAX_LLP_TOKEN_LIST: usize = 64;

pub(crate) struct Choice {
    pub parser: Parser,
    pub method: Method,
    pub window: Option<Window>,
    pub note: Option<String>,
}

impl Choice {
    fn llp((window, tables): (Window, llp_tables::Tables)) -> Self {
        Self { parser: Parser::Ll(tables), method: Method::Llp, window: Some(window), note: None }
    }

    fn nested(tables: llp_tables::Tables) -> Self {
        Self { parser: Parser::Ll(tables), method: Method::Nested, window: None, note: None }
    }

    fn lr(tables: llp_lr::Tables) -> Self {
        Self { method: tables.method(), parser: Parser::Lr(tables), window: None, note: None }
    }
}

pub(crate) fn choose(grammar: &Grammar, options: &Options) -> Result<Choice, Failure> {
    let range = range(grammar, options)?;
    let is_long_list = grammar.lexer_only && grammar.terminals.len() > MAX_LLP_TOKEN_LIST;
    let cheapest = is_long_list.then_some(Method::Nested);
    match options.named_method(grammar).or(cheapest) {
        // Only the LR parser tells declared names apart.
        None if grammar.names.is_some() => lr_tables(grammar, options).map(Choice::lr),
        Some(method) if grammar.names.is_some() && !method.is_lr() => {
            Err(Diagnostic::error(format!("the {method} method cannot use a `names` block"))
                .help("the LR methods can")
                .into())
        }
        None => first_that_fits(grammar, &range, options),
        Some(Method::Llp) => {
            let mut generator = Generator::new(grammar);
            let found = search(&mut generator, &range, Effort::Thorough);
            found.map(Choice::llp).map_err(|found| refuse::llp(&mut generator, &range, &found))
        }
        Some(Method::Nested) => nested_tables(grammar).map(Choice::nested),
        Some(_) => lr_tables(grammar, options).map(Choice::lr),
    }
}

/// The windows that the options and the file leave open.
fn range(grammar: &Grammar, options: &Options) -> Result<Range, Diagnostic> {
    let (q, k) = (options.lookback, options.lookahead);
    if let Some(method) = options.method.filter(|&method| method != Method::Llp)
        && (q.is_some() || k.is_some_and(|k| k != 1))
    {
        return Err(Diagnostic::error(format!("the {method} method has no window to set"))
            .help("lookback and lookahead (-q and -k) belong to the llp method"));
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

fn first_that_fits(grammar: &Grammar, range: &Range, options: &Options) -> Result<Choice, Failure> {
    let mut generator = Generator::new(grammar);
    let exhausted = match search(&mut generator, range, Effort::Glance) {
        Ok(found) => return Ok(Choice::llp(found)),
        Err(exhausted) => exhausted,
    };
    let mut note = why_not_llp(grammar, range, &exhausted);
    let mut nested_limit = None;
    if !exhausted.misfit.is_final(grammar) {
        match generator.nested(Budget::default()) {
            Ok(tables) => return Ok(Choice { note: Some(note), ..Choice::nested(tables) }),
            Err(misfit) => {
                note += &format!("; not nested, since {}", misfit.summary(grammar));
                nested_limit = misfit.limit().cloned();
            }
        }
    }
    match llp_lr::build(grammar, None, llp_lr::Options { compact: options.compact }) {
        Ok(tables) => Ok(Choice { note: Some(note), ..Choice::lr(tables) }),
        Err(error) => Err(refuse::all(&mut generator, range, &exhausted, nested_limit, &error)),
    }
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
pub fn nested_tables(grammar: &Grammar) -> Result<llp_tables::Tables, Failure> {
    let mut generator = Generator::new(grammar);
    generator.nested(Budget::default()).map_err(|misfit| refuse::nested(&mut generator, &misfit))
}

/// The tables of an LR class: the one that the options or the file name, else the weakest that fits.
///
/// # Errors
/// The grammar has conflicts or passes a limit.
pub fn lr_tables(grammar: &Grammar, options: &Options) -> Result<llp_lr::Tables, Failure> {
    let method = options.method.or(grammar.params.method).filter(|method| method.is_lr());
    llp_lr::build(grammar, method, llp_lr::Options { compact: options.compact })
        .map_err(|error| refuse::lr(grammar, &error, method.is_some()))
}

/// The window at which the grammar is LLP.
///
/// # Errors
/// It is LLP at none that the options and the file leave open.
pub fn llp_window(grammar: &Grammar, options: &Options) -> Result<Window, Failure> {
    let (range, mut generator) = (range(grammar, options)?, Generator::new(grammar));
    let found = search(&mut generator, &range, Effort::Thorough);
    found.map(|(window, _)| window).map_err(|found| refuse::llp(&mut generator, &range, &found))
}
