//! Checks that each closer has the name of its opener, or its length.
//!
//! Names match like brackets. A task pairs the tokens that it has and compares their text, and the
//! calling thread joins what each leaves unmatched with the openers from before.

use std::ops::Range;

use llp_device::{Numbers, Spans, Token, TokenSlice};
use llp_host::Workers;
use serde::{Deserialize, Serialize};

use super::lengths::equal_pairs;
use crate::grammar::{Naming, Role};
use crate::input::{Text, shorten};

const TASK_TOKENS: usize = 32 << 10;
/// The pairs of this many tokens are found, and then compared while their places are in cache.
const TOKENS_AT_ONCE: usize = 512;
/// This much of a token's start is in memory however long the token is.
const KEPT_START: u64 = 384;
/// Names up to this long are compared with no branch on their length.
const SHORT_NAME: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Opener {
    start: u64,
    /// Of its label.
    length: u32,
    skip: u32,
}

/// The openers that have no closer yet, outermost first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Openers {
    all: Vec<Opener>,
    /// The text of each up to the end of its name, and then its last byte.
    labels: Vec<u8>,
}

/// What some tokens do to the openers before them.
#[derive(Default)]
pub(super) struct Change {
    popped: usize,
    popped_bytes: usize,
    pushed: Openers,
}

#[derive(Clone)]
pub(super) struct Mismatch {
    pub closer: Token,
    pub cause: Cause,
}

#[derive(Clone)]
pub(super) enum Cause {
    /// With the message.
    Name(String),
    /// With the opener's name.
    Length(Vec<u8>),
    /// A name is no longer in memory.
    Forgotten,
}

/// Tokens, with what [`Naming::unpaired`] gives for them if that is known.
pub(crate) type Unpaired<'s> = (TokenSlice<'s>, Option<Vec<u32>>);

/// What a task leaves, as indices of its tokens.
#[derive(Default)]
struct Unmatched {
    closers: Vec<u32>,
    openers: Vec<u32>,
    /// The first opener and closer whose names differ.
    mismatch: Option<[u32; 2]>,
}

impl Opener {
    /// Its place in the label.
    fn name(self) -> Range<usize> {
        self.skip as usize..self.length as usize - 1
    }
}

impl Openers {
    /// What an opener takes beside its text: in a task, in a change, and here.
    pub const BYTES_PER_TOKEN: usize = 2 * (size_of::<u32>() + size_of::<Opener>());

    pub fn bytes(&self) -> usize {
        size_of_val(&self.all[..]) + self.labels.len()
    }

    pub fn shrink_to_fit(&mut self) {
        self.all.shrink_to_fit();
        self.labels.shrink_to_fit();
    }

    pub(super) fn apply(&mut self, Change { popped, popped_bytes, pushed }: Change) {
        self.all.truncate(self.all.len() - popped);
        self.labels.truncate(self.labels.len() - popped_bytes);
        llp_host::reserve(&mut self.all, pushed.all.len());
        llp_host::reserve(&mut self.labels, pushed.labels.len());
        self.all.extend(pushed.all);
        self.labels.extend(pushed.labels);
    }

    /// Adds those of a later text, which starts at `offset`.
    pub fn append(&mut self, later: &Self, offset: u64) {
        self.all.extend(later.all.iter().map(|&it| Opener { start: offset + it.start, ..it }));
        self.labels.extend(&later.labels);
    }

    /// Takes the innermost away, and says whether it had this name.
    pub fn close(&mut self, name: &[u8]) -> Option<bool> {
        let (opener, label) = self.under(0, 0)?;
        let is_alike = label[opener.name()] == *name;
        self.labels.truncate(self.labels.len() - opener.length as usize);
        self.all.pop().map(|_| is_alike)
    }

    /// All but as many of the innermost as `inner` has.
    pub fn outside(&self, inner: &Self) -> Option<Self> {
        let all = self.all[..self.all.len().checked_sub(inner.all.len())?].to_vec();
        let labels = self.labels.strip_suffix(&inner.labels[..])?.to_vec();
        Some(Self { all, labels }).filter(Self::is_sound)
    }

    /// Whether the labels are as long as their openers say.
    pub fn is_sound(&self) -> bool {
        self.all.iter().all(|it| it.skip < it.length)
            && self.all.iter().map(|it| it.length as usize).sum::<usize>() == self.labels.len()
    }

    /// The opener under the top `count`, whose labels have so many `bytes`.
    fn under(&self, count: usize, bytes: usize) -> Option<(Opener, &[u8])> {
        let opener = *self.all.iter().nth_back(count)?;
        let end = self.labels.len() - bytes;
        Some((opener, &self.labels[end - opener.length as usize..end]))
    }
}

impl Naming {
    /// Appends a token's label. `None` if its name is no longer in memory.
    fn label(&self, token: Token, text: &Text<'_>, labels: &mut Vec<u8>) -> Option<Opener> {
        if self.is_by_length(token.terminal) {
            return self.label_from(token, (&[], b' '), labels);
        }
        let mut bytes = text.get(token.start..token.end.min(token.start + KEPT_START))?;
        if !self.name(token, &bytes).1 {
            bytes = text.get(token.start..token.end)?;
        }
        let last = text.get(token.end - 1..token.end).map_or(b' ', |byte| byte[0]);
        self.label_from(token, (&bytes, last), labels)
    }

    /// The same, given the token's text up to the end of its name, and its last byte.
    fn label_from(
        &self,
        token: Token,
        (bytes, last): (&[u8], u8),
        labels: &mut Vec<u8>,
    ) -> Option<Opener> {
        let skip = self.roles[usize::from(token.terminal)].skip.min(bytes.len() as u32);
        let (name, is_ended) = self.name(token, bytes);
        let length = u32::try_from(skip as usize + name.len() + 1).ok()?;
        labels.extend_from_slice(&bytes[..skip as usize]);
        labels.extend_from_slice(&name);
        labels.push(if is_ended && !self.is_by_length(token.terminal) { last } else { b' ' });
        Some(Opener { start: token.start, length, skip })
    }

    /// Adds an opener, given as for `label_from`.
    pub fn open(&self, token: Token, text: (&[u8], u8), openers: &mut Openers) {
        openers.all.extend(self.label_from(token, text, &mut openers.labels));
    }

    /// Follows `stretches`, whose text is mostly in `near`, which starts at an offset.
    pub(super) fn check<'s>(
        &self,
        before: &Openers,
        stretches: impl Iterator<Item = Unpaired<'s>>,
        near: (&[u8], u64),
        text: &Text<'_>,
        workers: &Workers,
    ) -> Result<Change, Mismatch> {
        let mut change = Change::default();
        let follow = |token| self.follow(token, before, &mut change, text);
        self.pair_off(stretches, near, usize::MAX, workers, follow).map(|()| change)
    }

    /// Gives `follow` the tokens that tasks cannot pair off, in order.
    pub fn pair_off<'s, E>(
        &self,
        stretches: impl Iterator<Item = Unpaired<'s>>,
        near: (&[u8], u64),
        most_bytes: usize,
        workers: &Workers,
        mut follow: impl FnMut(Token) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut parts, mut to_pair) = (Vec::new(), 0);
        for (tokens, known) in stretches {
            if known.is_some() {
                parts.push((tokens, known));
                continue;
            }
            let part = |at: usize| (tokens.slice(at..tokens.len().min(at + TASK_TOKENS)), None);
            parts.extend((0..tokens.len()).step_by(TASK_TOKENS).map(part));
            to_pair += tokens.len();
        }
        let found = workers.map_if(to_pair > TOKENS_AT_ONCE * 8, parts, |(tokens, known)| {
            (tokens, known.unwrap_or_else(|| self.unpaired(tokens, near, most_bytes)))
        });
        found.into_iter().try_for_each(|(tokens, unpaired)| {
            unpaired.into_iter().try_for_each(|index| follow(tokens.get(index as usize)))
        })
    }

    /// The indices of the tokens that are not paired among these, with those that start before `near`.
    /// It stops at two that differ, or whose names do not end within `most_bytes`.
    pub fn unpaired(
        &self,
        all: TokenSlice<'_>,
        (near, offset): (&[u8], u64),
        most_bytes: usize,
    ) -> Vec<u32> {
        let earlier = all.iter().take_while(|token| token.start < offset).count();
        let equal = self.only_lengths.and_then(|pair| equal_pairs(all, earlier, pair));
        let Range { start: earlier, end: later } = equal.unwrap_or(earlier..earlier);
        let tokens = (later < all.len()).then(|| all.slice(later..all.len()));
        let Some((tokens, places)) =
            tokens.and_then(|it| Some((it, Places::new(it, near, offset)?)))
        else {
            return (0..earlier as u32).chain(later as u32..all.len() as u32).collect();
        };
        let Unmatched { closers, openers, mismatch } = match tokens.terminals {
            Numbers::U8(terminals) => self.pair(terminals, &places, most_bytes),
            Numbers::U16(terminals) => self.pair(terminals, &places, most_bytes),
        };
        let [_, end] = mismatch.unwrap_or([u32::MAX; 2]);
        let closers = closers.into_iter().take_while(|&index| index < end);
        let rest = closers.chain(mismatch.into_iter().flatten()).chain(openers);
        (0..earlier as u32).chain(rest.map(|index| later as u32 + index)).collect()
    }

    /// Takes one token. A closer with no opener is left to the parser.
    pub(super) fn follow(
        &self,
        token: Token,
        before: &Openers,
        Change { popped, popped_bytes, pushed }: &mut Change,
        text: &Text<'_>,
    ) -> Result<(), Mismatch> {
        let (Some(opens), known) = (self.opens(token.terminal), pushed.labels.len()) else {
            return Ok(());
        };
        let own = self.label(token, text, &mut pushed.labels);
        let own = own.ok_or(Mismatch { closer: token, cause: Cause::Forgotten })?;
        if opens {
            pushed.all.push(own);
            return Ok(());
        }
        let inner = pushed.under(0, own.length as usize);
        let Some((opener, label)) = inner.or_else(|| before.under(*popped, *popped_bytes)) else {
            pushed.labels.truncate(known);
            return Ok(());
        };
        if label[opener.name()] != pushed.labels[known..][own.name()] {
            if self.is_by_length(token.terminal) {
                let cause = Cause::Length(label[opener.name()].to_vec());
                return Err(Mismatch { closer: token, cause });
            }
            let [closer, label] =
                [&pushed.labels[known..], label].map(|it| shorten(it.trim_ascii_end()));
            let message =
                format!("`{closer}` does not close `{label}`, which is at byte {}", opener.start);
            return Err(Mismatch { closer: token, cause: Cause::Name(message) });
        }
        match pushed.all.pop() {
            Some(_) => pushed.labels.truncate(known - opener.length as usize),
            None => {
                pushed.labels.clear();
                (*popped, *popped_bytes) = (*popped + 1, *popped_bytes + opener.length as usize);
            }
        }
        Ok(())
    }

    /// The stack moves with no branch on what a token is, which no CPU could predict.
    fn pair<T: Copy + Into<u16>>(
        &self,
        terminals: &[T],
        places: &Places<'_>,
        most_bytes: usize,
    ) -> Unmatched {
        const NONE: u32 = u32::MAX;
        let (mut found, mut pairs) = (Unmatched::default(), [[0; 2]; TOKENS_AT_ONCE]);
        // The lowest entry stands for all the openers before the task.
        let (mut stack, mut top) = (vec![NONE], 0);
        for (some, first) in terminals.chunks(TOKENS_AT_ONCE).zip((0..).step_by(TOKENS_AT_ONCE)) {
            stack.resize(stack.len().max(top + TOKENS_AT_ONCE + 1), NONE);
            let mut count = 0;
            for (&terminal, index) in some.iter().zip(first..) {
                let Role { opens, closes, .. } = self.roles[usize::from(terminal.into())];
                pairs[count % TOKENS_AT_ONCE] = [stack[top], index];
                stack[top + 1] = index;
                count += usize::from(closes);
                top = (top + usize::from(opens)).saturating_sub(closes.into());
            }
            for &[opener, closer] in &pairs[..count] {
                let token =
                    |index: u32| (terminals[index as usize].into(), places.of(index as usize));
                if opener == NONE {
                    found.closers.push(closer);
                } else if !self.are_alike(places.text, [token(opener), token(closer)], most_bytes) {
                    return Unmatched { mismatch: Some([opener, closer]), ..found };
                }
            }
        }
        Unmatched { openers: stack[1..=top].to_vec(), ..found }
    }

    /// Most closers have one byte after their name. If the opener has the same bytes before that,
    /// and a name ends there in both, no search is needed.
    #[inline(always)]
    fn are_alike(
        &self,
        text: &[u8],
        [opener, closer]: [(u16, [usize; 2]); 2],
        most_bytes: usize,
    ) -> bool {
        let [a, b] = [opener, closer].map(|(terminal, _)| self.roles[usize::from(terminal)]);
        let (from_a, from_b) = (opener.1[0] + a.skip as usize, closer.1[0] + b.skip as usize);
        let length = closer.1[1].wrapping_sub(from_b + 1);
        let window = |from: usize| text.get(from..)?.first_chunk::<SHORT_NAME>();
        if let (Some(one), Some(other), ..SHORT_NAME) = (window(from_a), window(from_b), length) {
            let stops = &self.stops[usize::from(b.stops)];
            let are_ended = stops[usize::from(one[length])] & stops[usize::from(other[length])];
            let fits = (a.stops == b.stops) & (from_a + length < opener.1[1]);
            if are_ended & fits & (common_start(one, other) >= length) {
                return true;
            }
        }
        if a.is_by_length && b.is_by_length {
            return opener.1[1] - opener.1[0] == closer.1[1] - closer.1[0];
        }
        let [one, other] = [opener, closer].map(|(terminal, [start, end])| {
            self.name(Token { terminal, start: start as u64, end: end as u64 }, &text[start..end]).0
        });
        one == other && a.skip.max(b.skip) as usize + one.len() < most_bytes
    }
}

/// The count of bytes that are the same at the start.
#[inline(always)]
fn common_start(one: &[u8; SHORT_NAME], other: &[u8; SHORT_NAME]) -> usize {
    let halves = one.as_chunks().0.iter().zip(other.as_chunks().0);
    let same =
        halves.map(|(&a, &b)| (u128::from_le_bytes(a) ^ u128::from_le_bytes(b)).trailing_zeros());
    same.rfold(0, |later, bits| bits + if bits == u128::BITS { later } else { 0 }) as usize / 8
}

/// Where some tokens are in a text.
struct Places<'p> {
    text: &'p [u8],
    /// What turns a token's own offsets into places.
    shift: u32,
    first_start: usize,
    starts: &'p [u32],
    ends: &'p [u32],
}

impl<'p> Places<'p> {
    fn new(tokens: TokenSlice<'p>, text: &'p [u8], offset: u64) -> Option<Self> {
        let Spans::Bytes { base, first_start, starts, ends } = tokens.spans else { return None };
        let (shift, first_start) =
            (base.wrapping_sub(offset) as u32, first_start.checked_sub(offset)?);
        Some(Self { text, shift, first_start: first_start as usize, starts, ends })
    }

    #[inline(always)]
    fn of(&self, index: usize) -> [usize; 2] {
        let [start, end] =
            [self.starts, self.ends].map(|it| it[index].wrapping_add(self.shift) as usize);
        [if index == 0 { self.first_start } else { start }, end]
    }
}
