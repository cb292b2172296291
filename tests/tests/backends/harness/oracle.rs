//! Holds a compiled grammar's results against Earley and the replayed derivation.

use std::ops::Range;

use llp::{Backend, Emit, Grammar, InputFormat, NodeKind, Production, RejectionKind, Terminal};
use llp_grammar::TerminalId;
use llp_tests::random::{self, Rng};
use llp_tests::{derivation, earley};

use super::{Matrix, Outcome, Sample};

/// Earley is quadratic on lists. Beyond this, a rejection is only compared between backends.
const LONGEST_FOR_EARLEY: usize = 300;

pub struct Subject {
    pub model: llp_grammar::Grammar,
    pub matrix: Matrix,
    source: String,
}

impl Subject {
    pub fn new(source: &str, grammar: &Grammar, backend: Backend) -> Self {
        let (method, q, k) = (grammar.method(), grammar.lookback(), grammar.lookahead());
        let context = format!("{source}\n# {method}, q = {q:?}, k = {k}");
        let matrix = Matrix::new(grammar, backend, &context);
        Self { model: llp_tests::model_of(source, grammar), matrix, source: context }
    }

    /// Checks a sentence and a near miss of each size. Returns how many were rejected.
    pub fn check_random(&self, rng: &mut Rng, sizes: &[usize]) -> usize {
        let all_literals = self.model.terminals.iter().all(|terminal| terminal.literal.is_some());
        let mut rejected = 0;
        for &size in sizes {
            let sentence = random::sentence(&self.model, rng, size);
            let near_miss = random::near_miss(&self.model, rng, &sentence);
            let mut check = |tokens: &[TerminalId]| match all_literals && rng.bool() {
                true => self.check_text(tokens, rng),
                false => self.check_stream(tokens),
            };
            assert!(check(&sentence), "a sentence is rejected\n{}", self.source);
            rejected += usize::from(!check(&near_miss));
        }
        rejected
    }

    /// Returns whether the tokens are accepted.
    pub fn check_stream(&self, tokens: &[TerminalId]) -> bool {
        let (bytes, format): (Vec<u8>, _) = match self.model.terminals.len() {
            ..=256 => (tokens.iter().map(|id| id.0 as u8).collect(), InputFormat::U8),
            _ => (
                tokens.iter().flat_map(|id| (id.0 as u16).to_le_bytes()).collect(),
                InputFormat::U16,
            ),
        };
        let spans: Vec<_> = (0..tokens.len() as u64).map(|at| at..at + 1).collect();
        self.check(Sample::new(&bytes, format), tokens, &spans)
    }

    /// Spells the tokens, with random spaces if the grammar skips any text.
    fn check_text(&self, tokens: &[TerminalId], rng: &mut Rng) -> bool {
        let skips = self.model.patterns.iter().any(|pattern| pattern.terminal.is_none());
        let (mut text, mut spans) = (Vec::new(), Vec::new());
        for &token in tokens {
            text.extend(b" ".repeat(if skips { rng.usize(..6).saturating_sub(3) } else { 0 }));
            let start = text.len() as u64;
            text.extend(random::spell(&self.model, &[token]));
            spans.push(start..text.len() as u64);
        }
        self.check((&text).into(), tokens, &spans)
    }

    fn check(&self, sample: Sample<'_>, tokens: &[TerminalId], spans: &[Range<u64>]) -> bool {
        let (model, context) = (&self.model, format!("\n{}\n{sample}", self.source));
        let tree = match self.matrix.agree(sample) {
            Outcome::Tree(tree) => tree,
            _ if tokens.len() > LONGEST_FOR_EARLEY => return false,
            outcome => {
                let found = outcome.failure().expect("a tree or a rejection");
                let Err(wanted) = earley::recognise(model, tokens) else {
                    panic!("Earley accepts what is rejected: {found:?}{context}");
                };
                let end = if sample.format == InputFormat::Text {
                    sample.bytes.len()
                } else {
                    tokens.len()
                };
                let offset = spans.get(wanted.token).map_or(end as u64, |span| span.start);
                let culprit = tokens.get(wanted.token).copied().unwrap_or(model.end());
                let expected: Vec<_> =
                    wanted.expected.iter().map(|&id| model.terminal_name(id)).collect();
                assert_eq!(found.kind, RejectionKind::Syntax, "{context}");
                assert_eq!((found.token, found.offset), (wanted.token as u64, offset), "{context}");
                assert_eq!(found.found, model.terminal_name(culprit), "{context}");
                assert_eq!(found.expected, expected, "{context}");
                return false;
            }
        };

        // A derivation that replays is a proof of the verdict, so Earley is not needed here.
        let Outcome::Parse(left) = self.matrix.reference(sample, Emit::LeftParse) else {
            unreachable!()
        };
        let wanted =
            derivation::replay(model, &left, tokens).unwrap_or_else(|why| panic!("{why}{context}"));
        let right = self.matrix.reference(sample, Emit::RightParse);
        assert!(right == Outcome::Parse(wanted.right_parse), "wrong right parse{context}");
        let Outcome::Tokens(lexed) = self.matrix.reference(sample, Emit::Tokens) else {
            unreachable!()
        };
        let lexed = lexed.iter().map(|token| (TerminalId(token.terminal.0), &token.span));
        assert!(lexed.eq(tokens.iter().copied().zip(spans)), "wrong tokens{context}");
        assert_eq!(tree.len(), wanted.tree.len(), "{context}");
        for ((node, &parent), wanted) in tree.nodes().zip(tree.parents()).zip(&wanted.tree) {
            let right = match wanted.kind {
                derivation::NodeKind::Production(id) => {
                    node.kind() == NodeKind::Rule(Production(id.0))
                }
                derivation::NodeKind::Token(at) => {
                    node.kind() == NodeKind::Token(Terminal(tokens[at].0))
                        && node.span() == spans[at]
                }
            };
            assert!(
                right && parent as usize == wanted.parent,
                "{node:?} is not {wanted:?}{context}"
            );
        }
        true
    }
}
