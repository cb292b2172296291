//! The form in which both parallel methods reach the engines: an automaton over tokens whose
//! transitions name steps.
//!
//! Each token fed triggers one step. With lookahead k that is the step of the token k − 1 places
//! back, so the first k − 1 steps are idle and k `⊣` are fed at the end. The LL stack is split in
//! two: a state stands for the symbols on top, and only the rest is kept on a real stack.

use indexmap::IndexSet;
use llp_grammar::{Grammar, NonterminalId, Symbol, TerminalId, index_type};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::{Exceeded, LlStep, Recent, Windows};

pub(crate) const MAX_STATES: usize = 65_535;
const MAX_STEPS: usize = 65_535;
const MAX_CELLS: usize = 16_000_000;

index_type!(StateId);
index_type!(StepId);
index_type! {
    /// What a transition is on: a terminal, or a class of [`Windows`].
    ColumnId
}

impl From<TerminalId> for ColumnId {
    fn from(terminal: TerminalId) -> Self {
        Self(terminal.0)
    }
}

impl StateId {
    /// Every transition from here fails.
    pub const DEAD: Self = Self(0);
    pub const START: Self = Self(1);
}

impl StepId {
    /// A syntax error. It is zero so that memory nobody wrote never reads as success.
    pub const FAIL: Self = Self(0);
}

/// A transition: the step in the high half, the next state in the low half.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cell(pub u32);

impl Cell {
    pub(crate) fn new(step: StepId, next: StateId) -> Self {
        Self(step.0 << 16 | next.0)
    }

    pub fn step(self) -> StepId {
        StepId(self.0 >> 16)
    }

    pub fn next(self) -> StateId {
        StateId(self.0 & 0xffff)
    }
}

/// The tree node that a symbol on the LL stack belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    /// The node with this index among those that the step makes.
    Made(u16),
    /// The owner of the symbol that stood this far below the top before the step.
    Popped(u16),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeRecipe {
    pub kind: u16,
    pub parent: Owner,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Step {
    /// The token consumed; `None` in an idle or failed step.
    pub terminal: Option<TerminalId>,
    /// What must be on the real stack, top first.
    pub pops: Vec<u16>,
    /// What goes onto the real stack, bottom first.
    pub pushes: Vec<u16>,
    pub productions: Vec<u16>,
    /// In preorder.
    pub nodes: Vec<NodeRecipe>,
    /// The count of symbols taken off the whole LL stack.
    pub owners_popped: usize,
    /// The owners of the symbols put onto it, bottom first.
    pub owners_pushed: Vec<Owner>,
}

/// What a token does to the stack of the nested method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Plain,
    Opener,
    Closer,
}

impl Role {
    pub fn depth_change(self) -> i32 {
        i32::from(self == Self::Opener) - i32::from(self == Self::Closer)
    }
}

/// How a stretch of tokens in the middle of the input finds its first state.
#[derive(Clone, Debug)]
pub enum Selector {
    /// Walking the `history` tokens before it from `blind` gives the state.
    /// The real stack holds indices into `symbols`.
    Window { history: usize, blind: StateId, symbols: Vec<Symbol> },
    /// The real stack holds the states to return to; an opener's step pushes one, and a closer
    /// goes to the one it pops. By column: its role, and the states that can follow it.
    /// The column with a terminal's number consumes that terminal.
    Nested { roles: Vec<Role>, candidates: Vec<Vec<StateId>> },
}

#[derive(Clone, Debug)]
pub struct Machine {
    pub lookahead: usize,
    /// The terminals and `⊣`, and with `windows` some more.
    pub columns: usize,
    /// For the nested method with k above 1.
    pub windows: Option<Windows>,
    pub cells: Vec<Cell>,
    pub steps: Vec<Step>,
    /// By state: the symbols it stands for, top first.
    pub held: Vec<Vec<Symbol>>,
    /// The real stack before the first token.
    pub initial_stack: Vec<u16>,
    pub selector: Selector,
}

impl Machine {
    pub fn states(&self) -> usize {
        self.held.len()
    }

    pub fn cell(&self, state: StateId, column: impl Into<ColumnId>) -> Cell {
        self.cells[state.index() * self.columns + column.into().index()]
    }

    /// The column for feeding `terminal`, which is added to `recent`.
    pub fn column(&self, recent: &mut Recent, terminal: u16) -> ColumnId {
        let Some(windows) = &self.windows else { return ColumnId(terminal.into()) };
        windows.column(std::mem::replace(recent, windows.after(*recent, terminal)), terminal)
    }

    /// After `terminals`, which are at least the last k − 1 fed, or all.
    pub fn recent(&self, terminals: impl Iterator<Item = u16>) -> Recent {
        let Some(windows) = &self.windows else { return Recent::default() };
        terminals.fold(Recent::default(), |recent, terminal| windows.after(recent, terminal))
    }

    /// The whole LL stack, top first, given the real stack with its top last.
    pub fn ll_stack<'a>(
        &'a self,
        state: StateId,
        real: impl DoubleEndedIterator<Item = &'a u16> + 'a,
    ) -> impl Iterator<Item = Symbol> + 'a {
        let below =
            real.rev().map(|&entry| usize::from(entry)).flat_map(|entry| match &self.selector {
                Selector::Window { symbols, .. } => &symbols[entry..=entry],
                Selector::Nested { .. } => &self.held[entry],
            });
        self.held[state.index()].iter().chain(below).copied()
    }

    /// The inverse of `ll_stack`. `recent` is the last terminals fed: more than q + k − 1, or all.
    /// `None` if no sentence goes on from there.
    pub fn configuration(
        &self,
        ll_stack: &[Symbol],
        recent: &[u16],
    ) -> Option<(StateId, Vec<u16>)> {
        match &self.selector {
            &Selector::Window { history, blind, ref symbols } => {
                let from = if recent.len() > history { blind } else { StateId::START };
                let window = recent[recent.len().saturating_sub(history)..].iter();
                let state = window.fold(from, |state, &terminal| {
                    self.cell(state, TerminalId(terminal.into())).next()
                });
                let below = ll_stack.strip_prefix(&self.held[state.index()][..])?;
                let codes: FxHashMap<_, u16> = symbols.iter().zip(0..=u16::MAX).collect();
                let real = below.iter().rev().map(|symbol| codes.get(symbol).copied());
                real.collect::<Option<_>>()
                    .filter(|_| state != StateId::DEAD)
                    .map(|real| (state, real))
            }
            // Each state ends at the first symbol that holds its closer, so none begins another.
            Selector::Nested { .. } => {
                let known: FxHashMap<_, u16> =
                    self.held.iter().map(Vec::as_slice).zip(0..=u16::MAX).collect();
                let (mut states, mut rest) = (Vec::new(), ll_stack);
                while !rest.is_empty() {
                    let prefix = |length| Some((length, *known.get(&rest[..length])?));
                    let (length, state) = (1..=rest.len()).find_map(prefix)?;
                    states.push(state);
                    rest = &rest[length..];
                }
                states.reverse();
                Some((StateId(states.pop()?.into()), states))
            }
        }
    }

    pub(crate) fn check_size(
        states: usize,
        columns: usize,
        rule: NonterminalId,
    ) -> Result<(), Exceeded> {
        Exceeded::check(states, MAX_STATES, "parser states", rule)?;
        Exceeded::check(states * columns, MAX_CELLS, "table cells", rule)
    }
}

/// Gives equal steps one number.
pub(crate) struct StepPool(IndexSet<Step, FxBuildHasher>);

impl StepPool {
    pub fn new() -> Self {
        // The failed step must differ from the idle one, which is also empty.
        let failed = Step { owners_popped: usize::MAX, ..Step::default() };
        Self([failed].into_iter().collect())
    }

    pub fn add(&mut self, grammar: &Grammar, step: Step) -> Result<StepId, Exceeded> {
        let rule = step.productions.first().map(|&id| grammar.productions[usize::from(id)].lhs);
        let id = StepId::new(self.0.insert_full(step).0);
        Exceeded::check(self.0.len(), MAX_STEPS, "distinct steps", rule.unwrap_or(grammar.start))?;
        Ok(id)
    }

    pub fn finish(self) -> Vec<Step> {
        [Step::default()].into_iter().chain(self.0.into_iter().skip(1)).collect()
    }
}

impl Step {
    /// The outputs of an LL step; the caller adds the work on the real stack.
    pub(crate) fn from_ll(grammar: &Grammar, ll: &LlStep) -> Self {
        let mut step = Self { owners_popped: ll.pop.len(), ..Self::default() };
        let popped = ll.pop.iter().enumerate().rev();
        let mut stack: Vec<_> = popped.map(|(at, &top)| (top, Owner::Popped(at as u16))).collect();
        let mut productions = ll.productions.iter();
        while let Some((top, mut owner)) = stack.pop() {
            if let Symbol::Terminal(terminal) = top {
                let kind = grammar.token_kind(terminal).0 as u16;
                step.nodes.extend(
                    (terminal != grammar.end()).then_some(NodeRecipe { kind, parent: owner }),
                );
                step.terminal = Some(terminal);
                break;
            }
            let Some(&id) = productions.next() else { break };
            let rule = grammar.production(id);
            step.productions.push(id.0 as u16);
            if !grammar.nonterminal(rule.lhs).helper {
                step.nodes.push(NodeRecipe { kind: id.0 as u16, parent: owner });
                owner = Owner::Made(step.nodes.len() as u16 - 1);
            }
            stack.extend(rule.rhs.iter().rev().map(|&symbol| (symbol, owner)));
        }
        step.owners_pushed = stack.into_iter().map(|(_, owner)| owner).collect();
        step
    }
}
