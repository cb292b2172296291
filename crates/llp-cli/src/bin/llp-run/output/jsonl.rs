//! JSON Lines: one object for each production, token or node.

use std::io;
use std::ops::Range;

use llp::{Batch, Emit, NodeKind};
use llp_cli::escape::{self, MOST_GROWTH, Style};

use super::decimal::{DIGITS, Decimal};
use super::layout::{ByKind, Layout};
use super::outflow::Outflow;
use super::productions::ProductionRows;
use super::rows::RowFormat;
use super::sheet::{Pen, Phrase, Sheet};
use super::slices::Text;

const BEFORE_END: &[u8] = b",\"end\":";
const BEFORE_TEXT: &[u8] = b",\"text\":\"";
const AFTER_TEXT: &[u8] = b"\"}\n";

pub struct Jsonl {
    layout: Layout,
    /// An object's brace, its `input` field if it has one, and a node's up to the value of `parent`.
    opening: Phrase,
    /// A rule's fields to the end of the line, and a token's up to the value of `start`.
    fields: ByKind<Phrase>,
    productions: ProductionRows,
    row_bytes: usize,
}

impl Jsonl {
    pub fn new(layout: Layout) -> Self {
        let fields = layout.by_kind(|kind, name| {
            let name = escape::json_string(name);
            Phrase::new(match (layout.emit, kind) {
                (_, NodeKind::Rule(rule)) => {
                    format!(",\"name\":{name},\"production\":{}}}\n", rule.0)
                }
                (Emit::Tree, NodeKind::Token(_)) => format!(",\"name\":{name},\"start\":"),
                (_, NodeKind::Token(_)) => format!("\"terminal\":{name},\"start\":"),
            })
        });
        let (opening, productions) = (Phrase::new(""), ProductionRows::default());
        Self { layout, opening, fields, productions, row_bytes: 0 }
    }

    #[inline(always)]
    fn end_token(
        &self,
        span: Range<u64>,
        text: (&[u8], usize),
        offsets: &mut Decimal,
        pen: &mut Pen<'_>,
    ) {
        offsets.put(span.start, pen);
        pen.put(BEFORE_END);
        offsets.put(span.end, pen);
        if self.layout.with_text {
            pen.put(BEFORE_TEXT);
            pen.put_text(text.0, text.1, Style::Json);
            pen.put(AFTER_TEXT);
        } else {
            pen.put(b"}\n");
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

    fn write(&self, slice: Batch<'_>, (): (), text: &Text<'_>, out: &mut Sheet) {
        let (mut offsets, mut parents) = (Decimal::default(), Decimal::default());
        match slice {
            Batch::Tokens(tokens) => {
                for token in tokens {
                    let text = text.from(&token.span);
                    out.row(self.row_bytes + MOST_GROWTH * text.1, |pen| {
                        pen.put_phrase(&self.opening);
                        pen.put_phrase(&self.fields[NodeKind::Token(token.terminal)]);
                        self.end_token(token.span, text, &mut offsets, pen);
                    });
                }
            }
            Batch::Nodes(nodes) => {
                for node in nodes {
                    let text = node.span.as_ref().map(|span| text.from(span)).unwrap_or_default();
                    out.row(self.row_bytes + MOST_GROWTH * text.1, |pen| {
                        pen.put_phrase(&self.opening);
                        parents.put(node.parent, pen);
                        pen.put_phrase(&self.fields[node.kind]);
                        if let Some(span) = node.span {
                            self.end_token(span, text, &mut offsets, pen);
                        }
                    });
                }
            }
            _ => self.productions.write(slice, out),
        }
    }

    fn begin(&mut self, input: usize, _: &mut Outflow) {
        let field = |name| format!("\"input\":{},", escape::json_string(name));
        let opening = format!("{{{}", self.layout.input(input).map(field).unwrap_or_default());
        if self.layout.has_tokens() {
            let parent = if self.layout.emit == Emit::Tree { "\"parent\":" } else { "" };
            self.opening = Phrase::new(opening + parent);
            let fields = self.fields.iter().map(Phrase::len).max().unwrap_or(0);
            let rest = BEFORE_END.len() + BEFORE_TEXT.len() + AFTER_TEXT.len();
            self.row_bytes = self.opening.len() + fields + 3 * DIGITS + rest;
        } else {
            let row = |number| format!("{opening}\"production\":{number}}}\n").into_bytes();
            self.productions = ProductionRows::new(&self.layout, row);
            self.row_bytes = self.productions.row_bytes();
        }
    }
}
