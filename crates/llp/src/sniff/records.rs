//! A head as one dialect reads it.

use std::collections::BTreeMap;
use std::ops::Range;

use llp_columns::is_line_end;
use llp_grammar::{KindId, Meanings, Sniffing};

use super::head::{Head, parameter, text_of};
use crate::input::Extent;
use crate::{Backend, Batch, Emit, Engine, Error, Grammar, Input, NodeKind};

pub(super) struct Record<'h> {
    /// In the head.
    pub span: Range<usize>,
    pub source: &'h [u8],
    pub fields: Vec<Field<'h>>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Field<'h> {
    /// Without quotes and padding.
    pub text: &'h [u8],
    pub is_quoted: bool,
}

/// What comes after the records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Clean,
    /// A token goes on past the head.
    Unfinished,
    Error,
}

pub(super) struct Reading<'h> {
    pub head: &'h Head<'h>,
    pub grammar: Grammar,
    /// Where the text starts that was parsed.
    pub start: usize,
    /// Without blank lines.
    pub records: Vec<Record<'h>>,
    pub ending: Ending,
    /// The count of fields that a row has.
    pub width: usize,
    /// Short rows are filled.
    pub pads: bool,
    /// What a comment may start with, unless a user has said.
    pub mark: Option<Vec<u8>>,
}

/// The records of `text` from `start` on.
pub(super) fn parse<'h>(
    grammar: &Grammar,
    text: &'h [u8],
    start: usize,
    is_whole: bool,
) -> (Vec<Record<'h>>, Ending) {
    let (model, mut found) = (&grammar.0.grammar, Vec::<Record<'h>>::new());
    let Some(header) = &model.meanings.header else { return (found, Ending::Clean) };
    // The indices of the latest record, of its latest field, and of their latest descendants.
    let (mut record, mut field, mut index) = (0..0, 0..0, 0);
    let engine = Engine::open(grammar, Backend::Sequential).expect("it has the default options");
    let outcome =
        engine.stream(Input::bytes(&text[start..]).encoding("raw"), Emit::Tree, |batch| {
            let Batch::Nodes(nodes) = batch else { return Ok(()) };
            for node in nodes {
                let kind = match node.kind {
                    NodeKind::Rule(production) => KindId(production.0),
                    NodeKind::Token(terminal) => model.token_kind(terminal),
                };
                let (is_in_record, is_in_field) =
                    (record.contains(&node.parent), field.contains(&node.parent));
                index += 1;
                if is_in_record {
                    record.end = index;
                } else if header.record.contains(&kind) {
                    record = index - 1..index;
                    let width = found.last().map_or(0, |last| last.fields.len());
                    found.push(Record {
                        span: 0..0,
                        source: &[],
                        fields: Vec::with_capacity(width),
                    });
                }
                let Some(Record { span, source, fields }) =
                    found.last_mut().filter(|_| record.end == index)
                else {
                    continue;
                };
                if is_in_field {
                    field.end = index;
                } else if header.field.contains(&kind) {
                    field = index - 1..index;
                    fields.push(Field::default());
                }
                let Some(token) = node.span else { continue };
                let token = start + token.start as usize..start + token.end as usize;
                *span = if span.end == 0 { token.start } else { span.start }..token.end;
                *source = &text[span.clone()];
                if let Some(last) =
                    fields.last_mut().filter(|it| field.end == index && it.text.is_empty())
                {
                    let mut quotes =
                        model.meanings.forms.get(&kind).into_iter().flat_map(|it| &it.quotes);
                    let token = &text[token];
                    let inside = quotes.find_map(|(open, close)| {
                        token.strip_prefix(&open[..])?.strip_suffix(&close[..])
                    });
                    *last = Field {
                        text: inside.unwrap_or(token).trim_ascii(),
                        is_quoted: inside.is_some(),
                    };
                }
            }
            Ok(())
        });
    let mut ending = Ending::Clean;
    if let Err(Error::Rejected(rejection)) = outcome {
        let end = rejection.fault.map_or(rejection.offset, |fault| fault.offset);
        let is_error = is_whole || end < (text.len() - start) as u64;
        ending = if is_error { Ending::Error } else { Ending::Unfinished };
        // The last may be cut short.
        found.pop_if(|_| record.end == index);
    }
    found.retain(|it| !it.source.iter().all(is_line_end));
    (found, ending)
}

impl Record<'_> {
    /// The count of its fields, less the empty ones at the end.
    pub fn reach(&self) -> usize {
        self.fields.iter().rposition(|field| !field.text.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn is_blank(&self) -> bool {
        self.reach() == 0
    }
}

impl<'h> Reading<'h> {
    pub fn new(head: &'h Head<'h>, grammar: Grammar) -> Self {
        let from = |start| (start, parse(&grammar, &head.text, start, head.is_whole));
        let (mut start, (mut records, mut ending)) = from(head.start);
        // A comment need not parse.
        if ending != Ending::Clean
            && head.marked_end > start
            && records.last().is_none_or(|last| last.span.start < head.marked_end)
        {
            let after = from(head.marked_end);
            if !after.1.0.is_empty() {
                (start, (records, ending)) = after;
            }
        }
        let sniffing = &grammar.0.grammar.meanings.sniffing;
        let pads = parameter(&grammar, sniffing.pad.as_ref()).is_some_and(|it| it.value.holds());
        let mark = sniffing.comment.as_ref().and_then(|(name, mark)| {
            let comment = parameter(&grammar, Some(name))?;
            (!comment.is_set || text_of(comment) == spaced(mark)).then(|| mark.clone())
        });
        let mut reading = Self { head, grammar, start, records, ending, width: 0, pads, mark };
        reading.width = reading.usual_width();
        reading
    }

    pub fn meanings(&self) -> &Meanings {
        &self.grammar.0.grammar.meanings
    }

    pub fn sniffing(&self) -> &Sniffing {
        &self.meanings().sniffing
    }

    /// The count of fields that most of the later records have, since titles come first. On a tie it is
    /// the greater.
    fn usual_width(&self) -> usize {
        let mut filled = Vec::from_iter(self.records.iter().filter(|it| !it.is_blank()));
        if !filled.iter().all(|it| self.is_marked(it)) {
            filled.retain(|it| !self.is_marked(it));
        }
        let mut counts = BTreeMap::new();
        for record in &filled[if self.pads { 0 } else { filled.len().saturating_sub(1) / 2 }..] {
            *counts.entry(record.fields.len()).or_insert(0) += usize::from(!self.pads);
        }
        counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
    }

    /// Whether it is one line with the mark of a comment.
    pub fn is_marked(&self, record: &Record<'_>) -> bool {
        self.mark.as_ref().is_some_and(|mark| record.source.starts_with(mark))
            && !record.source.iter().any(is_line_end)
    }

    /// Whether a space follows that mark.
    pub fn is_spaced(&self, record: &Record<'_>) -> bool {
        self.is_marked(record)
            && self.mark.as_ref().is_some_and(|it| record.source.starts_with(&spaced(it)))
    }

    /// Whether it is marked, and cannot be a row.
    pub fn is_comment(&self, record: &Record<'_>) -> bool {
        self.is_marked(record) && record.fields.len() != self.width
    }

    /// Those of `records` that are neither blank nor comments.
    pub fn rows<'r>(
        &'r self,
        records: &'r [Record<'h>],
    ) -> impl Iterator<Item = &'r Record<'h>> + Clone {
        records.iter().filter(|it| !it.is_blank() && !self.is_comment(it))
    }

    /// Whether a blank line or record stands just before the record with this index.
    pub fn has_gap_before(&self, index: usize) -> bool {
        let Some([before, own]) =
            index.checked_sub(1).and_then(|at| self.records[at..].first_chunk())
        else {
            return false;
        };
        let between = &self.head.text[before.span.end..own.span.start];
        before.is_blank() || Extent::of(between, self.head.ends).line_ends > 1
    }

    /// The number of the line that a record starts on.
    pub fn line(&self, record: &Record<'_>) -> u64 {
        1 + Extent::of(&self.head.text[..record.span.start], self.head.ends).line_ends
    }

    /// Its own delimiter, and whether that is the grammar's usual one.
    pub fn delimiter(&self) -> Option<(&[u8], bool)> {
        let parameter =
            self.grammar.0.grammar.parameters.iter().find(|it| !it.choices.is_empty())?;
        Some((text_of(parameter), text_of(parameter) == parameter.choices[0]))
    }
}

pub(super) fn spaced(mark: &[u8]) -> Vec<u8> {
    [mark, b" "].concat()
}
