//! Turns source into text, as the grammar declares: quotes come off and escapes are replaced.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use llp_grammar::{Diagnostic, Escape, EscapeMeaning, Form, Grammar, index_type};
use llp_tables::lexer::{Dfa, DfaState};

use crate::definitions::{Definitions, MOST_DEPTH, MOST_EXPANSION, put_unresolved};

index_type! {
    /// The first leaves source as it is.
    DecoderId
}

#[derive(Debug, Default)]
pub struct Decoder {
    pub(crate) quotes: Vec<(Vec<u8>, Vec<u8>)>,
    pub(crate) escapes: Option<Box<Escapes>>,
    /// For a key that is part of its token: the text is the first match of this.
    pub(crate) pattern: Option<Arc<Dfa>>,
    /// No other type is inferred from its text.
    pub stays_text: bool,
}

#[derive(Debug)]
enum Meaning {
    Text(Vec<u8>),
    Character(u32),
    Rest,
    Token(Decoder),
    /// With what finds the key in it.
    Defined(Arc<Dfa>),
}

/// What the references in one value may still expand to.
struct Expansion<'e> {
    definitions: &'e Definitions,
    bytes: usize,
    depth: usize,
}

#[derive(Debug)]
pub(crate) struct Escapes {
    pub dfa: Dfa,
    /// By pattern.
    meanings: Vec<Meaning>,
    /// The bytes that an escape can start with.
    pub first_bytes: Vec<u8>,
}

impl Decoder {
    /// `keys` finds the key in a reference to a definition. With none, a reference stays as it is.
    pub(crate) fn new(
        grammar: &Grammar,
        form: &Form,
        keys: Option<&Arc<Dfa>>,
    ) -> Result<Self, Diagnostic> {
        let sets = form.escapes.iter().map(|set| &grammar.meanings.escapes[set.index()]);
        let applies = |it: &&Escape| keys.is_some() || it.meaning != EscapeMeaning::Defined;
        let all: Vec<_> = sets.flatten().filter(applies).collect();
        let meaning = |meaning: &EscapeMeaning| match meaning {
            EscapeMeaning::Text(text) => Ok(Meaning::Text(text.clone())),
            &EscapeMeaning::Character(radix) => Ok(Meaning::Character(radix)),
            EscapeMeaning::Rest => Ok(Meaning::Rest),
            EscapeMeaning::Defined => Ok(Meaning::Defined(Arc::clone(keys.expect("it applies")))),
            &EscapeMeaning::Token(terminal) => {
                let form = grammar.meanings.forms.get(&grammar.token_kind(terminal));
                form.map_or(Ok(Self::default()), |form| Self::new(grammar, form, keys))
                    .map(Meaning::Token)
            }
        };
        let mut escapes = None;
        if !all.is_empty() {
            let dfa = Dfa::numbered(all.iter().map(|escape| &escape.pattern))?;
            let starts = |&byte: &u8| dfa.step(DfaState::START, byte) != DfaState::DEAD;
            let first_bytes = (0..=u8::MAX).filter(starts).collect();
            let meanings = all.iter().map(|it| meaning(&it.meaning)).collect::<Result<_, _>>()?;
            escapes = Some(Box::new(Escapes { dfa, meanings, first_bytes }));
        }
        Ok(Self {
            quotes: form.quotes.clone(),
            escapes,
            pattern: None,
            stays_text: form.stays_text,
        })
    }

    /// Where the text is, if that is a match of a pattern. With no match it is empty.
    #[inline]
    pub fn matched(&self, source: &[u8]) -> Option<Range<usize>> {
        let dfa = self.pattern.as_ref()?;
        let found = |start| Some(start..start + dfa.longest(&source[start..])?.1);
        Some((0..source.len()).find_map(found).unwrap_or_default())
    }

    #[inline]
    fn unquote<'s>(&self, source: &'s [u8]) -> &'s [u8] {
        if let Some(found) = self.matched(source) {
            return &source[found];
        }
        for (open, close) in &self.quotes {
            match (&open[..], &close[..], source) {
                ([open], [close], [first, inside @ .., last]) if (open, close) == (first, last) => {
                    return inside;
                }
                ([_], [_], _) => {}
                (open, close, _) => {
                    let inside = source.strip_prefix(open).and_then(|it| it.strip_suffix(close));
                    if let Some(inside) = inside {
                        return inside;
                    }
                }
            }
        }
        source
    }

    /// Its one pair of quotes, if it has any. `None` if more than a byte can come off an end.
    #[inline]
    pub fn simple_quotes(&self) -> Option<Option<[u8; 2]>> {
        match &self.quotes[..] {
            _ if self.pattern.is_some() => None,
            [] => Some(None),
            [(open, close)] if open.len() == 1 && close.len() == 1 => {
                Some(Some([open[0], close[0]]))
            }
            _ => None,
        }
    }

    /// No escape starts before this place, or anywhere if there is none.
    #[inline]
    pub fn first_escape(&self, text: &[u8]) -> Option<usize> {
        self.escapes.as_ref()?.find(text)
    }

    /// The text, which is part of `source` if it can be, and otherwise in `scratch`.
    #[inline]
    pub fn text<'s>(
        &self,
        source: &'s [u8],
        definitions: &Definitions,
        scratch: &'s mut Vec<u8>,
    ) -> &'s [u8] {
        self.decode(source, definitions, scratch).0
    }

    /// As `text`, for one that must outlive `scratch`.
    pub fn to_text<'s>(
        &self,
        source: &'s [u8],
        definitions: &Definitions,
        scratch: &mut Vec<u8>,
    ) -> Cow<'s, [u8]> {
        match self.unquote(source) {
            inside if self.first_escape(inside).is_none() => Cow::Borrowed(inside),
            _ => Cow::Owned(self.text(source, definitions, scratch).to_vec()),
        }
    }

    /// The text, unless no type may be inferred from it: it stays text, or is joined from pieces, as
    /// `12` is from `<a>1</a><b>2</b>`.
    #[inline]
    pub fn evident<'s>(
        &self,
        source: &'s [u8],
        definitions: &Definitions,
        scratch: &'s mut Vec<u8>,
    ) -> Option<&'s [u8]> {
        let (text, is_joined) =
            (!self.stays_text).then(|| self.decode(source, definitions, scratch))?;
        (!is_joined).then_some(text)
    }

    #[inline]
    fn decode<'s>(
        &self,
        source: &'s [u8],
        definitions: &Definitions,
        scratch: &'s mut Vec<u8>,
    ) -> (&'s [u8], bool) {
        let inside = self.unquote(source);
        match self.escapes.as_ref().filter(|escapes| escapes.find(inside).is_some()) {
            None => (inside, false),
            Some(escapes) => {
                scratch.clear();
                let bytes = MOST_EXPANSION.0 + MOST_EXPANSION.1 * source.len();
                let expansion = &mut Expansion { definitions, bytes, depth: MOST_DEPTH };
                let is_joined = escapes.replace(inside, expansion, scratch);
                (scratch, is_joined)
            }
        }
    }

    fn append(&self, source: &[u8], expansion: &mut Expansion<'_>, out: &mut Vec<u8>) {
        match &self.escapes {
            None => out.extend_from_slice(self.unquote(source)),
            Some(escapes) => _ = escapes.replace(self.unquote(source), expansion, out),
        }
    }
}

impl Escapes {
    /// Where an escape may start.
    #[inline]
    fn find(&self, text: &[u8]) -> Option<usize> {
        match self.first_bytes[..] {
            [a] => memchr::memchr(a, text),
            [a, b] => memchr::memchr2(a, b, text),
            [a, b, c] => memchr::memchr3(a, b, c, text),
            _ => text.iter().position(|&b| self.dfa.step(DfaState::START, b) != DfaState::DEAD),
        }
    }

    /// Returns whether an escape that stands for nothing had text on both sides.
    fn replace(&self, mut text: &[u8], expansion: &mut Expansion<'_>, out: &mut Vec<u8>) -> bool {
        let (start, mut first_gap) = (out.len(), usize::MAX);
        while let Some(at) = self.find(text) {
            out.extend_from_slice(&text[..at]);
            text = &text[at..];
            let Some((pattern, length)) = self.dfa.longest(text) else {
                out.push(text[0]);
                text = &text[1..];
                continue;
            };
            let escape;
            (escape, text) = text.split_at(length);
            match &self.meanings[pattern] {
                Meaning::Text(nothing) if nothing.is_empty() => {
                    first_gap =
                        if out.len() > start { first_gap.min(out.len()) } else { first_gap };
                }
                Meaning::Text(replacement) => out.extend_from_slice(replacement),
                Meaning::Token(decoder) => decoder.append(escape, expansion, out),
                Meaning::Defined(keys) => self.expand(keys, escape, expansion, out),
                Meaning::Rest => {
                    out.extend(escape[1..].iter().skip_while(|&&byte| byte & 0xc0 == 0x80));
                }
                &Meaning::Character(radix) => match number_in(escape, radix) {
                    number if number > char::MAX as u32 => put_unresolved(escape, out),
                    number => {
                        let c = self.character(number, &mut text);
                        out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
                    }
                },
            }
        }
        out.extend_from_slice(text);
        first_gap < out.len()
    }

    /// A definition's text may have escapes and references of its own.
    #[cold]
    fn expand(
        &self,
        keys: &Dfa,
        reference: &[u8],
        expansion: &mut Expansion<'_>,
        out: &mut Vec<u8>,
    ) {
        let fits = |value: &&[u8]| value.len() < expansion.bytes && expansion.depth > 0;
        let Some(value) = expansion.definitions.resolve(keys, reference).filter(fits) else {
            // The value is bad by now, so the rest of it need not be expanded.
            expansion.bytes = 0;
            return put_unresolved(reference, out);
        };
        (expansion.bytes, expansion.depth) = (expansion.bytes - value.len(), expansion.depth - 1);
        self.replace(value, expansion, out);
        expansion.depth += 1;
    }

    /// A high surrogate takes the low one that `rest` starts with.
    fn character(&self, mut number: u32, rest: &mut &[u8]) -> char {
        if (0xd800..0xdc00).contains(&number)
            && let Some((pattern, length)) = self.dfa.longest(rest)
            && let Meaning::Character(radix) = self.meanings[pattern]
            && let low @ 0xdc00..0xe000 = number_in(&rest[..length], radix)
        {
            number = 0x1_0000 + ((number - 0xd800) << 10) + (low - 0xdc00);
            *rest = &rest[length..];
        }
        char::from_u32(number).unwrap_or(char::REPLACEMENT_CHARACTER)
    }

    /// Whether some text that starts with `prefix` has an escape that starts there.
    pub fn may_start_in(&self, prefix: &[u8]) -> bool {
        (0..prefix.len()).any(|start| {
            let rest = &prefix[start..];
            let last = rest.iter().fold(DfaState::START, |state, &b| self.dfa.step(state, b));
            last != DfaState::DEAD || self.dfa.longest(rest).is_some()
        })
    }
}

/// The last run of digits. With none, or too many, it is no character's number.
fn number_in(escape: &[u8], radix: u32) -> u32 {
    let digit = |&byte: &u8| char::from(byte).to_digit(radix);
    let run = escape.rsplit(|byte| digit(byte).is_none()).find(|run| !run.is_empty());
    let add = |number: u32, digit| number.saturating_mul(radix).saturating_add(digit);
    run.map_or(u32::MAX, |run| run.iter().filter_map(digit).fold(0, add))
}
