//! The `values`, `escapes`, `attributes` and `definitions` blocks.

use super::{Attributes, Definitions, Escape, EscapeMeaning, EscapesId, Form, Reader, Statement};
use crate::directives::unknown;
use crate::scan::Kind;
use crate::syntax::Directive;
use crate::{Diagnostic, NodeKind};

/// Each has a code of its own in an automaton.
const MOST_ESCAPES: usize = 10_000;

impl Reader<'_> {
    /// `string between "'" "'"`, `Null is null` and the like.
    pub(super) fn value(&mut self, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        let nodes = self.names(&mut statement, &["between", "escapes", "stays", "is"])?;
        if statement.eat("is") {
            statement.expect("null")?;
            if statement.eat("if") {
                statement.expect("empty")?;
                self.meanings.nulls_if_empty.extend(nodes);
            } else {
                self.meanings.nulls.extend(nodes);
            }
            return statement.end();
        }
        let mut added = Form::default();
        self.form(statement, &mut added, "`between`, `escapes`, `stays text` or `is null`")?;
        for kind in nodes {
            let form = self.meanings.forms.entry(kind).or_default();
            form.quotes.extend_from_slice(&added.quotes);
            form.escapes.extend(&added.escapes);
            form.stays_text |= added.stays_text;
        }
        Ok(())
    }

    fn form(
        &self,
        mut statement: Statement<'_>,
        form: &mut Form,
        wanted: &str,
    ) -> Result<(), Diagnostic> {
        if statement.eat("between") {
            form.quotes.push((statement.literal()?.0.to_vec(), statement.literal()?.0.to_vec()));
        } else if statement.eat("stays") {
            statement.expect("text")?;
            form.stays_text = true;
        } else if statement.eat("escapes") {
            let known = form.escapes.len();
            while form.escapes.len() == known || statement.peek().is_some() {
                let name = statement.take("the name of an `escapes` block")?;
                let found = self.escape_names.iter().position(|&known| known == name.text);
                let found = found.ok_or_else(|| unknown("escapes", name, &self.escape_names))?;
                form.escapes.push(EscapesId::new(found));
            }
        } else {
            return Err(statement.unexpected(wanted));
        }
        statement.end()
    }

    pub(super) fn escapes(&mut self, block: &Directive<'_>) -> Result<(), Diagnostic> {
        let is_own = |name: &&str| block.label.as_ref().is_some_and(|it| it.text == *name);
        let Some(index) = self.escape_names.iter().position(is_own) else {
            return Err(Diagnostic::error("a block of escapes needs a name")
                .at(block.name.span, "")
                .help("write `escapes NAME { … }`, and in `values`, `token escapes NAME.`"));
        };
        let known: usize = self.meanings.escapes.iter().map(Vec::len).sum();
        if known + block.statements.len() > MOST_ESCAPES {
            let message = format!("the escapes pass the limit of {MOST_ESCAPES}");
            return Err(Diagnostic::error(message).at(block.name.span, ""));
        }
        let statements = block.statements.iter().map(|tokens| Statement::new(tokens));
        let escapes = statements.map(|statement| self.escape(statement)).collect::<Result<_, _>>();
        self.meanings.escapes[index] = escapes?;
        Ok(())
    }

    /// `"\\n" is "\n"`, `/&#[0-9]+;/ is decimal` and the like.
    fn escape(&mut self, mut statement: Statement<'_>) -> Result<Escape, Diagnostic> {
        const WORDS: [&str; 7] = ["nothing", "hex", "decimal", "octal", "rest", "token", "defined"];
        let pattern = self.pattern(&mut statement)?;
        statement.expect("is")?;
        let word = statement.take("a literal or a word")?;
        let meaning = match (&word.kind, word.text) {
            (Kind::Literal(bytes), _) => EscapeMeaning::Text(bytes.clone()),
            (_, "nothing") => EscapeMeaning::Text(Vec::new()),
            (_, "hex") => EscapeMeaning::Character(16),
            (_, "decimal") => EscapeMeaning::Character(10),
            (_, "octal") => EscapeMeaning::Character(8),
            (_, "rest") => EscapeMeaning::Rest,
            (_, "defined") => EscapeMeaning::Defined,
            (_, "token") => {
                match self.name(&mut statement)?.first().map(|&kind| self.grammar.decode(kind)) {
                    Some(NodeKind::Token(terminal)) => EscapeMeaning::Token(terminal),
                    _ => return Err(Diagnostic::error("expected a terminal").at(word.span, "")),
                }
            }
            _ => return Err(unknown("meaning", word, &WORDS)),
        };
        statement.end().map(|()| Escape { pattern, meaning })
    }

    /// Decoding then recurses at most once.
    pub(super) fn check_escapes(&self) -> Result<(), Diagnostic> {
        let meanings = &self.meanings;
        let token_of = |escape: &Escape| match escape.meaning {
            EscapeMeaning::Token(terminal) => Some(self.grammar.token_kind(terminal)),
            _ => None,
        };
        for outer in meanings.escapes.iter().flatten() {
            if outer.meaning == EscapeMeaning::Defined && meanings.definitions.is_none() {
                return Err(Diagnostic::error("`defined` needs a block of definitions")
                    .at(outer.pattern.span, ""));
            }
            let form = token_of(outer).and_then(|kind| meanings.forms.get(&kind));
            let sets = form.iter().flat_map(|form| &form.escapes);
            let mut escapes = sets.flat_map(|set| &meanings.escapes[set.index()]);
            if let Some(inner) = escapes.find(|inner| token_of(inner).is_some()) {
                return Err(Diagnostic::error("a token in an escape can have no token in its own")
                    .at(outer.pattern.span, "this is a token")
                    .at(inner.pattern.span, "and this is one of its escapes"));
            }
        }
        Ok(())
    }

    pub(super) fn attributes(&mut self, block: &Directive<'_>) -> Result<(), Diagnostic> {
        let (mut attributes, mut key, mut value) = (Attributes::default(), None, None);
        for mut statement in block.statements.iter().map(|tokens| Statement::new(tokens)) {
            if statement.eat("in") {
                attributes.tokens.append(&mut self.names(&mut statement, &[])?);
            } else if statement.eat("key") {
                key = Some(self.pattern(&mut statement)?);
            } else if statement.eat("value") {
                value = Some(self.pattern(&mut statement)?);
            } else {
                let wanted = "`in`, `key`, `value`, `between`, `escapes` or `stays text`";
                self.form(statement, &mut attributes.form, wanted)?;
                continue;
            }
            statement.end()?;
        }
        let fault = |message: &str| Err(Diagnostic::error(message).at(block.name.span, ""));
        let is_token = |&kind| matches!(self.grammar.decode(kind), NodeKind::Token(_));
        attributes.patterns.extend(key.into_iter().chain(value));
        if attributes.patterns.len() < 2 || attributes.tokens.is_empty() {
            return fault(
                "attributes need `in terminal.`, `key /pattern/.` and `value /pattern/.`",
            );
        } else if !attributes.tokens.iter().all(is_token) {
            return fault("attributes are in terminals, and not in rules");
        } else if self.meanings.attributes.replace(attributes).is_some() {
            return fault("a grammar has only one block of attributes");
        }
        Ok(())
    }

    pub(super) fn definitions(&mut self, block: &Directive<'_>) -> Result<(), Diagnostic> {
        const WORDS: [&str; 5] = ["each", "skip", "before", "key", "value"];
        let (mut patterns, mut form) = (WORDS.map(|_| None), Form::default());
        for mut statement in block.statements.iter().map(|tokens| Statement::new(tokens)) {
            let Some(index) = WORDS.iter().position(|word| statement.eat(word)) else {
                let wanted = "`each`, `skip`, `before`, `key`, `value`, `between` or `escapes`";
                self.form(statement, &mut form, wanted)?;
                continue;
            };
            patterns[index] = Some(self.pattern(&mut statement)?);
            statement.end()?;
        }
        let fault = |message: &str| Err(Diagnostic::error(message).at(block.name.span, ""));
        let [Some(each), Some(skip), Some(before), Some(key), Some(value)] = patterns else {
            return fault(
                "definitions need the patterns `each`, `skip`, `before`, `key` and `value`",
            );
        };
        let (outline, patterns) = (vec![each, skip, before], vec![key, value]);
        match self.meanings.definitions.replace(Definitions { outline, patterns, form }) {
            Some(_) => fault("a grammar has only one block of definitions"),
            None => Ok(()),
        }
    }
}
