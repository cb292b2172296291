//! Moves a branch over a job that a device has done.

use std::convert::Infallible;
use std::sync::Arc;

use llp_cpu::{Interior, Selector};
use llp_device::{Brackets, Carry, Numbers, Results, Stretch, TAIL, Token};
use llp_host::Workers;
use llp_select::{ClassOf, ContextMap, Selection, TextAt};
use llp_tables::lexer::LexState;
use llp_tables::{StateId, StepId};

use super::Basis;
use super::branch::{Branch, KEPT, byte_before};
use super::effect::{Effect, Way, class_in};
use super::names::Finding;
use super::stepping::Passage;

/// What a device has made of a passage.
pub(crate) struct Jobs {
    pub exit: LexState,
    pub token_start: u64,
    /// One for each way of the branch. If it has none, one that was only lexed.
    pub results: Vec<Arc<dyn Results>>,
}

fn stretches(results: &dyn Results) -> Vec<Stretch<'_>> {
    (0..results.stretches()).map(|it| results.stretch(it)).filter(|it| it.count > 0).collect()
}

/// What a job does to the stack, and its last state. `None` unless it fits this stack.
fn outcome(stretches: &[Stretch<'_>], way: &Way) -> Option<(Brackets, StateId)> {
    let (mut brackets, mut state) = (Brackets::default(), way.to);
    for stretch in stretches {
        let parsed = stretch.parsed?;
        state = brackets.append(parsed.brackets).then_some(parsed.state)?;
    }
    let top = way.brackets.pushes.iter().rev().take(brackets.pops.len());
    top.eq(&brackets.pops).then_some((brackets, state))
}

impl Way {
    /// Whether a job from it had no error, and no need of the stack before the range.
    pub fn is_fitted_by(&self, results: &dyn Results) -> bool {
        outcome(&stretches(results), self).is_some()
    }
}

/// What takes a map of contexts through stretches.
struct Mapper<'m, 't> {
    basis: Basis<'m>,
    selection: &'m Selection,
    selector: &'m Selector,
    text: TextAt<'t>,
    class: ClassOf<'m>,
}

impl Mapper<'_, '_> {
    fn step_through(&self, map: &mut ContextMap, steps: Numbers<'_>, known: u64) {
        for step in steps.iter().map(|id| &self.basis.machine.steps[StepId(id.into()).index()]) {
            map.feed(self.basis.model(), step);
            map.walk(self.basis.model(), self.selection, known, self.class);
        }
    }

    /// The map has had `known` tokens. Only the seams and the spine of each stretch are walked.
    fn pass(
        &self,
        map: &mut ContextMap,
        stretches: &[Stretch<'_>],
        mut known: u64,
        workers: &Workers,
    ) {
        let (lag, most_key_at) = (self.selection.lag, self.selection.most_key_at);
        let interior = |it: &Stretch<'_>| lag + 1..it.count - most_key_at.saturating_sub(lag);
        let surveys = workers.map(stretches, |stretch| {
            let steps = stretch.parsed.filter(|_| stretch.count > TAIL)?.steps;
            Some(self.selector.survey(steps.slice(interior(stretch))))
        });
        for (stretch, survey) in stretches.iter().zip(surveys) {
            let (mut steps, tokens) =
                (stretch.parsed.map(|it| it.steps).unwrap_or_default(), stretch.tokens);
            known += stretch.count as u64;
            if let Some(survey) = survey
                && let start = tokens.get(1).start
                && let Some(text) = (self.text)(start..tokens.get(tokens.len() - 1).end)
            {
                let range = interior(stretch);
                self.step_through(map, steps.slice(0..range.start), known);
                let inner =
                    Interior { steps: steps.slice(range.clone()), tokens, text: (&text, start) };
                let resolve = |stack: &mut _| _ = self.selector.resolve(&inner, &survey, stack);
                let has_passed = map.pass_over(range.len(), survey.depth(), resolve);
                steps =
                    steps.slice(if has_passed { range.end } else { range.start }..stretch.count);
            }
            self.step_through(map, steps, known);
        }
    }
}

impl Branch {
    /// What a job of `length` bytes starts from. It has no more of the stack than the job can pop.
    pub fn carry(&self, basis: Basis<'_>, way: &Way, length: usize) -> Carry {
        let pops = basis.machine.steps.iter().map(|step| step.pops.len()).max().unwrap_or(0) + 1;
        let (stack, most) = (&way.brackets.pushes, pops * (length + 2 * TAIL));
        let stack = stack[stack.len().saturating_sub(most)..].to_vec();
        Carry { state: way.to, recent: self.tokens.recent, stack }
    }

    /// Each job must fit its way.
    pub fn absorb(
        &mut self,
        (basis, selector): (Basis<'_>, Option<&Selector>),
        jobs: &Jobs,
        passage: &Passage<'_, '_>,
        workers: &Workers,
    ) {
        let by_way: Vec<_> = jobs.results.iter().map(|results| stretches(&**results)).collect();
        let (lexed, mut effect) = (&by_way[0], std::mem::take(&mut self.tokens));
        let keyed = |token: Token| {
            basis.keyed(token, &self.text_at(basis, token.start..token.end, passage.text))
        };
        let Effect { legs, trail, count: before, .. } = &mut effect;
        let class = &|index: u64| {
            let Some(mut at) = index.checked_sub(*before) else {
                return class_in(trail, *before, index);
            };
            let mut later = lexed.iter();
            let stretch =
                later.find(|it| at.checked_sub(it.count as u64).map(|rest| at = rest).is_none())?;
            keyed(stretch.tokens.get(at as usize)).class
        };
        for (way, stretches) in legs.last_mut().into_iter().flatten().zip(&by_way) {
            let (brackets, state) = outcome(stretches, way).expect("it fits");
            way.to = way.brackets.append(&brackets).then_some(state).expect("it fits");
            if let Some((selection, selector)) = basis.selection.zip(selector) {
                let mapper = Mapper { basis, selection, selector, text: passage.text, class };
                mapper.pass(&mut way.contexts, stretches, *before, workers);
            }
        }
        let count = lexed.iter().map(|stretch| stretch.count as u64).sum();
        Effect::walk(legs, basis, *before + count, class);
        let last = lexed.iter().flat_map(|stretch| stretch.tokens.iter()).rev().take(TAIL);
        effect.count_in(count, Vec::from_iter(last.map(keyed)).into_iter().rev());
        effect.recent = basis.machine.recent(effect.trail.iter().map(|it| it.token.terminal));
        self.tokens = effect;

        self.absorb_names(basis, lexed, passage, workers);
        let open = jobs.token_start..passage.offset + passage.bytes.len() as u64;
        self.open = self.text_at(basis, open, passage.text);
        (self.exit, self.token_start) = (jobs.exit, jobs.token_start);
    }

    fn absorb_names(
        &mut self,
        basis: Basis<'_>,
        lexed: &[Stretch<'_>],
        passage: &Passage<'_, '_>,
        workers: &Workers,
    ) {
        let Some(naming) = basis.grammar.naming() else { return };
        let (mut names, slices) =
            (std::mem::take(&mut self.names), lexed.iter().map(|it| it.tokens));
        let text = |token: Token| self.text_at(basis, token.start..token.end, passage.text);
        let near = (passage.bytes, passage.offset);
        let Ok(()) =
            naming.pair_off(slices.clone().map(|it| (it, None)), near, KEPT, workers, |token| {
                names.take(naming, token, (&text(token), byte_before(passage.text, token.end)));
                Ok::<_, Infallible>(())
            });
        // A task stops at a mismatch, and a name that is too long outweighs that.
        if names.finding == Finding::Mismatch {
            let long =
                slices.flat_map(|it| it.iter()).filter(|it| it.end - it.start >= KEPT as u64);
            long.for_each(|token| names.take(naming, token, (&text(token), b' ')));
        }
        self.names = names;
    }
}
