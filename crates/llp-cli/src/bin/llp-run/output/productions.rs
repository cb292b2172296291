//! The rows of a left or right parse, each of which depends on its production alone.

use llp::Batch;

use super::layout::Layout;
use super::sheet::Sheet;

/// Rows up to this long are copied whole, whatever their true length.
const SHORT: usize = 8;
const LONG: usize = 32;

#[derive(Default)]
pub struct ProductionRows {
    /// By production.
    rows: Vec<Vec<u8>>,
    padded: Vec<([u8; LONG], usize)>,
    longest: usize,
}

impl ProductionRows {
    pub fn new(layout: &Layout, row: impl Fn(u32) -> Vec<u8>) -> Self {
        let rows: Vec<_> = (0..layout.grammar.production_count() as u32).map(row).collect();
        let pad = |row: &Vec<u8>| {
            (std::array::from_fn(|at| row.get(at).copied().unwrap_or(0)), row.len())
        };
        let (padded, longest) = (rows.iter().map(pad).collect(), rows.iter().map(Vec::len).max());
        Self { rows, padded, longest: longest.unwrap_or(0) }
    }

    pub fn row_bytes(&self) -> usize {
        self.longest.max(SHORT)
    }

    pub fn write(&self, slice: Batch<'_>, out: &mut Sheet) {
        let Batch::Productions(productions) = slice else { unreachable!("the emit is a parse") };
        out.row(slice.len() * self.longest, |pen| {
            let padded =
                productions.into_iter().map(|production| &self.padded[production.0 as usize]);
            if self.longest <= SHORT {
                for (row, length) in padded {
                    pen.put_start(&row.as_chunks::<SHORT>().0[0], *length);
                }
            } else if self.longest <= LONG {
                for (row, length) in padded {
                    pen.put_start(row, *length);
                }
            } else {
                productions
                    .iter()
                    .for_each(|production| pen.put(&self.rows[production.0 as usize]));
            }
        });
    }
}
