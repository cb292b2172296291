//! Grammars, and the summaries that go with them.

use std::path::PathBuf;

use llp::internal::{compile, source_of};
use llp::{
    Dialect, GrammarBuilder, GrammarError, NodeKind, Production, Summarizer, Terminal, Verdict,
};
use llp_grammar::Source;
use pyo3::prelude::*;

use crate::errors::{of_grammar, raise, usage};
use crate::local::Local;

const DIALECTS: [(&str, Dialect); 3] =
    [("llp", Dialect::Llp), ("alp", Dialect::Alpacc), ("yacc", Dialect::Yacc)];

/// The name of the built-in that a file's extension stands for.
#[pyfunction]
pub fn builtin_for(path: PathBuf) -> Option<&'static str> {
    llp::internal::builtin_for(&path)
}

#[derive(FromPyObject)]
pub struct Options {
    settings: Vec<(String, String)>,
    method: Option<String>,
    lookback: Option<usize>,
    lookahead: Option<usize>,
    lexer_only: bool,
    compact_tables: bool,
}

impl Options {
    fn builder(&self) -> PyResult<GrammarBuilder> {
        let mut builder =
            llp::Grammar::builder().lexer_only(self.lexer_only).compact_tables(self.compact_tables);
        builder =
            self.settings.iter().fold(builder, |builder, (name, value)| builder.set(name, value));
        builder = self.lookback.into_iter().fold(builder, GrammarBuilder::lookback);
        builder = self.lookahead.into_iter().fold(builder, GrammarBuilder::lookahead);
        let method = self.method.as_deref().filter(|&name| name != "auto").map(str::parse);
        Ok(method.transpose().map_err(usage)?.into_iter().fold(builder, GrammarBuilder::method))
    }
}

#[pyclass(frozen, module = "llp._native")]
pub struct Grammar(pub Local<llp::Grammar>);

#[pyclass(frozen, eq, module = "llp._native")]
#[derive(PartialEq)]
pub struct Summary(pub llp::Summary);

impl Grammar {
    fn build(
        py: Python<'_>,
        options: &Options,
        finish: impl FnOnce(&GrammarBuilder) -> Result<llp::Grammar, GrammarError> + Send,
    ) -> PyResult<Self> {
        let builder = options.builder()?;
        py.detach(|| finish(&builder))
            .map(|it| Self(Local::new(it)))
            .map_err(|error| of_grammar(&error))
    }

    fn summarizer(&self) -> PyResult<Summarizer<'_>> {
        Summarizer::new(self.0.get()?).map_err(|error| raise(error, ""))
    }
}

#[pymethods]
impl Grammar {
    #[staticmethod]
    fn compile(
        py: Python<'_>,
        name: &str,
        text: &str,
        dialect: &str,
        options: Options,
    ) -> PyResult<Self> {
        let known = DIALECTS.iter().find(|(name, _)| *name == dialect);
        let &(_, dialect) = known.ok_or_else(|| usage("the dialects are llp, alp and yacc"))?;
        Self::build(py, &options, |builder| compile(builder, Source::new(name, text, dialect)))
    }

    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, options: Options) -> PyResult<Self> {
        Self::build(py, &options, |builder| builder.open(path))
    }

    #[staticmethod]
    fn builtin(py: Python<'_>, name: &str, options: Options) -> PyResult<Self> {
        Self::build(py, &options, |builder| builder.builtin(name))
    }

    /// Its name, text and dialect, from which `compile` makes it again.
    fn source(&self) -> PyResult<(&str, &str, &str)> {
        let source = source_of(self.0.get()?);
        let dialect = DIALECTS.iter().find(|(_, dialect)| *dialect == source.dialect());
        Ok((source.name(), source.text(), dialect.map_or("llp", |(name, _)| name)))
    }

    /// The method, q and k.
    fn tables(&self) -> PyResult<(&str, Option<usize>, usize)> {
        self.0.get().map(|it| (it.method().name(), it.lookback(), it.lookahead()))
    }

    fn terminals(&self) -> PyResult<Vec<&str>> {
        let grammar = self.0.get()?;
        Ok((0..grammar.terminal_count() as u32)
            .map(|it| grammar.terminal_name(Terminal(it)))
            .collect())
    }

    fn productions(&self) -> PyResult<Vec<&str>> {
        let grammar = self.0.get()?;
        let kinds = (0..grammar.production_count() as u32).map(|it| NodeKind::Rule(Production(it)));
        Ok(kinds.map(|kind| grammar.node_name(kind)).collect())
    }

    fn warnings(&self) -> PyResult<Vec<String>> {
        Ok(self.0.get()?.warnings(false))
    }

    fn append(&self, py: Python<'_>, first: &Summary, next: &Summary) -> PyResult<Summary> {
        let (summarizer, mut whole) = (self.summarizer()?, first.0.clone());
        py.detach(|| summarizer.append(&mut whole, &next.0));
        Ok(Summary(whole))
    }

    /// With the count of tokens, if it is accepted.
    fn verdict(&self, summary: &Summary) -> PyResult<(&str, Option<u64>)> {
        Ok(match self.summarizer()?.verdict(&summary.0) {
            Verdict::Accepted { tokens, .. } => ("accepted", Some(tokens)),
            Verdict::Rejected => ("rejected", None),
            _ => ("unlexed", None),
        })
    }

    fn store(&self, summary: &Summary) -> PyResult<Vec<u8>> {
        Ok(self.summarizer()?.store(&summary.0))
    }

    fn load(&self, stored: &[u8]) -> PyResult<Summary> {
        self.summarizer()?.load(stored).map(Summary).map_err(|error| raise(error, ""))
    }
}

#[pymethods]
impl Summary {
    #[getter]
    fn length(&self) -> u64 {
        self.0.length()
    }
}
