//! Finished tables, with all that a parser needs to know about the grammar.

mod compact;
mod dense;
mod inspect;

use llp_grammar::{
    Diagnostic, Grammar, Method, NameRole, NonterminalId, Symbol, TerminalId, index_type,
};

use self::compact::Compact;
pub(crate) use self::dense::{Dense, Entry, Lookup, Row};
pub use self::inspect::{Action, Item};
use crate::Options;
use crate::generate::Kernel;

index_type!(StateId);

#[derive(Clone, Debug)]
pub struct Tables {
    method: Method,
    pub(crate) storage: Storage,
    sizes: Sizes,
    kernels: Vec<Kernel>,
    pub(crate) end: TerminalId,
    pub(crate) rules: Vec<Rule>,
    /// What the few productions that need more than a `Rule` need.
    pub(crate) traits: Vec<Traits>,
    /// The columns of all right-hand sides, joined.
    bodies: Vec<u32>,
    body_starts: Vec<u32>,
    pub(crate) blocks: Vec<Block>,
    /// The terminal of a name, and the one it has while it is defined.
    pub(crate) reclassify: Option<(TerminalId, TerminalId)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Storage {
    Dense(Dense),
    Compact(Compact),
}

/// Evaluates the body with whichever kind of table there is, compiled once for each.
macro_rules! with_lookup {
    ($tables:expr, |$table:ident| $body:expr) => {
        match &$tables.storage {
            $crate::table::Storage::Dense(dense) => {
                let $table = dense.view();
                $body
            }
            $crate::table::Storage::Compact($table) => $body,
        }
    };
}
pub(crate) use with_lookup;

/// Bytes of action and goto entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub full: usize,
    /// With [`Options::compact`]: both components and their indices.
    pub compact: Option<usize>,
}

/// What every reduction needs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    pub length: u32,
    pub goto_column: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Traits {
    pub role: Option<NameRole>,
    pub is_block: bool,
    pub makes_node: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    pub nonterminal: NonterminalId,
    pub opener: TerminalId,
    pub closer: TerminalId,
}

impl Tables {
    pub(crate) fn new(
        grammar: &Grammar,
        method: Method,
        full: Dense,
        kernels: Vec<Kernel>,
        blocks: Vec<Block>,
        options: Options,
    ) -> Result<Self, Diagnostic> {
        let compact = options.compact.then(|| Compact::new(&full));
        if compact.as_ref().is_some_and(|compact| !compact.equals(&full)) {
            return Err(Diagnostic::error("the compact LR table differs from the full one")
                .note("this is a bug in llp"));
        }
        let mut tables = Self {
            method,
            sizes: Sizes { full: full.bytes(), compact: compact.as_ref().map(Compact::bytes) },
            storage: compact.map_or(Storage::Dense(full), Storage::Compact),
            kernels,
            end: grammar.end(),
            rules: Vec::new(),
            traits: Vec::new(),
            bodies: Vec::new(),
            body_starts: vec![0],
            blocks,
            reclassify: grammar.names.as_ref().map(|names| (names.plain, names.bound)),
        };
        for rule in &grammar.productions {
            let goto_column = tables.goto_column(rule.lhs) as u32;
            tables.rules.push(Rule { length: rule.rhs.len() as u32, goto_column });
            tables.traits.push(Traits {
                role: grammar.names.as_ref().and_then(|names| names.roles.get(&rule.lhs).copied()),
                is_block: tables.blocks.iter().any(|block| block.nonterminal == rule.lhs),
                makes_node: !grammar.nonterminal(rule.lhs).helper,
            });
            for &symbol in &rule.rhs {
                tables.bodies.push(match symbol {
                    Symbol::Terminal(id) => id.0,
                    Symbol::Nonterminal(id) => tables.goto_column(id) as u32,
                });
            }
            tables.body_starts.push(tables.bodies.len() as u32);
        }
        Ok(tables)
    }

    pub fn method(&self) -> Method {
        self.method
    }

    pub fn sizes(&self) -> Sizes {
        self.sizes
    }

    pub fn has_blocks(&self) -> bool {
        !self.blocks.is_empty()
    }

    /// Whether a parser reads the text of some tokens.
    pub fn reads_names(&self) -> bool {
        self.reclassify.is_some()
    }

    pub(crate) fn goto_column(&self, nonterminal: NonterminalId) -> usize {
        self.end.index() + 1 + nonterminal.index()
    }

    /// The columns of a production's right-hand side.
    pub(crate) fn body(&self, production: u16) -> &[u32] {
        let index = usize::from(production);
        &self.bodies[self.body_starts[index] as usize..self.body_starts[index + 1] as usize]
    }
}
