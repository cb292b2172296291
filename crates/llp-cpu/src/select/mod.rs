//! Selects a table's marks from the steps of many stretches at once, and builds no tree.
//!
//! Each stretch is first surveyed for its *spine*: the few steps that push what it leaves on the
//! stack. One thread takes the stack of contexts through the spines, which gives each stretch the
//! contexts that it pops. Then all are walked in parallel.

mod spine;
mod walk;

use std::sync::Arc;

use llp_device::{Numbers, Spans, TokenSlice};
use llp_grammar::TerminalId;
use llp_select::{ContextId, KeyClass, Op, Outcome, Program, Selection};

use crate::Simd;
use crate::parse::Expansion;
use spine::StepShape;
pub use spine::Survey;
pub use walk::WalkScratch;

/// An op's pushes are stored blindly, this many at once.
const INLINE: usize = 4;

/// The steps of a stretch that need nothing from outside it. Step i consumes token i + 1.
#[derive(Clone, Copy)]
pub struct Interior<'a> {
    pub steps: Numbers<'a>,
    pub tokens: TokenSlice<'a>,
    /// The text of the tokens from the second on, if keys are told apart, and its offset.
    pub text: (&'a [u8], u64),
}

/// What an op does in one context.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
struct Cell {
    pushed: [u16; INLINE],
    action: u32,
    /// If not zero, the cell only says where its outcomes are in `detours`, counting from 1.
    detour: u32,
}

#[derive(Clone, Copy)]
struct OpShape {
    first_cell: u32,
    reach: u32,
    pops: u32,
    pushes: u32,
    consumes: u32,
    key_at: u32,
}

/// A selection's program in the engine's own layout.
pub struct Selector {
    selection: Arc<Selection>,
    steps: Vec<StepShape>,
    ops_of_step: Expansion,
    ops: Vec<OpShape>,
    /// By op, then context.
    cells: Vec<Cell>,
    /// For cells that depend on a key, by class, and for those with many pushes. Here `detour`
    /// is where the pushes after the first few are in `more_pushed`.
    detours: Vec<Cell>,
    more_pushed: Vec<u16>,
    most_pushes: usize,
}

/// Set in a cell's `action` if its detour has one outcome for each class of key.
const BY_CLASS: u32 = 1;

impl Interior<'_> {
    fn places(&self) -> (u64, &[u32], &[u32]) {
        match self.tokens.spans {
            Spans::Bytes { base, starts, ends, .. } => (base, starts, ends),
            Spans::Counted { .. } => unreachable!("a table is made of text"),
        }
    }
}

impl Selector {
    /// # Panics
    /// If the selection is for an LR grammar.
    pub fn new(selection: Arc<Selection>, simd: Simd) -> Self {
        let program: &Program = selection.program.as_ref().expect("it is an LL grammar");
        let lists = program.of_step.iter().map(|ops| ops.iter().map(|id| id.0).collect());
        let mut selector = Self {
            steps: (0..program.of_step.len()).map(|step| StepShape::new(program, step)).collect(),
            ops_of_step: Expansion::new(lists, program.ops.len(), simd),
            ops: Vec::new(),
            cells: vec![Cell::default(); program.ops.len() * program.contexts],
            detours: vec![Cell::default()],
            more_pushed: Vec::new(),
            most_pushes: program.most(|op| op.pushes),
            selection: Arc::clone(&selection),
        };
        for (index, op) in program.ops.iter().enumerate() {
            selector.add(index * program.contexts, op);
        }
        selector
    }

    fn add(&mut self, first_cell: usize, op: &Op) {
        self.ops.push(OpShape {
            first_cell: first_cell as u32,
            reach: op.reach() as u32,
            pops: op.pops() as u32,
            pushes: op.pushes as u32,
            consumes: op.consumes.into(),
            key_at: op.key_at.unwrap_or(0) as u32,
        });
        let narrow = |context: &ContextId| context.0 as u16;
        for (context, outcomes) in &op.outcomes {
            let mut cell = |Outcome { action, pushed }: &Outcome| {
                let detour = self.more_pushed.len() as u32;
                self.more_pushed.extend(pushed.iter().skip(INLINE).map(narrow));
                let pushed = std::array::from_fn(|at| pushed.get(at).map_or(0, narrow));
                Cell { pushed, action: action.0, detour }
            };
            self.cells[first_cell + context.index()] = match &outcomes[..] {
                [only] if op.pushes <= INLINE => Cell { detour: 0, ..cell(only) },
                all => {
                    let detour = self.detours.len() as u32;
                    self.detours.extend(all.iter().map(cell));
                    Cell { action: BY_CLASS * u32::from(all.len() > 1), detour, ..Cell::default() }
                }
            };
        }
    }

    #[inline(always)]
    fn class(&self, interior: &Interior<'_>, token: usize) -> KeyClass {
        let ((base, starts, ends), (text, offset)) = (interior.places(), interior.text);
        let at = |place: u32| place.wrapping_add(base.wrapping_sub(offset) as u32) as usize;
        let terminal = TerminalId(interior.tokens.terminals.get(token).into());
        self.selection.keys.classify(terminal, &text[at(starts[token])..at(ends[token])])
    }

    /// Follows a cell's detour, and writes the pushes after the first few.
    #[inline(always)]
    fn detour(
        &self,
        (op, cell): (&OpShape, &Cell),
        (interior, token): (&Interior<'_>, usize),
        pushed: &mut [u16],
    ) -> &Cell {
        let class = match cell.action {
            BY_CLASS => self.class(interior, token + op.key_at as usize),
            _ => KeyClass::OTHER,
        };
        let cell = &self.detours[cell.detour as usize + class.index()];
        if let Some(more @ 1..) = (op.pushes as usize).checked_sub(INLINE) {
            std::hint::cold_path();
            pushed[INLINE..][..more]
                .copy_from_slice(&self.more_pushed[cell.detour as usize..][..more]);
        }
        cell
    }
}
