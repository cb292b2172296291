//! Parses one block of tokens, in strips that stay in the first-level cache.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod expansion;
mod lookup;
mod matching;
mod spine;
mod stencil;

use std::sync::OnceLock;

use llp_block::{Brackets, Numbers, Parsed, Product, TAIL, Unit, Width};
use llp_tables::{Machine, Selector, StateId, Step, StepId, Tables};

use crate::Simd;
use crate::buffer::Buffer;
use expansion::Expansion;
use lookup::Lookup;
use matching::Matcher;
use spine::Nesting;
pub(crate) use spine::{Overlay, Spine};
use stencil::{Parents, Stencils};

const STRIP: usize = 2048;

enum Method {
    Llp(Matcher),
    Nested(Nesting),
}

pub(crate) struct BlockParser {
    steps: Vec<Step>,
    lookup: Lookup,
    method: Method,
    simd: Simd,
    /// Of productions and node kinds.
    width: Width,
    productions: OnceLock<Expansion>,
    /// Node kinds and parents.
    nodes: OnceLock<(Expansion, Stencils)>,
}

#[derive(Default)]
pub(crate) struct ParseScratch {
    steps: Buffer<u8>,
    lists: Buffer<u8>,
    symbols: Buffer<u16>,
    returns: lookup::Stack,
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
    parents: Parents,
    failed: bool,
}

impl BlockParser {
    pub fn new(tables: &Tables, simd: Simd) -> Self {
        let machine: &Machine = &tables.machine;
        let kinds = tables.rules.productions() + tables.rules.terminals;
        Self {
            steps: machine.steps.clone(),
            lookup: Lookup::new(machine),
            method: match &machine.selector {
                Selector::Window { symbols, .. } => Method::Llp(Matcher::new(machine, symbols.len(), simd)),
                Selector::Nested { roles, .. } => Method::Nested(Nesting::new(machine, roles)),
            },
            simd,
            width: if kinds <= 256 { Width::U8 } else { Width::U16 },
            productions: OnceLock::new(),
            nodes: OnceLock::new(),
        }
    }

    pub fn is_nested(&self) -> bool {
        matches!(self.method, Method::Nested(_))
    }

    /// The most bytes that a block keeps for one token.
    pub fn bytes_per_token(&self, product: Product) -> usize {
        let size = |step: &Step| {
            let output = match product {
                Product::Verdict => 0,
                Product::Productions => step.productions.len() * self.width.bytes(),
                Product::Nodes => step.nodes.len() * (4 + self.width.bytes()) + 4 * step.owners_pushed.len(),
            };
            output + 2 * (step.pops.len() + step.pushes.len())
        };
        self.steps.iter().map(size).max().unwrap_or(0) + if self.is_nested() { 8 } else { 0 }
    }

    /// LLP: how many of a block's first tokens it takes to know the state, and that state.
    pub fn warm_up(&self, tokens: Numbers<'_>) -> (usize, StateId) {
        let count = self.lookup.history.min(tokens.len());
        (count, self.lookup.state_after(tokens.iter().take(count).map(usize::from)))
    }

    /// Nested: prepares for `resolve`.
    pub fn survey(&self, tokens: Numbers<'_>, spine: &mut Spine) {
        match (&self.method, tokens) {
            (Method::Nested(nesting), Numbers::U8(tokens)) => nesting.survey(tokens, spine),
            (Method::Nested(nesting), Numbers::U16(tokens)) => nesting.survey(tokens, spine),
            (Method::Llp(_), _) => {}
        }
    }

    /// Nested: gives `parse` what it needs from the blocks before, and moves `overlay` past it.
    pub fn resolve(&self, spine: &Spine, overlay: &mut Overlay<'_>, parse: &mut Parse) {
        if let Method::Nested(nesting) = &self.method {
            parse.state = nesting.resolve(spine, overlay, &mut parse.brackets.pops);
        }
    }

    /// Parses from `out.state`.
    pub fn parse(&self, tokens: Numbers<'_>, product: Product, scratch: &mut ParseScratch, out: &mut Parse) {
        out.count = tokens.len();
        out.items.clear();
        out.parents.clear();
        out.brackets.pushes.clear();
        if self.is_nested() {
            self.lookup.fill(&mut scratch.returns, &out.brackets.pops);
        } else {
            out.brackets.pops.clear();
            scratch.symbols.clear();
            scratch.symbols.extend(&[0]);
        }
        out.failed = !match (tokens, self.steps.len() <= 256) {
            (Numbers::U8(tokens), true) => self.parse_as::<u8, u8>(tokens, product, scratch, out),
            (Numbers::U8(tokens), false) => self.parse_as::<u8, u16>(tokens, product, scratch, out),
            (Numbers::U16(tokens), true) => self.parse_as::<u16, u8>(tokens, product, scratch, out),
            (Numbers::U16(tokens), false) => self.parse_as::<u16, u16>(tokens, product, scratch, out),
        };
        let pushes = if self.is_nested() { scratch.returns.states() } else { &scratch.symbols.as_slice()[1..] };
        out.brackets.pushes.extend(pushes);
    }

    /// `T` holds a terminal and `S` a step. False for a syntax error.
    fn parse_as<T: Unit, S: Unit>(&self, tokens: &[T], product: Product, scratch: &mut ParseScratch, out: &mut Parse) -> bool {
        let failed = S::truncate(StepId::FAIL.0);
        // Cut from the back, so that the last strip holds the whole tail.
        for strip in tokens.rchunks(STRIP).rev() {
            let room = scratch.steps.room(strip.len().next_multiple_of(expansion::GROUP) * size_of::<S>());
            let padded: &mut [S] = bytemuck::cast_slice_mut(room);
            let (steps, padding) = padded.split_at_mut(strip.len());
            padding.fill(failed);
            out.state = match self.method {
                Method::Llp(_) => self.lookup.windows(out.state, strip, steps),
                Method::Nested(_) => self.lookup.nested(out.state, strip, steps, &mut scratch.returns),
            };
            if steps.iter().fold(false, |any, &step| any | (step == failed)) {
                return false;
            }
            out.tail.clear();
            out.tail.extend(steps[strip.len().saturating_sub(TAIL)..].iter().map(|&step| Into::<u16>::into(step)));
            if let Method::Llp(matcher) = &self.method
                && !matcher.apply(padded, &mut scratch.lists, &mut scratch.symbols, &mut out.brackets.pops)
            {
                return false;
            }
            self.assemble(padded, product, &mut scratch.lists, out);
        }
        true
    }

    fn assemble<S: Unit>(&self, steps: &[S], product: Product, scratch: &mut Buffer<u8>, out: &mut Parse) {
        let expansion = |list: fn(&Step) -> Vec<u32>| Expansion::new(self.steps.iter().map(list), 1 << (8 * self.width.bytes()), self.simd);
        match product {
            Product::Verdict => {}
            Product::Productions => {
                let build = || expansion(|step| step.productions.iter().map(|&id| id.into()).collect());
                self.productions.get_or_init(build).expand(steps, &mut out.items);
            }
            Product::Nodes => {
                let (kinds, stencils) = self.nodes.get_or_init(|| {
                    let kinds = expansion(|step| step.nodes.iter().map(|node| node.kind.into()).collect());
                    (kinds, Stencils::new(&self.steps, self.simd))
                });
                kinds.expand(steps, &mut out.items);
                stencils.link(steps, scratch, &mut out.parents);
            }
        }
    }

    pub fn view<'a>(&self, parse: &'a Parse) -> Option<Parsed<'a>> {
        (!parse.failed).then(|| Parsed {
            state: parse.state,
            brackets: &parse.brackets,
            steps: Numbers::U16(&parse.tail),
            items: self.width.view(parse.items.as_slice()),
            parents: parse.parents.by_node.as_slice(),
            owners_popped: parse.parents.owners_popped,
            owners_pushed: parse.parents.owners.as_slice(),
        })
    }
}
