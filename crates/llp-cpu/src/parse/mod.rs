//! Parses one share of tokens: finds their steps, then matches brackets and writes results.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod expansion;
mod lookup;
mod matching;
mod mould;
mod nested_lookup;
mod owners;
mod phrase;
mod phrasebook;
mod shelf;
mod spine;
mod stencil;
mod windows;

use std::sync::OnceLock;

use llp_device::{Brackets, Numbers, Parsed, Product, TAIL, Unit, Width};
use llp_tables::{Machine, Recent, Selector, StateId, Step, StepId, Tables};

use crate::Simd;
use crate::buffer::Buffer;
use expansion::Expansion;
use lookup::Lookup;
use matching::Matcher;
use nested_lookup::NestedLookup;
use owners::Parents;
use phrasebook::WORD;
use shelf::Shelf;
pub(crate) use spine::Overlay;
use spine::{Nesting, Spine};
use stencil::Stencils;
use windows::{Columns, WindowLookup};

/// The lists of this many steps fit the first-level cache.
const STRIP: usize = 2048;

enum Method {
    Llp(Lookup, Matcher),
    Nested(NestedLookup, Nesting),
}

pub(crate) struct ShareParser {
    steps: Vec<Step>,
    method: Method,
    windows: Option<WindowLookup>,
    simd: Simd,
    /// Of productions and node kinds.
    width: Width,
    productions: OnceLock<Expansion>,
    /// Node kinds and parents.
    nodes: OnceLock<(Expansion, Stencils)>,
}

#[derive(Default)]
pub(crate) struct ParseScratch {
    /// Nested: the steps of a whole share.
    steps: Buffer<u8>,
    returns: nested_lookup::Stacks,
    strips: StripScratch,
}

#[derive(Default)]
struct StripScratch {
    steps: Buffer<u8>,
    lists: Buffer<u8>,
    shelf: Shelf,
}

#[derive(Default)]
pub(crate) struct Parse {
    pub count: usize,
    /// The state before the tokens until they are parsed, and then after.
    pub state: StateId,
    /// Nested with lookahead: what the tokens are to the machine, and the last of them.
    columns: Columns,
    recent: Recent,
    /// Nested: one for each lane. They take the place of the first state.
    spines: [Spine; nested_lookup::LANES],
    brackets: Brackets,
    /// The last few, or all for a table.
    steps: Buffer<u8>,
    items: Buffer<u8>,
    parents: Parents,
    failed: bool,
}

fn has_failure<S: Unit>(steps: &[S]) -> bool {
    steps.iter().fold(false, |any, &step| any | (step == S::truncate(StepId::FAIL.0)))
}

impl ShareParser {
    pub fn new(tables: &Tables, simd: Simd) -> Self {
        let machine: &Machine = &tables.machine;
        let kinds = tables.rules.productions() + tables.rules.terminals;
        Self {
            steps: machine.steps.clone(),
            method: match &machine.selector {
                Selector::Window { history, blind, symbols } => Method::Llp(
                    Lookup::new(machine, *history, *blind),
                    Matcher::new(machine, symbols.len(), simd),
                ),
                Selector::Nested { roles, .. } => Method::Nested(
                    NestedLookup::new(machine, roles),
                    Nesting::new(machine, roles, simd),
                ),
            },
            windows: machine.windows.as_ref().map(WindowLookup::new),
            simd,
            width: if kinds <= 256 { Width::U8 } else { Width::U16 },
            productions: OnceLock::new(),
            nodes: OnceLock::new(),
        }
    }

    fn step_width(&self) -> Width {
        if self.steps.len() <= 256 { Width::U8 } else { Width::U16 }
    }

    fn lookup(&self) -> Option<&Lookup> {
        if let Method::Llp(lookup, _) = &self.method { Some(lookup) } else { None }
    }

    fn matcher(&self) -> Option<&Matcher> {
        if let Method::Llp(_, matcher) = &self.method { Some(matcher) } else { None }
    }

    pub fn is_nested(&self) -> bool {
        matches!(self.method, Method::Nested(..))
    }

    /// The most bytes that a share keeps for one token.
    pub fn bytes_per_token(&self, product: Product) -> usize {
        let size = |step: &Step| {
            let output = match product {
                Product::Verdict => 0,
                Product::Steps => self.step_width().bytes(),
                Product::Productions => step.productions.len() * self.width.bytes(),
                Product::Nodes => {
                    step.nodes.len() * (4 + self.width.bytes()) + 4 * step.owners_pushed.len()
                }
            };
            output + 2 * (step.pops.len() + step.pushes.len())
        };
        self.steps.iter().map(size).max().unwrap_or(0) + if self.is_nested() { 10 } else { 0 }
    }

    /// LLP: how many of a share's first tokens it takes to know the state, and that state.
    pub fn warm_up(&self, tokens: Numbers<'_>) -> (usize, StateId) {
        let Some(lookup) = self.lookup() else { return (0, StateId::DEAD) };
        let count = lookup.history.min(tokens.len());
        (count, lookup.state_after(tokens.iter().take(count).map(usize::from)))
    }

    /// Nested: how many of a share's first tokens have windows that start before it.
    pub fn lag(&self) -> usize {
        self.windows.as_ref().map_or(0, WindowLookup::lag)
    }

    pub fn recent_after(&self, recent: Recent, tokens: Numbers<'_>) -> Recent {
        self.windows.as_ref().map_or(recent, |windows| windows.after(recent, tokens))
    }

    /// Nested: prepares for `resolve`.
    pub fn survey(&self, tokens: Numbers<'_>, recent: Recent, parse: &mut Parse) {
        let Method::Nested(_, nesting) = &self.method else { return };
        parse.count = tokens.len();
        let mut tokens = tokens;
        if let Some(windows) = &self.windows {
            parse.recent = windows.after(recent, tokens);
            tokens = windows.look_up(recent, tokens, &mut parse.columns);
        }
        for (lane, spine) in parse.spines.iter_mut().enumerate() {
            match tokens {
                Numbers::U8(tokens) => nesting.survey(nested_lookup::lanes(tokens)[lane], spine),
                Numbers::U16(tokens) => nesting.survey(nested_lookup::lanes(tokens)[lane], spine),
            }
        }
    }

    /// Nested: gives `parse` what it needs from the shares before, and moves `overlay` past it.
    pub fn resolve(&self, overlay: &mut Overlay<'_>, parse: &mut Parse) {
        let Method::Nested(_, nesting) = &self.method else { return };
        parse.spines.iter_mut().for_each(|spine| nesting.resolve(spine, overlay));
        if parse.count > 0 {
            overlay.recent = parse.recent;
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
        out.brackets.clear();
        out.steps.clear();
        out.items.clear();
        out.parents.clear();
        let columns = std::mem::take(&mut out.columns);
        let tokens = if self.windows.is_some() { columns.as_numbers() } else { tokens };
        out.failed = !match (tokens, self.step_width() == Width::U8) {
            (Numbers::U8(tokens), true) => self.parse_as::<u8, u8>(tokens, product, scratch, out),
            (Numbers::U8(tokens), false) => self.parse_as::<u8, u16>(tokens, product, scratch, out),
            (Numbers::U16(tokens), true) => self.parse_as::<u16, u8>(tokens, product, scratch, out),
            (Numbers::U16(tokens), false) => {
                self.parse_as::<u16, u16>(tokens, product, scratch, out)
            }
        };
        out.columns = columns;
    }

    /// `T` holds a terminal and `S` a step. False for a syntax error.
    fn parse_as<T: Unit, S: Unit>(
        &self,
        tokens: &[T],
        product: Product,
        scratch: &mut ParseScratch,
        out: &mut Parse,
    ) -> bool {
        let ParseScratch { steps, returns, strips } = scratch;
        match &self.method {
            Method::Llp(lookup, _) => {
                let walk = |state, tokens: &[T], steps: &mut [S]| lookup.walk(state, tokens, steps);
                self.parse_strips(tokens, walk, product, strips, out)
            }
            Method::Nested(lookup, _) => {
                let steps: &mut [S] =
                    bytemuck::cast_slice_mut(steps.room(tokens.len() * size_of::<S>()));
                out.state = lookup.walk(&out.spines, tokens, steps, returns, &mut out.brackets);
                let copy = |state, from: &[S], to: &mut [S]| {
                    to.copy_from_slice(from);
                    state
                };
                !has_failure(steps) && self.parse_strips(steps, copy, product, strips, out)
            }
        }
    }

    /// `walk` finds the steps of some of the `units` from a state, and returns the next state.
    fn parse_strips<U: Unit, S: Unit>(
        &self,
        units: &[U],
        walk: impl Fn(StateId, &[U], &mut [S]) -> StateId,
        product: Product,
        StripScratch { steps, lists, shelf }: &mut StripScratch,
        out: &mut Parse,
    ) -> bool {
        let gains_by_phrases = match product {
            _ if !self.is_nested() => true,
            Product::Verdict | Product::Steps => false,
            Product::Productions => self.simd != Simd::Avx512,
            Product::Nodes => true,
        };
        // The last steps are always shown, and so are taken one by one.
        let (body, tail) = units.split_at(units.len().saturating_sub(TAIL) / WORD * WORD);
        for (strip, is_tail) in body.chunks(STRIP).map(|strip| (strip, false)).chain([(tail, true)])
        {
            if gains_by_phrases
                && !is_tail
                && let Some((book, credit)) = shelf.open(self, (product, U::WIDTH), strip.len())
            {
                if !book.parse((self, credit), strip, lists, out) {
                    return false;
                }
                continue;
            }
            let room = steps.room(strip.len().next_multiple_of(expansion::GROUP) * size_of::<S>());
            let padded: &mut [S] = bytemuck::cast_slice_mut(room);
            let (steps, padding) = padded.split_at_mut(strip.len());
            padding.fill(S::truncate(StepId::FAIL.0));
            out.state = walk(out.state, strip, steps);
            if has_failure(steps) {
                return false;
            } else if is_tail || product == Product::Steps {
                out.steps.extend(bytemuck::cast_slice(steps));
            }
            if self.matcher().is_some_and(|it| !it.apply(padded, lists, &mut out.brackets)) {
                return false;
            }
            self.assemble(padded, product, lists, out);
        }
        true
    }

    fn assemble<S: Unit>(
        &self,
        steps: &[S],
        product: Product,
        scratch: &mut Buffer<u8>,
        out: &mut Parse,
    ) {
        let expansion = |list: fn(&Step) -> Vec<u32>| {
            Expansion::new(self.steps.iter().map(list), 1 << (8 * self.width.bytes()), self.simd)
        };
        match product {
            Product::Verdict | Product::Steps => {}
            Product::Productions => {
                let build =
                    || expansion(|step| step.productions.iter().map(|&id| id.into()).collect());
                self.productions.get_or_init(build).expand(steps, &mut out.items);
            }
            Product::Nodes => {
                let (kinds, stencils) = self.nodes.get_or_init(|| {
                    let kinds =
                        expansion(|step| step.nodes.iter().map(|node| node.kind.into()).collect());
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
            recent: parse.recent,
            brackets: &parse.brackets,
            steps: self.step_width().view(parse.steps.as_slice()),
            items: self.width.view(parse.items.as_slice()),
            parents: parse.parents.by_node.as_slice(),
            owners_popped: parse.parents.owners_popped,
            owners_pushed: parse.parents.owners(),
            kept: None,
        })
    }
}
