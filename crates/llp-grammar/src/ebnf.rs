//! Rewrites `* + ? ( )` into helper rules, in the shapes most likely to be LLP.
//!
//! Helpers make no tree nodes, so any rewrite that keeps the order of symbols keeps the tree:
//!
//! | Written | Read as | Why |
//! |---|---|---|
//! | `X*` | `H -> X H \| ε` | Right recursion is LL |
//! | `X+` | `X X*` | After any `X` the stack is the same |
//! | `(A B)* A` | `A (B A)*` | The choice no longer needs to see past `A` |
//! | `(A B \| A C)` | `A (B \| C)` | Likewise |
//!
//! Equal groups share one helper, because two of the same shape can conflict where one does not.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::lower::Scope;
use crate::syntax::{Alternative, Atom, Repeat, Term};
use crate::{Grammar, Nonterminal, NonterminalId, Production, Span, Symbol};

const MAX_FACTORING_DEPTH: usize = 16;
const MAX_NAME_CHARS: usize = 48;

type Choices = Vec<Vec<Symbol>>;

/// A `*` or `?` whose helper is not made yet, since what follows may still rotate it.
struct Optional {
    choices: Choices,
    loops: bool,
    span: Span,
}

enum Piece {
    Symbol(Symbol),
    Optional(Optional),
}

pub(crate) struct Rewriter<'a> {
    scope: &'a Scope<'a>,
    grammar: &'a mut Grammar,
    helpers: FxHashMap<(Choices, Repeat), NonterminalId>,
    productions: Vec<Production>,
    /// The added alternatives of groups, each with the span of its group.
    added_choices: Vec<(Span, Vec<Symbol>)>,
    /// The productions for those.
    added: Vec<Production>,
    /// The count of rules that have only added alternatives.
    added_rules: usize,
}

impl<'a> Rewriter<'a> {
    pub fn new(scope: &'a Scope<'a>, grammar: &'a mut Grammar, added_rules: usize) -> Self {
        let (helpers, productions, added_choices, added) = Default::default();
        Self { scope, grammar, helpers, productions, added_choices, added, added_rules }
    }

    /// Those of the helpers that have been made since the last call.
    pub fn take_productions(&mut self) -> Vec<Production> {
        let mut productions = std::mem::take(&mut self.productions);
        productions.append(&mut self.added);
        productions
    }

    pub fn rewrite(&mut self, terms: &[Term<'_>]) -> Vec<Symbol> {
        let mut pieces = Vec::new();
        for term in terms {
            self.expand(term, term.repeat, term.span, &mut pieces);
        }
        let mut symbols = Vec::new();
        let mut pieces = pieces.into_iter().peekable();
        while let Some(piece) = pieces.next() {
            let mut optional = match piece {
                Piece::Symbol(symbol) => {
                    symbols.push(symbol);
                    continue;
                }
                Piece::Optional(optional) => optional,
            };
            if let [only] = &mut optional.choices[..] {
                let mut body = VecDeque::from(std::mem::take(only));
                while pieces.next_if(|p| matches!(p, Piece::Symbol(s) if *s == body[0])).is_some() {
                    symbols.push(body[0]);
                    body.rotate_left(1);
                }
                *only = body.into();
            }
            let repeat = Repeat { skips: true, loops: optional.loops };
            symbols.push(self.helper(optional.choices, repeat, optional.span));
        }
        symbols
    }

    fn expand(&mut self, term: &Term<'_>, mut repeat: Repeat, span: Span, out: &mut Vec<Piece>) {
        let mut choices: Choices = match &term.atom {
            Atom::Symbol(token) => vec![self.scope.get(token).into_iter().collect()],
            Atom::Group(alternatives) => {
                // `(a+)?` is `a*`.
                if let [Alternative { terms, .. }] = &alternatives[..]
                    && let [inner] = &terms[..]
                {
                    repeat.skips |= inner.repeat.skips;
                    repeat.loops |= inner.repeat.loops;
                    return self.expand(inner, repeat, span, out);
                }
                let choices: Choices =
                    alternatives.iter().map(|it| self.rewrite(&it.terms)).collect();
                let added = alternatives.iter().zip(&choices).filter(|(it, _)| it.is_added);
                self.added_choices.extend(added.map(|(_, choice)| (span, choice.clone())));
                choices
            }
        };
        repeat.skips |= choices.iter().any(Vec::is_empty);
        choices.retain(|choice| !choice.is_empty());
        if choices.is_empty() {
            return;
        }
        let choices = self.factor(choices, span, 0);
        if !repeat.skips {
            out.extend(self.once(choices.clone(), span).into_iter().map(Piece::Symbol));
        }
        if repeat.skips || repeat.loops {
            out.push(Piece::Optional(Optional { choices, loops: repeat.loops, span }));
        }
    }

    /// Symbols that derive exactly one of `choices`.
    fn once(&mut self, mut choices: Choices, span: Span) -> Vec<Symbol> {
        if choices.len() == 1 {
            return choices.swap_remove(0);
        }
        let skips = choices.iter().any(Vec::is_empty);
        choices.retain(|choice| !choice.is_empty());
        vec![self.helper(choices, Repeat { skips, loops: false }, span)]
    }

    /// Joins the choices that start with the same symbol.
    fn factor(&mut self, choices: Choices, span: Span, depth: usize) -> Choices {
        if depth == MAX_FACTORING_DEPTH {
            return choices;
        }
        let mut families: Vec<Choices> = Vec::new();
        let mut family_of = FxHashMap::default();
        for choice in choices {
            let family = *family_of.entry(choice.first().copied()).or_insert(families.len());
            families.resize(families.len().max(family + 1), Vec::new());
            families[family].push(choice);
        }
        let join = |mut family: Choices| {
            let mut joined = family[0].clone();
            if family.iter().any(|choice| *choice != joined) {
                let agree = |at: &usize| family.iter().all(|c| c.get(*at) == joined.get(*at));
                joined.truncate((0..joined.len()).take_while(agree).count());
                family.iter_mut().for_each(|choice| _ = choice.drain(..joined.len()));
                let rests = self.factor(family, span, depth + 1);
                joined.extend(self.once(rests, span));
            }
            joined
        };
        families.into_iter().map(join).collect()
    }

    fn helper(&mut self, choices: Choices, repeat: Repeat, span: Span) -> Symbol {
        let mut key = (choices.clone(), repeat);
        key.0.sort_unstable();
        let lhs = NonterminalId::new(self.grammar.nonterminals.len());
        let known = *self.helpers.entry(key).or_insert(lhs);
        if known == lhs {
            let (added, own): (Choices, Choices) = choices.into_iter().partition(|body| {
                self.added_choices.iter().any(|it| it.0 == span && it.1 == *body)
            });
            let name = self.name(if own.is_empty() { &added } else { &own }, repeat, lhs);
            let productions = Vec::new();
            let symbol = Nonterminal { name, span, helper: true, reachable: false, productions };
            self.grammar.nonterminals.push(symbol);
            let again = repeat.loops.then_some(Symbol::Nonterminal(lhs));
            self.productions.extend(repeat.skips.then(|| Production::new(lhs, Vec::new(), span)));
            let production = |body: Vec<Symbol>| {
                Production::new(lhs, body.into_iter().chain(again).collect(), span)
            };
            self.productions.extend(own.into_iter().map(production));
            self.added.extend(added.into_iter().map(production));
        }
        Symbol::Nonterminal(known)
    }

    /// A helper is named by what it stands for; a long name is cut and told apart by number. What is
    /// added changes no name.
    fn name(&self, choices: &Choices, repeat: Repeat, id: NonterminalId) -> String {
        let shown: Vec<String> = choices.iter().map(|c| self.grammar.show_symbols(c)).collect();
        let mut body = shown.join(" | ");
        if let Some((cut, _)) = body.char_indices().nth(MAX_NAME_CHARS) {
            let number = id.index() - self.added_rules;
            body = format!("{} …{number}", &body[..body[..cut].rfind(' ').unwrap_or(cut)]);
        }
        let mark = match repeat {
            Repeat { loops: true, .. } => "*",
            Repeat { skips: true, .. } => "?",
            _ => "",
        };
        let single = choices.len() == 1 && choices[0].len() == 1;
        if single { format!("{body}{mark}") } else { format!("({body}){mark}") }
    }
}
