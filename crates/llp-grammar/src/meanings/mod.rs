//! What a grammar declares beside its syntax: keys, lists, values and tables, and how text is read.

mod input;
mod keys;
mod statement;
mod table;
mod values;

use std::collections::{BTreeMap, BTreeSet};

use crate::pattern::PatternReader;
use crate::syntax::Directive;
use crate::{Diagnostic, Grammar, KindId, Pattern, ProductionId, TerminalId, index_type};
pub use input::{Hint, InputRules, Named, Repetition};
use statement::Statement;
pub use table::{DefaultTable, Sniffing};

pub(crate) const BLOCKS: [&str; 11] = [
    "keys",
    "lists",
    "values",
    "escapes",
    "attributes",
    "definitions",
    "table",
    "sniff",
    "input",
    "closers",
    "hints",
];

/// The nodes that one name stands for.
pub type Kinds = BTreeSet<KindId>;

index_type!(EscapesId);

#[derive(Clone, Debug, Default)]
pub struct Meanings {
    pub keyed: BTreeMap<ProductionId, Keyed>,
    /// The terminals that can be keys, each with the pattern that finds the key inside it.
    pub key_terminals: BTreeMap<TerminalId, Option<Pattern>>,
    /// A column takes the last of the nodes with one key, and not the first.
    pub last_key_wins: bool,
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
    pub definitions: Option<Definitions>,
    pub table: DefaultTable,
    pub sniffing: Sniffing,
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
    /// How the node is read as its own value, if nothing follows its key.
    pub alone: Option<Form>,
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
    /// The value that the input has defined for the key in it.
    Defined,
}

/// Pairs of key and value inside tokens.
#[derive(Clone, Debug, Default)]
pub struct Attributes {
    pub tokens: Kinds,
    /// That of a key, then that of a value.
    pub patterns: Vec<Pattern>,
    pub form: Form,
}

/// Pairs of key and value at the start of an input, which escapes can refer to.
#[derive(Clone, Debug)]
pub struct Definitions {
    /// That of a definition, of text that has none, and of what comes after the last.
    pub outline: Vec<Pattern>,
    /// That of a key, then that of a value.
    pub patterns: Vec<Pattern>,
    pub form: Form,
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
    let meanings = Meanings { escapes: vec![Vec::new(); escape_names.len()], ..Default::default() };
    let mut reader = Reader { grammar, patterns, escape_names, meanings };
    for directive in directives {
        let mut statements = directive.statements.iter().map(|tokens| Statement::new(tokens));
        match directive.name.text {
            "keys" => statements.try_for_each(|statement| reader.key(statement))?,
            "lists" => statements.try_for_each(|statement| reader.list(statement))?,
            "values" => statements.try_for_each(|statement| reader.value(statement))?,
            "table" => statements.try_for_each(|statement| reader.table(statement))?,
            "sniff" => statements.try_for_each(|statement| reader.sniff(statement))?,
            "input" => statements.try_for_each(|statement| reader.input(statement))?,
            "closers" => statements.try_for_each(|statement| reader.closer(statement))?,
            "hints" => statements.try_for_each(|statement| reader.hint(statement))?,
            "escapes" => reader.escapes(directive)?,
            "attributes" => reader.attributes(directive)?,
            "definitions" => reader.definitions(directive)?,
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
