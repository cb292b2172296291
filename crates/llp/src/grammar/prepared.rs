//! What is derived from a compiled grammar when it is first needed, and then kept.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use llp_cpu::{Cpu, MunchTable, Predictor, Simd};
use llp_grammar::{Shortest, Symbol};
use llp_host::lock;
use llp_tables::lexer::Lexer;
use llp_tables::{Rules, graph};

use super::{Grammar, GrammarBuilder, Naming};
use crate::GrammarError;

/// A grammar's tables for the host, each built when it is first needed.
#[derive(Default)]
pub(crate) struct Prepared {
    /// By place in `Simd::ALL`.
    cpu: [OnceLock<Cpu>; Simd::ALL.len()],
    munch: OnceLock<Arc<MunchTable>>,
    predictor: OnceLock<Predictor>,
    children: OnceLock<Vec<u32>>,
    yields: OnceLock<Yields>,
    naming: OnceLock<Option<Naming>>,
    fingerprint: OnceLock<u64>,
    /// The same text with one more parameter set, by its name and value.
    variants: Mutex<HashMap<(String, String), Result<Grammar, GrammarError>>>,
}

impl Grammar {
    pub(crate) fn cpu(&self, simd: Simd) -> &Cpu {
        let place = Simd::ALL.iter().position(|&known| known == simd).unwrap_or_default();
        self.1.cpu[place].get_or_init(|| Cpu::new(self.ll_tables(), self.0.lexer.as_ref(), simd))
    }

    pub(crate) fn munch_table(&self) -> Arc<MunchTable> {
        let build = || MunchTable::new(self.lexer());
        Arc::clone(self.1.munch.get_or_init(|| Arc::new(build())))
    }

    pub(crate) fn predictor(&self) -> &Predictor {
        let (rules, ll) = self.0.parser.top_down().expect("it is an LL grammar");
        self.1.predictor.get_or_init(|| Predictor::new(rules, ll))
    }

    pub(crate) fn rules(&self) -> &Rules {
        self.0.parser.top_down().expect("it is an LL grammar").0
    }

    pub(crate) fn yields(&self) -> &Yields {
        self.1.yields.get_or_init(|| Yields::new(&self.0.grammar))
    }

    /// `None` unless closers must repeat their openers.
    pub(crate) fn naming(&self) -> Option<&Naming> {
        self.1.naming.get_or_init(|| Naming::new(&self.0.grammar)).as_ref()
    }

    /// `compute` is called only once.
    pub(crate) fn fingerprint(&self, compute: impl FnOnce() -> u64) -> u64 {
        *self.1.fingerprint.get_or_init(compute)
    }

    /// The same text and options, with one more parameter set. It is compiled only once.
    pub(crate) fn with(&self, name: &str, value: &str) -> Result<Self, GrammarError> {
        let builder = GrammarBuilder { options: self.0.options.clone(), ..Self::builder() };
        let compile = || builder.set(name, value).build(Ok(self.0.grammar.source.clone()));
        lock(&self.1.variants).entry((name.into(), value.into())).or_insert_with(compile).clone()
    }

    /// Whether they are clones of one another.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn lexer(&self) -> &Lexer {
        self.0.lexer.as_ref().expect("text needs a grammar with patterns")
    }

    /// By production: the count of its nonterminals.
    pub(crate) fn children(&self) -> &[u32] {
        let count = |rule: &llp_grammar::Production| {
            rule.rhs.iter().filter_map(|symbol| symbol.nonterminal()).count() as u32
        };
        self.1.children.get_or_init(|| self.0.grammar.productions.iter().map(count).collect())
    }
}

/// By nonterminal: the fewest tokens that it derives, or `None` if it can derive none at all.
pub(crate) struct Yields(Vec<Option<u64>>);

impl Yields {
    pub fn new(grammar: &llp_grammar::Grammar) -> Self {
        let (mut users, mut readers) = (vec![Vec::new(); grammar.nonterminals.len()], Vec::new());
        for rule in &grammar.productions {
            for &symbol in &rule.rhs {
                match symbol {
                    Symbol::Terminal(_) => readers.push(rule.lhs.index()),
                    Symbol::Nonterminal(used) => users[used.index()].push(rule.lhs.index()),
                }
            }
        }
        let can_read = graph::reachable(&users, readers.into_iter());
        let lengths = Shortest::new(grammar).length.into_iter().zip(can_read);
        Self(lengths.map(|(length, can_read)| can_read.then_some(length)).collect())
    }

    pub fn of(&self, symbol: Symbol) -> Option<u64> {
        symbol.nonterminal().map_or(Some(1), |rule| self.0[rule.index()])
    }
}
