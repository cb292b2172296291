//! Selects a table's marks from the steps of many stretches at once, and builds no tree.
//!
//! Each stretch is first surveyed for its *spine*: the few steps that push what it leaves on the
//! stack. One thread takes the stack of contexts through the spines, which gives each stretch the
//! contexts that it pops. Then all are walked in parallel.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod fixed;
mod implied;
mod spine;
mod walk;

use std::sync::Arc;

use llp_device::{Numbers, Spans, TokenSlice, Unit};
use llp_grammar::TerminalId;
use llp_select::{ActionId, ContextId, KeyClass, Mark, Op, Outcome, Program, Selection};

use crate::Simd;
use crate::buffer::Buffer;
use fixed::FixedStep;
pub use spine::Survey;

/// An op's pushes are stored blindly, this many at once.
const INLINE: usize = 3;

/// The steps of a stretch that need nothing from outside it. Step i consumes token i + 1.
#[derive(Clone, Copy)]
pub struct Interior<'a> {
    pub steps: Numbers<'a>,
    pub tokens: TokenSlice<'a>,
    /// The text of the tokens from the second on, if keys are told apart, and its offset.
    pub text: (&'a [u8], u64),
}

/// One thread's working memory.
#[derive(Default)]
pub struct WalkScratch {
    stack: Buffer<u16>,
}

/// An interior's tokens as plain arrays.
#[derive(Clone, Copy)]
struct Lexemes<'a> {
    terminals: Numbers<'a>,
    starts: &'a [u32],
    ends: &'a [u32],
    text: &'a [u8],
    /// What a place must gain to be the low bits of its offset, and to be an index into `text`.
    to_offset: u32,
    to_text: u32,
}

/// What an op does in one context.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
struct Cell {
    pushed: [u16; INLINE],
    /// How many of the pushes reach up to the last that must be stored. With `IMPLIED`, the others are
    /// implied, and otherwise they are dead.
    live: u16,
    action: u32,
    /// If not zero, the cell only says where its outcomes are in `detours`.
    detour: u32,
}

const IMPLIED: u16 = 1 << 15;

/// The `action` of a cell whose detour has one outcome for each class of key.
const BY_CLASS: u32 = 1;

#[derive(Clone, Copy, Default)]
struct OpShape {
    first_cell: u32,
    reach: u32,
    pops: u32,
    pushes: u32,
    key_at: u32,
    implied_action: u32,
    consumes: bool,
}

#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
struct StepShape {
    /// In the height of the stack.
    change: i32,
    /// How far under the top its last op reads.
    reach: i32,
    pushes: i32,
    first_op: u32,
    /// It only puts one entry on top of a list that goes on, as a comma does.
    leads: bool,
    /// If the key this many tokens on is not wanted, it only replaces the top by dead entries, in a list
    /// that `drops_members`.
    drops_by_key: Option<u8>,
}

/// A selection's program in the engine's own layout.
pub struct Selector {
    selection: Arc<Selection>,
    /// At least 256, so that a byte needs no check.
    steps: Vec<StepShape>,
    /// By step, if no mark depends on a context.
    fixed: Option<Vec<FixedStep>>,
    /// By step, where contexts are implied.
    implied: Vec<FixedStep>,
    /// Those of a step are neighbours.
    ops: Vec<OpShape>,
    drops_members: Vec<bool>,
    /// By the program's op, then context.
    cells: Vec<Cell>,
    /// For cells that depend on a key, by class, and for those with many pushes. Here `detour`
    /// is where the pushes after the first few are in `more_pushed`.
    detours: Vec<Cell>,
    more_pushed: Vec<u16>,
    most_pushes: usize,
    most_marks: usize,
    /// If the CPU has AVX-512, and the steps fit its tables. The marks are for `fixed` and `implied`.
    #[cfg(target_arch = "x86_64")]
    wide: (Option<avx512::Heights>, [Option<avx512::FixedMarks>; 2]),
}

impl<'a> Interior<'a> {
    fn lexemes(&self) -> Lexemes<'a> {
        let Spans::Bytes { base, starts, ends, .. } = self.tokens.spans else {
            unreachable!("a table is made of text")
        };
        let (terminals, (text, offset)) = (self.tokens.terminals, self.text);
        let (to_offset, to_text) = (base as u32, base.wrapping_sub(offset) as u32);
        Lexemes { terminals, starts, ends, text, to_offset, to_text }
    }
}

impl<'a> Lexemes<'a> {
    /// The text from a token's start on, and the token's length.
    #[inline(always)]
    fn text_from(&self, token: usize) -> (&'a [u8], usize) {
        let start = self.starts[token];
        let length = self.ends[token].wrapping_sub(start) as usize;
        (&self.text[start.wrapping_add(self.to_text) as usize..], length)
    }
}

/// Whether an op does nothing if its key is not wanted.
fn is_idle(outcomes: &[Outcome]) -> bool {
    let Outcome { action, pushed, .. } = &outcomes[KeyClass::OTHER.index()];
    *action == ActionId::NONE && pushed.iter().all(|&it| it == ContextId::DEAD)
}

fn leads(op: &Op) -> bool {
    op.keeps && op.pushes == 1 && !op.may_mark()
}

/// By the context of a list: whether its members do nothing unless their keys are wanted.
fn drops_members(program: &Program) -> Vec<bool> {
    let (mut is_busy, mut drops) = (vec![false; program.contexts], vec![true; program.contexts]);
    let outcomes = |is_chosen: fn(&Op) -> bool| {
        program.ops.iter().filter(move |op| is_chosen(op)).flat_map(|op| &op.outcomes)
    };
    for (context, all) in outcomes(|op| op.key_at.is_some()) {
        is_busy[context.index()] |= !is_idle(all);
    }
    for (context, all) in outcomes(leads) {
        drops[context.index()] &= all.iter().all(|it| !is_busy[it.pushed[0].index()]);
    }
    drops
}

impl Selector {
    /// # Panics
    /// If the selection is for an LR grammar.
    pub fn new(selection: Arc<Selection>, simd: Simd) -> Self {
        let program: &Program = selection.program.as_ref().expect("it is an LL grammar");
        let mut selector = Self {
            steps: vec![StepShape::default(); program.of_step.len().max(256)],
            fixed: FixedStep::all(program),
            implied: FixedStep::implied(program),
            ops: Vec::new(),
            drops_members: drops_members(program),
            cells: vec![Cell::default(); program.ops.len() * program.contexts],
            detours: vec![Cell::default()],
            more_pushed: Vec::new(),
            most_pushes: program.most(|op| op.pushes),
            most_marks: program.most_marks().max(1),
            selection: Arc::clone(&selection),
            #[cfg(target_arch = "x86_64")]
            wide: (None, [None, None]),
        };
        for (index, op) in program.ops.iter().enumerate() {
            selector.add_cells(index * program.contexts, op);
        }
        (0..program.of_step.len()).for_each(|step| selector.add_step(program, step));
        if simd == Simd::Avx512 && simd.is_available() {
            #[cfg(target_arch = "x86_64")]
            {
                let marks = [selector.fixed.as_deref(), Some(&selector.implied)];
                let marks = marks.map(|it| it.and_then(avx512::FixedMarks::new));
                selector.wide = (avx512::Heights::new(&selector.steps), marks);
            }
        }
        selector
    }

    /// As `avx512::Heights::pass_back`, which without vectors passes over nothing.
    fn pass_back_wide<S: Unit>(&self, steps: &[S], above: i64) -> (usize, i64) {
        #[cfg(target_arch = "x86_64")]
        if let (Some(heights), 1) = (&self.wide.0, size_of::<S>()) {
            // SAFETY: `new` has made the table only if the CPU has AVX-512.
            return unsafe { heights.pass_back(bytemuck::cast_slice(steps), above) };
        }
        (steps.len(), above)
    }

    /// As `avx512::Heights::pass_on`, which without vectors passes over nothing.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    fn pass_on_wide<S: Unit>(&self, steps: &[S], above: i64) -> (usize, i64) {
        #[cfg(target_arch = "x86_64")]
        if let (Some(heights), 1) = (&self.wide.0, size_of::<S>()) {
            // SAFETY: `new` has made the table only if the CPU has AVX-512.
            return unsafe { heights.pass_on(bytemuck::cast_slice(steps), above) };
        }
        (0, above)
    }

    /// As `avx512::FixedMarks::mark`, which without vectors marks nothing.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    fn mark_wide<S: Unit>(
        &self,
        are_implied: bool,
        (steps, count): (&[S], usize),
        from: (&Lexemes<'_>, usize),
        room: &mut [Mark],
    ) -> (usize, usize) {
        #[cfg(target_arch = "x86_64")]
        if let (Some(marks), 1) = (&self.wide.1[usize::from(are_implied)], size_of::<S>()) {
            // SAFETY: `new` has made the table only if the CPU has AVX-512.
            return unsafe { marks.mark((bytemuck::cast_slice(steps), count), from, room) };
        }
        (0, 0)
    }

    fn add_step(&mut self, program: &Program, step: usize) {
        let shape = &mut self.steps[step];
        shape.first_op = self.ops.len() as u32;
        if let [only] = program.of_step[step][..]
            && let op @ Op { skipped: 0, .. } = &program.ops[only.index()]
        {
            shape.leads = leads(op);
            shape.drops_by_key = op.key_at.filter(|_| !op.keeps).map(|at| at as u8);
        }
        for (id, op) in program.of_step[step].iter().zip(program.ops_of(step)) {
            (shape.reach, shape.pushes) = (op.reach() as i32 - shape.change, op.pushes as i32);
            shape.change += op.pushes as i32 - op.pops() as i32;
            self.ops.push(OpShape {
                first_cell: (id.index() * program.contexts) as u32,
                reach: op.reach() as u32,
                pops: op.pops() as u32,
                pushes: op.pushes as u32,
                key_at: op.key_at.unwrap_or(0) as u32,
                implied_action: op.implied_action.0,
                consumes: op.consumes,
            });
        }
    }

    fn add_cells(&mut self, first_cell: usize, op: &Op) {
        let narrow = |context: &ContextId| context.0 as u16;
        for (context, outcomes) in &op.outcomes {
            let mut cell = |Outcome { action, pushed, implied }: &Outcome| {
                let detour = self.more_pushed.len() as u32;
                self.more_pushed.extend(pushed.iter().skip(INLINE).map(narrow));
                let live =
                    pushed.iter().rposition(|&it| it != ContextId::DEAD).map_or(0, |at| at + 1);
                let live = if *implied > 0 {
                    (pushed.len() - implied) as u16 | IMPLIED
                } else {
                    live as u16
                };
                let pushed = std::array::from_fn(|at| pushed.get(at).map_or(0, narrow));
                Cell { pushed, live, action: action.0, detour }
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
    fn class(&self, lexemes: &Lexemes<'_>, token: usize) -> KeyClass {
        let ((rest, length), keys) = (lexemes.text_from(token), &self.selection.keys);
        if keys.sieve().is_some_and(|sieve| sieve.rules_out(rest, length)) {
            return KeyClass::OTHER;
        }
        keys.classify(TerminalId(lexemes.terminals.get(token).into()), &rest[..length])
    }

    /// The outcome of an op in a context. Its pushes are written to `pushed`.
    #[inline(always)]
    fn apply(
        &self,
        (op, context): (&OpShape, u16),
        (lexemes, token): (&Lexemes<'_>, usize),
        pushed: &mut [u16],
    ) -> &Cell {
        let mut cell = &self.cells[(op.first_cell + u32::from(context)) as usize];
        if cell.detour != 0 {
            let class = match cell.action {
                BY_CLASS => self.class(lexemes, token + op.key_at as usize),
                _ => KeyClass::OTHER,
            };
            cell = &self.detours[cell.detour as usize + class.index()];
            if let Some(more @ 1..) = (op.pushes as usize).checked_sub(INLINE) {
                std::hint::cold_path();
                pushed[INLINE..][..more]
                    .copy_from_slice(&self.more_pushed[cell.detour as usize..][..more]);
            }
        }
        pushed[..INLINE].copy_from_slice(&cell.pushed);
        cell
    }
}
