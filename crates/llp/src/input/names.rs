//! Streams of terminal names.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use llp_device::Width;
use llp_grammar::Grammar;
use rustc_hash::FxHashMap;

use super::location::{CONTEXT, shorten};
use super::page::Buffers;
use super::{Flaw, Page};

#[derive(Clone)]
pub(super) struct Names {
    terminals: Arc<FxHashMap<Vec<u8>, u16>>,
    /// A word this long is no name, and is long enough to show.
    too_long: usize,
    width: Width,
    word: Vec<u8>,
    found: Vec<u16>,
    /// Where the tokens from `first_kept` on stand in the text.
    spans: VecDeque<Range<u64>>,
    first_kept: u64,
}

impl Names {
    pub fn new(grammar: &Grammar, width: Width) -> Self {
        let all = || grammar.terminals.iter().zip(0..);
        let bare = all().filter_map(|(terminal, number)| Some((terminal.literal.clone()?, number)));
        let bare = bare.filter(|(text, _)| !text.starts_with(b"\""));
        let named = all().map(|(terminal, number)| (terminal.name.clone().into_bytes(), number));
        // Later entries win, so a name is never mistaken for a bare literal.
        let terminals: FxHashMap<_, _> = bare.chain(named).collect();
        let too_long = terminals.keys().map(Vec::len).max().unwrap_or(0) + CONTEXT as usize;
        let (word, found, spans) = Default::default();
        Self { terminals: Arc::new(terminals), too_long, width, word, found, spans, first_kept: 0 }
    }

    /// The terminals of `raw`, which is `None` at the end, up to a flaw if there is one. `start` is
    /// its offset.
    pub fn decode(
        &mut self,
        raw: Option<Page<'_>>,
        start: u64,
        buffers: &mut Buffers,
    ) -> (Option<Page<'static>>, Option<Flaw>) {
        if raw.is_none() && self.word.is_empty() {
            return (None, None);
        }
        let first = self.first_kept + self.spans.len() as u64;
        let mut flaw = None;
        self.found.clear();
        for (&byte, offset) in raw.as_ref().map_or(&b" "[..], Page::bytes).iter().zip(start..) {
            // A quoted literal may hold spaces.
            let in_literal = byte == b' ' && raw.is_some() && self.is_open_literal();
            if (in_literal || !byte.is_ascii_whitespace()) && self.word.len() < self.too_long {
                self.word.push(byte);
            } else if !self.word.is_empty() {
                self.spans.push_back(offset - self.word.len() as u64..offset);
                let Some(&terminal) = self.terminals.get(&self.word) else {
                    let word = shorten(&self.word);
                    flaw = Some(Flaw::new(
                        word.clone(),
                        format!("`{word}` is not the name of a terminal"),
                    ));
                    break;
                };
                self.found.push(terminal);
                self.word.clear();
            }
        }
        let page = buffers.page(
            (0, self.found.len() * self.width.bytes()),
            first,
            llp_host::WorkerId(0),
            |out| {
                self.width.write(self.found.iter().copied(), out);
                out.len()
            },
        );
        (Some(page), flaw)
    }

    fn is_open_literal(&self) -> bool {
        let mut inside = self.word.iter();
        if inside.next() != Some(&b'"') {
            return false;
        }
        while let Some(&byte) = inside.next() {
            match byte {
                b'"' => return false,
                b'\\' => _ = inside.next(),
                _ => {}
            }
        }
        !self.terminals.contains_key(&self.word)
    }

    pub fn span(&self, token: u64) -> Option<Range<u64>> {
        self.spans.get(token.checked_sub(self.first_kept)? as usize).cloned()
    }

    /// Where the unfinished word before `cursor` starts.
    pub fn word_start(&self, cursor: u64) -> u64 {
        cursor - self.word.len() as u64
    }

    pub fn forget_before(&mut self, token: u64) {
        let count = (token.saturating_sub(self.first_kept) as usize).min(self.spans.len());
        self.spans.drain(..count);
        self.first_kept += count as u64;
    }
}
