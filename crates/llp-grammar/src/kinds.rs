//! The kinds of tree nodes, and the names that stand for them.

use crate::{Grammar, Keyed, Kinds, ProductionId, Symbol, TerminalId, index_type};

/// The most productions and terminals together, so that each fits in 16 bits.
pub const MAX_KINDS: usize = 60_000;

index_type! {
    /// A production's number, or for a token, the count of productions plus its terminal's.
    KindId
}

/// What a tree node stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    /// A use of a production.
    Rule(ProductionId),
    /// A token.
    Token(TerminalId),
}

impl Grammar {
    pub fn kind_count(&self) -> usize {
        self.productions.len() + self.terminals.len()
    }

    pub fn token_kind(&self, terminal: TerminalId) -> KindId {
        KindId::new(self.productions.len() + terminal.index())
    }

    pub fn decode(&self, kind: KindId) -> NodeKind {
        match kind.index().checked_sub(self.productions.len()) {
            Some(terminal) => NodeKind::Token(TerminalId::new(terminal)),
            None => NodeKind::Rule(ProductionId(kind.0)),
        }
    }

    /// `None` unless nodes of this kind have a key.
    pub fn keyed(&self, kind: KindId) -> Option<&Keyed> {
        self.meanings.keyed.get(&ProductionId(kind.0))
    }

    /// `None` unless nodes of this kind are lists.
    pub fn list_items(&self, kind: KindId) -> Option<&Kinds> {
        self.meanings.lists.get(&ProductionId(kind.0))
    }

    pub fn is_list(&self, kind: KindId) -> bool {
        self.list_items(kind).is_some()
    }

    /// A terminal's one kind, or a rule's productions.
    pub fn kinds_of(&self, symbol: Symbol) -> impl Iterator<Item = KindId> {
        let productions = symbol.nonterminal().map(|rule| &self.nonterminal(rule).productions);
        let token = symbol.terminal().map(|terminal| self.token_kind(terminal));
        productions.into_iter().flatten().map(|id| KindId(id.0)).chain(token)
    }

    /// The label if there is one, and the rule or terminal. A helper has neither.
    pub fn names_of(&self, kind: KindId) -> impl Iterator<Item = &str> {
        let (label, name) = match self.decode(kind) {
            NodeKind::Token(terminal) => (None, Some(self.terminal_name(terminal))),
            NodeKind::Rule(id) => {
                let (rule, lhs) = (self.production(id), self.nonterminal(self.production(id).lhs));
                (rule.label.as_deref(), (!lhs.helper).then_some(&lhs.name[..]))
            }
        };
        label.into_iter().chain(name)
    }

    pub fn kinds_named(&self, name: &str) -> Kinds {
        let all = (0..self.kind_count()).map(KindId::new);
        all.filter(|&kind| self.names_of(kind).any(|own| own == name)).collect()
    }

    /// With repeats.
    pub fn node_names(&self) -> impl Iterator<Item = &str> {
        (0..self.kind_count()).flat_map(|kind| self.names_of(KindId::new(kind)))
    }
}
