//! The automaton over a machine's steps, which is the form that the parallel engines run.
//!
//! A step is cut into *ops*, one for each symbol that it pops. An op reads one context, pushes
//! others in its place, and may leave a mark. In JSON, `"id"` after a comma is one op, and the `}`
//! after a member is two: the list of members ends, and then the brace is consumed.
//!
//! Inside a nested cell of JSON, each symbol on the stack has only one context. Such *implied* contexts
//! lead only to others, so an engine need not store them.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use llp_grammar::{Grammar, KindId, Symbol, index_type};
use llp_tables::{Machine, Step};

use crate::automaton::{MOST_CELLS, MOST_WORK, too_complex};
use crate::shape::{body, symbol_of};
use crate::{ActionId, Automaton, ContextId, Event, KeyClass, Refusal};

index_type!(OpId);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Outcome {
    pub action: ActionId,
    /// Bottom first.
    pub pushed: Vec<ContextId>,
    /// So many at the top are implied, and not all of those are dead.
    pub implied: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Op {
    /// The symbols that it pops first, whose contexts never matter.
    pub skipped: usize,
    /// The context that it reads stays, as that of a list does from item to item. So a list's items
    /// depend on the place where it began, and not each on the one before.
    pub keeps: bool,
    pub pushes: usize,
    /// It is the last of its step, and its mark is at the step's token.
    pub consumes: bool,
    /// The key that some outcomes depend on is this many tokens after the step's.
    pub key_at: Option<usize>,
    /// What it does if the context that it reads is implied.
    pub implied_action: ActionId,
    /// For each context that it can read, in order: one outcome, or one for each class of key.
    pub outcomes: Vec<(ContextId, Vec<Outcome>)>,
}

impl Op {
    /// How far under the top it reads; 1 is the top.
    pub fn reach(&self) -> usize {
        self.skipped + 1
    }

    pub fn pops(&self) -> usize {
        self.reach() - usize::from(self.keeps)
    }

    pub fn may_mark(&self) -> bool {
        self.outcomes.iter().flat_map(|(_, all)| all).any(|it| it.action != ActionId::NONE)
    }
}

#[derive(Debug)]
pub struct Program {
    pub ops: Vec<Op>,
    /// Only the last of a step's ops pushes. A step that consumes no token has none.
    pub of_step: Vec<Vec<OpId>>,
    pub contexts: usize,
}

/// For each symbol that a step pops, the nodes that come of it, in preorder.
fn derivations(grammar: &Grammar, step: &Step) -> Vec<Vec<KindId>> {
    let Some(terminal) = step.terminal.filter(|&terminal| terminal != grammar.end()) else {
        return Vec::new();
    };
    let (mut all, mut current, mut open) = (Vec::new(), Vec::new(), 1);
    for kind in step.productions.iter().map(|&id| KindId(id.into())) {
        current.push(kind);
        open = open + body(grammar, kind).len() - 1;
        if open == 0 {
            all.push(std::mem::take(&mut current));
            open = 1;
        }
    }
    current.push(grammar.token_kind(terminal));
    all.push(current);
    all
}

struct Builder<'b> {
    grammar: &'b Grammar,
    automaton: &'b mut Automaton,
    classes: usize,
    work: usize,
    implied: BTreeMap<Symbol, ContextId>,
}

/// Engines count the pushes of an op in 15 bits.
const MOST_PUSHES: usize = i16::MAX as usize;
/// So many contexts are tried as implied ones.
const MOST_TRIES: usize = 64;

/// What a derivation leaves on the stack, bottom first.
fn pushed_symbols(grammar: &Grammar, kinds: &[KindId]) -> Vec<Symbol> {
    let mut pushed = Vec::new();
    for &kind in kinds {
        pushed.pop();
        pushed.extend(body(grammar, kind).iter().rev());
    }
    pushed
}

impl Builder<'_> {
    /// Has as many symbols imply their context on a tape as it finds can.
    fn find_implied(&mut self, machine: &Machine) {
        let mut of_symbol = BTreeMap::<_, BTreeSet<_>>::new();
        for kinds in machine.steps.iter().flat_map(|step| derivations(self.grammar, step)) {
            of_symbol.entry(symbol_of(self.grammar, kinds[0])).or_default().insert(kinds);
        }
        let tries =
            self.automaton.on_tapes.iter().filter(|(symbol, _)| of_symbol.contains_key(symbol));
        for first in Vec::from_iter(tries.copied().take(MOST_TRIES)) {
            let (mut all, mut pending, mut holds) = (self.implied.clone(), vec![first], true);
            while let Some((symbol, context)) = pending.pop().filter(|_| holds) {
                let known = all.insert(symbol, context);
                holds = known.is_none_or(|it| it == context);
                for kinds in
                    of_symbol.get(&symbol).filter(|_| known.is_none()).into_iter().flatten()
                {
                    let (outcome, _) = self.outcome(context, kinds, KeyClass::OTHER);
                    pending.extend(
                        pushed_symbols(self.grammar, kinds).into_iter().zip(outcome.pushed),
                    );
                }
            }
            if holds {
                self.implied = all;
            }
        }
    }

    /// Also gives the place of the key, if the outcome depends on it.
    fn outcome(
        &mut self,
        context: ContextId,
        kinds: &[KindId],
        class: KeyClass,
    ) -> (Outcome, Option<usize>) {
        let (mut pushed, mut events, mut key_at) = (vec![context], Vec::new(), None);
        for &kind in kinds {
            let top = pushed.pop().unwrap_or_default();
            let rewrite = self.automaton.rewrite(top, kind, class);
            pushed.extend(rewrite.children.iter().rev());
            key_at = key_at.or(rewrite.key_at);
            let is_token = matches!(symbol_of(self.grammar, kind), Symbol::Terminal(_));
            // What closes before the token of a mark has opened at its start.
            let is_early = !is_token && self.consumes(kinds);
            for &event in self.automaton.events(rewrite.action) {
                match event {
                    Event::Close(place) if is_early => events.push(Event::CloseEmpty(place)),
                    Event::Whole(place, reading) if is_early => {
                        events.extend([Event::Open(place, reading), Event::CloseEmpty(place)]);
                    }
                    _ => events.push(event),
                }
            }
        }
        self.work += kinds.len() + events.len() + pushed.len();
        let symbols =
            if self.implied.is_empty() { Vec::new() } else { pushed_symbols(self.grammar, kinds) };
        let pairs = symbols.iter().zip(&pushed).rev();
        let implied = pairs
            .take_while(|&(symbol, context)| self.implied.get(symbol) == Some(context))
            .count();
        (Outcome { action: self.automaton.action(events), pushed, implied }, key_at)
    }

    fn consumes(&self, kinds: &[KindId]) -> bool {
        kinds.last().is_some_and(|&kind| symbol_of(self.grammar, kind).terminal().is_some())
    }

    fn op(&mut self, kinds: &[KindId]) -> Result<Op, Refusal> {
        let contexts = self.automaton.contexts_of.get(&symbol_of(self.grammar, kinds[0])).cloned();
        let (mut outcomes, mut key_at) = (Vec::new(), None);
        for context in contexts.unwrap_or_default() {
            let (other, own_key) = self.outcome(context, kinds, KeyClass::OTHER);
            let classes = (1..own_key.map_or(1, |_| self.classes)).map(KeyClass::new);
            let wanted = classes.map(|class| self.outcome(context, kinds, class).0);
            outcomes.push((context, [other].into_iter().chain(wanted).collect::<Vec<_>>()));
            key_at = key_at.or(own_key);
            if self.work > MOST_WORK {
                return Err(too_complex());
            }
        }
        let made: usize = kinds.iter().map(|&kind| body(self.grammar, kind).len()).sum();
        let left = 1 + made - kinds.len();
        if left > MOST_PUSHES {
            return Err(too_complex());
        }
        let stays = |(context, all): &(_, Vec<Outcome>)| {
            all.iter().all(|outcome| outcome.pushed.first() == Some(context))
        };
        let keeps = left > 0 && outcomes.iter().all(stays);
        for Outcome { pushed, implied, .. } in outcomes.iter_mut().flat_map(|(_, all)| all) {
            pushed.drain(..usize::from(keeps));
            let is_live = pushed.iter().rev().take(*implied).any(|&it| it != ContextId::DEAD);
            *implied = if is_live { pushed.len().min(*implied) } else { 0 };
        }
        let implied = self.implied.get(&symbol_of(self.grammar, kinds[0]));
        let own = outcomes.iter().find(|(context, _)| Some(context) == implied);
        let implied_action = own.map_or(ActionId::NONE, |(_, all)| all[0].action);
        let (pushes, consumes) = (left - usize::from(keeps), self.consumes(kinds));
        Ok(Op { skipped: 0, keeps, pushes, consumes, key_at, implied_action, outcomes })
    }
}

impl Program {
    /// The automaton gains the actions of whole ops.
    pub(crate) fn new(
        grammar: &Grammar,
        machine: &Machine,
        automaton: &mut Automaton,
        classes: usize,
    ) -> Result<Self, Refusal> {
        let contexts = automaton.contexts();
        let mut builder =
            Builder { grammar, automaton, classes, work: 0, implied: BTreeMap::new() };
        builder.find_implied(machine);
        let (mut ops, mut of_step) = (IndexSet::new(), Vec::new());
        for step in &machine.steps {
            let (mut own, mut skipped) = (Vec::new(), 0);
            for kinds in derivations(grammar, step) {
                let op = Op { skipped, ..builder.op(&kinds)? };
                if op.consumes || op.may_mark() {
                    own.push(OpId::new(ops.insert_full(op).0));
                    skipped = 0;
                } else {
                    skipped += 1;
                }
            }
            of_step.push(own);
            if (ops.len() * contexts).max(builder.automaton.actions().len()) > MOST_CELLS {
                return Err(too_complex());
            }
        }
        Ok(Self { ops: ops.into_iter().collect(), of_step, contexts })
    }

    pub fn ops_of(&self, step: usize) -> impl DoubleEndedIterator<Item = &Op> {
        self.of_step[step].iter().map(|id| &self.ops[id.index()])
    }

    /// The greatest sum of `size` over the ops of one step.
    pub fn most(&self, size: impl Fn(&Op) -> usize) -> usize {
        (0..self.of_step.len()).map(|step| self.ops_of(step).map(&size).sum()).max().unwrap_or(0)
    }

    /// The most marks that one step can give.
    pub fn most_marks(&self) -> usize {
        self.most(|op| op.may_mark().into())
    }
}
