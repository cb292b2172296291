//! JSON Lines: one object for each production, token or node.

use std::io;
use std::ops::Range;

use crate::escape::{self, Style};
use llp::internal::Unpacked;
use llp::{Batch, Emit, NodeKind};

use super::buffer::{Formatter, Snippet};
use super::decimal::{DIGITS, Decimal};
use super::layout::{ByKind, Layout};
use super::productions::ProductionRows;
use super::queue::OutputQueue;
use super::rows::RowFormat;
use super::slices::Text;

const BEFORE_END: &[u8] = b",\"end\":";
const BEFORE_TEXT: &[u8] = b",\"text\":\"";
const AFTER_TEXT: &[u8] = b"\"}\n";

pub struct Jsonl {
    layout: Layout,
    /// An object's brace, its `input` field if it has one, and a node's up to the value of `parent`.
    opening: Snippet,
    /// A rule's fields to the end of the line, and a token's up to the value of `start`.
    fields: ByKind<Snippet>,
    productions: ProductionRows,
    row_bytes: usize,
}

impl Jsonl {
    pub fn new(layout: Layout) -> Self {
        let fields = layout.by_kind(|kind, name| {
            let name = escape::json_string(name);
            Snippet::new(match (layout.emit, kind) {
                (_, NodeKind::Rule(rule)) => {
                    format!(",\"name\":{name},\"production\":{}}}\n", rule.0)
                }
                (Emit::Tree, NodeKind::Token(_)) => format!(",\"name\":{name},\"start\":"),
                (_, NodeKind::Token(_)) => format!("\"terminal\":{name},\"start\":"),
            })
        });
        let (opening, productions) = (Snippet::new(""), ProductionRows::default());
        Self { layout, opening, fields, productions, row_bytes: 0 }
    }

    #[inline(always)]
    fn end_token(
        &self,
        span: Range<u64>,
        text: &Text<'_>,
        offsets: &mut Decimal,
        formatter: &mut Formatter<'_>,
    ) {
        offsets.put(span.start, formatter);
        formatter.put(BEFORE_END);
        offsets.put(span.end, formatter);
        if self.layout.with_text {
            formatter.put(BEFORE_TEXT);
            let (text, length) = text.from(&span);
            formatter.put_text(text, length, Style::Json);
            formatter.put(AFTER_TEXT);
        } else {
            formatter.put(b"}\n");
        }
    }
}

impl RowFormat for Jsonl {
    type Context = ();

    const LONG_TEXT: Option<(&'static [u8], Style)> = Some((AFTER_TEXT, Style::Json));

    fn row_bytes(&self) -> usize {
        self.row_bytes
    }

    fn has_text(&self) -> bool {
        self.layout.with_text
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
        let (mut offsets, mut parents) = (Decimal::default(), Decimal::default());
        match self.layout.emit {
            Emit::Tokens => {
                let fields = self.fields.terminals();
                for (&terminal, span) in rows.numbers.iter().zip(rows.spans()) {
                    formatter.put_snippet::<16>(&self.opening);
                    formatter.put_snippet::<32>(&fields[usize::from(terminal)]);
                    self.end_token(span, text, &mut offsets, formatter);
                }
            }
            Emit::Tree => {
                let (fields, mut spans) = (&self.fields.values[..], rows.spans());
                for (&kind, &parent) in rows.numbers.iter().zip(rows.parents) {
                    formatter.put_snippet::<16>(&self.opening);
                    parents.put(parent, formatter);
                    if usize::from(kind) < self.fields.productions {
                        formatter.put_snippet::<48>(&fields[usize::from(kind)]);
                    } else if let Some(span) = spans.next() {
                        formatter.put_snippet::<32>(&fields[usize::from(kind)]);
                        self.end_token(span, text, &mut offsets, formatter);
                    }
                }
            }
            _ => self.productions.write(rows.numbers, formatter),
        }
    }

    fn begin(&mut self, input: usize, _: &mut OutputQueue) {
        let field = |name| format!("\"input\":{},", escape::json_string(name));
        let opening = format!("{{{}", self.layout.input(input).map(field).unwrap_or_default());
        if self.layout.has_tokens() {
            let parent = if self.layout.emit == Emit::Tree { "\"parent\":" } else { "" };
            self.opening = Snippet::new(opening + parent);
            let fields = self.fields.values.iter().map(Snippet::len).max().unwrap_or(0);
            let rest = BEFORE_END.len() + BEFORE_TEXT.len() + AFTER_TEXT.len();
            self.row_bytes = self.opening.len() + fields + 3 * DIGITS + rest;
        } else {
            let row = |number| format!("{opening}\"production\":{number}}}\n").into_bytes();
            self.productions = ProductionRows::new(&self.layout, row);
            self.row_bytes = self.productions.row_bytes();
        }
    }
}
