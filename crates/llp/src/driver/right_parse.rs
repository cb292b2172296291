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

/// The productions in a task. Heights on its stack must fit 16 bits.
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

/// `marks` has an entry for each nonterminal that is yet to be finished: the height that the stack of
/// open productions falls to when it is. A production's last child inherits its mark, and so takes
/// it along. Most productions finish none or one above them, which is done without a branch.
fn reorder<U: Unit>(children: &[u32], left: &[U], store: fn(Arc<Vec<U>>) -> ItemStore) -> Partial {
    const BLIND_MARKS: usize = 4;
    let (mut stack, mut finished) =
        (vec![U::default(); left.len() + 1], vec![U::default(); left.len() + 1]);
    let (mut marks, mut exits) = (vec![0_u16; 64], Vec::new());
    // The stack's first place and the first mark stand for what came before the slice.
    let (mut height, mut top, mut written) = (0, 0, 0);
    for &production in left {
        let count = children[production.index()] as usize;
        let (mark, parent) = (usize::from(marks[top]), stack[height]);
        height += 1;
        stack[height] = production;
        if count > BLIND_MARKS || top + BLIND_MARKS >= marks.len() {
            std::hint::cold_path();
            marks.resize(marks.len().max(2 * (top + count + BLIND_MARKS)), 0);
            marks[top + 1..][..count].fill(height as u16);
        }
        marks[top + 1..][..BLIND_MARKS].fill(height as u16);
        finished[written..][..2].copy_from_slice(&[production, parent]);
        let falling = std::hint::select_unpredictable(count == 0, height - mark, 0);
        if falling > 2 {
            let places = finished[written..].iter_mut().zip(stack[mark + 1..=height].iter().rev());
            places.for_each(|(place, &production)| *place = production);
        }
        (written, height) = (written + falling, height - falling);
        top = (top + count).checked_sub(1).unwrap_or_else(|| {
            std::hint::cold_path();
            exits.push(written);
            0
        });
    }
    let (mut open, mut marks) = (Vec::new(), marks[1..=top].iter().peekable());
    for (level, &production) in (1..).zip(&stack[1..=height]) {
        let others = std::iter::from_fn(|| marks.next_if(|&&mark| mark == level)).count() as u32;
        push(&mut open, Open { production: production.into(), unfinished: 1 + others, uses: 1 });
    }
    finished.truncate(written);
    Partial { finished: store(Arc::new(finished)).shared(), exits, open }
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
