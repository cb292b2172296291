//! Why a grammar did not compile.

use std::fmt;

use llp_grammar::{Diagnostic, Grammar, Method, printable};

use crate::{Conflict, Window};

#[derive(Clone, Debug)]
pub struct Failure {
    diagnostics: Vec<Diagnostic>,
    verdict: Option<Box<Verdict>>,
}

/// How a good grammar does not fit.
#[derive(Clone, Debug)]
pub struct Verdict {
    pub grammar: Grammar,
    pub method: Method,
    /// For `Method::Llp`: where the conflicts were found.
    pub window: Option<Window>,
    /// One for each of the first few causes; never empty.
    pub conflicts: Vec<Conflict>,
    /// How many more causes were seen.
    pub unlisted: usize,
    /// A method that does fit, with its window if it is LLP.
    pub alternative: Option<(Method, Option<Window>)>,
    /// Whether another window or method helps, in words.
    pub advice: Vec<String>,
}

impl Failure {
    pub(crate) fn bad(diagnostics: Vec<Diagnostic>) -> Self {
        Self { diagnostics, verdict: None }
    }

    /// Never empty.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether the file is good but does not fit the method.
    pub fn is_conflict(&self) -> bool {
        self.verdict.is_some()
    }

    /// The conflicts as data, if that is what failed.
    pub fn verdict(&self) -> Option<&Verdict> {
        self.verdict.as_deref()
    }
}

impl From<Diagnostic> for Failure {
    fn from(fault: Diagnostic) -> Self {
        Self::bad(vec![fault])
    }
}

impl From<Verdict> for Failure {
    fn from(verdict: Verdict) -> Self {
        let mut diagnostics: Vec<Diagnostic> =
            verdict.conflicts.iter().map(|conflict| conflict.diagnostic.clone()).collect();
        // The last message is the one that stays on the screen.
        if let Some(last) = diagnostics.last_mut() {
            if verdict.unlisted > 0 {
                last.notes.push(format!("conflicts not shown: {}", verdict.unlisted));
            }
            last.help.extend_from_slice(&verdict.advice);
        }
        Self { diagnostics, verdict: Some(Box::new(verdict)) }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = self.diagnostics.first();
        out.write_str(&printable(first.map_or("bad grammar", |fault| &fault.message)))
    }
}

impl std::error::Error for Failure {}
