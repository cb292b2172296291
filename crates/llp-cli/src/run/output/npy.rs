//! A NumPy array: of numbers for a parse, and of records for tokens and trees.

use std::io;

use llp::internal::Unpacked;
use llp::{Batch, Emit};

use super::buffer::Formatter;
use super::layout::Layout;
use super::productions::ProductionRows;
use super::queue::OutputQueue;
use super::rows::RowFormat;
use super::slices::{Text, spans_by_node};

const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
/// Room for any type and count, and a multiple of the 64 bytes that NumPy aligns data to.
const HEADER: usize = 256;
/// In a field that a node does not have.
const ABSENT: i32 = -1;

pub struct Npy {
    dtype: String,
    layout: Layout,
    /// The `input` field, and how many bytes of it are written.
    input: ([u8; 4], usize),
    productions: ProductionRows,
    rows: u64,
}

impl Npy {
    pub fn new(layout: Layout, out: &mut OutputQueue) -> Self {
        let fields = match layout.emit {
            Emit::Tokens => "('terminal', '<u4'), ('start', '<u8'), ('end', '<u8')",
            Emit::Tree => {
                "('parent', '<u8'), ('production', '<i4'), ('terminal', '<i4'), \
                 ('start', '<i8'), ('end', '<i8')"
            }
            _ => "('production', '<u4')",
        };
        let has_input_field = layout.inputs.is_some();
        let dtype = match layout.emit {
            _ if has_input_field => format!("[('input', '<u4'), {fields}]"),
            Emit::Tokens | Emit::Tree => format!("[{fields}]"),
            _ => "'<u4'".into(),
        };
        // The header holds the count of rows, so it is written last.
        out.put(&[0; HEADER]);
        let input = ([0; 4], if has_input_field { 4 } else { 0 });
        Self { dtype, layout, input, productions: ProductionRows::default(), rows: 0 }
    }

    fn header(&self) -> Vec<u8> {
        let Self { dtype, rows, .. } = self;
        let length = HEADER - MAGIC.len() - size_of::<u16>();
        let fields = format!("{{'descr': {dtype}, 'fortran_order': False, 'shape': ({rows},), }}");
        let line = format!("{fields:width$}\n", width = length - 1);
        [MAGIC, &(length as u16).to_le_bytes(), line.as_bytes()].concat()
    }
}

impl RowFormat for Npy {
    type Context = ();

    fn row_bytes(&self) -> usize {
        self.input.1
            + match self.layout.emit {
                Emit::Tokens => 20,
                Emit::Tree => 32,
                _ => 4,
            }
    }

    fn has_text(&self) -> bool {
        false
    }

    fn prepare(&mut self, slice: &Batch<'_>) -> io::Result<()> {
        self.rows += slice.len() as u64;
        Ok(())
    }

    #[inline(always)]
    fn write(&self, rows: &Unpacked<'_>, (): &mut (), _: &Text<'_>, formatter: &mut Formatter<'_>) {
        let (input, input_bytes) = self.input;
        match self.layout.emit {
            Emit::Tokens => {
                for (&terminal, span) in rows.numbers.iter().zip(rows.spans()) {
                    formatter.put_start(&input, input_bytes);
                    formatter.put(&u32::from(terminal).to_le_bytes());
                    formatter.put([span.start, span.end].map(u64::to_le_bytes).as_flattened());
                }
            }
            Emit::Tree => {
                let productions = self.layout.grammar.production_count() as u16;
                let spans = spans_by_node(rows, productions, ABSENT as u64);
                for ((&kind, &parent), span) in rows.numbers.iter().zip(rows.parents).zip(spans) {
                    let (production, terminal) = match kind.checked_sub(productions) {
                        None => (kind.into(), ABSENT as u32),
                        Some(terminal) => (ABSENT as u32, terminal.into()),
                    };
                    let numbers = u64::from(terminal) << 32 | u64::from(production);
                    formatter.put_start(&input, input_bytes);
                    formatter.put(
                        [parent, numbers, span.start, span.end]
                            .map(u64::to_le_bytes)
                            .as_flattened(),
                    );
                }
            }
            _ => self.productions.write(rows.numbers, formatter),
        }
    }

    fn begin(&mut self, input: usize, _: &mut OutputQueue) {
        self.input.0 = (input as u32).to_le_bytes();
        let row = |number: u32| [&self.input.0[..self.input.1], &number.to_le_bytes()].concat();
        self.productions = ProductionRows::new(&self.layout, row);
    }

    fn finish(&mut self, out: &mut OutputQueue) -> io::Result<()> {
        out.flush()?;
        out.file.overwrite_start(&self.header())
    }
}
