//! Summaries of byte ranges, which can be made apart and combined.

mod absorbing;
mod branch;
mod effect;
mod ground;
mod jobs;
mod names;
mod start;
mod stepping;
mod stored;
mod strands;

use std::borrow::Cow;
use std::ops::Range;

use llp_select::{Selection, TextAt};
use llp_tables::Machine;
use llp_tables::lexer::{LOOKBEHIND, Lexer};
use serde::{Deserialize, Serialize};

use crate::driver::{LOOKBACK, Terms};
use crate::{Backend, Engine, Error, Grammar, Input, Setting};
use branch::Branch;
pub(crate) use ground::Ground;
use names::Finding;
pub(crate) use start::Start;
use stepping::Passage;
pub(crate) use stored::{Fingerprint, Kind};
pub(crate) use strands::Strands;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

const SUMMARY: Kind = Kind(b'S', "summary");

/// What a range of UTF-8 text does to a parse, whatever comes before it.
///
/// It is a plain value, made by a [`Summarizer`]. Its size depends on the brackets that the range
/// leaves unmatched, and not on the range's length.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// The first bytes, as they are. They leave few lexer states possible.
    head: Vec<u8>,
    trace: Trace,
    /// Once the head is full: the rest, for each of those states that does not get stuck.
    branches: Vec<Branch>,
}

/// What some text is, whatever the lexer makes of it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Trace {
    length: u64,
    /// Its last bytes.
    tail: Vec<u8>,
}

/// The tables that a summary is made with.
#[derive(Clone, Copy)]
pub(crate) struct Basis<'g> {
    grammar: &'g Grammar,
    lexer: &'g Lexer,
    machine: &'g Machine,
    /// For a table.
    selection: Option<&'g Selection>,
}

/// What the summary of a whole input says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The input is a sentence.
    #[non_exhaustive]
    Accepted {
        /// Its count of tokens.
        tokens: u64,
    },
    /// The input has a syntax error. [`Engine::check`](crate::Engine::check) finds the place.
    Rejected,
    /// The input has a lexical error, or a token that is found only by backing up far, deep in nested
    /// delimiters, or with the parser's stack, or an opener's name of over 1,000 bytes. With a contextual lexer, syntax errors count here too.
    /// [`Engine::check`](crate::Engine::check) tells which.
    Unlexed,
}

impl<'g> Basis<'g> {
    /// `None` if the grammar has no patterns, or its method runs on the CPU only.
    pub fn new(grammar: &'g Grammar, selection: Option<&'g Selection>) -> Option<Self> {
        let (lexer, machine) = (grammar.0.lexer.as_ref()?, &grammar.ll_tables()?.machine);
        Some(Self { grammar, lexer, machine, selection })
    }

    /// As `new`, with the error that a user gets.
    pub fn require(grammar: &'g Grammar, selection: Option<&'g Selection>) -> Result<Self, Error> {
        let message = "summaries need a grammar with patterns, and the llp or nested method";
        Self::new(grammar, selection).ok_or_else(|| Error::usage(message))
    }

    fn model(self) -> &'g llp_grammar::Grammar {
        &self.grammar.0.grammar
    }

    fn most_key_at(self) -> usize {
        self.selection.map_or(0, |selection| selection.most_key_at)
    }
}

impl Trace {
    /// For the text up to the end of `span`. `None` if its last bytes are gone.
    fn of(span: Range<u64>, text: TextAt<'_>) -> Option<Self> {
        let tail = text(span.start.max(span.end.saturating_sub(LOOKBACK as u64))..span.end)?;
        Some(Self { length: span.end, tail: tail.into_owned() })
    }

    fn append(&mut self, later: &Self) {
        self.length += later.length;
        self.tail.extend(&later.tail);
        self.tail.drain(..self.tail.len().saturating_sub(LOOKBACK));
    }

    /// Gives `work` the tail and the bytes that come after it.
    fn with_text<T>(&self, later: &[u8], work: impl FnOnce(TextAt<'_>) -> T) -> T {
        let (bytes, first) = ([&self.tail, later].concat(), self.length - self.tail.len() as u64);
        work(&|span| {
            let [start, end] = [span.start, span.end].map(|it| it.checked_sub(first));
            bytes.get(start? as usize..end? as usize).map(Cow::Borrowed)
        })
    }

    /// Moves a branch that ends with it over `bytes`. False if the lexer gets stuck.
    fn step_over(&self, basis: Basis<'_>, branch: &mut Branch, bytes: &[u8]) -> bool {
        self.with_text(bytes, |text| {
            let passage = Passage { bytes, offset: self.length, text, valid: 0..0 };
            branch.step_over(basis, &passage, u64::MAX).is_some()
        })
    }
}

impl Summary {
    /// The count of bytes in its range.
    pub fn length(&self) -> u64 {
        self.trace.length
    }

    /// Takes on a branch that has just read the head, which is at `offset`. False if it gets stuck.
    fn join(&self, basis: Basis<'_>, branch: &mut Branch, offset: u64) -> bool {
        let rest = self.branches.iter().find(|rest| rest.entry == branch.exit);
        rest.inspect(|rest| branch.append(basis, rest, offset));
        rest.is_some() || self.head.len() < LOOKBEHIND
    }

    fn append(&mut self, basis: Basis<'_>, next: &Self) {
        let (own, rest) = next.head.split_at(next.head.len().min(LOOKBEHIND - self.head.len()));
        self.head.extend(own);
        if !own.is_empty() && self.head.len() == LOOKBEHIND {
            let states = strands::states_after(basis.lexer, &self.head).into_iter();
            self.branches = states.map(|it| Branch::new(basis, it, LOOKBEHIND as u64)).collect();
        }
        let (offset, mut before) = (self.trace.length, self.trace.clone());
        before.append(&Trace { length: own.len() as u64, tail: own.to_vec() });
        self.branches
            .retain_mut(|it| before.step_over(basis, it, rest) && next.join(basis, it, offset));
        self.trace.append(&next.trace);
    }

    pub(crate) fn store(&self, fingerprint: Fingerprint) -> Vec<u8> {
        fingerprint.seal(SUMMARY, &(&self.head, &self.trace, &self.branches))
    }

    pub(crate) fn load(
        basis: Basis<'_>,
        fingerprint: Fingerprint,
        bytes: &[u8],
    ) -> Result<Self, Error> {
        fingerprint.unseal(SUMMARY, bytes, |(head, trace, branches)| {
            let summary = Self { head, trace, branches };
            summary.is_sound(basis).then_some(summary)
        })
    }
}

/// Makes, combines and stores the summaries of one grammar.
///
/// A range may be cut anywhere, even inside a character. Combining is associative, so ranges can be
/// summarised in any order and on any machine. A summary from another grammar gives nonsense or a
/// panic, unless it comes through [`load`](Self::load), which refuses it.
///
/// ```
/// # use llp::{Grammar, Summarizer, Verdict};
/// let grammar = Grammar::builtin("json")?;
/// let summarizer = Summarizer::new(&grammar)?;
/// let mut left = summarizer.summarize(br#"{"a": [1, "tw"#);
/// let right = summarizer.summarize(br#"o"]}"#);
/// summarizer.append(&mut left, &right);
/// assert!(matches!(summarizer.verdict(&left), Verdict::Accepted { tokens: 9, .. }));
/// # Ok::<(), llp::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Summarizer<'g>(Basis<'g>);

impl<'g> Summarizer<'g> {
    /// # Errors
    /// [`Error::Usage`] if the grammar has no patterns or its method runs on the CPU only.
    pub fn new(grammar: &'g Grammar) -> Result<Self, Error> {
        Basis::require(grammar, None).map(Self)
    }

    /// The summary of `bytes`, made on the calling thread. [`Engine::summarize`] gives the same.
    pub fn summarize(&self, bytes: &[u8]) -> Summary {
        let engine = Engine::builder(self.0.grammar).backend(Backend::Cpu).threads(1).open();
        let (engine, strands) =
            (engine.expect("those options are valid"), Strands::new(self.0.grammar, None));
        let made = Summary::of(&engine, strands, bytes.into(), Terms::unlimited());
        made.expect("bytes in memory can be read, and there is no budget").0
    }

    /// Makes `summary` cover the range of `next` too, which comes directly after its own.
    pub fn append(&self, summary: &mut Summary, next: &Summary) {
        summary.append(self.0, next);
    }

    /// Takes `summary` as that of a whole input.
    pub fn verdict(&self, summary: &Summary) -> Verdict {
        let mark =
            if summary.head.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        let Some(Start { trace, mut branch }) =
            Start::first(self.0, mark as u64).after(self.0, summary, mark)
        else {
            return Verdict::Unlexed;
        };
        let is_lexed = trace.with_text(&[], |text| branch.end_at(self.0, trace.length, text));
        if !is_lexed || branch.names.finding == Finding::Unknown {
            return Verdict::Unlexed;
        }
        let refusal =
            if self.0.model().is_contextual { Verdict::Unlexed } else { Verdict::Rejected };
        let tokens = branch.tokens.finish(self.0).filter(|_| branch.names.finding == Finding::Good);
        tokens.map_or(refusal, |tokens| Verdict::Accepted { tokens })
    }

    /// The stored form of a summary, with a version, the grammar's fingerprint and a checksum.
    pub fn store(&self, summary: &Summary) -> Vec<u8> {
        summary.store(self.0.grammar.stored_fingerprint())
    }

    /// The inverse of [`store`](Self::store).
    ///
    /// ```
    /// # use llp::{Grammar, Summarizer};
    /// let (json, csv) = (Grammar::builtin("json")?, Grammar::builtin("csv")?);
    /// let summarizer = Summarizer::new(&json)?;
    /// let summary = summarizer.summarize(b"[1, 2");
    /// let stored = summarizer.store(&summary);
    /// assert_eq!(summarizer.load(&stored)?, summary);
    /// assert!(Summarizer::new(&csv)?.load(&stored).is_err());
    /// # Ok::<(), llp::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Usage`] if the bytes are damaged, of an unknown version, or for another grammar.
    pub fn load(&self, bytes: &[u8]) -> Result<Summary, Error> {
        Summary::load(self.0, self.0.grammar.stored_fingerprint(), bytes)
    }
}

impl std::fmt::Debug for Summarizer<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_tuple("Summarizer").field(self.0.grammar).finish()
    }
}

impl Engine {
    /// The [`Summary`] of a range of UTF-8 text, made on this engine's threads or GPU and within its
    /// budget. `Auto` uses the CPU. The bytes are taken as they are, whatever [`Input::encoding`] says.
    ///
    /// # Errors
    /// As [`Summarizer::new`], and for `Sequential` or a token stream. Otherwise as any parse, apart
    /// from [`Error::Rejected`].
    pub fn summarize<'a>(&self, input: impl Into<Input<'a>>) -> Result<Summary, Error> {
        Basis::require(self.grammar(), None)?;
        if self.0.options.backend == Backend::Sequential {
            return Err(Error::misused(
                Setting::Backend,
                "the sequential backend makes no summaries",
            ));
        }
        Ok(Summary::of(self, Strands::new(self.grammar(), None), input.into(), self.terms())?.0)
    }
}
