//! All that the driver carries from one chunk to the next.

use std::collections::VecDeque;
use std::ops::Range;

use llp_device::{Carry, Fit, Product, Token};
use llp_tables::lexer::LexState;

use super::closers::{Mismatch, Openers};
use super::contextual::Contextual;
use super::lexing::{HostWork, Lexing};
use super::ll::Ll;
use super::lr::Lr;
use super::repairs::Repairs;
use super::{Client, OwnJobs};
use crate::batch::SharedTokens;
use crate::input::{Flaw, Page, Reader, Source};
use crate::{Emit, Grammar};

/// Where the work on an input stands. A clone can go on by itself, on any backend.
#[derive(Clone)]
pub(crate) struct State<'i, C = ()> {
    pub(super) emit: Emit,
    pub(super) source: Source<'i>,
    /// The source has given its last page.
    pub(super) is_read: bool,
    pub(super) queue: VecDeque<Action<'i>>,
    pub(super) lexing: Lexing,
    pub(super) repairs: Repairs,
    /// For text, with a contextual lexer.
    pub(super) contextual: Option<Box<Contextual>>,
    /// For text whose closers must repeat their openers.
    pub(super) openers: Option<Openers>,
    pub(crate) parser: Parser,
    pub client: C,
    /// The count of tokens that the parser has taken.
    pub(super) tokens: u64,
    /// The starts of needed tokens whose text the budget had no room for.
    pub(super) lost: Vec<u64>,
}

#[derive(Clone)]
pub(super) enum Action<'i> {
    /// Lexes a chunk, and parses it in the same job if the device can.
    Lex(Page<'i>),
    LexOnHost(HostWork<'i>),
    Parse(SharedTokens<'i>),
    /// The input has stalled: ends the last token if no byte could make it longer.
    Settle,
    /// Hands over the results that no later input can change.
    Preview,
    /// The source has no more: ends the last token.
    End,
    /// The input makes no token at this span.
    Flawed(Range<u64>, Flaw),
    /// Feeding this token fails. `None` is `⊣`.
    Reject(Option<Token>),
    /// The next token lacks the name of its opener.
    Mismatch(Mismatch),
    /// Feeds `⊣`, or first the terminal that it stands for, of which so many have been fed.
    Finish {
        aliases: usize,
    },
    /// Hands over what has been held back.
    Accept,
}

impl Action<'_> {
    /// What a device would be given for it.
    pub fn input(&self) -> Option<&[u8]> {
        match self {
            Self::Lex(page) => Some(page.bytes()),
            Self::Parse(tokens) => Some(tokens.terminals().bytes()),
            _ => None,
        }
    }
}

/// Who takes the tokens.
#[derive(Clone)]
pub(crate) enum Parser {
    Ll(Box<Ll>),
    Lr(Box<Lr>),
    /// Accepts whatever the lexer gives.
    Any,
}

impl Parser {
    /// `None` unless a device parses.
    pub(super) fn carry(&self) -> Option<&Carry> {
        match self {
            Self::Ll(ll) => ll.carry(),
            Self::Lr(_) | Self::Any => None,
        }
    }
}

impl<'i> State<'i> {
    /// For the tokens of `text`, which starts at `offset` with a token.
    pub(crate) fn for_tokens(text: &'i [u8], offset: u64) -> (Self, Reader<'i>) {
        let (source, reader) = Source::within(text, offset);
        (Self::with(source, Parser::Any, Emit::Tokens, ()), reader)
    }
}

impl<'i, C: Client<'i>> State<'i, C> {
    pub(super) fn new(grammar: &Grammar, source: Source<'i>, emit: Emit, client: C) -> Self {
        let only_lexes = grammar.0.grammar.lexer_only
            && !C::TAKES_STEPS
            && source.is_text()
            && matches!(emit, Emit::Check | Emit::Tokens);
        let parser = match grammar.0.parser.top_down() {
            // The client takes the tokens that the parser has let through.
            None if C::TAKES_STEPS => Parser::Lr(Box::new(Lr::new(Emit::Tokens))),
            None => Parser::Lr(Box::new(Lr::new(emit))),
            Some(_) if only_lexes => Parser::Any,
            Some(_) => Parser::Ll(Box::new(Ll::new(grammar, emit))),
        };
        let is_contextual = grammar.0.grammar.is_contextual && source.is_text();
        let contextual = is_contextual.then(|| Box::new(Contextual::new(grammar)));
        let openers = grammar.naming().filter(|_| source.is_text()).map(|_| Openers::default());
        Self { contextual, openers, ..Self::with(source, parser, emit, client) }
    }

    pub(super) fn with(source: Source<'i>, parser: Parser, emit: Emit, client: C) -> Self {
        Self {
            emit,
            lexing: Lexing::Device {
                state: LexState::START,
                token_start: source.cursor(),
                anchor: None,
            },
            source,
            is_read: false,
            queue: VecDeque::new(),
            repairs: Repairs::default(),
            contextual: None,
            openers: None,
            parser,
            client,
            tokens: 0,
            lost: Vec::new(),
        }
    }

    /// The offset of the first byte that it does not hold or has not used.
    pub fn bytes_read(&self) -> u64 {
        self.source.bytes_read()
    }

    /// Whether its parser is in the form that devices take.
    #[cfg(feature = "unstable-testing")]
    pub fn is_parsed_by_device(&self) -> bool {
        self.parser.carry().is_some()
    }

    /// Where the token that is being read starts.
    pub(crate) fn token_start(&self) -> u64 {
        self.lexing.token_start()
    }

    /// `None` while the host is lexing.
    pub(crate) fn lexer_state(&self) -> Option<LexState> {
        if let Lexing::Device { state, .. } = self.lexing { Some(state) } else { None }
    }

    pub(super) fn is_finished(&self) -> bool {
        self.is_read && self.queue.is_empty()
    }

    /// Whether the result has tokens in it.
    pub(super) fn has_tokens(&self) -> bool {
        matches!(self.emit, Emit::Tokens | Emit::Tree) || C::TAKES_STEPS
    }

    /// Whether the host needs every token that a device lexes, and not only for the client.
    pub(super) fn wants_tokens(&self) -> bool {
        self.carry().is_none()
            || matches!(self.emit, Emit::Tokens | Emit::Tree)
            || self.openers.is_some()
            || self.client.own_jobs().is_some_and(|jobs| jobs.wants_tokens)
    }

    /// What the next job starts from; `None` to lex only.
    pub(super) fn carry(&self) -> Option<&Carry> {
        self.client.own_jobs().map_or(self.parser.carry(), |jobs| jobs.carry)
    }

    /// What an LL parser has to build.
    pub(super) fn product(&self) -> Product {
        match (&self.parser, self.emit) {
            (Parser::Ll(_), Emit::LeftParse | Emit::RightParse) => Product::Productions,
            (Parser::Ll(_), _) if C::TAKES_STEPS => Product::Steps,
            (Parser::Ll(_), Emit::Tree) => Product::Nodes,
            _ if let Some(OwnJobs { product, .. }) = self.client.own_jobs() => product,
            _ => Product::Verdict,
        }
    }

    /// The offset after the last byte or token.
    pub(super) fn end(&self) -> u64 {
        if self.source.is_text() { self.source.cursor() } else { self.tokens }
    }

    /// Cuts the next action down to one job.
    pub(super) fn cut_next(&mut self, fit: &Fit) {
        let units = fit.units.min(self.repairs.most_job());
        let parts = match self.queue.front() {
            Some(Action::Lex(page)) if page.len() > units => {
                [0..units, units..page.len()].map(|range| Action::Lex(page.slice(range)))
            }
            Some(Action::Parse(tokens)) if tokens.len() > fit.tokens => {
                [0..fit.tokens, fit.tokens..tokens.len()]
                    .map(|range| Action::Parse(tokens.slice(range)))
            }
            _ => return,
        };
        self.queue.pop_front();
        self.do_first(parts);
    }

    /// Puts these actions before all others, in this order.
    pub(super) fn do_first(
        &mut self,
        actions: impl IntoIterator<Item = Action<'i>, IntoIter: DoubleEndedIterator>,
    ) {
        actions.into_iter().rev().for_each(|action| self.queue.push_front(action));
    }
}
