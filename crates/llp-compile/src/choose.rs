//! Picks the method: the one that was asked for, or the first of LLP, nested and LR that fits.

use llp_grammar::{Diagnostic, Grammar, Method};
use llp_tables::{Budget, MAX_WINDOW};

use crate::generator::Generator;
use crate::misfit::Misfit;
use crate::search::{Effort, Exhausted, Range, search};
use crate::{Failure, Options, Parser, Window};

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
    let has_window = options.lookback.is_some() || options.lookahead.is_some();
    let pinned = (has_window && !options.lexer_only).then_some(Method::Llp);
    let is_long_list = grammar.lexer_only && grammar.terminals.len() > MAX_LLP_TOKEN_LIST;
    let cheapest = is_long_list.then_some(Method::Nested);
    match options.method.or(pinned).or(grammar.params.method).or(cheapest) {
        // Only the LR parser tells declared names apart.
        None if grammar.names.is_some() => {
            lr(grammar, None, options).map_err(|error| refuse_lr(grammar, &error))
        }
        Some(method) if grammar.names.is_some() && !method.is_lr() => {
            Err(Diagnostic::error(format!("the {method} method cannot use a `names` block"))
                .help("the LR methods can")
                .into())
        }
        None => first_that_fits(grammar, &range, options),
        Some(Method::Llp) => search(&mut Generator::new(grammar), &range, Effort::Thorough)
            .map(Choice::llp)
            .map_err(|exhausted| refuse(grammar, &exhausted.misfit)),
        Some(Method::Nested) => Generator::new(grammar)
            .nested(Budget::default())
            .map(Choice::nested)
            .map_err(|misfit| refuse(grammar, &misfit)),
        Some(method) => {
            lr(grammar, Some(method), options).map_err(|error| refuse_lr(grammar, &error))
        }
    }
}

fn refuse(grammar: &Grammar, misfit: &Misfit) -> Failure {
    match misfit {
        Misfit::Limit(exceeded) => exceeded.diagnostic(grammar).into(),
        _ => Failure::conflict(vec![Diagnostic::error(misfit.summary(grammar))]),
    }
}

fn refuse_lr(grammar: &Grammar, error: &llp_lr::BuildError) -> Failure {
    match error {
        llp_lr::BuildError::Conflicts(_) => Failure::conflict(error.diagnostics(grammar)),
        _ => Failure::bad(error.diagnostics(grammar)),
    }
}

/// The windows that the options and the file leave open.
pub(crate) fn range(grammar: &Grammar, options: &Options) -> Result<Range, Diagnostic> {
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

fn lr(
    grammar: &Grammar,
    method: Option<Method>,
    options: &Options,
) -> Result<Choice, llp_lr::BuildError> {
    llp_lr::build(grammar, method, llp_lr::Options { compact: options.compact }).map(Choice::lr)
}

fn first_that_fits(grammar: &Grammar, range: &Range, options: &Options) -> Result<Choice, Failure> {
    let mut generator = Generator::new(grammar);
    let exhausted = match search(&mut generator, range, Effort::Glance) {
        Ok(found) => return Ok(Choice::llp(found)),
        Err(exhausted) => exhausted,
    };
    let mut note = why_not_llp(grammar, range, &exhausted);
    if !exhausted.misfit.is_final(grammar) {
        match generator.nested(Budget::default()) {
            Ok(tables) => return Ok(Choice { note: Some(note), ..Choice::nested(tables) }),
            Err(misfit) => note += &format!("; not nested, since {}", misfit.summary(grammar)),
        }
    }
    drop(generator);
    match lr(grammar, None, options) {
        Ok(choice) => Ok(Choice { note: Some(note), ..choice }),
        Err(error) => Err(refuse_lr(grammar, &error)),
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
