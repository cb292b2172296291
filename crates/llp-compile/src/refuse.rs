//! Builds the failure for a grammar that does not fit, and looks for what would.

use llp_grammar::{Grammar, Method};
use llp_lr::{BuildError, class_name};
use llp_tables::Exceeded;

use crate::choose::is_written_for_lr;
use crate::explain::{self, Causes};
use crate::generator::Generator;
use crate::misfit::Misfit;
use crate::search::{Effort, Exhausted, Range, search};
use crate::{Conflict, Failure, SEARCH_LIMIT, Verdict, Window};

/// Why the methods that were tried do not fit. It costs nothing until it is explained.
pub(crate) enum Obstacle {
    Llp(Exhausted),
    /// For the nested or the ll method.
    Ll(Method, Misfit),
    /// With whether the class was asked for.
    Lr(BuildError, bool),
    All(Box<All>),
}

/// Neither LLP, nested nor LR fits.
pub(crate) struct All {
    pub exhausted: Exhausted,
    pub nested_limit: Option<Exceeded>,
    pub lr: BuildError,
    /// Why the first two do not, in one line.
    pub note: String,
}

pub(crate) fn explain(
    generator: &mut Generator<'_>,
    tried: &Range,
    obstacle: &Obstacle,
) -> Failure {
    match obstacle {
        Obstacle::Llp(found) => llp(generator, tried, found),
        Obstacle::Ll(method, misfit) => ll(generator, *method, misfit),
        Obstacle::Lr(error, is_named) => lr(generator.grammar, error, *is_named),
        Obstacle::All(obstacles) => all(generator, tried, obstacles),
    }
}

impl Verdict {
    fn new(grammar: &Grammar, method: Method, causes: Causes) -> Self {
        let Causes { listed: conflicts, unlisted } = causes;
        let (window, alternative, advice) = Default::default();
        Self { grammar: grammar.clone(), method, window, conflicts, unlisted, alternative, advice }
    }

    /// Says whether a window outside `tried` fits.
    fn try_windows(&mut self, generator: &mut Generator<'_>, tried: &Range, found: &Exhausted) {
        let all = Range::new(None, None);
        let outcome = if *tried == all {
            Err(found.clone())
        } else {
            search(generator, &all, Effort::Thorough)
        };
        self.advice.push(match outcome {
            Ok((window @ Window { q, k }, _)) => {
                self.alternative = Some((Method::Llp, Some(window)));
                format!(
                    "the grammar is {window}: use `-q {q} -k {k}`, \
                     or `params {{ lookback = {q}. lookahead = {k}. }}`"
                )
            }
            Err(other) if other.misfit.is_final(&self.grammar) => "no larger q or k helps".to_owned(),
            Err(Exhausted { too_large: Some(Window { q, k }), .. }) => format!(
                "no larger q or k that was tried helps; the search gave up at `-q {q} -k {k}` as too large"
            ),
            Err(_) => format!("no q and k up to {SEARCH_LIMIT} helps"),
        });
    }

    fn try_nested(&mut self, generator: &mut Generator<'_>) {
        if self.alternative.is_none() && generator.nested(1..=SEARCH_LIMIT, Effort::Glance).is_ok()
        {
            self.alternative = Some((Method::Nested, None));
            self.advice.push("`--method nested` fits, and runs on every backend".to_owned());
        }
    }

    fn try_lr(&mut self) {
        if self.alternative.is_none()
            && let Ok(tables) = llp_lr::build(&self.grammar, None, llp_lr::Options::default())
        {
            let (method, class) = (tables.method(), class_name(tables.method()));
            self.alternative = Some((method, None));
            self.advice
                .push(format!("the grammar is {class}: `--method {method}` fits, on the CPU"));
        }
    }

    fn try_ll(&mut self, generator: &mut Generator<'_>) {
        if self.alternative.is_none()
            && let Ok(ll) = generator.serial(1..=SEARCH_LIMIT, Effort::Glance)
        {
            self.alternative = Some((Method::Ll, None));
            self.advice
                .push(format!("the grammar is LL({}): `--method ll` fits, on the CPU", ll.k()));
        }
    }
}

fn llp_verdict(grammar: &Grammar, found: &Exhausted) -> Result<Verdict, Failure> {
    let causes = explain::causes(grammar, found.window, &found.misfit)?;
    Ok(Verdict { window: Some(found.window), ..Verdict::new(grammar, Method::Llp, causes) })
}

fn llp(generator: &mut Generator<'_>, tried: &Range, found: &Exhausted) -> Failure {
    let mut verdict = match llp_verdict(generator.grammar, found) {
        Ok(verdict) => verdict,
        Err(failure) => return failure,
    };
    verdict.try_windows(generator, tried, found);
    verdict.try_nested(generator);
    verdict.try_lr();
    verdict.try_ll(generator);
    verdict.into()
}

fn ll(generator: &mut Generator<'_>, method: Method, misfit: &Misfit) -> Failure {
    let grammar = generator.grammar;
    let mut verdict = match explain::causes(grammar, Window { q: 0, k: 1 }, misfit) {
        Ok(causes) => Verdict::new(grammar, method, causes),
        Err(fault) => return fault.into(),
    };
    if let Ok((window, _)) = search(generator, &Range::new(None, None), Effort::Glance) {
        verdict.alternative = Some((Method::Llp, Some(window)));
        verdict.advice.push(format!("the grammar is {window}: `--method llp` fits"));
    }
    verdict.try_lr();
    verdict.try_ll(generator);
    verdict.into()
}

fn lr_verdict(grammar: &Grammar, error: &BuildError) -> Result<Verdict, Failure> {
    let BuildError::Conflicts(found) = error else {
        return Err(Failure::bad(error.diagnostics(grammar)));
    };
    let listed: Vec<_> = found.list.iter().map(|one| Conflict::from_lr(grammar, one)).collect();
    let unlisted = found.total - listed.len();
    Ok(Verdict::new(grammar, found.method, Causes { listed, unlisted }))
}

/// `is_named` says that the class was asked for, so a stronger one may fit.
pub(crate) fn lr(grammar: &Grammar, error: &BuildError, is_named: bool) -> Failure {
    let mut verdict = match lr_verdict(grammar, error) {
        Ok(verdict) => verdict,
        Err(failure) => return failure,
    };
    if is_named && verdict.method != Method::Lr1 {
        verdict.try_lr();
    }
    verdict.into()
}

/// No method fits. A grammar that is written for LR gets its LR conflicts, and any other its LL ones.
fn all(generator: &mut Generator<'_>, tried: &Range, obstacles: &All) -> Failure {
    let (grammar, All { exhausted: found, nested_limit, lr: error, .. }) =
        (generator.grammar, obstacles);
    // With no LR conflict to show for it, the grammar may only be too large.
    if let BuildError::Refused(fault) = error
        && let Some(exceeded) = nested_limit.as_ref().or(found.misfit.limit())
    {
        return Failure::bad(vec![exceeded.diagnostic(grammar), fault.clone()]);
    }
    let is_for_lr = matches!(found.misfit, Misfit::LeftRecursion(_) | Misfit::Limit(_))
        || is_written_for_lr(grammar);
    let Some(mut verdict) = (!is_for_lr).then(|| llp_verdict(grammar, found).ok()).flatten() else {
        return lr(grammar, error, false);
    };
    verdict.try_windows(generator, tried, found);
    if verdict.alternative.is_none() {
        verdict.advice.push(match error {
            BuildError::Refused(fault) => format!("LR is refused too: {}", fault.message),
            _ => "no other method fits either; `--method lr1` shows what LR needs".to_owned(),
        });
    }
    verdict.into()
}
