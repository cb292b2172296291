//! Text for people: a number a line, a table of tokens, or an indented tree.

use std::cell::OnceCell;
use std::io;

use llp::{Batch, Emit, NodeKind, Nodes, Terminal, Tokens};
use llp_cli::escape;
use unicode_width::UnicodeWidthStr;

use super::Writer;
use super::ancestors::Ancestors;
use super::buffer::{Buffer, Phrase};
use super::layout::{ByKind, Layout, is_literal, kept};

/// Deeper nodes show their depth as a number, or the output would grow with its square.
const DEEPEST_INDENT: usize = 32;
const OFFSET_WIDTH: usize = 10;
const TERMINAL_HEADING: &str = "terminal";
const WIDEST_NAME: usize = 24;

struct Name {
    phrase: Phrase,
    /// The spaces that take a row of the table on to its text.
    gap: usize,
    is_literal: bool,
    /// A literal's text, once it has been seen.
    text: OnceCell<Phrase>,
}

pub struct Text {
    layout: Layout,
    names: ByKind<Name>,
    name_width: usize,
    ancestors: Ancestors,
}

impl Text {
    pub fn new(layout: Layout, memory: usize) -> Self {
        let terminals = (0..layout.grammar.terminal_count() as u32).map(Terminal);
        let widths = terminals.map(|id| escape::line(layout.grammar.terminal_name(id)).width());
        let name_width = widths.max().unwrap_or(0).clamp(TERMINAL_HEADING.len(), WIDEST_NAME);
        let names = layout.by_kind(|kind, name| {
            let shown = match (layout.emit, kind) {
                (Emit::LeftParse | Emit::RightParse, NodeKind::Rule(rule)) => {
                    format!("{}\n", rule.0)
                }
                _ => escape::line(name),
            };
            let gap = name_width.saturating_sub(shown.width()) + 2;
            Name {
                phrase: Phrase::new(shown),
                gap,
                is_literal: is_literal(name),
                text: OnceCell::new(),
            }
        });
        Self { layout, names, name_width, ancestors: Ancestors::new(memory) }
    }

    fn tokens(&self, tokens: Tokens<'_>, out: &mut Buffer) -> io::Result<()> {
        for token in tokens.iter() {
            for offset in [token.span.start, token.span.end] {
                let digits = offset.checked_ilog10().unwrap_or(0) as usize + 1;
                out.put_spaces(OFFSET_WIDTH.saturating_sub(digits));
                out.put_number(offset);
                out.put(b"  ");
            }
            let name = &self.names[NodeKind::Token(token.terminal)];
            out.put_phrase(&name.phrase);
            if let Some(text) = name.text.get() {
                out.put_phrase(text);
            } else if self.layout.shows_text(&token.span) {
                let start = out.bytes.len();
                out.put_spaces(name.gap);
                escape::token(&kept(tokens.text(token.span.clone()), &token.span)?, &mut out.bytes);
                if name.is_literal {
                    name.text.get_or_init(|| Phrase::new(&out.bytes[start..]));
                }
            }
            out.put(b"\n");
            out.end_record()?;
        }
        Ok(())
    }

    fn nodes(&mut self, nodes: Nodes<'_>, out: &mut Buffer) -> io::Result<()> {
        for node in nodes.iter() {
            let depth = self.ancestors.visit(node.index, node.parent)?;
            out.put_spaces(2 * depth.min(DEEPEST_INDENT));
            if depth > DEEPEST_INDENT {
                out.put(b"[");
                out.put_number(depth as u64);
                out.put(b"] ");
            }
            let name = &self.names[node.kind];
            out.put_phrase(&name.phrase);
            if let Some(span) = node.span {
                out.put(b" ");
                out.put_number(span.start);
                out.put(b"..");
                out.put_number(span.end);
                if !name.is_literal && self.layout.shows_text(&span) {
                    out.put(b" ");
                    escape::token(&kept(nodes.text(span.clone()), &span)?, &mut out.bytes);
                }
            }
            out.put(b"\n");
            out.end_record()?;
        }
        Ok(())
    }
}

impl Writer for Text {
    fn begin(&mut self, input: usize, out: &mut Buffer) {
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

    fn write(&mut self, batch: Batch<'_>, out: &mut Buffer) -> io::Result<()> {
        match batch {
            Batch::Productions(productions) => productions.iter().try_for_each(|production| {
                out.put_phrase(&self.names[NodeKind::Rule(production)].phrase);
                out.end_record()
            }),
            Batch::Tokens(tokens) => self.tokens(tokens, out),
            Batch::Nodes(nodes) => self.nodes(nodes, out),
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}
