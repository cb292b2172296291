//! Random grammars whose tokens overlap, and an Earley parser that lexes by its own expected sets.

use fastrand::Rng;
use llp_grammar::{Grammar, TerminalId};

use crate::munch::{Lexed, Regex, Rule, Token, TokenSet};
use crate::{earley, random};

pub struct Language {
    pub source: String,
    pub model: Grammar,
    /// A terminal's rule has its number, and the ignored ones come last.
    tokens: TokenSet,
}

/// Where a text stops being the start of a sentence.
#[derive(Debug, PartialEq, Eq)]
pub struct Rejection {
    pub token: usize,
    pub offset: usize,
    pub expected: Vec<TerminalId>,
}

impl Language {
    /// Gives random patterns to the terminals of a grammar from `random`.
    pub fn new(rules: &str, rng: &mut Rng) -> Self {
        let literals = crate::grammar(rules).terminals;
        let mut rules = rules.replace("ignore = / +/.\n", "");
        for (index, literal) in literals.iter().enumerate() {
            rules = rules.replace(&literal.name, &format!("t{index}"));
        }
        let mut tokens: Vec<Rule> = literals.iter().map(|_| Rule::random_terminal(rng)).collect();
        tokens.extend(rng.bool().then(|| Rule::Ignore(Regex::OneOf(vec![' ', '\n']))));
        tokens.extend((rng.usize(..6) == 0).then(|| Rule::Ignore(Regex::random_token(rng))));
        let tokens = TokenSet(tokens);
        let source = format!("params {{ lexer = contextual. }}\n{}{rules}", tokens.definitions());
        Self { model: crate::grammar(&source), source, tokens }
    }

    /// The tokens of a sentence, or of a near miss, spelled with no thought for how they lex.
    pub fn text(&self, rng: &mut Rng, size: usize) -> Vec<u8> {
        let mut terminals = random::sentence(&self.model, rng, size);
        if rng.usize(..4) == 0 {
            terminals = random::near_miss(&self.model, rng, &terminals);
        }
        let (skipped, mut text) = (&self.tokens.0[self.model.terminals.len()..], String::new());
        for terminal in terminals {
            self.tokens.0[terminal.index()].sample(rng, &mut text);
            rng.choice(skipped)
                .filter(|_| rng.usize(..8) > 0)
                .inspect(|it| it.sample(rng, &mut text));
        }
        text.into_bytes()
    }

    /// The tokens up to any error, and that.
    pub fn read(&self, text: &[u8]) -> (Vec<Token>, Option<Rejection>) {
        let expected = |tokens: &[Token]| {
            let terminals: Vec<_> = tokens.iter().map(|token| TerminalId(token.terminal)).collect();
            earley::expected_after(&self.model, &terminals)
        };
        let Lexed { tokens, stuck_at } = self.tokens.lex_among(text, |tokens| {
            expected(tokens).into_iter().map(|terminal| terminal.0).collect()
        });
        let expected = expected(&tokens);
        let offset = stuck_at.or((!expected.contains(&self.model.end())).then_some(text.len()));
        let rejection = offset.map(|offset| Rejection { token: tokens.len(), offset, expected });
        (tokens, rejection)
    }
}
