//! What some steps do to the stack of contexts, whatever it holds.
//!
//! All that the steps leave on the stack derives from the lowest symbol that they pop. So they are a
//! function of that symbol's context, and a symbol has few. With the rows `.items[]` in JSON:
//!
//! ```text
//! text            , "items": [ 1
//! popped          the list of members
//! if that seeks   `items`:  that list, `]`, and a list that seeks rows
//!                 nothing:  three dead contexts
//! ```

use std::collections::VecDeque;

use llp_grammar::{Grammar, KindId, Symbol};
use llp_tables::Step;
use serde::{Deserialize, Serialize};

use crate::shape::{body, symbol_of};
use crate::{ContextId, KeyClass, Selection, TopDown};

/// The class of the token with an index, if that is known.
pub type ClassOf<'a> = &'a dyn Fn(u64) -> Option<KeyClass>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ContextMap {
    /// Counts of symbols: those from before the steps that are gone, and those that are left.
    popped: usize,
    height: usize,
    /// By the context of the lowest popped symbol. One that needed an unknown key is left out.
    stacks: Vec<(ContextId, Vec<ContextId>)>,
    /// The nodes whose keys may be yet to come, and the index of the first one's token.
    pub(crate) waiting: VecDeque<KindId>,
    pub next_token: u64,
}

impl ContextMap {
    /// No steps yet. The first will consume the token with this index.
    pub fn before(next_token: u64) -> Self {
        Self { next_token, ..Self::default() }
    }

    pub fn at_start() -> Self {
        TopDown::default().suspend().0
    }

    pub(crate) fn known(stack: Vec<ContextId>, waiting: VecDeque<KindId>, next_token: u64) -> Self {
        let (height, stacks) = (stack.len(), vec![(ContextId::DEAD, stack)]);
        Self { popped: 0, height, stacks, waiting, next_token }
    }

    /// The whole stack, if the steps start with the input and every key was known.
    pub fn contexts(&self) -> Option<&[ContextId]> {
        self.stacks.first().filter(|_| self.popped == 0).map(|(_, stack)| &stack[..])
    }

    /// For steps that start with the input: what lies under those of `later`, which they end with.
    /// Its top is the context that `later` has popped last.
    pub fn under(&self, later: &Self) -> Option<Vec<ContextId>> {
        let whole = self.contexts()?;
        let (under, top) = whole.split_at(whole.len().checked_sub(later.height)?);
        let (lowest, _) = later.stacks.iter().find(|(_, stack)| stack == top)?;
        Some([under, &[*lowest]].concat())
    }

    /// The inverse of `under`, for any steps that pop as far.
    pub fn over(&self, under: &[ContextId]) -> Option<Self> {
        let (lowest, under) = under.split_last()?;
        let (_, top) = self.stacks.iter().find(|(context, _)| context == lowest)?;
        Some(Self::known([under, top].concat(), self.waiting.clone(), self.next_token))
    }

    /// Whether each symbol of the parser's stack, given top first, has a context that it can have.
    pub fn suits(&self, grammar: &Grammar, selection: &Selection, symbols: &[Symbol]) -> bool {
        let mut walked = self.clone();
        walked.walk_all(grammar, selection, u64::MAX, &|_| Some(KeyClass::OTHER));
        let can_have = |(symbol, context): (&Symbol, &ContextId)| {
            let known = selection.automaton.contexts_of.get(symbol);
            known.map_or(*context == ContextId::DEAD, |all| all.binary_search(context).is_ok())
        };
        walked.contexts().is_some_and(|all| {
            all.len() == symbols.len() && symbols.iter().zip(all.iter().rev()).all(can_have)
        })
    }

    pub fn bytes(&self) -> usize {
        self.stacks.len() * self.height * size_of::<ContextId>()
    }

    /// Whether all its numbers are in range.
    pub fn is_sound(&self, grammar: &Grammar, selection: &Selection) -> bool {
        let is_known = |context: &ContextId| context.index() < selection.automaton.contexts();
        self.waiting.iter().all(|kind| kind.index() < grammar.kind_count())
            && self.stacks.iter().all(|(_, it)| it.len() == self.height && it.iter().all(is_known))
    }

    pub fn feed(&mut self, grammar: &Grammar, step: &Step) {
        if let Some(terminal) = step.terminal {
            self.waiting.extend(step.productions.iter().map(|&id| KindId(id.into())));
            self.waiting.push_back(grammar.token_kind(terminal));
        }
    }

    /// Walks the nodes whose keys are among the first `known` tokens.
    pub fn walk(
        &mut self,
        grammar: &Grammar,
        selection: &Selection,
        known: u64,
        class: ClassOf<'_>,
    ) {
        while self.next_token + (selection.most_key_at as u64) < known && !self.waiting.is_empty() {
            self.walk_one(grammar, selection, class);
        }
    }

    /// For steps that start with the input: walks on, as a `TopDown` does, until a node does need a later key.
    pub fn walk_all(
        &mut self,
        grammar: &Grammar,
        selection: &Selection,
        known: u64,
        class: ClassOf<'_>,
    ) {
        while let (Some(&kind), Some(&[.., top])) = (self.waiting.front(), self.contexts())
            && let key_at = selection.automaton.rewrite(top, kind, KeyClass::OTHER).key_at
            && key_at.is_none_or(|at| self.next_token + (at as u64) < known)
        {
            self.walk_one(grammar, selection, class);
        }
    }

    fn walk_one(&mut self, grammar: &Grammar, selection: &Selection, class: ClassOf<'_>) {
        let (Some(kind), automaton) = (self.waiting.pop_front(), &selection.automaton) else {
            return;
        };
        if self.height == 0 {
            let contexts = automaton.contexts_of.get(&symbol_of(grammar, kind));
            self.stacks = contexts.into_iter().flatten().map(|&it| (it, vec![it])).collect();
            (self.popped, self.height) = (self.popped + 1, 1);
        }
        self.height = self.height + body(grammar, kind).len() - 1;
        self.stacks.retain_mut(|(_, stack)| {
            let top = stack.pop().unwrap_or_default();
            let key_at = automaton.rewrite(top, kind, KeyClass::OTHER).key_at;
            let key = key_at.map_or(Some(KeyClass::OTHER), |at| class(self.next_token + at as u64));
            key.inspect(|&key| {
                stack.extend(automaton.rewrite(top, kind, key).children.iter().rev())
            });
            key.is_some() && stack.len() == self.height
        });
        self.next_token += u64::from(kind.index() >= selection.productions);
    }

    /// Passes over `count` steps that read the top `depth` contexts, by `resolve` on each stack.
    /// If that reaches below what is known, or nodes wait, it changes nothing and returns false.
    #[must_use]
    pub fn pass_over(
        &mut self,
        count: usize,
        depth: usize,
        resolve: impl Fn(&mut Vec<ContextId>),
    ) -> bool {
        let can_pass = depth <= self.height && self.waiting.is_empty() && !self.stacks.is_empty();
        if can_pass {
            self.stacks.iter_mut().for_each(|(_, stack)| resolve(stack));
            (self.height, self.next_token) =
                (self.stacks[0].1.len(), self.next_token + count as u64);
        }
        can_pass
    }

    /// Appends the steps that follow. No node may wait here if `later` has walked any.
    pub fn append(&mut self, later: &Self, tokens_before: u64) {
        if let Some(kept) = self.height.checked_sub(later.popped).filter(|_| later.popped > 0) {
            self.stacks.retain_mut(|(_, stack)| {
                let onward = later.stacks.iter().find(|(lowest, _)| *lowest == stack[kept]);
                stack.truncate(kept);
                onward.inspect(|(_, left)| stack.extend(left)).is_some()
            });
            self.height = kept + later.height;
        } else if later.popped > 0 {
            self.popped += later.popped - self.height;
            (self.height, self.stacks) = (later.height, later.stacks.clone());
        }
        if self.waiting.is_empty() {
            self.next_token = tokens_before + later.next_token;
        }
        self.waiting.extend(&later.waiting);
    }
}
