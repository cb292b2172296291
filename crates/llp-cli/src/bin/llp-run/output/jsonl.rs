//! JSON Lines: one object for each production, token or node.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use llp::{Batch, Emit, NodeKind};
use llp_cli::escape;

use super::Writer;
use super::buffer::{Buffer, Phrase};
use super::layout::{ByKind, Layout, kept};

pub struct Jsonl {
    layout: Layout,
    /// An object's brace, and its `input` field if it has one.
    opening: Phrase,
    /// A rule's fields to the end of the line, and a token's up to the value of `start`.
    fields: ByKind<Phrase>,
}

fn with_string(before: &str, text: &str, after: &str) -> Phrase {
    let mut bytes = Vec::from(before);
    escape::json_string(text.as_bytes(), &mut bytes);
    bytes.extend(after.as_bytes());
    Phrase::new(bytes)
}

impl Jsonl {
    pub fn new(layout: Layout) -> Self {
        let fields = layout.by_kind(|kind, name| match (layout.emit, kind) {
            (Emit::Tree, NodeKind::Rule(rule)) => {
                with_string(",\"name\":", name, &format!(",\"production\":{}}}\n", rule.0))
            }
            (Emit::Tree, NodeKind::Token(_)) => with_string(",\"name\":", name, ",\"start\":"),
            (_, NodeKind::Rule(rule)) => Phrase::new(format!("\"production\":{}}}\n", rule.0)),
            (_, NodeKind::Token(_)) => with_string("\"terminal\":", name, ",\"start\":"),
        });
        Self { layout, opening: Phrase::new("{"), fields }
    }

    #[inline]
    fn end_token<'a>(
        &self,
        span: Range<u64>,
        text: impl FnOnce(Range<u64>) -> Option<Cow<'a, [u8]>>,
        out: &mut Buffer,
    ) -> io::Result<()> {
        out.put_number(span.start);
        out.put(b",\"end\":");
        out.put_number(span.end);
        if self.layout.with_text {
            out.put(b",\"text\":");
            escape::json_string(&kept(text(span.clone()), &span)?, &mut out.bytes);
        }
        out.put(b"}\n");
        Ok(())
    }
}

impl Writer for Jsonl {
    fn begin(&mut self, input: usize, _: &mut Buffer) {
        if let Some(name) = self.layout.input(input) {
            self.opening = with_string("{\"input\":", name, ",");
        }
    }

    fn write(&mut self, batch: Batch<'_>, out: &mut Buffer) -> io::Result<()> {
        match batch {
            Batch::Productions(productions) => productions.iter().try_for_each(|production| {
                out.put_phrase(&self.opening);
                out.put_phrase(&self.fields[NodeKind::Rule(production)]);
                out.end_record()
            }),
            Batch::Tokens(tokens) => tokens.iter().try_for_each(|token| {
                out.put_phrase(&self.opening);
                out.put_phrase(&self.fields[NodeKind::Token(token.terminal)]);
                self.end_token(token.span, |span| tokens.text(span), out)?;
                out.end_record()
            }),
            Batch::Nodes(nodes) => nodes.iter().try_for_each(|node| {
                out.put_phrase(&self.opening);
                out.put(b"\"parent\":");
                out.put_number(node.parent);
                out.put_phrase(&self.fields[node.kind]);
                if let Some(span) = node.span {
                    self.end_token(span, |span| nodes.text(span), out)?;
                }
                out.end_record()
            }),
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}
