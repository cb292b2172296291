//! Selects from the tokens of an LR grammar.
//!
//! An LR parser finds a node only at its end, so a symbol on its stack waits here with its subtree.
//! Once the stack below it leaves it one context, outside any row, its marks are sent and the
//! subtree is dropped. What waits is then one row, for the lists and records that tables are made
//! of. A long right-recursive list is folded, so that the stack does not grow with it.

mod items;

use llp_grammar::{Grammar, KindId, ProductionId, Symbol, TerminalId};
use llp_lr::{Action, StateId, Tables};
use llp_tables::lexer::Token;

use crate::{ContextId, KeyClass, Marks, Selection, TextAt, Unmarkable};
use items::{Guess, Items, Passage, SetId};

/// Subtrees are sent after every this many tokens, wherever the chunks end.
const SEND_EVERY: u64 = 256;

/// In postorder. `start` and `end` are those of its mark.
#[derive(Clone, Copy, Debug)]
struct Node {
    kind: KindId,
    /// Of its key.
    class: KeyClass,
    /// The nodes of its subtree. Children that have been sent are not among them.
    size: usize,
    start: u64,
    end: u64,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    symbol: Symbol,
    /// The state after it.
    state: StateId,
    /// Of its first token.
    class: KeyClass,
    /// That token's text was gone, which matters only if it turns out to be a key.
    is_lost: bool,
    start: u64,
    /// Its nodes that wait.
    size: usize,
}

#[derive(Clone, Debug, Default)]
pub struct BottomUp {
    stack: Vec<Entry>,
    nodes: Vec<Node>,
    /// For each entry that has been sent, which are the lowest: the set of items after it.
    sent: Vec<SetId>,
    items: Items,
    tokens: u64,
    last_end: u64,
}

/// What stays the same while one slice of tokens is fed.
#[derive(Clone, Copy)]
pub struct Setting<'s> {
    pub grammar: &'s Grammar,
    pub tables: &'s Tables,
    pub selection: &'s Selection,
    pub text: TextAt<'s>,
}

impl BottomUp {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.stack[..]) + size_of_val(&self.nodes[..]) + self.items.bytes()
    }

    /// The start of what waits, and the end of the last token.
    pub fn waiting_edges(&self) -> impl Iterator<Item = u64> {
        self.nodes.first().map(|node| node.start).into_iter().chain([self.last_end])
    }

    fn state(&self, height: usize) -> StateId {
        height.checked_sub(1).map_or(StateId(0), |top| self.stack[top].state)
    }

    /// A parser must have taken these tokens.
    ///
    /// # Errors
    /// The text of a key is gone, or a token is too long.
    pub fn feed(
        &mut self,
        setting: Setting<'_>,
        tokens: impl Iterator<Item = Token>,
        out: &mut Vec<Marks>,
    ) -> Result<(), Unmarkable> {
        for token in tokens {
            let terminal = TerminalId(token.terminal.into());
            let Some(state) = self.reduce(setting, terminal, token.start)? else { break };
            let (class, Token { start, end, .. }) =
                (setting.selection.class(token, setting.text), token);
            let (is_lost, class) = (class.is_err(), class.unwrap_or(KeyClass::OTHER));
            let (symbol, kind) = (Symbol::Terminal(terminal), setting.grammar.token_kind(terminal));
            self.nodes.push(Node { kind, class, size: 1, start, end });
            self.stack.push(Entry { symbol, state, class, is_lost, start, size: 1 });
            (self.tokens, self.last_end) = (self.tokens + 1, end);
            if self.tokens.is_multiple_of(SEND_EVERY) {
                self.send(setting, out)?;
            }
        }
        Ok(())
    }

    /// The input is accepted.
    ///
    /// # Errors
    /// As `feed`.
    pub fn finish(&mut self, setting: Setting<'_>, out: &mut Vec<Marks>) -> Result<(), Unmarkable> {
        self.reduce(setting, setting.grammar.end(), self.last_end)?;
        let nodes = std::mem::take(&mut self.nodes);
        mark(setting.selection, &nodes, ContextId::ROOT, out)
    }

    /// Does the reductions before a token, and returns the state that shifting it leads to.
    fn reduce(
        &mut self,
        setting: Setting<'_>,
        next: TerminalId,
        start: u64,
    ) -> Result<Option<StateId>, Unmarkable> {
        loop {
            match setting.tables.action(self.state(self.stack.len()), next) {
                Some(Action::Shift(state)) => return Ok(Some(state)),
                Some(Action::Accept) | None => return Ok(None),
                Some(Action::Reduce(id)) => self.make_node(setting, id, start)?,
            }
        }
    }

    fn make_node(
        &mut self,
        setting: Setting<'_>,
        id: ProductionId,
        next_start: u64,
    ) -> Result<(), Unmarkable> {
        let rule = setting.grammar.production(id);
        let base = self.stack.len() - rule.rhs.len();
        let children = &self.stack[base..];
        let key = match setting.grammar.meanings.keyed.get(&id).map(|it| children[it.key_at]) {
            Some(Entry { is_lost: true, .. }) => return Err(Unmarkable::LostKey),
            entry => entry.map_or(KeyClass::OTHER, |it| it.class),
        };
        let (class, is_lost, start) = children
            .first()
            .map_or((key, false, next_start), |it| (it.class, it.is_lost, it.start));
        let size = 1 + children.iter().map(|child| child.size).sum::<usize>();
        // Over children that have been sent it is no row or cell, and its start only has to lie
        // among those of the marks around it.
        let first_waiting = children.iter().find(|child| child.size > 0);
        let start = if base < self.sent.len() {
            first_waiting.map_or(next_start, |it| it.start)
        } else {
            start
        };
        self.nodes.push(Node { kind: KindId(id.0), class: key, size, start, end: self.last_end });
        let state = setting
            .tables
            .goto(self.state(base), rule.lhs)
            .expect("a parser has made this reduction");
        self.stack.truncate(base);
        self.sent.truncate(base);
        self.stack.push(Entry {
            symbol: Symbol::Nonterminal(rule.lhs),
            state,
            class,
            is_lost,
            start,
            size,
        });
        Ok(())
    }

    fn passage(&mut self, setting: Setting<'_>, below: usize, entry: Entry) -> &Passage {
        let set = below.checked_sub(1).map_or(Items::BOTTOM, |top| self.sent[top]);
        self.items.pass(setting.grammar, setting.selection, (set, entry.symbol, entry.class))
    }

    /// Sends the marks of the lowest entries, as far as they are certain.
    ///
    /// # Errors
    /// A token is too long.
    pub fn send(&mut self, setting: Setting<'_>, out: &mut Vec<Marks>) -> Result<(), Unmarkable> {
        // An ordinal is counted at a node above the rows, which is not found until they are over.
        if setting.selection.counts_above_rows {
            return Ok(());
        }
        if self.items.is_full() {
            (self.items, self.sent) = Default::default();
        }
        let (mut next, mut done) = (self.sent.len(), 0);
        while let Some(&entry) = self.stack.get(next) {
            let Passage { next: set, guesses, begins, .. } =
                self.passage(setting, self.sent.len(), entry).clone();
            let subtree = &self.nodes[done..done + entry.size];
            let Some(context) = certain(setting.selection, subtree, &guesses) else { break };
            mark(setting.selection, subtree, context, out)?;
            let set = if begins { self.fold(setting, entry).unwrap_or(set) } else { set };
            self.stack[self.sent.len()] = Entry { size: 0, ..entry };
            self.sent.push(set);
            (next, done) = (next + 1, done + entry.size);
        }
        self.stack.drain(self.sent.len()..next);
        self.nodes.drain(..done);
        Ok(())
    }

    /// If the sent entries end with two turns of a list, and `entry` goes on after the first as it
    /// does after the second, drops the second. Returns the set after `entry`.
    fn fold(&mut self, setting: Setting<'_>, entry: Entry) -> Option<SetId> {
        let (list, length) = self.turn_at(setting, self.sent.len())?;
        let lower = self.sent.len() - length;
        let state = match entry.symbol {
            Symbol::Nonterminal(rule) => setting.tables.goto(self.state(lower), rule),
            Symbol::Terminal(terminal) => {
                match setting.tables.action(self.state(lower), terminal) {
                    Some(Action::Shift(state)) => Some(state),
                    _ => None,
                }
            }
        };
        (self.turn_at(setting, lower)?.0 == list && state == Some(entry.state)).then(|| {
            self.sent.truncate(lower);
            self.passage(setting, lower, entry).next
        })
    }

    fn turn_at(&mut self, setting: Setting<'_>, height: usize) -> Option<((Symbol, Guess), usize)> {
        let top = height.checked_sub(1)?;
        self.passage(setting, top, self.stack[top]).turn
    }
}

/// The context to mark a subtree in, if it is in no row and every guess gives the same marks.
fn certain(selection: &Selection, subtree: &[Node], guesses: &[Guess]) -> Option<ContextId> {
    let &(first, _) = guesses.first()?;
    let agrees = |context| {
        subtree.last().is_none_or(|root| {
            let [own, other] =
                [context, first].map(|it| selection.automaton.rewrite(it, root.kind, root.class));
            own.action == other.action && (root.size == 1 || own.children == other.children)
        })
    };
    guesses.iter().all(|&(context, is_in_row)| !is_in_row && agrees(context)).then_some(first)
}

fn mark(
    selection: &Selection,
    subtree: &[Node],
    context: ContextId,
    out: &mut Vec<Marks>,
) -> Result<(), Unmarkable> {
    let mut pending: Vec<_> =
        subtree.len().checked_sub(1).map(|root| (root, context)).into_iter().collect();
    while let Some((index, context)) = pending.pop() {
        let node = &subtree[index];
        let rewrite = selection.automaton.rewrite(context, node.kind, node.class);
        Marks::push(out, rewrite.action, node.start, node.end)?;
        let (first, mut end) = (index + 1 - node.size, index);
        for &context in rewrite.children.iter().rev() {
            if end == first {
                break;
            }
            pending.extend((context != ContextId::DEAD).then_some((end - 1, context)));
            end -= subtree[end - 1].size;
        }
    }
    Ok(())
}
