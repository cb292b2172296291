//! A NumPy array: of numbers for a parse, and of records for tokens and trees.

use std::io;

use llp::{Batch, Emit, NodeKind};

use super::Writer;
use super::buffer::Buffer;
use super::layout::Layout;

const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
/// Room for any type and count, and a multiple of the 64 bytes that NumPy aligns data to.
const HEADER: usize = 256;
/// In a field that a node does not have.
const ABSENT: i32 = -1;

pub struct Npy {
    dtype: String,
    has_input_field: bool,
    input: u32,
    rows: u64,
}

impl Npy {
    pub fn new(layout: &Layout, out: &mut Buffer) -> Self {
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
        Self { dtype, has_input_field, input: 0, rows: 0 }
    }

    #[inline]
    fn begin_row(&mut self, out: &mut Buffer) {
        self.rows += 1;
        if self.has_input_field {
            out.put(&self.input.to_le_bytes());
        }
    }

    fn header(&self) -> Vec<u8> {
        let Self { dtype, rows, .. } = self;
        let length = HEADER - MAGIC.len() - size_of::<u16>();
        let fields = format!("{{'descr': {dtype}, 'fortran_order': False, 'shape': ({rows},), }}");
        let line = format!("{fields:width$}\n", width = length - 1);
        [MAGIC, &(length as u16).to_le_bytes(), line.as_bytes()].concat()
    }
}

impl Writer for Npy {
    fn begin(&mut self, input: usize, _: &mut Buffer) {
        self.input = input as u32;
    }

    fn write(&mut self, batch: Batch<'_>, out: &mut Buffer) -> io::Result<()> {
        match batch {
            Batch::Productions(productions) => productions.iter().try_for_each(|production| {
                self.begin_row(out);
                out.put(&production.0.to_le_bytes());
                out.end_record()
            }),
            Batch::Tokens(tokens) => tokens.iter().try_for_each(|token| {
                self.begin_row(out);
                out.put(&token.terminal.0.to_le_bytes());
                out.put(&token.span.start.to_le_bytes());
                out.put(&token.span.end.to_le_bytes());
                out.end_record()
            }),
            Batch::Nodes(nodes) => nodes.iter().try_for_each(|node| {
                let numbers = match node.kind {
                    NodeKind::Rule(production) => [production.0 as i32, ABSENT],
                    NodeKind::Token(terminal) => [ABSENT, terminal.0 as i32],
                };
                let offsets = node.span.map(|span| [span.start as i64, span.end as i64]);
                self.begin_row(out);
                out.put(&node.parent.to_le_bytes());
                out.put(numbers.map(i32::to_le_bytes).as_flattened());
                out.put(offsets.unwrap_or([ABSENT.into(); 2]).map(i64::to_le_bytes).as_flattened());
                out.end_record()
            }),
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }

    fn finish(&mut self, out: &mut Buffer) -> io::Result<()> {
        out.flush()?;
        out.file.overwrite_start(&self.header())
    }
}
