//! Parses one block of tokens, in strips that stay in the first-level cache.

mod actions;
mod matching;
mod spine;
mod stencil;
mod walk;

use std::sync::OnceLock;

use llp_block::{Brackets, Numbers, Parsed, Product, TAIL, Unit, Width};
use llp_tables::{Machine, Selector, StateId, Step, StepId, Tables};

use crate::buffer::Buffer;
use actions::Actions;
use matching::match_brackets;
use spine::Nesting;
pub(crate) use spine::{Overlay, Spine};
use walk::{Columns, Walker};

const STRIP: usize = 1024;

pub(crate) struct BlockParser {
    machine: Machine,
    columns: Columns,
    /// `None` for LLP.
    nesting: Option<Nesting>,
    /// Of productions and node kinds.
    width: Width,
    /// By product.
    actions: [OnceLock<Actions>; 3],
}

#[derive(Default)]
pub(crate) struct ParseScratch {
    steps: Buffer<u16>,
    stencils: Buffer<u8>,
    ops: Buffer<u16>,
    stack: Buffer<u16>,
}

#[derive(Default)]
pub(crate) struct Parse {
    pub count: usize,
    /// The state before the tokens until they are parsed, and then after.
    pub state: StateId,
    /// For the nested method, the pops are filled in before parsing.
    brackets: Brackets,
    tail: Vec<u16>,
    items: Buffer<u8>,
    parents: Buffer<u32>,
    owners: Buffer<u32>,
    owners_popped: usize,
    failed: bool,
}

impl BlockParser {
    pub fn new(tables: &Tables) -> Self {
        let kinds = tables.rules.productions() + tables.rules.terminals;
        Self {
            columns: Columns::new(&tables.machine),
            nesting: Nesting::new(&tables.machine),
            width: if kinds <= 256 { Width::U8 } else { Width::U16 },
            actions: Default::default(),
            machine: tables.machine.clone(),
        }
    }

    pub fn is_nested(&self) -> bool {
        self.nesting.is_some()
    }

    /// The most bytes that a block keeps for one token.
    pub fn bytes_per_token(&self, product: Product) -> usize {
        let size = |step: &Step| {
            let output = match product {
                Product::Verdict => 0,
                Product::Productions => step.productions.len() * self.width.bytes(),
                Product::Nodes => {
                    step.nodes.len() * (4 + self.width.bytes()) + 4 * step.owners_pushed.len()
                }
            };
            output + 2 * (step.pops.len() + step.pushes.len())
        };
        self.machine.steps.iter().map(size).max().unwrap_or(0)
            + if self.is_nested() { 8 } else { 0 }
    }

    /// LLP: how many of a block's first tokens it takes to know the state, and that state.
    pub fn warm_up(&self, tokens: Numbers<'_>) -> (usize, StateId) {
        let Selector::Window { history, blind, .. } = self.machine.selector else {
            return (0, StateId::DEAD);
        };
        let step = |state, token: u16| self.columns.get(state, token.into()).0;
        (history.min(tokens.len()), tokens.iter().take(history).fold(blind, step))
    }

    /// Nested: prepares for `resolve`.
    pub fn survey(&self, tokens: Numbers<'_>, spine: &mut Spine) {
        match (&self.nesting, tokens) {
            (Some(nesting), Numbers::U8(tokens)) => nesting.survey(tokens, spine),
            (Some(nesting), Numbers::U16(tokens)) => nesting.survey(tokens, spine),
            (None, _) => {}
        }
    }

    /// Nested: gives `parse` what it needs from the blocks before, and moves `overlay` past it.
    pub fn resolve(&self, spine: &Spine, overlay: &mut Overlay<'_>, parse: &mut Parse) {
        if let Some(nesting) = &self.nesting {
            parse.state = nesting.resolve(spine, overlay, &mut parse.brackets.pops);
        }
    }

    /// Parses from `out.state`.
    pub fn parse(
        &self,
        tokens: Numbers<'_>,
        product: Product,
        scratch: &mut ParseScratch,
        out: &mut Parse,
    ) {
        out.count = tokens.len();
        out.tail.clear();
        out.items.clear();
        out.parents.clear();
        out.owners.clear();
        out.owners_popped = 0;
        out.brackets.pushes.clear();
        let outcome = match (tokens, self.is_nested()) {
            (Numbers::U8(tokens), false) => {
                self.parse_as::<u8, false>(tokens, product, scratch, out)
            }
            (Numbers::U8(tokens), true) => self.parse_as::<u8, true>(tokens, product, scratch, out),
            (Numbers::U16(tokens), false) => {
                self.parse_as::<u16, false>(tokens, product, scratch, out)
            }
            (Numbers::U16(tokens), true) => {
                self.parse_as::<u16, true>(tokens, product, scratch, out)
            }
        };
        (out.state, out.failed) = (outcome.unwrap_or(StateId::DEAD), outcome.is_none());
    }

    fn parse_as<T: Unit, const NESTED: bool>(
        &self,
        tokens: &[T],
        product: Product,
        scratch: &mut ParseScratch,
        out: &mut Parse,
    ) -> Option<StateId> {
        let actions = self.actions[product as usize]
            .get_or_init(|| Actions::new(&self.machine, product, self.width));
        let ParseScratch { steps, stencils, ops, stack } = scratch;
        let states = self.machine.states();
        ops.clear();
        stack.clear();
        stack.extend(&[0]);
        if NESTED {
            let pops = &out.brackets.pops;
            assert!(usize::from(pops.iter().copied().max().unwrap_or(0)) < states);
            ops.extend(&[StateId::DEAD.0 as u16; 2]);
            ops.room(pops.len())
                .iter_mut()
                .zip(pops.iter().rev())
                .for_each(|(slot, &back)| *slot = back);
            ops.keep(pops.len());
        } else {
            out.brackets.pops.clear();
        }
        let mut state = out.state;
        // Cut from the back, so that the last strip holds the whole tail.
        for strip in tokens.rchunks(STRIP).rev() {
            assert!(self.columns.has_all(strip) && state.index() < states);
            stencils.clear();
            let output = if product == Product::Nodes { &mut *stencils } else { &mut out.items };
            let mut walker = Walker { state, output, ops };
            let steps = steps.room(strip.len());
            let mut done = 0;
            loop {
                // SAFETY: the tokens, the state and the stack are checked above, and every later
                // state comes from the machine.
                done += unsafe {
                    walker.walk::<T, NESTED>(
                        &self.columns,
                        &actions.inline,
                        &strip[done..],
                        &mut steps[done..],
                    )
                };
                if !NESTED {
                    match_brackets(walker.ops.as_slice(), stack, &mut out.brackets.pops)
                        .then_some(())?;
                    walker.ops.clear();
                }
                let Some(token) = strip.get(done) else { break };
                let step = self.take_unusual(&mut walker, actions, token.index())?;
                match_brackets(&actions.whole[step.index()].1, stack, &mut out.brackets.pops)
                    .then_some(())?;
                steps[done] = step.0 as u16;
                done += 1;
            }
            state = walker.state;
            out.tail.clear();
            out.tail.extend(&steps[strip.len().saturating_sub(TAIL)..]);
            if !stencils.as_slice().is_empty() {
                actions.stencils.apply(bytemuck::cast_slice(stencils.as_slice()), out);
            }
        }
        out.brackets.pushes.extend(if NESTED {
            ops.as_slice().get(2..)?
        } else {
            &stack.as_slice()[1..]
        });
        Some(state)
    }

    /// Takes a step that the inner loop cannot, all but its bracket operations. `None` if it fails.
    fn take_unusual(
        &self,
        walker: &mut Walker<'_>,
        actions: &Actions,
        terminal: usize,
    ) -> Option<StepId> {
        let (next, step) = self.columns.get(walker.state, terminal);
        let (action, change) =
            (&actions.inline[step.index()], self.columns.depth_changes[terminal]);
        walker.state = next;
        walker.output.extend(&actions.whole[step.index()].0);
        if change < 0 {
            walker.state = StateId((*walker.ops.as_slice().last()?).into());
            walker.ops.set_len(walker.ops.len() - 1);
        } else if change > 0 {
            walker.ops.extend(&action.ops[..1]);
        }
        (step != StepId::FAIL).then_some(step)
    }

    pub fn view<'a>(&self, parse: &'a Parse) -> Option<Parsed<'a>> {
        (!parse.failed).then(|| Parsed {
            state: parse.state,
            brackets: &parse.brackets,
            steps: Numbers::U16(&parse.tail),
            items: self.width.view(parse.items.as_slice()),
            parents: parse.parents.as_slice(),
            owners_popped: parse.owners_popped,
            owners_pushed: parse.owners.as_slice(),
        })
    }
}
