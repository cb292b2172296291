//! A Graphviz graph for each tree.

use std::io;

use llp::{Batch, NodeKind};
use llp_cli::escape;

use super::Writer;
use super::buffer::{Buffer, Phrase};
use super::layout::{ByKind, Layout, is_literal, kept};

/// The most bytes of a token's text in a label.
const LONGEST_LABEL: usize = 60;

struct Label {
    /// A node's attributes, up to the end of its name.
    opening: Phrase,
    is_literal: bool,
}

pub struct Dot {
    layout: Layout,
    labels: ByKind<Label>,
    scratch: Vec<u8>,
}

impl Dot {
    pub fn new(layout: Layout) -> Self {
        let labels = layout.by_kind(|kind, name| {
            let mut opening = Vec::from(match kind {
                NodeKind::Rule(_) => " [label=\"",
                NodeKind::Token(_) => " [shape=box, label=\"",
            });
            escape::dot(escape::line(name).as_bytes(), &mut opening);
            Label { opening: Phrase::new(opening), is_literal: is_literal(name) }
        });
        Self { layout, labels, scratch: Vec::new() }
    }

    fn put_text(&mut self, text: &[u8], out: &mut Buffer) {
        let is_continuation = |byte: &&u8| **byte & 0xc0 == 0x80;
        let cut = text.len().min(LONGEST_LABEL);
        let cut = cut + text[cut..].iter().take(3).take_while(is_continuation).count();
        self.scratch.clear();
        escape::token(&text[..cut], &mut self.scratch);
        out.put(b"\\n");
        escape::dot(&self.scratch, &mut out.bytes);
        if cut < text.len() {
            out.put("…".as_bytes());
        }
    }
}

impl Writer for Dot {
    fn begin(&mut self, input: usize, out: &mut Buffer) {
        out.put(b"digraph tree {\n  ordering=out;\n");
        if let Some(name) = self.layout.input(input) {
            out.put(b"  label=\"");
            escape::dot(escape::line(name).as_bytes(), &mut out.bytes);
            out.put(b"\";\n");
        }
    }

    fn write(&mut self, batch: Batch<'_>, out: &mut Buffer) -> io::Result<()> {
        let Batch::Nodes(nodes) = batch else { return Err(io::ErrorKind::Unsupported.into()) };
        for node in nodes.iter() {
            let label = &self.labels[node.kind];
            out.put(b"  n");
            out.put_number(node.index);
            out.put_phrase(&label.opening);
            if let Some(span) =
                node.span.filter(|span| !label.is_literal && self.layout.shows_text(span))
            {
                self.put_text(&kept(nodes.text(span.clone()), &span)?, out);
            }
            out.put(b"\"];\n");
            if node.parent != node.index {
                out.put(b"  n");
                out.put_number(node.parent);
                out.put(b" -> n");
                out.put_number(node.index);
                out.put(b";\n");
            }
            out.end_record()?;
        }
        Ok(())
    }

    fn end(&mut self, out: &mut Buffer) {
        out.put(b"}\n");
    }
}
