//! Finds the quotes of tokens that can span lines, in text that cannot be parsed.

use llp_grammar::TerminalId;
use llp_tables::lexer::{Code, DfaState, Lexer, Patterns};

use super::Grammar;

/// The quotes of a terminal that can hold a line end.
pub(crate) struct Quotes {
    grammar: Grammar,
    open: Vec<u8>,
    is_symmetric: bool,
    code: Code,
    /// The lexer's state at the start of a line inside them.
    inside: DfaState,
    /// By byte: whether it leaves that state as it is.
    is_plain: [bool; 256],
    /// By byte: whether it ends a line, or starts a mark such as a delimiter.
    is_mark: [bool; 256],
}

impl Grammar {
    fn quotes_of(&self, terminal: TerminalId) -> &[(Vec<u8>, Vec<u8>)] {
        let model = &self.0.grammar;
        model.meanings.forms.get(&model.token_kind(terminal)).map_or(&[], |form| &form.quotes)
    }

    pub(crate) fn is_quoted(&self, terminal: TerminalId) -> bool {
        !self.quotes_of(terminal).is_empty()
    }

    /// Whether the first lines of an input, which may be damaged, have a line end inside quotes.
    pub(crate) fn has_line_breaks_in_quotes(&self, head: &[u8]) -> bool {
        Quotes::all(self).iter().any(|quotes| quotes.span_lines_in(head))
    }
}

impl Quotes {
    /// Those that the grammar declares with `between`.
    pub fn all(grammar: &Grammar) -> Vec<Self> {
        let Some(Lexer { patterns, .. }) = &grammar.0.lexer else { return Vec::new() };
        let terminals = &grammar.0.grammar.terminals;
        let mut is_mark = [false; 256];
        let firsts = terminals.iter().filter_map(|it| it.literal.as_ref()?.first());
        for &byte in firsts.chain(b"\r\n") {
            is_mark[usize::from(byte)] = !byte.is_ascii_alphanumeric();
        }
        let mut all = Vec::new();
        for terminal in (0..terminals.len()).map(TerminalId::new) {
            for (open, close) in grammar.quotes_of(terminal) {
                let step = |state, &byte| patterns.moves.step(state, byte);
                let inside = open.iter().chain(b"\n").fold(DfaState::START, step);
                let quotes = Self {
                    grammar: grammar.clone(),
                    open: open.clone(),
                    is_symmetric: open == close,
                    code: Code::of(Some(terminal)),
                    inside,
                    is_plain: std::array::from_fn(|byte| {
                        patterns.moves.step(inside, byte as u8) == inside
                    }),
                    is_mark,
                };
                if !open.is_empty() && !close.is_empty() && quotes.is_live(quotes.inside) {
                    all.push(quotes);
                }
            }
        }
        all
    }

    fn patterns(&self) -> &Patterns {
        &self.grammar.lexer().patterns
    }

    fn is_live(&self, state: DfaState) -> bool {
        self.patterns().live()[state.index()].contains(self.code.index())
    }

    /// For `bytes` that start inside: the count of them up to the end of the closing quote. Any that the
    /// token could not hold are passed over.
    pub fn close(&self, bytes: &[u8]) -> Option<usize> {
        let (patterns, mut state) = (self.patterns(), self.inside);
        let is_whole =
            |state: DfaState| patterns.readings[state.index()].matches.contains(&self.code);
        for (at, &byte) in bytes.iter().enumerate() {
            if state == self.inside && self.is_plain[usize::from(byte)] {
                continue;
            }
            let step =
                |state| Some(patterns.moves.step(state, byte)).filter(|&it| self.is_live(it));
            state = match step(state) {
                Some(next) => next,
                None if is_whole(state) => return Some(at),
                None => step(self.inside).unwrap_or(self.inside),
            };
        }
        is_whole(state).then_some(bytes.len())
    }

    /// Whether a quote with `rest` of its line after it stands where a token is likely to end.
    pub fn looks_closing(&self, rest: &[u8]) -> bool {
        let next = rest.iter().find(|&&byte| byte != b' ' || self.is_mark[usize::from(byte)]);
        next.is_none_or(|&byte| self.is_mark[usize::from(byte)])
    }

    /// Whether a quote that comes after `before` stands where a token is likely to start.
    fn looks_opening(&self, before: &[u8]) -> bool {
        before.last().is_none_or(|&byte| self.is_mark[usize::from(byte)])
    }

    /// Whether `bytes` end with a quote that does.
    pub fn ends_with_opening(&self, bytes: &[u8]) -> bool {
        bytes.strip_suffix(&self.open[..]).is_some_and(|before| self.looks_opening(before))
    }

    pub fn opens(&self, bytes: &[u8]) -> bool {
        bytes.starts_with(&self.open)
    }

    fn span_lines_in(&self, text: &[u8]) -> bool {
        let mut outside = 0;
        for start in memchr::memmem::find_iter(text, &self.open) {
            if start < outside || !self.looks_opening(&text[..start]) {
                continue;
            }
            let rest = &text[start + self.open.len()..];
            let Some(length) = self.close(rest) else { break };
            if self.looks_closing(&rest[length..]) {
                if memchr::memchr2(b'\n', b'\r', &rest[..length]).is_some() {
                    return true;
                }
                outside = start + self.open.len() + length;
            }
        }
        false
    }

    /// Whether `text` ends inside, if quotes count only where it `opens` and `closes`. Those get the text
    /// before the quote, and after it.
    fn ends_inside(
        &self,
        text: &[u8],
        opens: impl Fn(&[u8]) -> bool,
        closes: impl Fn(&[u8]) -> bool,
    ) -> bool {
        let mut at = 0;
        while let Some(before) = memchr::memmem::find(&text[at..], &self.open) {
            let mut is_inside = opens(&text[..at + before]);
            at += before + self.open.len();
            while is_inside {
                let Some(length) = self.close(&text[at..]) else { return true };
                at += length;
                is_inside = !closes(&text[at..]);
            }
        }
        false
    }

    /// Whether a quote may be open at the end of a damaged row, in which some may be stray.
    pub fn may_be_open(&self, row: &[u8]) -> bool {
        self.ends_inside(row, |before| self.looks_opening(before), |_| true)
            || self.ends_inside(
                row,
                |_| true,
                |rest| !self.is_symmetric || self.looks_closing(rest),
            )
    }
}
