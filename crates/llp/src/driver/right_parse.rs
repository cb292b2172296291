//! Turns a left parse into a right parse as it streams, on all threads.
//!
//! A production comes out once its last nonterminal is finished. Each task does that for the
//! productions of its own slice, and notes its *exits*: the places where a child of some earlier
//! production was finished. Only those, and the productions still open, are joined in order.
//! With productions `p` of two nonterminals, `u` of one and `x` of none:
//!
//! ```text
//! left parse    p u p x │ x p x x
//! finished      x       │ x ‸ x x p ‸     the first slice leaves p u p open
//! right parse   x         x p u x x p p
//! ```

use std::sync::Arc;

use llp_device::{Numbers, Unit};
use llp_host::Workers;

use crate::batch::{ItemStore, Rows, SharedItems};

/// The productions in a task.
const TASK: usize = 32 << 10;
/// Shorter slices of the result are copied together, so that deep nesting gives few batches.
const LEAST_SLICE: usize = 1024;
const LONGEST_REPEAT: u64 = 1 << 30;

pub(super) const BYTES_PER_OPEN: usize = size_of::<Open>();

/// Uses of one production, each the last open child of the one before, as in a list.
#[derive(Clone, Copy)]
struct Open {
    production: u16,
    /// The nonterminals that the innermost use has not finished.
    unfinished: u32,
    uses: u64,
}

#[derive(Clone, Default)]
pub(super) struct RightParse {
    open: Vec<Open>,
}

/// What a task makes of its slice.
struct Partial {
    finished: SharedItems,
    /// Places in `finished`.
    exits: Vec<usize>,
    open: Vec<Open>,
}

impl RightParse {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.open[..])
    }

    pub fn shrink_to_fit(&mut self) {
        self.open.shrink_to_fit();
    }

    /// `children` is the count of nonterminals in each production.
    pub fn feed(
        &mut self,
        children: &[u32],
        left_parse: Vec<SharedItems>,
        workers: &Workers,
    ) -> Vec<Rows<'static>> {
        let slices = left_parse.iter().map(SharedItems::numbers).flat_map(|all| {
            (0..all.len()).step_by(TASK).map(move |at| all.slice(at..all.len().min(at + TASK)))
        });
        let work = |slice| match slice {
            Numbers::U8(slice) => reorder(children, slice, ItemStore::Narrow),
            Numbers::U16(slice) => reorder(children, slice, ItemStore::Wide),
        };
        let is_large = left_parse.iter().map(SharedItems::len).sum::<usize>() > TASK;
        let mut out = Output::default();
        for Partial { finished, exits, open } in workers.map_if(is_large, slices, work) {
            let mut done = 0;
            for exit in exits {
                out.slice(&finished, done..exit);
                self.finish_child(&mut out);
                done = exit;
            }
            out.slice(&finished, done..finished.len());
            llp_host::reserve(&mut self.open, open.len());
            open.into_iter().for_each(|open| push(&mut self.open, open));
        }
        out.flush();
        out.rows
    }

    fn finish_child(&mut self, out: &mut Output) {
        while let Some(top) = self.open.last_mut() {
            top.unfinished -= 1;
            let Some(done) = self.open.pop_if(|top| top.unfinished == 0) else { break };
            out.repeat(done.production, done.uses);
        }
    }
}

fn push(stack: &mut Vec<Open>, open: Open) {
    match stack.last_mut() {
        Some(top) if top.production == open.production && top.unfinished == 1 => {
            (top.unfinished, top.uses) = (open.unfinished, top.uses + open.uses);
        }
        _ => stack.push(open),
    }
}

fn reorder<U: Unit>(children: &[u32], left: &[U], store: fn(Arc<Vec<U>>) -> ItemStore) -> Partial {
    let (mut stack, mut finished) =
        (vec![U::default(); left.len()], vec![U::default(); left.len()]);
    let (mut marks, mut exits) = (vec![0; 64], Vec::new());
    let mut walk = Walk { rest: left, height: 0, written: 0, mark: 0, marks: 0 };
    while let Some(pause) = walk.go(children, &mut stack, &mut finished, &mut marks) {
        match pause {
            Pause::Exit => exits.push(walk.written),
            Pause::MarksFull => marks.resize(2 * marks.len(), 0),
        }
    }
    let (mut open, mut marks) =
        (Vec::new(), marks[..walk.marks].iter().chain([&walk.mark]).skip(1).peekable());
    for (height, &production) in (1..).zip(&stack[..walk.height]) {
        let others = std::iter::from_fn(|| marks.next_if(|&&mark| mark == height)).count() as u32;
        push(&mut open, Open { production: production.into(), unfinished: 1 + others, uses: 1 });
    }
    finished.truncate(walk.written);
    Partial { finished: store(Arc::new(finished)).shared(), exits, open }
}

/// A walk over a slice, with a stack of the productions that are open.
///
/// Each nonterminal that is yet to be finished has a *mark*: the height that the stack falls to
/// when it is. A production's last nonterminal inherits the mark of its left-hand side, and so takes
/// the production along; the others get the height just above it.
#[derive(Clone, Copy)]
struct Walk<'a, U> {
    rest: &'a [U],
    height: usize,
    written: usize,
    /// That of the next nonterminal, and how many others have one.
    mark: usize,
    marks: usize,
}

/// What is rare is left to the caller, so that the loop's values all stay in registers.
enum Pause {
    Exit,
    MarksFull,
}

impl<U: Unit> Walk<'_, U> {
    #[inline(never)]
    fn go(
        &mut self,
        children: &[u32],
        stack: &mut [U],
        finished: &mut [U],
        marks: &mut [usize],
    ) -> Option<Pause> {
        let (mut walk, finished) = (*self, &mut finished[..stack.len()]);
        let count = |production: &U| children[production.index()] as usize;
        let pause = loop {
            // Most of a parse is lists whose item is finished at once, which leaves the marks alone.
            while let [list, item, after @ ..] = walk.rest
                && count(list) == 2
            {
                match (count(item), after) {
                    (0, _) => {
                        finished[walk.written] = *item;
                        (walk.rest, walk.written) = (after, walk.written + 1);
                    }
                    (1, [inner, after @ ..]) if count(inner) == 0 => {
                        finished[walk.written..][..2].copy_from_slice(&[*inner, *item]);
                        (walk.rest, walk.written) = (after, walk.written + 2);
                    }
                    _ => break,
                }
                stack[walk.height] = *list;
                walk.height += 1;
            }
            let [production, later @ ..] = walk.rest else { break None };
            let count = count(production);
            if count == 0 {
                finished[walk.written] = *production;
                (walk.rest, walk.written) = (later, walk.written + 1);
                while walk.height > walk.mark {
                    walk.height -= 1;
                    finished[walk.written] = stack[walk.height];
                    walk.written += 1;
                }
                let Some(&mark) = marks.get(walk.marks.wrapping_sub(1)) else {
                    break Some(Pause::Exit);
                };
                (walk.mark, walk.marks) = (mark, walk.marks - 1);
                continue;
            }
            if count > 1 {
                let Some([last, others @ ..]) = marks.get_mut(walk.marks..walk.marks + count - 1)
                else {
                    break Some(Pause::MarksFull);
                };
                *last = std::mem::replace(&mut walk.mark, walk.height + 1);
                if !others.is_empty() {
                    others.fill(walk.mark);
                }
                walk.marks += count - 1;
            }
            stack[walk.height] = *production;
            (walk.rest, walk.height) = (later, walk.height + 1);
        };
        *self = walk;
        pause
    }
}

#[derive(Default)]
struct Output {
    rows: Vec<Rows<'static>>,
    copied: Vec<u16>,
}

impl Output {
    fn slice(&mut self, items: &SharedItems, range: std::ops::Range<usize>) {
        if range.len() < LEAST_SLICE {
            self.copied.extend(items.numbers().slice(range).iter());
        } else {
            self.flush();
            self.rows.push(Rows::Productions(items.slice(range)));
        }
    }

    fn repeat(&mut self, production: u16, mut count: u64) {
        while count >= LEAST_SLICE as u64 {
            self.flush();
            self.rows.push(Rows::Repeated(production, count.min(LONGEST_REPEAT) as usize));
            count -= count.min(LONGEST_REPEAT);
        }
        self.copied.resize(self.copied.len() + count as usize, production);
    }

    fn flush(&mut self) {
        if !self.copied.is_empty() {
            let copied = std::mem::take(&mut self.copied);
            self.rows.push(Rows::Productions(SharedItems::productions(copied)));
        }
    }
}
