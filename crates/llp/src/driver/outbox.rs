//! Sends the results of LL steps, apart from the last k − 1.
//!
//! Those steps have looked at tokens that may yet turn out wrong. Holding them back means that a
//! rejected input has sent exactly the steps whose lookahead ends before the error, on any backend,
//! and that they are at hand to be undone when the error is worked out.
//!
//! Feeding token i triggers step i, which consumes token i − (k − 1). With k = 3 and 7 tokens fed:
//!
//! ```text
//! step      0  1  2  3  4 │ 5  6        sent │ held
//! consumes  -  -  0  1  2 │ 3  4
//! waiting                   3  4  5  6
//! ```

use std::collections::VecDeque;

use llp_cpu::TreeBuilder;
use llp_device::{EXTERNAL, TAIL, Token};
use llp_grammar::{Symbol, TerminalId};
use llp_tables::Rules;

use crate::Emit;
use crate::batch::{Leaves, Rows, SharedItems, SharedTokens, resolve};

/// The results of feeding `count` terminals.
pub(super) struct Steps<'i> {
    pub count: usize,
    /// How many more are sure to be pushed next, which spares holding these back.
    pub following: usize,
    /// The last `TAIL` or more of those fed, and all of them if tokens are emitted.
    pub tokens: SharedTokens<'i>,
    /// Productions or nodes, if those are emitted.
    pub items: SharedItems,
    /// The parents of those nodes that lie before them.
    pub external: Vec<u64>,
}

/// The terminal that a step consumes, or `None` if it is idle, and its productions.
pub(super) type StepParts<'a> = (Option<TerminalId>, &'a [u16]);

#[derive(Clone)]
struct Held {
    terminal: Option<TerminalId>,
    productions: Vec<u16>,
    items: Vec<u16>,
    parents: Vec<u64>,
}

#[derive(Clone)]
pub(super) struct Outbox {
    /// k − 1.
    lag: usize,
    emit: Emit,
    held: VecDeque<Held>,
    /// The tokens that have been fed, and that no step which was sent has consumed.
    waiting: VecDeque<Token>,
    /// The last `TAIL` terminals fed, `⊣` included.
    recent: Vec<u16>,
    steps_fed: u64,
    tokens_fed: u64,
    nodes_sent: u64,
}

fn is_token(rules: &Rules, terminal: Option<TerminalId>) -> bool {
    terminal.is_some_and(|terminal| terminal != rules.end())
}

impl Outbox {
    pub fn new(lookahead: usize, emit: Emit) -> Self {
        let (held, waiting, recent, steps_fed, tokens_fed, nodes_sent) = Default::default();
        Self { lag: lookahead - 1, emit, held, waiting, recent, steps_fed, tokens_fed, nodes_sent }
    }

    /// In the middle of an input, after `fed` tokens of which these are the last. It holds no step, so it
    /// cannot explain an error in the first few tokens that follow.
    pub fn resume(&mut self, fed: u64, last: &[Token]) {
        self.recent = last.iter().map(|token| token.terminal).collect();
        self.waiting = last[last.len().saturating_sub(self.lag)..].iter().copied().collect();
        (self.steps_fed, self.tokens_fed) = (fed, fed);
    }

    pub fn waiting(&self) -> impl Iterator<Item = Token> {
        self.waiting.iter().copied()
    }

    pub fn recent(&self) -> &[u16] {
        &self.recent
    }

    pub fn tokens_sent(&self) -> u64 {
        self.tokens_fed - self.waiting.len() as u64
    }

    /// How many of the waiting tokens the held steps have consumed.
    pub fn tokens_held(&self, rules: &Rules) -> usize {
        self.held.iter().filter(|step| is_token(rules, step.terminal)).count()
    }

    pub fn nodes_fed(&self) -> u64 {
        self.nodes_sent + self.held.iter().map(|step| step.parents.len() as u64).sum::<u64>()
    }

    fn steps_sent(&self) -> u64 {
        self.steps_fed - self.held.len() as u64
    }

    /// Counts in tokens of which nothing will be needed, and so nothing of those before them.
    pub fn pass_over(&mut self, count: usize) {
        self.held.clear();
        self.waiting.clear();
        self.steps_fed += count as u64;
        self.tokens_fed += count as u64;
    }

    /// `from_end(n)` gives the step n before the last.
    pub fn push<'i, 'p>(
        &mut self,
        rules: &Rules,
        steps: Steps<'i>,
        from_end: impl Fn(usize) -> StepParts<'p>,
        out: &mut Vec<Rows<'i>>,
    ) {
        let Steps { count, following, tokens, items, external } = steps;
        let to_hold = self.lag.saturating_sub(following);
        let sendable = (self.steps_fed + count as u64).saturating_sub(to_hold as u64);
        self.send_before(rules, sendable, out);

        let (first_node, place, mut body) = (self.nodes_fed(), self.held.len(), items.len());
        for (terminal, productions) in (0..count.min(to_hold)).map(from_end) {
            let own = items.slice(body - self.item_count(rules, (terminal, productions))..body);
            let parents =
                own.parents().iter().map(|&parent| resolve(parent, first_node, &external));
            let (productions, items) = (productions.to_vec(), own.numbers().iter().collect());
            self.held
                .insert(place, Held { terminal, productions, items, parents: parents.collect() });
            body -= own.len();
        }
        let leaves = self.take_leaves(count, &tokens);
        out.extend(self.rows(rules, items.slice(0..body), external, leaves));
        self.nodes_sent += if self.emit == Emit::Tree { body as u64 } else { 0 };
    }

    /// Counts in the terminals fed, and takes out the tokens that the steps not held have consumed.
    fn take_leaves<'i>(&mut self, count: usize, fed: &SharedTokens<'i>) -> Leaves<'i> {
        let tokens = fed.tokens();
        let terminals = if tokens.is_empty() { fed.terminals() } else { tokens.terminals };
        self.recent.extend(terminals.slice(fed.len().saturating_sub(TAIL)..fed.len()).iter());
        self.recent.drain(..self.recent.len().saturating_sub(TAIL));
        self.steps_fed += count as u64;
        self.tokens_fed += if tokens.is_empty() { 0 } else { count as u64 };

        let consumed = self.steps_sent().saturating_sub(self.lag as u64);
        let staying = self.tokens_fed.saturating_sub(consumed) as usize;
        // Those that stay are the last: of these tokens, and if they are too few, of the waiting.
        let new_staying = staying.min(tokens.len());
        let earlier = self
            .waiting
            .drain(..self.waiting.len().saturating_sub(staying - new_staying))
            .collect();
        let leaving = tokens.len() - new_staying;
        self.waiting.extend(tokens.slice(leaving..tokens.len()).iter());
        Leaves { earlier, rest: Some(fed.slice(0..leaving)) }
    }

    fn item_count(&self, rules: &Rules, (terminal, productions): StepParts<'_>) -> usize {
        match self.emit {
            Emit::LeftParse | Emit::RightParse => productions.len(),
            Emit::Tree => {
                let nodes = productions.iter().filter(|&&id| rules.makes_node[usize::from(id)]);
                nodes.count() + usize::from(is_token(rules, terminal))
            }
            _ => 0,
        }
    }

    /// Sends the held steps that come before step `end`.
    pub fn send_before(&mut self, rules: &Rules, end: u64, out: &mut Vec<Rows<'_>>) {
        let count = end.saturating_sub(self.steps_sent()).min(self.held.len() as u64) as usize;
        if count == 0 {
            return;
        }
        let steps: Vec<Held> = self.held.drain(..count).collect();
        let tokens = steps.iter().filter(|step| is_token(rules, step.terminal)).count();
        let earlier = self.waiting.drain(..tokens).collect();
        out.extend(self.held_rows(rules, &steps, earlier));
        self.nodes_sent += steps.iter().map(|step| step.parents.len() as u64).sum::<u64>();
    }

    /// Gives the rows of the held steps and of `later` ones, without sending them, and their count.
    /// `owners` is the top of the stack after the held steps.
    pub fn preview(
        &self,
        rules: &Rules,
        later: &[StepParts<'_>],
        owners: &mut Vec<u64>,
        out: &mut Vec<Rows<'_>>,
    ) -> usize {
        let productions = later.iter().flat_map(|(_, productions)| *productions).copied();
        let (items, parents) = match self.emit {
            Emit::Tree => {
                let first = self.nodes_fed();
                let mut tree = TreeBuilder::new(rules, owners, first, 0);
                tree.extend(later.iter().copied());
                let parents =
                    tree.parents.iter().map(|&parent| resolve(parent, first, &tree.external));
                let parents = parents.collect();
                (tree.kinds, parents)
            }
            Emit::LeftParse | Emit::RightParse => (productions.collect(), Vec::new()),
            _ => Default::default(),
        };
        let all_later = Held { terminal: None, productions: Vec::new(), items, parents };
        let steps: Vec<Held> = self.held.iter().cloned().chain([all_later]).collect();
        // A token is certain even where its step is not.
        let (tokens, count) = match self.emit {
            Emit::Tokens => (self.waiting.len(), self.waiting.len()),
            _ => (
                self.tokens_held(rules) + later.len(),
                steps.iter().map(|step| step.items.len()).sum(),
            ),
        };
        out.extend(self.held_rows(rules, &steps, self.waiting().take(tokens).collect()));
        count
    }

    fn held_rows<'i>(
        &self,
        rules: &Rules,
        steps: &[Held],
        earlier: Vec<Token>,
    ) -> Option<Rows<'i>> {
        let numbers = steps.iter().flat_map(|step| &step.items).copied().collect();
        let external: Vec<u64> = steps.iter().flat_map(|step| &step.parents).copied().collect();
        let items = SharedItems::nodes(numbers, (EXTERNAL..).take(external.len()).collect());
        self.rows(rules, items, external, Leaves { earlier, rest: None })
    }

    fn rows<'i>(
        &self,
        rules: &Rules,
        items: SharedItems,
        external: Vec<u64>,
        leaves: Leaves<'i>,
    ) -> Option<Rows<'i>> {
        let (first, productions) = (self.nodes_sent, rules.productions() as u16);
        match self.emit {
            Emit::Check => None,
            Emit::Tokens => Some(Rows::Tokens(leaves)),
            Emit::LeftParse | Emit::RightParse => Some(Rows::Productions(items)),
            Emit::Tree => Some(Rows::Nodes { first, items, external, leaves, productions }),
        }
    }

    /// The LL stack as it was before the held steps, given how it is now. Both are top first.
    pub fn undo<S: Iterator<Item = Symbol>>(
        &self,
        rules: &Rules,
        mut stack: S,
    ) -> impl Iterator<Item = Symbol> + use<S> {
        let mut top = Vec::new();
        for step in self.held.iter().rev() {
            top.extend(step.terminal.map(Symbol::Terminal));
            for &id in step.productions.iter().rev() {
                for _ in &rules.rhs[usize::from(id)] {
                    top.pop().or_else(|| stack.next());
                }
                top.push(Symbol::Nonterminal(rules.lhs[usize::from(id)]));
            }
        }
        top.into_iter().rev().chain(stack)
    }
}
