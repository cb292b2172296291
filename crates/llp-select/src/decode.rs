//! Turns source into text, as the grammar declares: quotes come off and escapes are replaced.

use std::collections::BTreeMap;
use std::ops::Range;

use llp_grammar::{Diagnostic, EscapeMeaning, Form, Grammar, KindId, index_type};
use llp_tables::lexer::{Dfa, DfaState};

index_type! {
    /// The first leaves source as it is.
    DecoderId
}

#[derive(Debug, Default)]
pub struct Decoder {
    pub(crate) quotes: Vec<(Vec<u8>, Vec<u8>)>,
    pub(crate) escapes: Option<Box<Escapes>>,
    /// No other type is inferred from its text.
    pub stays_text: bool,
}

#[derive(Debug)]
enum Meaning {
    Text(Vec<u8>),
    Character(u32),
    Rest,
    Token(Decoder),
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
    fn new(grammar: &Grammar, form: &Form) -> Result<Self, Diagnostic> {
        let sets = form.escapes.iter().map(|set| &grammar.meanings.escapes[set.index()]);
        let all: Vec<_> = sets.flatten().collect();
        let meaning = |meaning: &EscapeMeaning| match meaning {
            EscapeMeaning::Text(text) => Ok(Meaning::Text(text.clone())),
            &EscapeMeaning::Character(radix) => Ok(Meaning::Character(radix)),
            EscapeMeaning::Rest => Ok(Meaning::Rest),
            &EscapeMeaning::Token(terminal) => {
                let form = grammar.meanings.forms.get(&grammar.token_kind(terminal));
                form.map_or(Ok(Self::default()), |form| Self::new(grammar, form))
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
        Ok(Self { quotes: form.quotes.clone(), escapes, stays_text: form.stays_text })
    }

    #[inline]
    fn unquote<'s>(&self, source: &'s [u8]) -> &'s [u8] {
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

    /// Its one pair of quotes, if it has any. `None` if they are several, or longer than a byte.
    #[inline]
    pub fn simple_quotes(&self) -> Option<Option<[u8; 2]>> {
        match &self.quotes[..] {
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
    pub fn text<'s>(&self, source: &'s [u8], scratch: &'s mut Vec<u8>) -> &'s [u8] {
        self.decode(source, scratch).0
    }

    /// The text, unless no type may be inferred from it: it stays text, or is joined from pieces, as
    /// `12` is from `<a>1</a><b>2</b>`.
    #[inline]
    pub fn evident<'s>(&self, source: &'s [u8], scratch: &'s mut Vec<u8>) -> Option<&'s [u8]> {
        let (text, is_joined) = (!self.stays_text).then(|| self.decode(source, scratch))?;
        (!is_joined).then_some(text)
    }

    #[inline]
    fn decode<'s>(&self, source: &'s [u8], scratch: &'s mut Vec<u8>) -> (&'s [u8], bool) {
        let inside = self.unquote(source);
        match self.escapes.as_ref().filter(|escapes| escapes.find(inside).is_some()) {
            None => (inside, false),
            Some(escapes) => {
                scratch.clear();
                let is_joined = escapes.replace(inside, scratch);
                (scratch, is_joined)
            }
        }
    }

    fn append(&self, source: &[u8], out: &mut Vec<u8>) {
        match &self.escapes {
            None => out.extend_from_slice(self.unquote(source)),
            Some(escapes) => _ = escapes.replace(self.unquote(source), out),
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
    fn replace(&self, mut text: &[u8], out: &mut Vec<u8>) -> bool {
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
                Meaning::Token(decoder) => decoder.append(escape, out),
                Meaning::Rest => {
                    out.extend(escape[1..].iter().skip_while(|&&byte| byte & 0xc0 == 0x80));
                }
                &Meaning::Character(radix) => {
                    let c = self.character(number_in(escape, radix), &mut text);
                    out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
                }
            }
        }
        out.extend_from_slice(text);
        first_gap < out.len()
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

/// All that a grammar declares about text.
#[derive(Debug)]
pub struct Decoders {
    all: Vec<Decoder>,
    by_kind: BTreeMap<KindId, DecoderId>,
    /// Finds keys and values, and decodes the values.
    attributes: Option<(Dfa, DecoderId)>,
    pub notation: Notation,
    /// Matches the rows that are left out.
    blank: Option<Dfa>,
}

/// How numbers are written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Notation {
    /// Spaces around them mean nothing, and nothing but spaces is no number.
    pub is_padded: bool,
    pub marks: DecimalMarks,
}

/// What may stand before a fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DecimalMarks {
    #[default]
    Point,
    Comma,
    Either,
}

impl Decoders {
    /// For paths that are only checked.
    pub(crate) fn none() -> Self {
        let (by_kind, attributes, notation, blank) = Default::default();
        Self { all: vec![Decoder::default()], by_kind, attributes, notation, blank }
    }

    pub(crate) fn new(grammar: &Grammar) -> Result<Self, Diagnostic> {
        let (mut all, mut by_kind) = (vec![Decoder::default()], BTreeMap::new());
        // The productions of a rule have the same form, and are neighbours.
        let mut last = None;
        for (&kind, form) in &grammar.meanings.forms {
            if last.replace(form) != Some(form) {
                all.push(Decoder::new(grammar, form)?);
            }
            by_kind.insert(kind, DecoderId::new(all.len() - 1));
        }
        let mut attributes = None;
        if let Some(declared) = &grammar.meanings.attributes {
            attributes =
                Some((Dfa::numbered(declared.patterns.iter())?, DecoderId::new(all.len())));
            all.push(Decoder::new(grammar, &declared.form)?);
        }
        let table = &grammar.meanings.table;
        let marks = match [b'.', b','].map(|mark| table.decimal_marks.contains(&mark)) {
            [_, false] => DecimalMarks::Point,
            [false, true] => DecimalMarks::Comma,
            [true, true] => DecimalMarks::Either,
        };
        let blank = table.blank.as_ref().map(|it| Dfa::numbered([it].into_iter())).transpose()?;
        let notation = Notation { is_padded: table.is_padded, marks };
        Ok(Self { all, by_kind, attributes, notation, blank })
    }

    /// Whether a row with this source is left out.
    #[inline]
    pub fn is_blank(&self, row: &[u8]) -> bool {
        self.blank.as_ref().and_then(|it| it.longest(row)).is_some_and(|it| it.1 == row.len())
    }

    #[inline]
    pub fn get(&self, id: DecoderId) -> &Decoder {
        &self.all[id.index()]
    }

    pub(crate) fn of(&self, kind: KindId) -> DecoderId {
        self.by_kind.get(&kind).copied().unwrap_or_default()
    }

    /// Each attribute in a token: its key, where its value is, and how that is decoded. A value
    /// belongs to the last key before it, and all other text is passed over.
    pub fn attributes<'t>(
        &'t self,
        token: &'t [u8],
    ) -> impl Iterator<Item = (&'t [u8], Range<usize>, DecoderId)> {
        let mut at = 0;
        std::iter::from_fn(move || {
            let ((dfa, decoder), mut key) = (self.attributes.as_ref()?, None);
            while at < token.len() {
                let (start, found) = (at, dfa.longest(&token[at..]));
                at += found.map_or(1, |(_, length)| length);
                match (found, key) {
                    (Some((0, _)), _) => key = Some(&token[start..at]),
                    (Some(_), Some(key)) => return Some((key, start..at, *decoder)),
                    _ => {}
                }
            }
            None
        })
    }
}
