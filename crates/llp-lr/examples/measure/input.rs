//! Lexes an input before anything is timed.

use std::ops::Range;

use anyhow::{Context, Result};
use llp_lr::Lexemes;
use llp_tables::lexer::{Code, Dfa, DfaState};

pub struct Input {
    pub name: String,
    pub tokens: Vec<u16>,
    /// How many tokens come from included headers; 0 if the file has no line markers.
    pub header_tokens: usize,
    text: Vec<u8>,
    spans: Vec<Range<usize>>,
}

pub struct Texts<'a> {
    text: &'a [u8],
    spans: &'a [Range<usize>],
}

impl Lexemes for Texts<'_> {
    #[inline]
    fn text(&self, index: usize) -> &[u8] {
        &self.text[self.spans[index].clone()]
    }
}

impl Input {
    pub fn read(name: &str, dfa: &Dfa) -> Result<Self> {
        let text = std::fs::read(name).with_context(|| format!("cannot read {name}"))?;
        let (mut tokens, mut spans, mut header_tokens, mut at) = (Vec::new(), Vec::new(), 0, 0);
        while at < text.len() {
            let states = text[at..].iter().scan(DfaState::START, |state, &byte| {
                *state = dfa.step(*state, byte);
                (*state != DfaState::DEAD).then_some(*state)
            });
            let longest = states.enumerate().filter(|&(_, state)| dfa.is_accepting(state)).last();
            let (last, state) =
                longest.with_context(|| format!("{name}: no token at byte {at}"))?;
            let span = at..at + last + 1;
            at = span.end;
            match dfa.accepts[state.index()].0.checked_sub(Code::FIRST_TERMINAL) {
                Some(terminal) => {
                    tokens.push(terminal);
                    spans.push(span);
                }
                // The preprocessor's mark for coming back from a header.
                None if text[span.start] == b'#' && text[span].ends_with(b"\" 2") => {
                    header_tokens = tokens.len();
                }
                None => {}
            }
        }
        Ok(Self { name: name.to_owned(), tokens, header_tokens, text, spans })
    }

    pub fn texts(&self, first: usize) -> Texts<'_> {
        Texts { text: &self.text, spans: &self.spans[first..] }
    }

    pub fn line(&self, token: u64) -> usize {
        let offset = self.spans.get(token as usize).map_or(self.text.len(), |span| span.start);
        self.text[..offset].split(|&byte| byte == b'\n').count()
    }
}
