//! All that a grammar declares about text, with what one input adds to that.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use llp_grammar::{Diagnostic, Form, Grammar, KindId, TerminalId};
use llp_tables::lexer::Dfa;
use serde::{Deserialize, Serialize};

use crate::definitions::pairs;
use crate::{Decoder, DecoderId, DefinitionFinder, Definitions};

#[derive(Clone, Debug)]
pub struct Decoders {
    all: Arc<[Decoder]>,
    declared: Arc<Declared>,
    pub notation: Notation,
    pub definitions: Definitions,
}

#[derive(Debug, Default)]
struct Declared {
    by_kind: BTreeMap<KindId, DecoderId>,
    /// For the nodes that are their own value, since nothing follows their key.
    alone: BTreeMap<KindId, DecoderId>,
    /// For the key in a token.
    keys: BTreeMap<TerminalId, DecoderId>,
    /// Finds keys and values, and decodes the values.
    attributes: Option<(Dfa, DecoderId)>,
    finder: Option<DefinitionFinder>,
    /// Matches the rows that are left out.
    blank: Option<Dfa>,
    null_markers: Vec<Vec<u8>>,
    null_sources: Vec<Vec<u8>>,
    last_key_wins: bool,
}

/// How numbers are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Notation {
    /// Spaces around them mean nothing, and nothing but spaces is no number.
    pub is_padded: bool,
    pub marks: DecimalMarks,
}

/// What may stand before a fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum DecimalMarks {
    #[default]
    Point,
    Comma,
    /// Each column has one of them.
    Either,
}

impl Notation {
    pub fn of(grammar: &Grammar) -> Self {
        let table = &grammar.meanings.table;
        let marks = match [b'.', b','].map(|mark| table.decimal_marks.contains(&mark)) {
            [_, false] => DecimalMarks::Point,
            [false, true] => DecimalMarks::Comma,
            [true, true] => DecimalMarks::Either,
        };
        Self { is_padded: table.is_padded, marks }
    }
}

impl Decoders {
    /// For paths that are only checked.
    pub(crate) fn none() -> Self {
        let (declared, notation, definitions) = Default::default();
        Self { all: [Decoder::default()].into(), declared, notation, definitions }
    }

    pub(crate) fn new(grammar: &Grammar) -> Result<Self, Diagnostic> {
        let (meanings, finder) = (&grammar.meanings, DefinitionFinder::new(grammar)?);
        let (mut all, mut last) = (vec![Decoder::default()], None);
        // The productions of a rule have the same form, and are neighbours.
        let mut add = |form| {
            if last.replace(form) != Some(form) {
                all.push(Decoder::new(grammar, form, finder.as_ref().map(|it| &it.pairs))?);
            }
            Ok::<_, Diagnostic>(DecoderId::new(all.len() - 1))
        };
        let mut declared = Declared::default();
        for (&kind, form) in &meanings.forms {
            declared.by_kind.insert(kind, add(form)?);
        }
        for (id, form) in
            meanings.keyed.iter().filter_map(|(id, it)| Some((id, it.alone.as_ref()?)))
        {
            declared.alone.insert(KindId(id.0), add(form)?);
        }
        if let Some(attributes) = &meanings.attributes {
            let dfa = Dfa::numbered(attributes.patterns.iter())?;
            declared.attributes = Some((dfa, add(&attributes.form)?));
        }
        for (&terminal, pattern) in &meanings.key_terminals {
            let form = meanings.forms.get(&grammar.token_kind(terminal));
            let decoder = Decoder::new(
                grammar,
                form.filter(|_| pattern.is_none()).unwrap_or(&Form::default()),
                None,
            )?;
            let pattern = pattern.as_ref().map(|it| Dfa::numbered([it].into_iter())).transpose()?;
            declared.keys.insert(terminal, DecoderId::new(all.len()));
            all.push(Decoder { pattern: pattern.map(Arc::new), stays_text: true, ..decoder });
        }
        let table = &meanings.table;
        let declared = Arc::new(Declared {
            blank: table.blank.as_ref().map(|it| Dfa::numbered([it].into_iter())).transpose()?,
            null_markers: table.null_markers.clone(),
            null_sources: table.null_sources.clone(),
            last_key_wins: meanings.last_key_wins,
            finder,
            ..declared
        });
        let (notation, definitions) = (Notation::of(grammar), Definitions::default());
        Ok(Self { all: all.into(), declared, notation, definitions })
    }

    /// For an input with these definitions, which may have been found to have only one decimal mark.
    #[must_use]
    pub fn for_input(&self, marks: Option<DecimalMarks>, definitions: &Definitions) -> Self {
        let notation = Notation { marks: marks.unwrap_or(self.notation.marks), ..self.notation };
        Self { notation, definitions: definitions.clone(), ..self.clone() }
    }

    /// Whether they read any source alike.
    pub fn is_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.all, &other.all)
            && (self.notation, &self.definitions) == (other.notation, &other.definitions)
    }

    /// `None` if the grammar declares no definitions.
    pub fn finder(&self) -> Option<&DefinitionFinder> {
        self.declared.finder.as_ref()
    }

    /// Whether a row with this source is left out.
    #[inline]
    pub fn is_blank(&self, row: &[u8]) -> bool {
        let blank = self.declared.blank.as_ref();
        blank.and_then(|it| it.longest(row)).is_some_and(|it| it.1 == row.len())
    }

    /// Whether this text is null in a column that is not text.
    #[inline]
    pub fn is_null_marker(&self, text: &[u8]) -> bool {
        // `memcmp` is slow on an empty vector, whose address is not mapped.
        self.declared
            .null_markers
            .iter()
            .any(|it| it.first() == text.first() && (text.is_empty() || it == text))
    }

    /// Whether the later of two members with one key counts. If not, they make a list.
    pub fn last_key_wins(&self) -> bool {
        self.declared.last_key_wins
    }

    /// A value with one of these sources is null in every column.
    pub fn null_sources(&self) -> &[Vec<u8>] {
        &self.declared.null_sources
    }

    #[inline]
    pub fn get(&self, id: DecoderId) -> &Decoder {
        &self.all[id.index()]
    }

    pub(crate) fn of(&self, kind: KindId) -> DecoderId {
        self.declared.by_kind.get(&kind).copied().unwrap_or_default()
    }

    /// For a node that a key finds as its own value.
    pub(crate) fn alone(&self, kind: KindId) -> DecoderId {
        self.declared.alone.get(&kind).copied().unwrap_or_default()
    }

    pub(crate) fn key(&self, terminal: TerminalId) -> DecoderId {
        self.declared.keys.get(&terminal).copied().unwrap_or_default()
    }

    /// Each attribute in a token: where its key and its value are, and how that is decoded.
    pub fn attributes<'t>(
        &'t self,
        token: &'t [u8],
    ) -> impl Iterator<Item = (Range<usize>, Range<usize>, DecoderId)> {
        let mut found = self.declared.attributes.as_ref().map(|(dfa, id)| (pairs(dfa, token), *id));
        std::iter::from_fn(move || {
            let (pairs, decoder) = found.as_mut()?;
            pairs.next().map(|(key, value)| (key, value, *decoder))
        })
    }
}
