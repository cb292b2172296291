//! Cuts batches, and the text of long tokens, small enough for one task.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use llp::internal::Unpacked;
use llp::{Batch, Tokens};

/// The most input that a task takes the text of: a little over a morsel of the `cpu` backend.
pub const TASK_TEXT: u64 = 160 << 10;

pub fn tokens_of<'a>(batch: &Batch<'a>) -> Option<Tokens<'a>> {
    match batch {
        Batch::Tokens(tokens) => Some(*tokens),
        Batch::Nodes(nodes) => Some(nodes.tokens()),
        _ => None,
    }
}

/// From the start of its first token to the end of its last.
pub fn span_of(batch: &Batch<'_>) -> Range<u64> {
    tokens_of(batch).and_then(|tokens| tokens.span()).unwrap_or_default()
}

/// Each node's span, with `absent` at both ends for a rule. No branch depends on which it is.
#[inline(always)]
pub fn spans_by_node(
    rows: &Unpacked<'_>,
    productions: u16,
    absent: u64,
) -> impl Iterator<Item = Range<u64>> {
    let mut token = 0;
    rows.numbers.iter().map(move |&kind| {
        let (is_token, place) = (kind >= productions, token);
        token += usize::from(is_token);
        let offset = |all: &[u64]| {
            std::hint::select_unpredictable(
                is_token,
                all.get(place).copied().unwrap_or(absent),
                absent,
            )
        };
        offset(rows.starts)..offset(rows.ends)
    })
}

pub fn length(span: &Range<u64>) -> u64 {
    span.end - span.start
}

/// Cuts batches into slices of at most `most_rows`. With `needs_text`, each is either a single row,
/// or has all its text at hand and no more of it than `TASK_TEXT`.
pub fn cut<'a>(batches: &[Batch<'a>], most_rows: usize, needs_text: bool) -> Vec<Batch<'a>> {
    let (mut slices, mut pending) = (Vec::new(), Vec::new());
    for batch in batches {
        // Equal slices leave no small one over.
        for part in batch.parts(batch.len().div_ceil(batch.len().div_ceil(most_rows).max(1))) {
            pending.push(part);
            while let Some(slice) = pending.pop() {
                let span = if needs_text { span_of(&slice) } else { 0..0 };
                if slice.len() == 1 || length(&span) <= TASK_TEXT && has_text(&slice, &span) {
                    slices.push(slice);
                } else {
                    let (first, second) = slice.split_at(slice.len() / 2);
                    pending.extend([second, first]);
                }
            }
        }
    }
    slices
}

fn has_text(batch: &Batch<'_>, span: &Range<u64>) -> bool {
    span.is_empty() || tokens_of(batch).is_some_and(|tokens| tokens.has_text(span))
}

/// Refuses text that the engine could not keep.
pub fn require_text(batch: &Batch<'_>, span: &Range<u64>) -> io::Result<()> {
    has_text(batch, span).then_some(()).ok_or_else(|| {
        let message = format!(
            "keeping the text of the token at {span:?} takes more than is left of the memory \
             budget; raise --memory, or use a format without text"
        );
        io::Error::new(io::ErrorKind::OutOfMemory, message)
    })
}

/// Cuts a span of a batch's text about every `TASK_TEXT`, and never inside a character.
pub fn cut_text(batch: &Batch<'_>, span: Range<u64>) -> Vec<Range<u64>> {
    let starts = span.clone().step_by(TASK_TEXT as usize).skip(1).map(|cut| {
        let after = Text::of(batch, cut..span.end.min(cut + 3));
        cut + after.bytes.iter().take_while(|&byte| byte & 0xc0 == 0x80).count() as u64
    });
    let cuts: Vec<u64> = [span.start].into_iter().chain(starts).chain([span.end]).collect();
    cuts.array_windows().map(|&[start, end]| start..end).collect()
}

/// The text that a task has of its batch.
pub struct Text<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub start: u64,
}

impl<'a> Text<'a> {
    /// `require_text` has passed `span`.
    pub fn of(batch: &Batch<'a>, span: Range<u64>) -> Self {
        let (start, tokens) = (span.start, tokens_of(batch).filter(|_| !span.is_empty()));
        let bytes = tokens.map(|tokens| tokens.text(span).expect("the text was there"));
        Self { bytes: bytes.unwrap_or_default(), start }
    }

    /// All from a token's start on, and how much of that is the token's.
    #[inline(always)]
    pub fn from(&self, token: &Range<u64>) -> (&[u8], usize) {
        let rest =
            self.bytes.get(token.start.wrapping_sub(self.start) as usize..).unwrap_or_default();
        (rest, length(token).min(rest.len() as u64) as usize)
    }
}
