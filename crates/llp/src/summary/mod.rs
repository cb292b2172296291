//! Summaries of byte ranges, which can be made apart and combined.

mod effect;
mod names;

use std::sync::Arc;

use llp_tables::Machine;
use llp_tables::lexer::{LOOKBEHIND, LexState, Lexer, MAX_BACKUP};

use crate::driver::{Driver, Parser, State, Terms};
use crate::{Backend, Batch, Engine, Error, Grammar};
pub(crate) use effect::Effect;
use names::{EARLIER, Finding, Names};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A range has no place of its own, and a token that it ends may have ended just before it.
const ANY_OFFSET: u64 = EARLIER + 1 + MAX_BACKUP as u64;

/// What a range of UTF-8 text does to a parse, whatever comes before it.
///
/// It is a plain value, made by a [`Summarizer`]. Its size depends on the brackets that the range
/// leaves unmatched, and not on the range's length.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// The first bytes, as they are. They leave few lexer states possible.
    head: Vec<u8>,
    /// Once the head is full: the rest, for each of those states that does not get stuck.
    branches: Vec<Branch>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Branch {
    entry: LexState,
    exit: LexState,
    tokens: Effect,
    names: Names,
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

/// Makes and combines the summaries of one grammar, on the calling thread.
///
/// A range may be cut anywhere, even inside a character. Combining is associative, so ranges can be
/// summarised in any order and on any machine. A summary from another grammar gives nonsense or a
/// panic.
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
#[derive(Clone, Copy, Debug)]
pub struct Summarizer<'g> {
    grammar: &'g Grammar,
    lexer: &'g Lexer,
    machine: &'g Machine,
}

impl<'g> Summarizer<'g> {
    /// # Errors
    /// [`Error::Usage`] if the grammar has no patterns or its method runs on the CPU only.
    pub fn new(grammar: &'g Grammar) -> Result<Self, Error> {
        match (&grammar.0.lexer, grammar.ll_tables()) {
            (Some(lexer), Some(tables)) => Ok(Self { grammar, lexer, machine: &tables.machine }),
            _ => Err(Error::Usage(
                "summaries need a grammar with patterns, and the llp or nested method".into(),
            )),
        }
    }

    /// The summary of `bytes`.
    pub fn summarize(&self, bytes: &[u8]) -> Summary {
        let mut summary = Summary::default();
        self.extend(&mut summary, bytes);
        summary
    }

    /// Makes `summary` cover the range of `next` too, which comes directly after its own.
    pub fn append(&self, summary: &mut Summary, next: &Summary) {
        self.extend(summary, &next.head);
        if next.head.len() == LOOKBEHIND {
            summary.branches.retain_mut(|branch| self.join(branch, next));
        }
    }

    /// Takes `summary` as that of a whole input.
    pub fn verdict(&self, summary: &Summary) -> Verdict {
        let mut whole = Branch {
            entry: LexState::START,
            exit: LexState::START,
            tokens: Effect::at_start(self.machine),
            names: Names::at_start(),
        };
        let head = summary.head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&summary.head);
        let is_lexed = self.lex(&mut whole, head, false)
            && (summary.head.len() < LOOKBEHIND || self.join(&mut whole, summary))
            && self.lex(&mut whole, &[], true);
        if !is_lexed || whole.names.finding == Finding::Unknown {
            return Verdict::Unlexed;
        }
        let model = &self.grammar.0.grammar;
        let refusal = if model.is_contextual { Verdict::Unlexed } else { Verdict::Rejected };
        whole
            .tokens
            .finish(self.machine, model)
            .filter(|_| whole.names.finding == Finding::Good)
            .map_or(refusal, |tokens| Verdict::Accepted { tokens })
    }

    fn extend(&self, summary: &mut Summary, bytes: &[u8]) {
        let (head, rest) = bytes.split_at(bytes.len().min(LOOKBEHIND - summary.head.len()));
        summary.head.extend(head);
        if !head.is_empty() && summary.head.len() == LOOKBEHIND {
            let names =
                self.grammar.naming().map(|_| Names::after(&summary.head)).unwrap_or_default();
            let branch = |entry| Branch {
                entry,
                exit: entry,
                tokens: Effect::new(self.machine),
                names: names.clone(),
            };
            summary.branches = self.states_after(&summary.head).into_iter().map(branch).collect();
        }
        summary.branches.retain_mut(|branch| rest.is_empty() || self.lex(branch, rest, false));
    }

    fn states_after(&self, head: &[u8]) -> Vec<LexState> {
        let Lexer { dfa, transducer, .. } = self.lexer;
        let walk = |from, bytes: &[u8]| {
            bytes.iter().fold(from, |state, &byte| transducer.step(dfa, state, byte))
        };
        let from_any = (0..transducer.states()).map(|state| walk(LexState::new(state), head));
        // The range may start anywhere in a byte-order mark, which the lexer does not read.
        let marks = (0..BYTE_ORDER_MARK.len()).map(|cut| &BYTE_ORDER_MARK[cut..]);
        let after_mark =
            marks.filter_map(|mark| Some(walk(LexState::START, head.strip_prefix(mark)?)));
        let mut states: Vec<_> =
            from_any.chain(after_mark).filter(|&state| state != LexState::STUCK).collect();
        states.sort_unstable();
        states.dedup();
        states
    }

    /// Goes on past the head of `next`. False if the lexer gets stuck.
    fn join(&self, branch: &mut Branch, next: &Summary) -> bool {
        let Some(rest) = next.branches.iter().find(|rest| rest.entry == branch.exit) else {
            return false;
        };
        branch.exit = rest.exit;
        branch.tokens.append(self.machine, &rest.tokens);
        self.grammar.naming().inspect(|naming| branch.names.append(naming, &rest.names));
        true
    }

    /// Moves a branch past `bytes`, with which the input may end. False if the lexer gets stuck.
    fn lex(&self, branch: &mut Branch, bytes: &[u8], is_last: bool) -> bool {
        let engine = Engine::builder(self.grammar).backend(Backend::Cpu).threads(1).open();
        let devices = Arc::clone(&engine.expect("those options are valid").0);
        let effect = std::mem::take(&mut branch.tokens);
        let (state, reader) = State::for_summary(bytes, ANY_OFFSET, (branch.exit, EARLIER), effect);
        let mut driver = Driver::resume(devices, state, reader, Terms::unlimited());
        let end = if is_last { u64::MAX } else { ANY_OFFSET + bytes.len() as u64 };
        let (naming, mut tokens) = (self.grammar.naming(), Vec::new());
        let outcome = driver.advance_to(end, |batch| {
            if let (Some(_), Batch::Tokens(batch)) = (naming, batch) {
                tokens.extend(batch.rest.iter());
            }
        });
        let exit = outcome.ok().and(driver.state.lexer_state());
        if let Some(naming) = naming.filter(|_| exit.is_some()) {
            branch.names.extend(naming, (bytes, ANY_OFFSET), &tokens, driver.state.token_start());
        }
        if let (Some(exit), Parser::Summary(effect)) = (exit, &mut driver.state.parser) {
            (branch.exit, branch.tokens) = (exit, std::mem::take(effect));
        }
        exit.is_some()
    }
}
