//! All that is handed over for an input, rejected or not, however it is cut into batches.

use std::ops::Range;

use llp::{Batch, Emit, Engine, Error, Input, Node, Production, Report, Token};

use super::Failure;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Row {
    Production(Production),
    /// With its text.
    Token(Token, Option<Vec<u8>>),
    Node(Node, Option<Vec<u8>>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Transcript {
    pub rows: Vec<Row>,
    /// The count of tokens, or the rejection.
    pub end: Option<Result<u64, Failure>>,
}

impl Transcript {
    pub fn of(engine: &Engine, input: Input<'_>, emit: Emit) -> Self {
        let mut transcript = Self::default();
        let end = engine.stream(input, emit, |batch| {
            transcript.add(batch);
            Ok(())
        });
        transcript.ended(end)
    }

    pub fn add(&mut self, batch: Batch<'_>) {
        match batch {
            Batch::Productions(productions) => {
                self.rows.extend(productions.into_iter().map(Row::Production))
            }
            Batch::Tokens(tokens) => {
                for token in tokens {
                    let text = tokens.text(token.span.clone()).map(Vec::from);
                    self.rows.push(Row::Token(token, text));
                }
            }
            Batch::Nodes(nodes) => {
                for node in nodes {
                    let text = node.span.clone().and_then(|span: Range<u64>| nodes.text(span));
                    self.rows.push(Row::Node(node, text.map(Vec::from)));
                }
            }
            other => panic!("{other:?}"),
        }
    }

    pub fn ended(self, end: Result<Report, Error>) -> Self {
        Self { end: Some(end.map(|report| report.tokens).map_err(Failure::from)), ..self }
    }

    #[track_caller]
    pub fn assert_is(&self, wanted: &Self, context: &str) {
        assert_eq!(self.end, wanted.end, "{context}");
        let same = self.rows.iter().zip(&wanted.rows).take_while(|(a, b)| a == b).count();
        assert_eq!(self.rows.get(same), wanted.rows.get(same), "row {same} of {context}");
    }
}
