//! An LL parser between chunks: its stack in a backend's form, and its results on their way out.

use llp_cpu::{LlParser, TreeBuilder};
use llp_device::{Carry, Numbers, Stretch, TAIL, Token};
use llp_grammar::{Symbol, TerminalId};
use llp_tables::Tables;

use super::budget::Footprint;
use super::contextual::Follower;
use super::outbox::{Outbox, StepParts, Steps};
use super::right_parse::RightParse;
use super::{Client, Devices, Halt, SyntaxError, diagnose};
use crate::batch::{Rows, SharedItems, SharedTokens, resolve};
use crate::{Emit, Grammar, OwnedBatch};

/// The tokens that `sequential` parses at a time, which keeps their productions in cache.
const SEQUENTIAL_TOKENS: usize = 4096;

#[derive(Clone)]
enum Stack {
    /// For a device.
    Machine(Carry),
    /// For the `sequential` backend, which shares no tables with the devices, and the ll method.
    Sequential(LlParser),
}

#[derive(Clone)]
pub(crate) struct Ll {
    emit: Emit,
    stack: Stack,
    /// For a tree: the node that each symbol on the LL stack belongs to.
    owners: Vec<u64>,
    outbox: Outbox,
    right_parse: RightParse,
    /// How many of the rows that the outbox sends next have been handed over already, as previews.
    previewed: usize,
    /// What `previewed` will be once the rows of the action under way have been counted off.
    previewing: Option<usize>,
}

pub(super) fn tables(grammar: &Grammar) -> &Tables {
    grammar.ll_tables().expect("a state goes on with its own grammar")
}

impl Stack {
    /// Top first.
    fn symbols<'a>(&'a self, grammar: &'a Grammar) -> Box<dyn Iterator<Item = Symbol> + 'a> {
        match self {
            Self::Machine(carry) => {
                Box::new(tables(grammar).machine.ll_stack(carry.state, carry.stack.iter()))
            }
            Self::Sequential(parser) => Box::new(parser.stack(grammar.predictor())),
        }
    }
}

impl Ll {
    pub fn new(grammar: &Grammar, emit: Emit) -> Self {
        let on_host = || {
            let whole = [
                Symbol::Nonterminal(grammar.rules().start),
                Symbol::Terminal(grammar.rules().end()),
            ];
            Stack::Sequential(LlParser::resume(grammar.predictor(), whole.into_iter(), Vec::new()))
        };
        Self {
            emit,
            stack: grammar
                .ll_tables()
                .map_or_else(on_host, |it| Stack::Machine(Carry::new(&it.machine))),
            // The start symbol and `⊣` belong to the root, which makes the root its own parent.
            owners: vec![0; 2],
            outbox: Outbox::new(grammar.lookahead(), emit),
            right_parse: RightParse::default(),
            previewed: 0,
            previewing: None,
        }
    }

    /// As `Outbox::resume`, for a parser that builds nothing.
    pub(super) fn resume(grammar: &Grammar, carry: Carry, fed: u64, last: &[Token]) -> Self {
        let mut ll = Self { stack: Stack::Machine(carry), ..Self::new(grammar, Emit::Check) };
        ll.outbox.resume(fed, last);
        ll
    }

    /// The last `TAIL` terminals fed.
    pub(super) fn recent(&self) -> &[u16] {
        self.outbox.recent()
    }

    /// Puts the stack into the form that a backend needs.
    ///
    /// A machine sees an error among the last k − 1 tokens sooner than `sequential` does, and has no
    /// state for what follows. Then the stack stays as it is, and the host rejects within k tokens.
    pub(super) fn adapt(&mut self, grammar: &Grammar, is_sequential: bool) {
        let recent = self.outbox.recent();
        match (&self.stack, is_sequential) {
            (Stack::Machine(_), true) => {
                let unconsumed =
                    recent[recent.len().saturating_sub(grammar.lookahead() - 1)..].to_vec();
                let parser =
                    LlParser::resume(grammar.predictor(), self.stack.symbols(grammar), unconsumed);
                self.stack = Stack::Sequential(parser);
            }
            (Stack::Sequential(_), false)
                if let Some(Tables { machine, .. }) = grammar.ll_tables() =>
            {
                let symbols: Vec<_> = self.stack.symbols(grammar).collect();
                if let Some((state, stack)) = machine.configuration(&symbols, recent) {
                    let recent = machine.recent(recent.iter().copied());
                    self.stack = Stack::Machine(Carry { state, recent, stack });
                }
            }
            _ => {}
        }
    }

    /// `None` if the host parses.
    pub(super) fn carry(&self) -> Option<&Carry> {
        if let Stack::Machine(carry) = &self.stack { Some(carry) } else { None }
    }

    /// The tokens that an error can still be reported at, and that results have yet to show.
    pub(super) fn waiting(&self) -> impl Iterator<Item = Token> {
        self.outbox.waiting()
    }

    pub(super) fn footprint(&self) -> Footprint<3> {
        let stack = match &self.stack {
            Stack::Machine(carry) => size_of_val(&carry.stack[..]),
            Stack::Sequential(parser) => parser.stack_bytes(),
        };
        [
            ("the input's nesting", stack),
            ("the tree's nesting", size_of_val(&self.owners[..])),
            ("the right parse of the open lists and brackets", self.right_parse.bytes()),
        ]
    }

    pub(super) fn shrink_to_fit(&mut self) {
        match &mut self.stack {
            Stack::Machine(carry) => carry.stack.shrink_to_fit(),
            Stack::Sequential(parser) => parser.shrink_to_fit(),
        }
        self.owners.shrink_to_fit();
        self.right_parse.shrink_to_fit();
    }

    /// Moves the stack past a stretch that a device has parsed. If it does not fit, changes nothing
    /// and returns false.
    pub(super) fn advance(&mut self, stretch: &Stretch<'_>) -> bool {
        let (Stack::Machine(carry), Some(parsed)) = (&mut self.stack, stretch.parsed) else {
            return false;
        };
        carry.advance(&parsed)
    }

    pub(super) fn follower<'f>(&'f self, grammar: &'f Grammar) -> Follower<'f> {
        Follower::new(grammar, self.stack.symbols(grammar), self.outbox.recent())
    }

    /// How many of the first stretches of a text fit the stack, and a follower from after those.
    pub(super) fn follower_after<'f>(
        &'f self,
        grammar: &'f Grammar,
        stretches: &[Stretch<'f>],
    ) -> (usize, Follower<'f>) {
        let Some(carry) = self.carry() else { return (0, self.follower(grammar)) };
        let (mut state, mut fed) = (carry.state, self.outbox.recent().to_vec());
        // What is left of the carry and of each stretch's pushes, bottom first.
        let (mut layers, mut fitting) = (vec![&carry.stack[..]], 0);
        for (stretch, parsed) in stretches.iter().map_while(|it| Some((it, it.parsed?))) {
            let (pops, tokens) = (&parsed.brackets.pops, stretch.tokens.terminals);
            if !layers.iter().copied().flatten().rev().take(pops.len()).eq(pops) {
                break;
            }
            let mut left = pops.len();
            while let Some(layer) = layers.pop_if(|_| left > 0) {
                layers.extend(layer.len().checked_sub(left).map(|kept| &layer[..kept]));
                left = left.saturating_sub(layer.len());
            }
            layers.push(&parsed.brackets.pushes);
            fed.extend(tokens.slice(tokens.len().saturating_sub(TAIL)..tokens.len()).iter());
            (state, fitting) = (parsed.state, fitting + 1);
        }
        let stack = tables(grammar).machine.ll_stack(state, layers.into_iter().flatten());
        (fitting, Follower::new(grammar, Box::new(stack), &fed))
    }

    /// Spares `deliver` for a stretch that has no results, if enough tokens follow it that no error
    /// can be reported in it.
    pub(super) fn pass_over(&mut self, count: usize, following: usize) -> bool {
        let is_spared = self.emit == Emit::Check && following >= TAIL;
        if is_spared {
            self.outbox.pass_over(count);
        }
        is_spared
    }

    /// Sends the results of a stretch that the stack has been moved past. `following` more tokens
    /// are known to fit after it.
    pub(super) fn deliver<'i>(
        &mut self,
        grammar: &Grammar,
        (stretch, items): (&Stretch<'_>, SharedItems),
        tokens: SharedTokens<'i>,
        following: usize,
        out: &mut Vec<Rows<'i>>,
    ) {
        let (Tables { machine, rules, .. }, Some(parsed)) = (tables(grammar), stretch.parsed)
        else {
            return;
        };
        let popped = self.owners.drain(self.owners.len() - parsed.owners_popped..);
        let (external, first): (Vec<u64>, _) = (popped.rev().collect(), self.outbox.nodes_fed());
        llp_host::reserve(&mut self.owners, parsed.owners_pushed.len());
        self.owners
            .extend(parsed.owners_pushed.iter().map(|&owner| resolve(owner, first, &external)));
        let from_end = |back: usize| {
            let step = &machine.steps[usize::from(parsed.steps.get(parsed.steps.len() - 1 - back))];
            (step.terminal, &step.productions[..])
        };
        let steps = Steps { count: stretch.count, following, tokens, items, external };
        self.outbox.push(rules, steps, from_end, out);
    }

    /// The index of the first of `terminals` whose step fails on a device.
    pub(super) fn first_failure(&self, grammar: &Grammar, terminals: Numbers<'_>) -> Option<usize> {
        diagnose::first_failure(&tables(grammar).machine, self.carry()?, terminals)
    }

    /// Returns how many of the tokens' steps succeeded.
    pub(super) fn feed_in_sequence<'i>(
        &mut self,
        grammar: &Grammar,
        all: &SharedTokens<'i>,
        client: &mut impl Client<'i>,
        out: &mut Vec<Rows<'i>>,
    ) -> usize {
        let (Stack::Sequential(parser), rules) = (&mut self.stack, grammar.rules()) else {
            return 0;
        };
        for start in (0..all.len()).step_by(SEQUENTIAL_TOKENS) {
            let tokens = all.slice(start..all.len().min(start + SEQUENTIAL_TOKENS));
            let count = parser.feed(grammar.predictor(), tokens.terminals());
            client.take_host_steps(tokens.tokens(), parser, count);
            let (items, external) = match self.emit {
                Emit::Tree => {
                    let (first, most) =
                        (self.outbox.nodes_fed(), count + parser.productions().len());
                    let mut tree = TreeBuilder::new(rules, &mut self.owners, first, most);
                    tree.extend((0..count).map(|index| parser.step(index)));
                    (SharedItems::nodes(tree.kinds, tree.parents), tree.external)
                }
                Emit::LeftParse | Emit::RightParse => {
                    (SharedItems::productions(parser.productions().to_vec()), Vec::new())
                }
                _ => (SharedItems::productions(Vec::new()), Vec::new()),
            };
            let steps =
                Steps { count, following: 0, tokens: tokens.slice(0..count), items, external };
            self.outbox.push(rules, steps, |back| parser.step(count - 1 - back), out);
            if count < tokens.len() {
                return start + count;
            }
        }
        all.len()
    }

    /// The input is accepted.
    pub(super) fn accept(&mut self, grammar: &Grammar, out: &mut Vec<Rows<'_>>) {
        self.outbox.send_before(grammar.rules(), u64::MAX, out);
    }

    /// What can follow the tokens fed and `next`, unless one of them is wrong; `Some(None)` is `⊣`.
    /// Either way the work ends, and the steps that looked only at right tokens are sent.
    pub(super) fn explain(
        &mut self,
        grammar: &Grammar,
        next: Option<Option<Token>>,
        out: &mut Vec<Rows<'_>>,
    ) -> Result<Vec<TerminalId>, Halt> {
        let rules = grammar.rules();
        let tokens: Vec<Option<Token>> = self.waiting().map(Some).chain(next).collect();
        let terminal = |token: &Option<Token>| {
            token.map_or(rules.end(), |token| TerminalId(token.terminal.into()))
        };
        let stack = self.outbox.undo(rules, self.stack.symbols(grammar));
        let (viable, expected) = diagnose::viable_prefix(rules, stack, tokens.iter().map(terminal));
        let token = self.outbox.tokens_sent() + viable as u64;
        self.outbox.send_before(rules, token, out);
        match tokens.get(viable) {
            Some(&found) => Err(Halt::Syntax(SyntaxError { token, found, expected, reason: None })),
            None => Ok(expected),
        }
    }

    /// The index of the first token that is waiting.
    pub(super) fn first_waiting(&self) -> u64 {
        self.outbox.tokens_sent()
    }

    /// The steps of the waiting tokens before the one with index `end`, as far as every valid
    /// continuation shares them. `None` if there is none.
    pub(super) fn certain_steps(
        &self,
        grammar: &Grammar,
        end: u64,
    ) -> Option<Vec<(TerminalId, Vec<u16>)>> {
        let rules = grammar.rules();
        let tokens = || self.waiting().zip(self.first_waiting()..end);
        let terminals = || tokens().map(|(token, _)| TerminalId(token.terminal.into()));
        let stack = self.outbox.undo(rules, self.stack.symbols(grammar));
        Some(terminals().zip(diagnose::certain_steps(rules, stack, terminals())?).collect())
    }

    /// Gives the rows that the outbox will send next whatever valid input follows. The outbox is
    /// left as it is, so that an error can still be worked out.
    pub(super) fn preview(
        &mut self,
        grammar: &Grammar,
        out: &mut Vec<Rows<'_>>,
    ) -> Result<(), Halt> {
        let rules = grammar.rules();
        let Some(certain) = self.certain_steps(grammar, u64::MAX) else {
            return self.explain(grammar, None, out).map(drop);
        };
        // The held steps are the first of these, and have their parents already.
        let steps: Vec<StepParts<'_>> = certain
            .iter()
            .map(|(terminal, productions)| (Some(*terminal), &productions[..]))
            .skip(self.outbox.tokens_held(rules))
            .collect();
        let most_popped = steps.iter().map(|(_, productions)| 1 + productions.len()).sum();
        let mut owners = self.owners[self.owners.len().saturating_sub(most_popped)..].to_vec();
        self.previewing = Some(self.outbox.preview(rules, &steps, &mut owners, out));
        Ok(())
    }

    /// Leaves out what has been previewed, and turns a left parse into a right one.
    pub(super) fn finish_rows<'i>(
        &mut self,
        rows: Vec<Rows<'i>>,
        devices: &Devices,
    ) -> Vec<OwnedBatch<'i>> {
        let mut batches: Vec<_> = rows.into_iter().map(OwnedBatch::from).collect();
        for owned in &mut batches {
            owned.skipped = self.previewed.min(owned.len());
            self.previewed -= owned.skipped;
        }
        self.previewed += self.previewing.take().unwrap_or(0);
        if self.emit != Emit::RightParse {
            return batches;
        }
        let left_parse = batches.iter().filter_map(|owned| match &owned.rows {
            Rows::Productions(items) => Some(items.slice(owned.skipped..items.len())),
            _ => None,
        });
        let children = devices.options.grammar.children();
        let rows = self.right_parse.feed(children, left_parse.collect(), &devices.workers);
        rows.into_iter().map(OwnedBatch::from).collect()
    }
}
