//! What a grammar declares beside its syntax: keys, lists, values and tables, and how text is read.

mod input;
mod keys;
mod statement;
mod values;

use std::collections::{BTreeMap, BTreeSet};

use crate::directives::unknown;
use crate::pattern::PatternReader;
use crate::scan::Token;
use crate::syntax::Directive;
use crate::{Diagnostic, Grammar, KindId, Pattern, ProductionId, Span, TerminalId, index_type};
pub use input::{Hint, InputRules, Named, Repetition};
use statement::Statement;

pub(crate) const BLOCKS: [&str; 9] =
    ["keys", "lists", "values", "escapes", "attributes", "table", "input", "closers", "hints"];

/// The nodes that one name stands for.
pub type Kinds = BTreeSet<KindId>;

index_type!(EscapesId);

#[derive(Clone, Debug, Default)]
pub struct Meanings {
    pub keyed: BTreeMap<ProductionId, Keyed>,
    /// The terminals that can be keys, each with the pattern that finds the key inside it.
    pub key_terminals: BTreeMap<TerminalId, Option<Pattern>>,
    pub header: Option<Header>,
    /// The items of each list.
    pub lists: BTreeMap<ProductionId, Kinds>,
    pub forms: BTreeMap<KindId, Form>,
    /// Nodes that are null.
    pub nulls: Kinds,
    /// Nodes that are null if they have no token.
    pub nulls_if_empty: Kinds,
    pub escapes: Vec<Vec<Escape>>,
    pub attributes: Option<Attributes>,
    pub table: DefaultTable,
    pub input: InputRules,
    pub repetitions: Vec<Repetition>,
    pub hints: Vec<Hint>,
}

#[derive(Clone, Debug)]
pub struct Keyed {
    /// The key's place in the production. Each symbol up to it is exactly one token.
    pub key_at: usize,
    /// What a key finds among the symbols after it; `None` for the node itself.
    pub value: Option<Kinds>,
}

/// The n-th field of a record has the text of the first record's n-th field as its key.
#[derive(Clone, Debug)]
pub struct Header {
    pub field: Kinds,
    pub record: Kinds,
    /// If not, the first record is a row like any other, and keys are made from their places.
    pub has_names: bool,
}

/// How source becomes text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Form {
    /// The first pair that stands at both ends is taken off.
    pub quotes: Vec<(Vec<u8>, Vec<u8>)>,
    pub escapes: Vec<EscapesId>,
    /// No other type is inferred from it.
    pub stays_text: bool,
}

#[derive(Clone, Debug)]
pub struct Escape {
    pub pattern: Pattern,
    pub meaning: EscapeMeaning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EscapeMeaning {
    Text(Vec<u8>),
    /// The character whose number is the last run of digits in this radix.
    Character(u32),
    /// All but the first character.
    Rest,
    /// The text that it would have as this token.
    Token(TerminalId),
}

/// Pairs of key and value inside tokens.
#[derive(Clone, Debug, Default)]
pub struct Attributes {
    pub tokens: Kinds,
    /// That of a key, then that of a value.
    pub patterns: Vec<Pattern>,
    pub form: Form,
}

/// Paths and columns as they are written, which this crate does not read.
#[derive(Clone, Debug, Default)]
pub struct DefaultTable {
    /// Where the path of the rows starts, if not at the root.
    pub start: Option<(String, Span)>,
    pub rows: Option<(String, Span)>,
    pub columns: Vec<(String, Span)>,
    /// Titles may stand above the header, and a separator at the end of each line.
    pub finds_header: bool,
    /// A row whose whole text is like this is left out.
    pub blank: Option<Pattern>,
    /// Spaces around a number or a header's name mean nothing.
    pub is_padded: bool,
    /// What may stand before a number's fraction. With none it is a full stop.
    pub decimal_marks: Vec<u8>,
}

/// Reads the blocks in any order: a statement may name escapes that are declared after it.
pub(crate) fn read(
    directives: &[Directive<'_>],
    grammar: &Grammar,
    patterns: &mut PatternReader,
) -> Result<Meanings, Diagnostic> {
    let sets = directives.iter().filter_map(|directive| directive.label.as_ref());
    let mut escape_names = Vec::new();
    for name in sets {
        if escape_names.contains(&name.text) {
            let message = format!("the escapes {} are declared twice", name.describe());
            return Err(Diagnostic::error(message).at(name.span, ""));
        }
        escape_names.push(name.text);
    }
    let mut reader = Reader { grammar, patterns, escape_names, meanings: Meanings::default() };
    for directive in directives {
        let mut statements = directive.statements.iter().map(|tokens| Statement::new(tokens));
        match directive.name.text {
            "keys" => statements.try_for_each(|statement| reader.key(statement))?,
            "lists" => statements.try_for_each(|statement| reader.list(statement))?,
            "values" => statements.try_for_each(|statement| reader.value(statement))?,
            "table" => statements.try_for_each(|statement| reader.table(statement))?,
            "input" => statements.try_for_each(|statement| reader.input(statement))?,
            "closers" => statements.try_for_each(|statement| reader.closer(statement))?,
            "hints" => statements.try_for_each(|statement| reader.hint(statement))?,
            "escapes" => reader.escapes(directive)?,
            "attributes" => reader.attributes(directive)?,
            _ => {}
        }
    }
    reader.check_keys()?;
    reader.check_escapes()?;
    Ok(reader.meanings)
}

struct Reader<'r> {
    grammar: &'r Grammar,
    patterns: &'r mut PatternReader,
    /// By `EscapesId`.
    escape_names: Vec<&'r str>,
    meanings: Meanings,
}

impl Reader<'_> {
    fn table(&mut self, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        let (table, verb) = (&mut self.meanings.table, statement.take("a statement")?);
        let once = match verb.text {
            "start" => Some(&mut table.start),
            "rows" => Some(&mut table.rows),
            "column" => None,
            _ => return self.sheet(verb, statement),
        };
        let (bytes, span) = statement.literal()?;
        let written = (String::from_utf8_lossy(bytes).into_owned(), span);
        match once {
            Some(Some((_, earlier))) => {
                let fault = Diagnostic::error(format!("a table has only one `{}`", verb.text));
                return Err(fault.at(span, "").at(*earlier, "also here"));
            }
            Some(slot) => *slot = Some(written),
            None => table.columns.push(written),
        }
        statement.end()
    }

    /// The statements of a table that are about files as spreadsheets save them.
    fn sheet(&mut self, verb: &Token<'_>, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        const VERBS: [&str; 7] = ["start", "rows", "column", "find", "blank", "padded", "decimal"];
        match verb.text {
            "find" => {
                statement.expect("header")?;
                self.meanings.table.finds_header = true;
            }
            "blank" => self.meanings.table.blank = Some(self.pattern(&mut statement)?),
            "padded" => self.meanings.table.is_padded = true,
            "decimal" => match statement.literal()? {
                (&[mark @ (b'.' | b',')], _) => self.meanings.table.decimal_marks.push(mark),
                (_, span) => {
                    return Err(Diagnostic::error("a decimal mark is `.` or `,`").at(span, ""));
                }
            },
            _ => return Err(unknown("statement", verb, &VERBS)),
        }
        statement.end()
    }
}
