//! A Graphviz graph for each tree.

use std::io;
use std::ops::Range;

use crate::escape::{self, Style};
use llp::internal::Unpacked;
use llp::{Batch, NodeKind};

use super::buffer::{Formatter, Snippet};
use super::decimal::{DIGITS, Decimal};
use super::layout::{ByKind, Layout};
use super::queue::OutputQueue;
use super::rows::{RowFormat, line_end};
use super::slices::Text;

/// The most bytes of a token's text in a label, which goes on to the end of a character.
const LONGEST_LABEL: usize = 60;
/// Enough to end that character, and to tell that more follows.
const LOOKED_AT: usize = LONGEST_LABEL + 4;

struct Label {
    /// A node's attributes, up to the end of its name.
    opening: Snippet,
    is_literal: bool,
}

pub struct Dot {
    layout: Layout,
    labels: ByKind<Label>,
    row_bytes: usize,
}

/// A record is a node's line and the line of the edge to it.
pub fn record_end(bytes: &[u8], from: usize) -> Option<usize> {
    let end = line_end(bytes, from)?;
    if bytes[..end].ends_with(b"];\n") { line_end(bytes, end).or(Some(end)) } else { Some(end) }
}

impl Dot {
    pub fn new(layout: Layout) -> Self {
        let labels = layout.by_kind(|kind, name| {
            let shape = if let NodeKind::Token(_) = kind { "shape=box, " } else { "" };
            let opening = Snippet::new(format!(" [{shape}label=\"{}", escape::dot_string(name)));
            Label { opening, is_literal: !layout.grammar.is_named(kind) }
        });
        let opening = labels.values.iter().map(|label| label.opening.len()).max().unwrap_or(0);
        let row_bytes = opening + 3 * DIGITS + "  n\\n…\"];\n  n -> n;\n".len();
        Self { layout, labels, row_bytes }
    }
}

/// `text` starts with a token of `length` bytes.
#[inline(always)]
fn put_label(text: &[u8], length: usize, formatter: &mut Formatter<'_>) {
    let cut = length.min(LONGEST_LABEL);
    let cut =
        cut + text[cut..length].iter().take(3).take_while(|&byte| byte & 0xc0 == 0x80).count();
    formatter.put(b"\\n");
    formatter.put_text(text, cut, Style::Dot);
    if cut < length {
        formatter.put("…".as_bytes());
    }
}

impl RowFormat for Dot {
    type Context = ();

    fn row_bytes(&self) -> usize {
        self.row_bytes
    }

    fn has_text(&self) -> bool {
        self.layout.is_text
    }

    fn shown(&self, _: &Batch<'_>, span: Range<u64>) -> Range<u64> {
        let end = span.end.min(span.start + LOOKED_AT as u64);
        if self.layout.shows_text(&span) { span.start..end } else { 0..0 }
    }

    fn prepare(&mut self, _: &Batch<'_>) -> io::Result<()> {
        Ok(())
    }

    #[inline(always)]
    fn write(
        &self,
        rows: &Unpacked<'_>,
        (): &mut (),
        text: &Text<'_>,
        formatter: &mut Formatter<'_>,
    ) {
        let (mut indices, mut parents, mut spans) =
            (Decimal::default(), Decimal::default(), rows.spans());
        for (index, (&kind, &parent)) in (rows.first..).zip(rows.numbers.iter().zip(rows.parents)) {
            let label = &self.labels.values[usize::from(kind)];
            formatter.put(b"  n");
            indices.put(index, formatter);
            formatter.put_snippet::<32>(&label.opening);
            if usize::from(kind) >= self.labels.productions
                && let Some(span) = spans.next()
                && !label.is_literal
                && self.layout.shows_text(&span)
            {
                let (text, length) = text.from(&span);
                put_label(text, length, formatter);
            }
            formatter.put(b"\"];\n");
            if parent != index {
                formatter.put(b"  n");
                parents.put(parent, formatter);
                formatter.put(b" -> n");
                indices.put(index, formatter);
                formatter.put(b";\n");
            }
        }
    }

    fn begin(&mut self, input: usize, out: &mut OutputQueue) {
        out.put(b"digraph tree {\n  ordering=out;\n");
        if let Some(name) = self.layout.input(input) {
            out.put(format!("  label=\"{}\";\n", escape::dot_string(name)).as_bytes());
        }
    }

    fn end(&mut self, out: &mut OutputQueue) {
        out.put(b"}\n");
    }
}
