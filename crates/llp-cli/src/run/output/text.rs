//! Text for people: a number a line, a table of tokens, or an indented tree.

use std::io;
use std::ops::Range;

use crate::escape::{self, Style};
use llp::internal::Unpacked;
use llp::{Batch, Emit, Terminal};
use llp_host::{Charge, Meter};
use unicode_width::UnicodeWidthStr;

use super::ancestors::{Ancestors, Depths};
use super::buffer::{Formatter, Snippet};
use super::decimal::{DIGITS, Decimal};
use super::layout::{ByKind, Layout};
use super::productions::ProductionRows;
use super::queue::OutputQueue;
use super::rows::RowFormat;
use super::slices::Text;

/// Deeper nodes show their depth as a number, or the output would grow with its square.
const DEEPEST_INDENT: usize = 32;
const OFFSET_WIDTH: usize = 10;
const TERMINAL_HEADING: &str = "terminal";
const WIDEST_NAME: usize = 24;

struct Name {
    snippet: Snippet,
    /// The spaces that take a row of the table on to its text.
    gap: usize,
    is_literal: bool,
}

pub struct ForPeople {
    layout: Layout,
    names: ByKind<Name>,
    name_width: usize,
    productions: ProductionRows,
    row_bytes: usize,
    ancestors: Ancestors,
    charge: Charge,
}

impl ForPeople {
    pub fn new(layout: Layout, meter: &Meter) -> Self {
        let terminals = (0..layout.grammar.terminal_count() as u32).map(Terminal);
        let widths = terminals.map(|id| escape::line(layout.grammar.terminal_name(id)).width());
        let name_width = widths.max().unwrap_or(0).clamp(TERMINAL_HEADING.len(), WIDEST_NAME);
        let names = layout.by_kind(|kind, name| {
            let shown = escape::line(name);
            let gap = name_width.saturating_sub(shown.width()) + 2;
            Name { snippet: Snippet::new(shown), gap, is_literal: !layout.grammar.is_named(kind) }
        });
        let productions = ProductionRows::new(&layout, |number| format!("{number}\n").into_bytes());
        let name_bytes = names.values.iter().map(|name| name.snippet.len()).max().unwrap_or(0);
        let row_bytes = match layout.emit {
            Emit::Tree => 2 * DEEPEST_INDENT + 3 * DIGITS + name_bytes + "[] ..  \n".len(),
            Emit::Tokens => 2 * DIGITS + name_bytes + WIDEST_NAME + "      \n".len(),
            _ => productions.row_bytes(),
        };
        let (ancestors, charge) = (Ancestors::default(), meter.charge());
        Self { layout, names, name_width, productions, row_bytes, ancestors, charge }
    }

    #[inline(always)]
    fn tokens(&self, rows: &Unpacked<'_>, text: &Text<'_>, formatter: &mut Formatter<'_>) {
        let (mut offsets, names) = (Decimal::default(), self.names.terminals());
        for (&terminal, span) in rows.numbers.iter().zip(rows.spans()) {
            let name = &names[usize::from(terminal)];
            offsets.put_aligned::<OFFSET_WIDTH>(span.start, formatter);
            formatter.put(b"  ");
            offsets.put_aligned::<OFFSET_WIDTH>(span.end, formatter);
            formatter.put(b"  ");
            formatter.put_snippet::<16>(&name.snippet);
            if self.layout.shows_text(&span) {
                let (text, length) = text.from(&span);
                formatter.put_spaces(name.gap);
                formatter.put_text(text, length, Style::Token);
            }
            formatter.put(b"\n");
        }
    }

    #[inline(always)]
    fn nodes(
        &self,
        rows: &Unpacked<'_>,
        depths: &[usize],
        text: &Text<'_>,
        formatter: &mut Formatter<'_>,
    ) {
        let (mut offsets, mut levels, mut spans) =
            (Decimal::default(), Decimal::default(), rows.spans());
        for (&kind, &depth) in rows.numbers.iter().zip(depths) {
            if depth <= DEEPEST_INDENT {
                formatter.put_spaces(2 * depth);
            } else {
                formatter.put_spaces(2 * DEEPEST_INDENT);
                formatter.put(b"[");
                levels.put(depth as u64, formatter);
                formatter.put(b"] ");
            }
            let name = &self.names.values[usize::from(kind)];
            formatter.put_snippet::<16>(&name.snippet);
            if usize::from(kind) >= self.names.productions
                && let Some(span) = spans.next()
            {
                formatter.put(b" ");
                offsets.put(span.start, formatter);
                formatter.put(b"..");
                offsets.put(span.end, formatter);
                if !name.is_literal && self.layout.shows_text(&span) {
                    let (text, length) = text.from(&span);
                    formatter.put(b" ");
                    formatter.put_text(text, length, Style::Token);
                }
            }
            formatter.put(b"\n");
        }
    }
}

impl RowFormat for ForPeople {
    type Context = Depths;

    const LONG_TEXT: Option<(&'static [u8], Style)> = Some((b"\n", Style::Token));

    fn row_bytes(&self) -> usize {
        self.row_bytes
    }

    fn has_text(&self) -> bool {
        self.layout.is_text
    }

    fn shown(&self, row: &Batch<'_>, span: Range<u64>) -> Range<u64> {
        let is_literal = matches!(row, Batch::Nodes(nodes) if nodes.iter().all(|node| !self.layout.grammar.is_named(node.kind)));
        if !is_literal && self.layout.shows_text(&span) { span } else { 0..0 }
    }

    fn prepare(&mut self, slice: &Batch<'_>) -> io::Result<Depths> {
        let Batch::Nodes(nodes) = slice else { return Ok(Depths::default()) };
        let above = self.ancestors.advance(nodes.last_path());
        // When a long list ends, a task gets a copy of its levels.
        if self.charge.set(self.charge.bytes().max(2 * self.ancestors.bytes())) {
            return Ok(Depths::under(above));
        }
        let message = format!(
            "indenting a tree {} levels deep takes more than is left of the memory budget; \
             raise --memory, or use another --format",
            self.ancestors.depth()
        );
        Err(io::Error::new(io::ErrorKind::OutOfMemory, message))
    }

    #[inline(always)]
    fn write(
        &self,
        rows: &Unpacked<'_>,
        depths: &mut Depths,
        text: &Text<'_>,
        formatter: &mut Formatter<'_>,
    ) {
        match self.layout.emit {
            Emit::Tokens => self.tokens(rows, text, formatter),
            Emit::Tree => {
                self.nodes(rows, depths.extend(rows.first, rows.parents), text, formatter)
            }
            _ => self.productions.write(rows.numbers, formatter),
        }
    }

    fn begin(&mut self, input: usize, out: &mut OutputQueue) {
        self.ancestors = Ancestors::default();
        _ = self.charge.set(0);
        if let Some(name) = self.layout.input(input) {
            out.put(format!("==> {} <==\n", escape::line(name)).as_bytes());
        }
        if self.layout.emit == Emit::Tokens {
            let (width, text) = (self.name_width, if self.layout.is_text { "text" } else { "" });
            let offsets = format!("{:>OFFSET_WIDTH$}  {:>OFFSET_WIDTH$}", "start", "end");
            out.put(format!("{offsets}  {TERMINAL_HEADING:width$}  {text}").trim_end().as_bytes());
            out.put(b"\n");
        }
    }
}
