//! Errors and warnings on standard error.

use std::fmt;
use std::path::Path;

use crate::messages::{is_styled, print};
use crate::options::Settings;
use llp_compile::Failure;
use llp_grammar::{Diagnostic, Dialect, Source};

/// A grammar's failure, with the text that its diagnostics point into.
#[derive(Debug)]
pub struct Refused {
    pub source: Source,
    pub failure: Failure,
}

impl Refused {
    pub fn new(source: &Source, failure: impl Into<Failure>) -> Self {
        Self { source: source.clone(), failure: failure.into() }
    }
}

impl fmt::Display for Refused {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.failure.fmt(out)
    }
}

impl std::error::Error for Refused {}

fn no_source() -> Source {
    Source::new("", "", Dialect::Llp)
}

pub fn load(name_or_path: &Path, settings: &Settings) -> Result<Source, Refused> {
    let source = llp_compile::load(name_or_path).map(|it| it.with_settings(&settings.all));
    source.map_err(|fault| Refused::new(&no_source(), fault))
}

pub fn report(source: &Source, diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        let gap = if diagnostic.labels.is_empty() { "" } else { "\n" };
        print(&(diagnostic.render(source, is_styled()) + gap));
    }
}

/// Reports a message that points at no grammar text.
pub fn report_plain(diagnostic: Diagnostic) {
    report(&no_source(), &[diagnostic]);
}
