//! Finished tables, with all that a parser needs to know about the grammar.

mod compact;
mod dense;
mod inspect;

use llp_grammar::{
    Diagnostic, Grammar, Method, NameRole, NonterminalId, ProductionId, Symbol, TerminalId,
    index_type,
};

use self::compact::Compact;
pub(crate) use self::dense::{Dense, Entry, Lookup, Row};
pub use self::inspect::{Action, Item};
use crate::Options;
use crate::generate::Kernel;

index_type!(StateId);

#[derive(Clone, Debug)]
pub struct Tables {
    pub warnings: Vec<Diagnostic>,
    /// Some conflict has been settled by yacc's default, and not by precedence.
    pub has_settled_conflicts: bool,
    method: Method,
    pub(crate) storage: Storage,
    sizes: Sizes,
    kernels: Vec<Kernel>,
    pub(crate) end: TerminalId,
    pub(crate) rules: Vec<Rule>,
    /// The rest of what is known about each production.
    pub(crate) traits: Vec<Traits>,
    /// The columns of all right-hand sides, joined.
    bodies: Vec<u32>,
    body_starts: Vec<u32>,
    pub(crate) blocks: Vec<Block>,
    pub(crate) runs: Option<Runs>,
    /// For each state.
    pub(crate) edges: Vec<BlockEdge>,
    /// For each state.
    pub(crate) sure: Vec<Option<Sure>>,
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
    pub has_role: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Traits {
    pub role: Option<NameRole>,
    pub is_block: bool,
    pub is_helper: bool,
    /// Its own tree node, if it has one, and those of its tokens.
    pub nodes: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    pub nonterminal: NonterminalId,
    pub opener: TerminalId,
    pub closer: TerminalId,
}

#[derive(Clone, Debug)]
pub(crate) struct Runs {
    pub item: NonterminalId,
    /// For each terminal.
    pub marks: Vec<RunMark>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum RunMark {
    Plain,
    Terminator,
    Barrier,
}

impl Runs {
    /// A terminator between delimiters ends no item, so delimiters are barriers too.
    fn new(grammar: &Grammar, blocks: &[Block]) -> Option<Self> {
        let runs = grammar.runs.as_ref()?;
        let mut marks = vec![RunMark::Plain; grammar.terminals.len()];
        marks[runs.terminator.index()] = RunMark::Terminator;
        let delimiters = blocks.iter().flat_map(|block| [&block.opener, &block.closer]);
        delimiters.chain(&runs.barriers).for_each(|id| marks[id.index()] = RunMark::Barrier);
        Some(Self { item: runs.item, marks })
    }
}

/// Whether a state comes right after a delimiter of a block.
#[derive(Clone, Copy, Debug)]
pub(crate) enum BlockEdge {
    Neither,
    Opens(Block),
    Closes(ProductionId),
}

/// A state whose items all have the left-hand side of `production`, and `dot` symbols read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sure {
    pub production: u16,
    pub dot: usize,
    /// There is one item, with nothing left to read.
    pub is_complete: bool,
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
            warnings: Vec::new(),
            has_settled_conflicts: false,
            method,
            sizes: Sizes { full: full.bytes(), compact: compact.as_ref().map(Compact::bytes) },
            storage: compact.map_or(Storage::Dense(full), Storage::Compact),
            kernels,
            end: grammar.end(),
            rules: Vec::new(),
            traits: Vec::new(),
            bodies: Vec::new(),
            body_starts: vec![0],
            runs: Runs::new(grammar, &blocks),
            blocks,
            edges: Vec::new(),
            sure: Vec::new(),
            reclassify: grammar.names.as_ref().map(|names| (names.plain, names.bound)),
        };
        for rule in &grammar.productions {
            let goto_column = tables.goto_column(rule.lhs) as u32;
            let role = grammar.names.as_ref().and_then(|names| names.roles.get(&rule.lhs).copied());
            let (length, has_role) = (rule.rhs.len() as u32, role.is_some());
            tables.rules.push(Rule { length, goto_column, has_role });
            let is_block = tables.blocks.iter().any(|block| block.nonterminal == rule.lhs);
            let is_helper = grammar.nonterminal(rule.lhs).helper;
            let tokens = rule.rhs.iter().filter_map(|symbol| symbol.terminal()).count();
            let nodes = tokens as u32 + u32::from(!is_helper);
            tables.traits.push(Traits { role, is_block, is_helper, nodes });
            for &symbol in &rule.rhs {
                tables.bodies.push(match symbol {
                    Symbol::Terminal(id) => id.0,
                    Symbol::Nonterminal(id) => tables.goto_column(id) as u32,
                });
            }
            tables.body_starts.push(tables.bodies.len() as u32);
        }
        tables.edges = tables.states().map(|state| tables.edge(grammar, state)).collect();
        tables.sure = tables.states().map(|state| tables.sure_of(state)).collect();
        Ok(tables)
    }

    fn sure_of(&self, state: StateId) -> Option<Sure> {
        let items = &self.kernels[state.index()].items;
        let (first, dot) = self.locate(items[0].index());
        let first = first?;
        let rule = self.rules[first.index()];
        let agrees = |(id, own_dot): (Option<ProductionId>, usize)| {
            own_dot == dot
                && id.is_some_and(|id| self.rules[id.index()].goto_column == rule.goto_column)
        };
        let is_complete = items.len() == 1 && dot == rule.length as usize;
        let sure = Sure { production: first.0 as u16, dot, is_complete };
        items.iter().all(|item| agrees(self.locate(item.index()))).then_some(sure)
    }

    /// The items of such a state were proved to agree, so the first speaks for all.
    fn edge(&self, grammar: &Grammar, state: StateId) -> BlockEdge {
        let (Some(id), dot) = self.locate(self.kernels[state.index()].items[0].index()) else {
            return BlockEdge::Neither;
        };
        let rule = grammar.production(id);
        match self.blocks.iter().find(|block| block.nonterminal == rule.lhs) {
            Some(&block) if dot == 1 => BlockEdge::Opens(block),
            Some(_) if dot == rule.rhs.len() => BlockEdge::Closes(id),
            _ => BlockEdge::Neither,
        }
    }

    /// The production and dot of an item. A production has one item more than it has symbols.
    fn locate(&self, item: usize) -> (Option<ProductionId>, usize) {
        let first_item = |production: usize| self.body_starts[production] as usize + production;
        let (mut low, mut high) = (0, self.body_starts.len());
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if first_item(middle) <= item { &mut low } else { &mut high }) = middle;
        }
        ((low < self.rules.len()).then(|| ProductionId::new(low)), item - first_item(low))
    }

    pub fn method(&self) -> Method {
        self.method
    }

    pub fn production_count(&self) -> usize {
        self.rules.len()
    }

    pub fn sizes(&self) -> Sizes {
        self.sizes
    }

    /// Whether there are blocks or runs to parse in parallel.
    pub fn has_blocks(&self) -> bool {
        !self.blocks.is_empty() || self.runs.is_some()
    }

    /// The terminal of a name and the one it has while it is defined; a parser reads their text.
    pub fn name_terminals(&self) -> Option<(TerminalId, TerminalId)> {
        self.reclassify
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
