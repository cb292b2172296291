//! Compiled grammars.

mod naming;
mod prepared;
mod quotes;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use llp_compile::{Compiled, Options, Parser};
use llp_grammar::{Diagnostic, Source};
use llp_tables::Tables;

use crate::{Dialect, GrammarError, Method, NodeKind, Terminal};
pub(crate) use naming::{Naming, Role};
use prepared::Prepared;
pub(crate) use prepared::Yields;
pub(crate) use quotes::Quotes;

/// A grammar with its tables. Cloning it is cheap.
#[derive(Clone)]
pub struct Grammar(pub(crate) Arc<Compiled>, Arc<Prepared>);

impl Grammar {
    /// Compiles the text of an `.llp` file with the first method that fits.
    ///
    /// # Errors
    /// If the text is bad or no method fits.
    pub fn compile(text: &str) -> Result<Self, GrammarError> {
        Self::builder().compile(text)
    }

    /// Compiles a grammar file, or if there is no such file, the built-in grammar of that name.
    ///
    /// # Errors
    /// If it cannot be read or is bad, or no method fits.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, GrammarError> {
        Self::builder().open(path)
    }

    /// Compiles a built-in grammar, such as `json`.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn builtin(name: &str) -> Result<Self, GrammarError> {
        Self::builder().builtin(name)
    }

    /// Chooses the method, the window or the values of parameters.
    pub fn builder() -> GrammarBuilder {
        GrammarBuilder::default()
    }

    /// The method that the tables are for.
    pub fn method(&self) -> Method {
        self.0.method
    }

    /// q, for the LLP method.
    pub fn lookback(&self) -> Option<usize> {
        self.0.lookback
    }

    /// k.
    pub fn lookahead(&self) -> usize {
        self.0.lookahead
    }

    /// One line on why the earlier methods were passed over, if any were.
    pub fn note(&self) -> Option<&str> {
        self.0.note.as_deref()
    }

    /// Warnings as compiler-style messages, with terminal colours if `styled`.
    pub fn warnings(&self, styled: bool) -> Vec<String> {
        let grammar = &self.0.grammar;
        grammar.warnings.iter().map(|warning| warning.render(&grammar.source, styled)).collect()
    }

    /// The count of terminals.
    pub fn terminal_count(&self) -> usize {
        self.0.grammar.terminals.len()
    }

    /// The count of productions, helpers included.
    pub fn production_count(&self) -> usize {
        self.0.grammar.productions.len()
    }

    /// The terminal of this name. A literal is named with its quotes.
    pub fn terminal(&self, name: &str) -> Option<Terminal> {
        let position = self.0.grammar.terminals.iter().position(|terminal| terminal.name == name);
        position.map(|index| Terminal(index as u32))
    }

    /// A terminal's name.
    ///
    /// # Panics
    /// If the number is out of range.
    pub fn terminal_name(&self, terminal: Terminal) -> &str {
        &self.0.grammar.terminals[terminal.index()].name
    }

    /// A tree node's name: its label, or else its symbol's name.
    ///
    /// # Panics
    /// If the number is out of range.
    pub fn node_name(&self, kind: NodeKind) -> &str {
        match kind {
            NodeKind::Rule(production) => self.0.grammar.node_name(production),
            NodeKind::Token(terminal) => self.terminal_name(terminal),
        }
    }

    /// Whether a node has a name of its own: a rule does, and so does a token that is no literal.
    ///
    /// # Panics
    /// If a terminal's number is out of range.
    pub fn is_named(&self, kind: NodeKind) -> bool {
        !matches!(kind, NodeKind::Token(terminal) if self.terminal_name(terminal).starts_with('"'))
    }

    /// The same productions with the weakest LR class that fits them, if one does.
    pub(crate) fn with_lr_tables(&self) -> Option<Self> {
        let Compiled { grammar, lexer, watchers, options, .. } = &*self.0;
        let tables = llp_compile::lr_tables(grammar, &Options::default()).ok()?;
        let (grammar, lexer, method) = (grammar.clone(), lexer.clone(), tables.method());
        let (parser, watchers, options) = (Parser::Lr(tables), watchers.clone(), options.clone());
        let compiled = Compiled {
            grammar,
            lexer,
            watchers,
            parser,
            method,
            lookback: None,
            lookahead: 1,
            note: None,
            options,
        };
        Some(Self(Arc::new(compiled), Arc::default()))
    }

    /// Why no GPU can run it, if none can.
    pub(crate) fn cpu_only(&self) -> Option<&'static str> {
        match self.0.parser {
            Parser::Ll(_) => None,
            Parser::Lr(_) => Some("LR parsing runs on the CPU only"),
            Parser::Serial(..) => Some("plain LL(k) parsing runs on the CPU only"),
        }
    }

    /// For the llp and nested methods.
    pub(crate) fn ll_tables(&self) -> Option<&Tables> {
        match &self.0.parser {
            Parser::Ll(tables) => Some(tables),
            Parser::Lr(_) | Parser::Serial(..) => None,
        }
    }

    pub(crate) fn lr_tables(&self) -> Option<&llp_lr::Tables> {
        match &self.0.parser {
            Parser::Ll(_) | Parser::Serial(..) => None,
            Parser::Lr(tables) => Some(tables),
        }
    }
}

impl fmt::Debug for Grammar {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("Grammar");
        fields.field("name", &self.0.grammar.source.name()).field("method", &self.method());
        fields.finish_non_exhaustive()
    }
}

/// Options for compiling a [`Grammar`]. Each of its last steps fails as the like of `Grammar` does.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct GrammarBuilder {
    options: Options,
    dialect: Dialect,
    settings: Vec<(String, String)>,
}

impl GrammarBuilder {
    /// Uses this method or fails.
    pub fn method(mut self, method: Method) -> Self {
        self.options.method = Some(method);
        self
    }

    /// Uses LLP with this q.
    pub fn lookback(mut self, q: usize) -> Self {
        self.options.lookback = Some(q);
        self
    }

    /// Uses this k: with LLP, unless the method is `Nested` or `Ll`.
    pub fn lookahead(mut self, k: usize) -> Self {
        self.options.lookahead = Some(k);
        self
    }

    /// Ignores the rules, so that any sequence of tokens is accepted.
    pub fn lexer_only(mut self, yes: bool) -> Self {
        self.options.lexer_only = yes;
        self
    }

    /// Keeps an LR table as two small components, at some cost in speed.
    pub fn compact_tables(mut self, yes: bool) -> Self {
        self.options.compact = yes;
        self
    }

    /// Gives one of the grammar's parameters a value, spelled as on the command line.
    ///
    /// ```
    /// # use llp::{Backend, Engine, Grammar};
    /// let grammar = Grammar::builder().set("delimiter", ";").builtin("csv")?;
    /// assert_eq!(Engine::open(&grammar, Backend::Auto)?.tokens("1,5;2")?.len(), 3);
    /// # Ok::<(), llp::Error>(())
    /// ```
    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.settings.push((name.to_owned(), value.to_owned()));
        self
    }

    /// The syntax that [`compile`](Self::compile) reads. A file's extension decides its own.
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.dialect = dialect;
        self
    }

    /// Compiles text.
    pub fn compile(&self, text: &str) -> Result<Grammar, GrammarError> {
        self.build(Ok(Source::new("grammar", text, self.dialect)))
    }

    /// Compiles a file, or if there is no such file, the built-in grammar of that name.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Grammar, GrammarError> {
        self.build(llp_compile::load(path.as_ref()))
    }

    /// Compiles a built-in grammar.
    pub fn builtin(&self, name: &str) -> Result<Grammar, GrammarError> {
        let builtin = llp_grammars::Builtin::named(name);
        let source = builtin.map(|builtin| Source::new(name, builtin.source, Dialect::Llp));
        self.build(
            source
                .ok_or_else(|| Diagnostic::error(format!("no built-in grammar is named `{name}`"))),
        )
    }

    pub(crate) fn build(
        &self,
        source: Result<Source, Diagnostic>,
    ) -> Result<Grammar, GrammarError> {
        let source = source.map_err(|fault| GrammarError {
            source: Source::new("", "", Dialect::Llp),
            diagnostics: vec![fault],
            conflict: false,
        })?;
        let source = source.with_settings(&self.settings);
        match llp_compile::compile(&source, &self.options) {
            Ok(compiled) => Ok(Grammar(Arc::new(compiled), Arc::default())),
            Err(failure) => Err(GrammarError {
                source,
                diagnostics: failure.diagnostics().to_vec(),
                conflict: failure.is_conflict(),
            }),
        }
    }
}
