//! What a contextual lexer needs of the parser: the tokens that can really come next.
//!
//! A device lexes by contexts that may offer more. Its tokens are checked before the parser takes
//! any, so nothing is ever undone. The host lexes with the exact sets.

mod follower;

use std::collections::VecDeque;
use std::ops::Range;

use indexmap::IndexSet;
use llp_cpu::{Guide, OfferId};
use llp_device::{Stretch, Token};
use llp_grammar::TerminalId;
use llp_lr::{Recogniser, StackId};
use llp_tables::lexer::{Code, CodeSet, ContextId, Contexts};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Parser;
use crate::Grammar;
pub(crate) use follower::Follower;
use follower::Outlook;

/// Past this many, what is known of an LL parser's stacks is forgotten.
const MOST_OUTLOOKS: usize = 1 << 14;

/// The part of a state that a contextual lexer adds.
#[derive(Clone)]
pub(super) struct Contextual {
    offers: IndexSet<CodeSet, FxBuildHasher>,
    memory: Memory,
    /// While the host lexes: those that a device could be in. It can take over once one is left.
    pub contexts: Vec<ContextId>,
}

#[derive(Clone)]
enum Memory {
    /// An LL parser's own stack is read.
    Ll(FxHashMap<Outlook, OfferId>),
    /// An LR parser cannot take a token back, so another runs ahead of it.
    Lr { recogniser: Recogniser, top: StackId, offers: FxHashMap<StackId, OfferId> },
}

/// Guides the host's lexer for one action.
pub(super) struct Escort<'e> {
    state: &'e mut Contextual,
    grammar: &'e Grammar,
    contexts: &'e Contexts,
    follower: Option<Follower<'e>>,
    offer: OfferId,
}

impl Contextual {
    pub fn new(grammar: &Grammar) -> Self {
        let memory = grammar.lr_tables().map_or(Memory::Ll(FxHashMap::default()), |tables| {
            let (recogniser, offers) = (Recogniser::new(tables), FxHashMap::default());
            Memory::Lr { recogniser, top: StackId::FIRST, offers }
        });
        Self { offers: IndexSet::default(), memory, contexts: vec![ContextId::FIRST] }
    }

    /// The memory that grows with the input's nesting.
    pub fn bytes(&self) -> usize {
        if let Memory::Lr { recogniser, .. } = &self.memory { recogniser.bytes() } else { 0 }
    }

    /// `parser` must have taken all earlier tokens.
    pub fn escort<'e>(&'e mut self, grammar: &'e Grammar, parser: &'e Parser) -> Escort<'e> {
        self.tidy(grammar);
        let follower = if let Parser::Ll(ll) = parser { Some(ll.follower(grammar)) } else { None };
        let contexts = &grammar.lexer().contexts;
        let mut escort = Escort { state: self, grammar, contexts, follower, offer: OfferId::ALL };
        escort.look_ahead();
        escort
    }

    /// The text in which the first wrong token of a job lies. If there is none, the parser must take
    /// them all.
    pub fn doubt(
        &mut self,
        grammar: &Grammar,
        parser: &Parser,
        stretches: &[Stretch<'_>],
    ) -> Option<Range<u64>> {
        self.tidy(grammar);
        let Memory::Lr { recogniser, top, .. } = &mut self.memory else {
            return doubt_top_down(grammar, parser, stretches);
        };
        let (tables, mut stack) = (grammar.lr_tables()?, *top);
        for tokens in stretches.iter().map(|stretch| stretch.tokens) {
            for (index, terminal) in tokens.terminals.iter().enumerate() {
                match recogniser.after(tables, stack, TerminalId(terminal.into())) {
                    Some(next) => stack = next,
                    None => return Some(tokens.span(index)),
                }
            }
        }
        *top = stack;
        None
    }

    fn tidy(&mut self, grammar: &Grammar) {
        if let (Memory::Lr { recogniser, top, offers }, Some(tables)) =
            (&mut self.memory, grammar.lr_tables())
            && let Some(renumbered) = recogniser.tidy(tables, *top)
        {
            (*top, *offers) = (renumbered, FxHashMap::default());
        }
    }
}

/// An LL(k) parser fails at most k − 1 tokens after a wrong one.
fn doubt_top_down(
    grammar: &Grammar,
    parser: &Parser,
    stretches: &[Stretch<'_>],
) -> Option<Range<u64>> {
    let (Parser::Ll(ll), k) = (parser, grammar.lookahead()) else { return None };
    let (fitting, mut follower) = ll.follower_after(grammar, stretches);
    let mut suspects = VecDeque::with_capacity(k + 1);
    let mut note = |token: Token| {
        suspects.push_back(token);
        suspects.drain(..suspects.len().saturating_sub(k));
    };
    for tokens in stretches[..fitting].iter().map(|stretch| stretch.tokens) {
        tokens.slice(tokens.len().saturating_sub(k)..tokens.len()).iter().for_each(&mut note);
    }
    let is_viable = stretches[fitting..].iter().all(|&Stretch { tokens, .. }| {
        let wrong = tokens.terminals.iter().position(|terminal| !follower.feed(terminal));
        let end = wrong.map_or(tokens.len(), |index| index + 1);
        tokens.slice(end.saturating_sub(k)..end).iter().for_each(&mut note);
        wrong.is_none()
    });
    let span = suspects.front()?.start..suspects.back()?.end;
    (!is_viable || follower.expected().is_none()).then_some(span)
}

impl Escort<'_> {
    /// For the next token.
    pub fn offer(&self) -> OfferId {
        self.offer
    }

    fn look_ahead(&mut self) {
        let Contextual { offers: all, memory, .. } = &mut *self.state;
        let mut intern = |expected: Vec<TerminalId>| {
            let codes = expected.into_iter().map(Some).chain([None]).map(Code::of);
            OfferId::new(all.insert_full(codes.map(Code::index).collect()).0)
        };
        self.offer = match (memory, &mut self.follower, self.grammar.lr_tables()) {
            (Memory::Ll(known), Some(follower), _) => match known.get(follower.outlook()) {
                Some(&offer) => offer,
                None => {
                    if known.len() == MOST_OUTLOOKS {
                        known.clear();
                    }
                    let offer = intern(follower.expected().unwrap_or_default());
                    *known.entry(follower.outlook().clone()).or_insert(offer)
                }
            },
            (Memory::Lr { recogniser, top, offers }, _, Some(tables)) => {
                *offers.entry(*top).or_insert_with(|| intern(recogniser.expected(tables, *top)))
            }
            _ => unreachable!("a state goes on with its own grammar"),
        };
    }
}

impl Guide for Escort<'_> {
    #[inline]
    fn codes(&self, offer: OfferId) -> &CodeSet {
        &self.state.offers[offer.index()]
    }

    #[inline]
    fn pass(&mut self, code: Code) -> OfferId {
        let Some(terminal) = code.terminal() else { return self.offer };
        let Contextual { contexts, memory, .. } = &mut *self.state;
        contexts.retain_mut(|it| self.contexts.after(*it, code).map(|next| *it = next).is_some());
        if contexts.len() > 1 {
            contexts.sort_unstable();
            contexts.dedup();
        }
        let is_taken = match (memory, &mut self.follower, self.grammar.lr_tables()) {
            (Memory::Lr { recogniser, top, .. }, _, Some(tables)) => {
                recogniser.after(tables, *top, terminal).map(|next| *top = next).is_some()
            }
            (_, follower, _) => follower.as_mut().is_some_and(|it| it.feed(terminal.0 as u16)),
        };
        debug_assert!(is_taken, "it was offered");
        self.look_ahead();
        self.offer
    }
}
