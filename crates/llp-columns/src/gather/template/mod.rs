//! Rows whose marks come in the same pattern, as those of CSV do, are gathered without their events.
//!
//! The pattern is learned from one row, by gathering it with each offset replaced by the index of its
//! mark. Marks that differ only in how their value is read, such as a plain and a quoted field, have
//! one *shape*.

#[cfg(target_arch = "x86_64")]
mod avx512;

use std::collections::HashMap;

use llp_host::Simd;
use llp_select::{DecoderId, Event, Mark, Null, Plan, Reading};

use super::writer::PlainAction;
use crate::cells::{Cell, CellKind, Cells};

/// In a shape's events: the reading is that of the mark.
const OWN_READING: u16 = u16::MAX;
/// The rows that are compared and then copied while their marks are in the first-level cache.
const MARKS_AT_ONCE: usize = 1024;

#[derive(Clone, Copy)]
struct Traits {
    shape: u32,
    decoder: u16,
    null: Null,
}

impl Traits {
    #[inline(always)]
    fn cell(self, row: u32, [start, end]: [u32; 2]) -> Cell {
        Cell {
            row,
            start,
            end,
            decoder: self.decoder,
            kind: CellKind::null_if(self.null.holds(start == end)),
        }
    }
}

/// What each action does.
pub(crate) struct Actions {
    pub events: Vec<Box<[Event]>>,
    pub(super) plain: Vec<PlainAction>,
    traits: Vec<Traits>,
    /// By shape.
    pub shapes: Vec<Box<[Event]>>,
    /// If the CPU has AVX-512, and the actions are few.
    #[cfg(target_arch = "x86_64")]
    wide: Option<avx512::Tables>,
}

impl Actions {
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn new(plan: &Plan, simd: Simd) -> Self {
        let events: Vec<Box<[Event]>> = plan.selection.automaton.actions().map(Box::from).collect();
        let (mut shapes, mut known) = (Vec::new(), HashMap::new());
        let traits = |events: &[Event]| {
            let mut shape: Box<[Event]> = events.into();
            let last = shape.iter_mut().rev().find_map(|event| match event {
                Event::Open(_, reading) | Event::Whole(_, reading) => Some(reading),
                _ => None,
            });
            let own =
                |it| Reading { decoder: DecoderId(OWN_READING.into()), null: Null::Never, ..it };
            let Reading { decoder, null, .. } =
                last.map(|it| std::mem::replace(it, own(*it))).unwrap_or_default();
            let number = *known.entry(shape).or_insert_with_key(|shape| {
                shapes.push(shape.clone());
                shapes.len() as u32 - 1
            });
            Traits { shape: number, decoder: decoder.0 as u16, null }
        };
        let traits: Vec<_> = events.iter().map(AsRef::as_ref).map(traits).collect();
        Self {
            #[cfg(target_arch = "x86_64")]
            wide: avx512::Tables::new(&traits)
                .filter(|_| simd == Simd::Avx512 && simd.is_available()),
            plain: events.iter().map(|events| PlainAction::new(plan, events)).collect(),
            traits,
            events,
            shapes,
        }
    }

    /// As `avx512::Tables::gather`, which without vectors adds none.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables, clippy::ptr_arg))]
    fn gather_wide(&self, marks: (&[Mark], usize), from: (u32, u32), out: &mut Vec<Cell>) {
        #[cfg(target_arch = "x86_64")]
        if let Some(tables) = &self.wide {
            // SAFETY: there are tables only if the CPU has AVX-512.
            unsafe { tables.gather(marks, from, out) };
        }
    }

    /// A row's marks with shapes for actions, and 2i and 2i + 1 as the offsets of the i-th.
    pub fn outline(&self, row: &[Mark]) -> Vec<Mark> {
        let shape = |mark: &Mark| self.traits[mark.action as usize].shape;
        (0..)
            .zip(row)
            .map(|(at, mark)| Mark { action: shape(mark), start: 2 * at, end: 2 * at + 1 })
            .collect()
    }
}

/// The marks that a node starts and ends at. It is empty if it has no end.
#[derive(Clone, Copy)]
struct Ends(usize, Option<usize>);

impl Ends {
    fn new(start: u32, end: u32) -> Self {
        Self(start as usize / 2, (end > start).then_some(end as usize / 2))
    }

    #[inline(always)]
    fn of(self, row: &[Mark], origin: u32) -> [u32; 2] {
        let start = row[self.0].start.wrapping_sub(origin);
        let end = self.1.map_or(start, |last| row[last].end.wrapping_sub(origin));
        [start, (end as i32).max(start as i32) as u32]
    }
}

pub(crate) struct Template {
    shapes: Vec<u32>,
    /// The same for the rows that are compared at once, as vectors take it.
    #[cfg(target_arch = "x86_64")]
    pattern: Vec<u32>,
    row: Ends,
    /// With the index of each one's column.
    cells: Vec<(usize, Ends)>,
}

impl Template {
    /// `gathered` is what the `outline` gave. `None` unless that is one row of single cells.
    pub fn new(outline: &[Mark], gathered: &Cells) -> Option<Self> {
        let &[[start, end]] = &gathered.rows[..] else { return None };
        let filled = gathered.columns.iter().enumerate().filter(|(_, cells)| !cells.is_empty());
        let cell = |(column, cells): (usize, &Vec<Cell>)| match cells[..] {
            [Cell { row: 0, start, end, decoder: OWN_READING, .. }] => {
                Some((column, Ends::new(start, end)))
            }
            _ => None,
        };
        let shapes: Vec<_> = outline.iter().map(|mark| mark.action).collect();
        Some(Self {
            #[cfg(target_arch = "x86_64")]
            pattern: avx512::pattern(&shapes, MARKS_AT_ONCE.div_ceil(shapes.len())),
            shapes,
            row: Ends::new(start, end),
            cells: filled.map(cell).collect::<Option<_>>()?,
        })
    }

    /// Gathers the first rows of `marks` that have this pattern, and returns the other marks.
    pub fn gather<'m>(
        &self,
        actions: &Actions,
        mut marks: &'m [Mark],
        origin: u32,
        out: &mut Cells,
    ) -> &'m [Mark] {
        let (width, traits) = (self.shapes.len(), &actions.traits[..]);
        let fits = |row: &&[Mark]| {
            let pairs = row.iter().zip(&self.shapes);
            pairs.fold(0, |odd, (mark, shape)| odd | (traits[mark.action as usize].shape ^ shape))
                == 0
        };
        loop {
            let some = &marks[..marks.len().min(MARKS_AT_ONCE.next_multiple_of(width))];
            let known = self.fitting_wide(actions, some) / width;
            let count = known + some[known * width..].chunks_exact(width).take_while(fits).count();
            if count == 0 {
                return marks;
            }
            let (first, alike) = (out.row_count(), &marks[..count * width]);
            for &(column, ends) in &self.cells {
                let cells = &mut out.columns[column];
                let length = cells.len();
                if ends.1 == Some(ends.0) {
                    actions.gather_wide((&alike[ends.0..], width), (first, origin), cells);
                }
                let done = cells.len() - length;
                let rest = alike[done * width..].chunks_exact(width).zip(first + done as u32..);
                cells.extend(rest.map(|(marks, row)| {
                    traits[marks[ends.0].action as usize].cell(row, ends.of(marks, origin))
                }));
            }
            out.rows.extend(alike.chunks_exact(width).map(|marks| self.row.of(marks, origin)));
            marks = &marks[count * width..];
        }
    }

    /// As `avx512::Tables::fitting`, which without vectors knows of none.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    fn fitting_wide(&self, actions: &Actions, marks: &[Mark]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if let Some(tables) = &actions.wide {
            // SAFETY: there are tables only if the CPU has AVX-512.
            return unsafe { tables.fitting(marks, &self.pattern) };
        }
        0
    }
}
