//! The benchmark's inputs. Generated ones are seeded, so every run sees the same bytes.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use fastrand::Rng;

/// `head`, items split by `separator` until there are `size` bytes, then `tail`.
pub fn joined(
    [head, separator, tail]: [&str; 3],
    size: usize,
    mut item: impl FnMut(&mut Writer),
) -> String {
    let mut out = Writer { text: head.to_owned(), rng: Rng::with_seed(1) };
    item(&mut out);
    while out.text.len() < size {
        item(out.put(separator));
    }
    out.text + tail
}

/// An array that repeats a JSON document, or the lines of a JSON Lines file.
pub fn repeated_json(path: &Path, size: usize) -> Result<String> {
    let text =
        fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let mut item = text.trim_start_matches('\u{feff}').to_owned();
    if crate::real_inputs::has_extension(path, &["jsonl", "ndjson"]) {
        item = item.lines().filter(|line| !line.trim().is_empty()).collect::<Vec<_>>().join(",\n");
    }
    Ok(joined(["[", ",", "]"], size, |out| _ = out.put(&item)))
}

pub fn dense_json(size: usize) -> String {
    joined(["[", ",", "]"], size, |out| out.json(6))
}

/// `[[[…]]]`.
pub fn deepest_json(tokens: usize) -> String {
    "[".repeat(tokens / 2) + &"]".repeat(tokens / 2)
}

/// `[0,0,…]`.
pub fn flat_json(tokens: usize) -> String {
    joined(["[", ",", "]"], tokens - 1, |out| _ = out.put("0"))
}

pub fn csv(size: usize) -> String {
    joined(["", "\r\n", "\r\n"], size, |out| {
        out.list(8..=8, ",", |out| match out.rng.usize(..12) {
            0 => {}
            1 => _ = out.put("\"").word().pick(&[", ", "\"\"", "\n"]).word().put("\""),
            2..7 => _ = out.number(),
            _ => _ = out.list(1..=3, " ", |out| _ = out.word()),
        });
    })
}

pub fn sexp(size: usize) -> String {
    joined(["", "\n", "\n"], size, |out| {
        out.put("(define ").list(2..=3, " ", |out| out.form(5)).put(")");
    })
}

pub fn arithmetic(size: usize) -> String {
    joined(["", "\n+ ", "\n"], size, |out| out.sum(4, false))
}

pub fn block(size: usize) -> String {
    joined(["", "", ""], size, |out| {
        out.put("function ").word().put("(").list(0..=3, ", ", |out| _ = out.word()).put(")\n");
        out.statements(1).put("end\n");
    })
}

pub struct Writer {
    text: String,
    pub rng: Rng,
}

impl Writer {
    pub fn put(&mut self, text: &str) -> &mut Self {
        self.text += text;
        self
    }

    pub fn pick(&mut self, choices: &[&str]) -> &mut Self {
        let choice = choices[self.rng.usize(..choices.len())];
        self.put(choice)
    }

    /// No keyword of a built-in grammar starts with one of these initials.
    pub fn word(&mut self) -> &mut Self {
        self.pick(&["c", "g", "h", "k", "m", "p", "s", "v"]);
        for _ in 0..self.rng.usize(..8) {
            self.text.push(self.rng.lowercase());
        }
        self
    }

    fn number(&mut self) -> &mut Self {
        let limit = 10_u32.pow(self.rng.u32(1..=5));
        self.text += &self.rng.u32(..limit).to_string();
        self.pick(&["", "", "", "", ".5", ".125"])
    }

    fn string(&mut self) -> &mut Self {
        self.put("\"").word().put("\"")
    }

    pub fn list(
        &mut self,
        count: std::ops::RangeInclusive<usize>,
        separator: &str,
        item: impl Fn(&mut Self),
    ) -> &mut Self {
        for index in 0..self.rng.usize(count) {
            item(self.put(if index > 0 { separator } else { "" }));
        }
        self
    }

    fn json(&mut self, depth: usize) {
        match self.rng.usize(..if depth == 0 { 6 } else { 10 }) {
            0..2 => self.string(),
            2..5 => self.pick(&["", "", "", "-"]).number(),
            5 => self.pick(&["true", "false", "null"]),
            6..8 => self.put("[").list(0..=5, ",", |out| out.json(depth - 1)).put("]"),
            _ => {
                let member = |out: &mut Self| out.string().put(":").json(depth - 1);
                self.put("{").list(0..=4, ",", member).put("}")
            }
        };
    }

    fn form(&mut self, depth: usize) {
        match self.rng.usize(..if depth == 0 { 7 } else { 11 }) {
            0..4 => self.pick(&["", "", "", "", "", "'"]).word(),
            4..6 => self.number(),
            6 => self.string(),
            _ => self.put("(").list(0..=5, " ", |out| out.form(depth - 1)).put(")"),
        };
    }

    fn sum(&mut self, depth: usize, with_calls: bool) {
        for index in 0..self.rng.usize(1..=3) {
            if index > 0 {
                self.pick(&[" + ", " - ", " * ", " / "]);
            }
            let inner = |out: &mut Self| out.sum(depth - 1, with_calls);
            match self.rng.usize(..if depth == 0 { 6 } else { 9 }) {
                0..3 => self.pick(&["", "", "", "-"]).number(),
                3..6 => self.word(),
                6 if with_calls => self.word().put("(").list(0..=2, ", ", inner).put(")"),
                7 if with_calls => self.word().put("[").list(1..=1, "", inner).put("]"),
                _ => self.put("(").list(1..=1, "", inner).put(")"),
            };
        }
    }

    fn expression(&mut self) -> &mut Self {
        self.sum(1, true);
        self
    }

    fn condition(&mut self) -> &mut Self {
        self.expression().pick(&[" < ", " == ", " >= "]).expression()
    }

    fn statements(&mut self, depth: usize) -> &mut Self {
        let indent = "  ".repeat(depth);
        self.list(1..=5, "", |out| {
            out.put(&indent);
            match out.rng.usize(..if depth == 5 { 7 } else { 10 }) {
                0..2 => out.put("let ").word().put(" = ").expression().put(";\n"),
                2..5 => out.word().put(" = ").expression().put(";\n"),
                5 => out.word().put("(").string().put(", ").expression().put(");\n"),
                6 => out.put("return ").expression().put(";\n"),
                7 => {
                    out.put("while ").condition().put(" do\n").statements(depth + 1);
                    out.put(&indent).put("end\n")
                }
                branches => {
                    out.put("if ").condition().put(" then\n").statements(depth + 1);
                    if branches == 9 {
                        out.put(&indent).put("else\n").statements(depth + 1);
                    }
                    out.put(&indent).put("end\n")
                }
            };
        })
    }
}
