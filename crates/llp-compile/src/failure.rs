//! Why a grammar did not compile.

use std::fmt;

use llp_grammar::{Diagnostic, printable};

#[derive(Clone, Debug)]
pub struct Failure {
    diagnostics: Vec<Diagnostic>,
    is_conflict: bool,
}

impl Failure {
    pub(crate) fn bad(diagnostics: Vec<Diagnostic>) -> Self {
        Self { diagnostics, is_conflict: false }
    }

    pub(crate) fn conflict(diagnostics: Vec<Diagnostic>) -> Self {
        Self { diagnostics, is_conflict: true }
    }

    /// Never empty.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether the file is good but does not fit the method.
    pub fn is_conflict(&self) -> bool {
        self.is_conflict
    }
}

impl From<Diagnostic> for Failure {
    fn from(fault: Diagnostic) -> Self {
        Self::bad(vec![fault])
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = self.diagnostics.first();
        out.write_str(&printable(first.map_or("bad grammar", |fault| &fault.message)))
    }
}

impl std::error::Error for Failure {}
