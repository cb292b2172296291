//! The rows of a left or right parse, each of which depends on its production alone.

use super::buffer::Formatter;
use super::layout::Layout;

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
        self.longest.max(1)
    }

    #[inline(always)]
    pub fn write(&self, productions: &[u16], formatter: &mut Formatter<'_>) {
        let padded = productions.iter().map(|&production| &self.padded[usize::from(production)]);
        if self.longest <= SHORT {
            padded.for_each(|(row, length)| {
                formatter.put_start(&row.as_chunks::<SHORT>().0[0], *length)
            });
        } else if self.longest <= LONG {
            padded.for_each(|(row, length)| formatter.put_start(row, *length));
        } else {
            productions
                .iter()
                .for_each(|&production| formatter.put(&self.rows[usize::from(production)]));
        }
    }
}
