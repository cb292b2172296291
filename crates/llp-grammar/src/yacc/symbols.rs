//! The symbols of a yacc file, in order of first appearance.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;

use super::scan::{Kind, Token};
use crate::scan::quote;
use crate::{Precedence, Span, index_type};

index_type!(WrittenId);

#[derive(Default)]
pub(super) struct Written {
    pub name: String,
    pub span: Span,
    /// The text that it matches.
    pub literal: Option<Vec<u8>>,
    /// By `%token`, which gives it a number even if no rule uses it.
    pub is_declared: bool,
    /// It is a terminal for any other reason.
    pub is_token: bool,
    pub is_nonterminal: bool,
    pub is_used: bool,
    pub is_end: bool,
    /// It stands for an action in the middle of a rule.
    pub is_action: bool,
    /// It is `'a'` where `"a"` came first, or the other way round.
    is_twin: bool,
    pub precedence: Option<Precedence>,
}

impl Written {
    pub fn is_terminal(&self) -> bool {
        self.is_declared || self.is_token
    }
}

/// A name, or a literal with the quote that it starts with.
type Spelling = (Option<u8>, Vec<u8>);

#[derive(Default)]
pub(super) struct Symbols {
    all: Vec<Written>,
    by_spelling: FxHashMap<Spelling, WrittenId>,
    /// The token that each alias stands for.
    aliases: FxHashMap<Spelling, Spelling>,
}

fn spelling(token: &Token<'_>) -> Spelling {
    match &token.kind {
        Kind::Literal(bytes) => (token.text.bytes().next(), bytes.clone()),
        _ if token.text == "YYerror" => (None, b"error".to_vec()),
        _ => (None, token.text.into()),
    }
}

impl Symbols {
    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// False if the alias is another token's already.
    pub fn add_alias(&mut self, alias: &Token<'_>, token: &Token<'_>) -> bool {
        *self.aliases.entry(spelling(alias)).or_insert_with(|| spelling(token)) == spelling(token)
    }

    pub fn intern(&mut self, token: &Token<'_>) -> WrittenId {
        let key = spelling(token);
        let key = self.aliases.get(&key).cloned().unwrap_or(key);
        if let Some(&id) = self.by_spelling.get(&key) {
            return id;
        }
        let mut written = Written { span: token.span, ..Written::default() };
        match &key {
            (None, name) => {
                written.name = String::from_utf8_lossy(name).into_owned();
                written.is_token = matches!(&name[..], b"error" | b"YYEOF" | b"YYUNDEF");
                written.is_end = name == b"YYEOF";
            }
            (Some(mark), bytes) => {
                let other = (Some(mark ^ b'"' ^ b'\''), bytes.clone());
                (written.is_token, written.is_twin) = (true, self.by_spelling.contains_key(&other));
                written.name = quote(bytes) + if written.is_twin { "'" } else { "" };
                written.literal = (!bytes.is_empty() && !written.is_twin).then(|| bytes.clone());
            }
        }
        self.all.push(written);
        *self.by_spelling.entry(key).or_insert(WrittenId::new(self.all.len() - 1))
    }

    pub fn undefined(&self) -> impl Iterator<Item = &Written> {
        self.all.iter().filter(|it| it.is_used && !it.is_terminal() && !it.is_nonterminal)
    }

    /// Those that get a number, in its order.
    pub fn terminals(&self) -> impl Iterator<Item = (WrittenId, &Written)> {
        let all = (0..).map(WrittenId).zip(&self.all);
        let all = all.filter(|(_, it)| it.is_declared || it.is_token && it.is_used);
        all.clone().filter(|(_, it)| !it.is_twin).chain(all.filter(|(_, it)| it.is_twin))
    }
}

impl Index<WrittenId> for Symbols {
    type Output = Written;

    fn index(&self, id: WrittenId) -> &Written {
        &self.all[id.index()]
    }
}

impl IndexMut<WrittenId> for Symbols {
    fn index_mut(&mut self, id: WrittenId) -> &mut Written {
        &mut self.all[id.index()]
    }
}
