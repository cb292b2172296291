//! Rows whose marks come in the same pattern, as those of CSV do, are gathered without their events.
//!
//! The pattern is learned from one row, by gathering it with each offset replaced by the index of its
//! mark. Marks that differ only in how their value is read, such as a plain and a quoted field, have
//! one *shape*.

use std::collections::HashMap;

use llp_select::{DecoderId, Event, Mark, Null, Plan, Reading};

use crate::cells::{Cell, Cells};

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

/// What each action does.
pub(crate) struct Actions {
    pub events: Vec<Box<[Event]>>,
    traits: Vec<Traits>,
    /// By shape.
    pub shapes: Vec<Box<[Event]>>,
}

impl Actions {
    pub fn new(plan: &Plan) -> Self {
        let events: Vec<Box<[Event]>> = plan.selection.automaton.actions().map(Box::from).collect();
        let (mut shapes, mut known) = (Vec::new(), HashMap::new());
        let traits = |events: &[Event]| {
            let mut shape: Box<[Event]> = events.into();
            let last = shape.iter_mut().rev().find_map(|event| match event {
                Event::Open(_, reading) | Event::Whole(_, reading) => Some(reading),
                _ => None,
            });
            let own = Reading { decoder: DecoderId(OWN_READING.into()), null: Null::Never };
            let Reading { decoder, null } =
                last.map(|it| std::mem::replace(it, own)).unwrap_or_default();
            let number = *known.entry(shape).or_insert_with_key(|shape| {
                shapes.push(shape.clone());
                shapes.len() as u32 - 1
            });
            Traits { shape: number, decoder: decoder.0 as u16, null }
        };
        Self { traits: events.iter().map(AsRef::as_ref).map(traits).collect(), events, shapes }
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
        let shapes = outline.iter().map(|mark| mark.action).collect();
        Some(Self {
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
            let count = marks
                .chunks_exact(width)
                .take(MARKS_AT_ONCE.div_ceil(width))
                .take_while(fits)
                .count();
            if count == 0 {
                return marks;
            }
            let (first, alike) = (out.row_count(), marks[..count * width].chunks_exact(width));
            for &(column, ends) in &self.cells {
                out.columns[column].extend(alike.clone().zip(first..first + count as u32).map(
                    |(marks, row)| {
                        let [start, end] = ends.of(marks, origin);
                        let Traits { decoder, null, .. } = traits[marks[ends.0].action as usize];
                        Cell { row, start, end, decoder, is_null: null.holds(start == end) }
                    },
                ));
            }
            out.rows.extend(alike.map(|marks| self.row.of(marks, origin)));
            marks = &marks[count * width..];
        }
    }
}
