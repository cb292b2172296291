//! What a stretch of tokens does to the parser, whatever its state and stack.

use std::collections::VecDeque;

use llp_device::{Brackets, TAIL, Token};
use llp_select::{ClassOf, ContextMap, KeyClass};
use llp_tables::{Machine, Recent, Role, Selector, StateId, StepId};
use serde::{Deserialize, Serialize};

use super::Basis;
use crate::driver::MOST_ALIASES;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct KeyedToken {
    pub token: Token,
    /// What it is to a table if it stands as a key; `None` if too little of its text was at hand.
    pub class: Option<KeyClass>,
}

/// One way through a leg.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Way {
    pub from: StateId,
    pub to: StateId,
    pub brackets: Brackets,
    /// For a table.
    pub contexts: ContextMap,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Effect {
    pub count: u64,
    /// The first tokens, as they are. They leave few states possible, and hold the keys that earlier
    /// nodes wait for.
    pub lead: Vec<KeyedToken>,
    /// The last `TAIL`.
    pub trail: VecDeque<KeyedToken>,
    pub recent: Recent,
    /// The rest, once the state is narrowed down. With the nested method, each closer that has no opener
    /// here ends a leg, since the state after it is unknown. One leg with no ways is a syntax error.
    pub legs: Vec<Vec<Way>>,
}

impl KeyedToken {
    pub fn moved(mut self, offset: u64) -> Self {
        (self.token.start, self.token.end) = (self.token.start + offset, self.token.end + offset);
        self
    }
}

/// The count of tokens that narrow the state down.
fn history(machine: &Machine) -> usize {
    if let Selector::Window { history, .. } = machine.selector {
        history
    } else {
        machine.lookahead
    }
}

/// The class of a token in a `trail`, which ends with the `count`th.
pub(super) fn class_in(trail: &VecDeque<KeyedToken>, count: u64, index: u64) -> Option<KeyClass> {
    trail.iter().nth_back(count.checked_sub(index + 1)? as usize)?.class
}

impl Effect {
    pub fn new(basis: Basis<'_>) -> Self {
        let mut effect = Self::default();
        effect.start_if_led(basis);
        effect
    }

    /// No tokens yet, at the start of input.
    pub fn at_start(machine: &Machine) -> Self {
        let brackets = Brackets { pops: Vec::new(), pushes: machine.initial_stack.clone() };
        let (from, contexts) = (StateId::START, ContextMap::at_start());
        Self { legs: vec![vec![Way { from, to: from, brackets, contexts }]], ..Self::default() }
    }

    /// Those that the next token goes on with.
    pub fn ways(&self) -> &[Way] {
        self.legs.last().map_or(&[], Vec::as_slice)
    }

    fn begin_leg(&mut self, basis: Basis<'_>, states: &[StateId]) {
        let next_token = basis.selection.map_or(0, |it| self.count - it.lag as u64);
        let contexts = ContextMap::before(next_token);
        let way = |&from| Way {
            from,
            to: from,
            brackets: Brackets::default(),
            contexts: contexts.clone(),
        };
        self.legs.push(states.iter().map(way).collect());
    }

    fn start_if_led(&mut self, basis: Basis<'_>) {
        let (machine, recent) = (basis.machine, &mut Recent::default());
        if self.lead.len() != history(machine) {
            return;
        }
        let columns = self.lead.iter().map(|it| machine.column(recent, it.token.terminal));
        match &machine.selector {
            &Selector::Window { blind, .. } => {
                let state = columns.fold(blind, |state, column| machine.cell(state, column).next());
                self.begin_leg(basis, &[state]);
            }
            Selector::Nested { candidates, .. } => {
                let last = columns.fold(0, |_, column| column.index());
                self.begin_leg(basis, &candidates[last]);
            }
        }
    }

    /// Counts in so many tokens, and keeps those of `last` that the trail has room for.
    pub fn count_in(&mut self, count: u64, last: impl IntoIterator<Item = KeyedToken>) {
        self.count += count;
        self.trail.extend(last);
        self.trail.drain(..self.trail.len().saturating_sub(TAIL));
    }

    fn extend_lead(&mut self, basis: Basis<'_>, tokens: impl IntoIterator<Item = KeyedToken>) {
        let most = history(basis.machine) + basis.most_key_at();
        self.lead.extend(tokens.into_iter().take(most.saturating_sub(self.lead.len())));
    }

    pub fn push(&mut self, basis: Basis<'_>, token: KeyedToken) {
        let machine = basis.machine;
        self.count_in(1, [token]);
        self.extend_lead(basis, [token]);
        let column = machine.column(&mut self.recent, token.token.terminal);
        let Some(ways) = self.legs.last_mut() else { return self.start_if_led(basis) };
        ways.retain_mut(|way| {
            let cell = machine.cell(way.to, column);
            let step = &machine.steps[cell.step().index()];
            way.to = cell.next();
            basis.selection.inspect(|_| way.contexts.feed(basis.model(), step));
            cell.step() != StepId::FAIL && way.brackets.apply(&step.pops, &step.pushes)
        });
        if let Selector::Nested { roles, candidates } = &machine.selector
            && roles[column.index()] == Role::Closer
            && !self.close()
        {
            self.begin_leg(basis, &candidates[column.index()]);
        }
        self.simplify_error();
        let Self { legs, trail, count, .. } = self;
        Self::walk(legs, basis, *count, &|index| class_in(trail, *count, index));
    }

    /// Walks the nodes whose keys are among the first `known` tokens.
    pub fn walk(legs: &mut [Vec<Way>], basis: Basis<'_>, known: u64, class: ClassOf<'_>) {
        let Some(selection) = basis.selection else { return };
        // A leg has at least one token, so no node of an earlier one still waits.
        for way in legs.iter_mut().rev().take(selection.most_key_at + 2).flatten() {
            way.contexts.walk(basis.model(), selection, known, class);
        }
    }

    /// Returns each way to the state that its opener pushed. False if the opener is not here.
    fn close(&mut self) -> bool {
        self.legs.last_mut().into_iter().flatten().all(|way| {
            way.brackets.pushes.pop().map(|back| way.to = StateId(back.into())).is_some()
        })
    }

    /// Equal effects are then equal values, however they were put together.
    fn simplify_error(&mut self) {
        if self.legs.last().is_some_and(Vec::is_empty) {
            self.legs.drain(..self.legs.len() - 1);
        }
    }

    /// `later` is for the text from `offset` on.
    pub fn append(&mut self, basis: Basis<'_>, later: &Self, offset: u64) {
        let (before, moved) = (self.count, |token: &KeyedToken| token.moved(offset));
        let (led, ahead) = later.lead.split_at(later.lead.len().min(history(basis.machine)));
        led.iter().for_each(|token| self.push(basis, moved(token)));
        if later.legs.is_empty() {
            return;
        }
        let Self { legs, trail, count, .. } = self;
        let class = &|index: u64| match index.checked_sub(*count) {
            Some(at) => ahead.get(at as usize)?.class,
            None => class_in(trail, *count, index),
        };
        Self::walk(legs, basis, *count + ahead.len() as u64, class);
        self.extend_lead(basis, ahead.iter().map(moved));
        self.append_legs(&later.legs, basis.selection.map_or(0, |_| before));
        let rest = later.count - led.len() as u64;
        let known = later.trail.len().saturating_sub(rest.min(TAIL as u64) as usize);
        self.count_in(rest, later.trail.range(known..).map(moved));
        self.recent = later.recent;
        self.simplify_error();
    }

    fn append_legs(&mut self, legs: &[Vec<Way>], tokens_before: u64) {
        for (index, leg) in legs.iter().enumerate() {
            if index > 0 && !self.close() {
                let moved = |way: &Way| {
                    let mut contexts = ContextMap::default();
                    contexts.append(&way.contexts, tokens_before);
                    Way { contexts, brackets: way.brackets.clone(), ..*way }
                };
                return self
                    .legs
                    .extend(legs[index..].iter().map(|it| it.iter().map(moved).collect()));
            }
            let Some(ways) = self.legs.last_mut() else { return };
            ways.retain_mut(|way| {
                leg.iter().find(|onward| onward.from == way.to).is_some_and(|onward| {
                    way.to = onward.to;
                    way.contexts.append(&onward.contexts, tokens_before);
                    way.brackets.append(&onward.brackets)
                })
            });
        }
    }

    /// The count of tokens, if a stretch that began `at_start` is a sentence.
    pub fn finish(mut self, basis: Basis<'_>) -> Option<u64> {
        let basis = Basis { selection: None, ..basis };
        let bare = |terminal: u32| KeyedToken {
            token: Token { terminal: terminal as u16, start: 0, end: 0 },
            class: None,
        };
        for _ in 0..=MOST_ALIASES {
            let mut ended = self.clone();
            (0..basis.machine.lookahead)
                .for_each(|_| ended.push(basis, bare(basis.model().end().0)));
            if matches!(&ended.legs[..], [ways] if ways.iter().any(|it| it.brackets == Brackets::default()))
            {
                return Some(self.count);
            }
            self.push(basis, bare(basis.model().end_alias?.0));
        }
        None
    }

    /// The memory that grows with the input's nesting. Of the legs before the last, it is a guess.
    pub fn bytes(&self) -> usize {
        let of = |Way { brackets, contexts, .. }: &Way| {
            size_of::<Way>() + 2 * (brackets.pops.len() + brackets.pushes.len()) + contexts.bytes()
        };
        let earlier = self.legs.len() * self.legs.iter().nth_back(1).map_or(0, Vec::len);
        self.ways().iter().map(of).sum::<usize>() + earlier * size_of::<Way>()
    }
}
