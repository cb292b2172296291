//! The grammar with its added start production `start -> S ⊣`, flattened into items.

use std::ops::Range;

use llp_grammar::{Grammar, NonterminalId, ProductionId, Symbol, TerminalId, index_type};

index_type! {
    /// A production with a dot in it. Adding one moves the dot over a symbol.
    ItemId
}

impl ItemId {
    pub fn advanced(self) -> Self {
        Self(self.0 + 1)
    }
}

pub(crate) struct Rules<'a> {
    pub grammar: &'a Grammar,
    /// With the end marker.
    pub terminals: usize,
    /// The symbol after the dot of each item.
    next: Vec<Option<Symbol>>,
    production: Vec<ProductionId>,
    first_item: Vec<ItemId>,
    pub nullable: Vec<bool>,
    /// Whether all that follows the dot of each item can be empty.
    rest_nullable: Vec<bool>,
    /// By nonterminal: for a helper, a production that has it.
    owners: Vec<Option<ProductionId>>,
}

impl<'a> Rules<'a> {
    pub fn new(grammar: &'a Grammar) -> Self {
        let added = [Symbol::Nonterminal(grammar.start), Symbol::Terminal(grammar.end())];
        let bodies = grammar.productions.iter().map(|rule| &rule.rhs[..]).chain([&added[..]]);
        let (mut next, mut production, mut first_item) = (Vec::new(), Vec::new(), Vec::new());
        for (index, body) in bodies.enumerate() {
            first_item.push(ItemId::new(next.len()));
            next.extend(body.iter().copied().map(Some).chain([None]));
            production.resize(next.len(), ProductionId::new(index));
        }
        let nullable = nullable(grammar, |_| true);
        let mut rest_nullable = vec![true; next.len()];
        for (item, symbol) in next.iter().enumerate().rev() {
            if let Some(symbol) = symbol {
                let empty = symbol.nonterminal().is_some_and(|id| nullable[id.index()]);
                rest_nullable[item] = empty && rest_nullable[item + 1];
            }
        }
        let terminals = grammar.terminals.len() + 1;
        let mut owners = vec![None; grammar.nonterminals.len()];
        for (symbol, &user) in next.iter().zip(&production) {
            if let Some(Symbol::Nonterminal(id)) = *symbol {
                owners[id.index()] = grammar.nonterminal(id).helper.then_some(user);
            }
        }
        Self { grammar, terminals, next, production, first_item, nullable, rest_nullable, owners }
    }

    /// Of two reductions in conflict, the least wins. As in yacc, an action in the middle of a rule
    /// comes just before that rule.
    pub fn seniority(&self, production: ProductionId) -> impl Ord {
        let owner = self.owners[self.grammar.production(production).lhs.index()];
        (owner.unwrap_or(production), owner.is_none(), production)
    }

    /// Table columns: the terminals, the end marker, then the nonterminals.
    pub fn width(&self) -> usize {
        self.terminals + self.grammar.nonterminals.len()
    }

    pub fn column(&self, symbol: Symbol) -> usize {
        match symbol {
            Symbol::Terminal(id) => id.index(),
            Symbol::Nonterminal(id) => self.terminals + id.index(),
        }
    }

    pub fn symbol(&self, column: usize) -> Symbol {
        match column.checked_sub(self.terminals) {
            None => Symbol::Terminal(TerminalId::new(column)),
            Some(index) => Symbol::Nonterminal(NonterminalId::new(index)),
        }
    }

    pub fn item_count(&self) -> usize {
        self.next.len()
    }

    pub fn start_item(&self) -> ItemId {
        self.first_item[self.grammar.productions.len()]
    }

    pub fn first_item(&self, production: ProductionId) -> ItemId {
        self.first_item[production.index()]
    }

    pub fn last_item(&self, production: ProductionId) -> ItemId {
        ItemId(self.first_item[production.index() + 1].0 - 1)
    }

    pub fn first_items(&self, id: NonterminalId) -> impl Iterator<Item = ItemId> {
        self.grammar.nonterminal(id).productions.iter().map(|&rule| self.first_item(rule))
    }

    pub fn next(&self, item: ItemId) -> Option<Symbol> {
        self.next[item.index()]
    }

    /// Each item from `item` to the end of its production, with the symbol after its dot.
    pub fn rest(&self, item: ItemId) -> impl Iterator<Item = (ItemId, Symbol)> {
        (item.0..).map(ItemId).map_while(|item| Some((item, self.next(item)?)))
    }

    /// The items of the productions that some sentence uses, and of the added one.
    pub fn live_items(&self) -> impl Iterator<Item = Range<u32>> {
        let live = self.grammar.live_productions();
        let added = self.start_item().0;
        live.map(|(id, _)| self.first_item(id).0..self.last_item(id).0)
            .chain(std::iter::once(added..added + 2))
    }

    /// `None` for the added production.
    pub fn production(&self, item: ItemId) -> Option<ProductionId> {
        Some(self.production[item.index()]).filter(|id| id.index() < self.grammar.productions.len())
    }

    pub fn lhs(&self, item: ItemId) -> Option<NonterminalId> {
        self.production(item).map(|id| self.grammar.production(id).lhs)
    }

    pub fn dot(&self, item: ItemId) -> usize {
        item.index() - self.first_item(self.production[item.index()]).index()
    }

    pub fn is_nullable(&self, symbol: Symbol) -> bool {
        symbol.nonterminal().is_some_and(|id| self.nullable[id.index()])
    }

    pub fn rest_nullable(&self, item: ItemId) -> bool {
        self.rest_nullable[item.index()]
    }

    /// A nonterminal that derives just itself by the productions that are `used`, if there is one.
    pub fn cycle(&self, used: &[bool]) -> Option<NonterminalId> {
        let nullable = nullable(self.grammar, |production| used[production]);
        let is_nullable = |it: &Symbol| it.nonterminal().is_some_and(|id| nullable[id.index()]);
        let count = self.nullable.len();
        let (mut derives, mut users) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (_, rule) in self.grammar.live_productions().filter(|(id, _)| used[id.index()]) {
            let solid = rule.rhs.iter().filter(|it| !is_nullable(it)).count();
            let alone = rule.rhs.iter().filter(|it| solid == usize::from(!is_nullable(it)));
            for inner in alone.filter_map(|symbol| symbol.nonterminal()) {
                derives[rule.lhs.index()].push(inner.index());
                users[inner.index()].push(rule.lhs.index());
            }
        }
        // Peel off whatever leads to no cycle; a long enough walk through the rest ends on one.
        let mut waiting: Vec<usize> = derives.iter().map(Vec::len).collect();
        let mut free: Vec<usize> = (0..count).filter(|&id| waiting[id] == 0).collect();
        while let Some(id) = free.pop() {
            for &user in &users[id] {
                waiting[user] -= 1;
                free.extend((waiting[user] == 0).then_some(user));
            }
        }
        let onward: Vec<Option<usize>> =
            derives.iter().map(|ids| ids.iter().copied().find(|&id| waiting[id] > 0)).collect();
        let start = waiting.iter().position(|&count| count > 0)?;
        (0..count).try_fold(start, |id, _| onward[id]).map(NonterminalId::new)
    }
}

fn nullable(grammar: &Grammar, is_used: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut users = vec![Vec::new(); grammar.nonterminals.len()];
    let mut waiting: Vec<usize> = grammar.productions.iter().map(|rule| rule.rhs.len()).collect();
    let mut ready = Vec::new();
    for (index, rule) in grammar.productions.iter().enumerate().filter(|it| is_used(it.0)) {
        for used in rule.rhs.iter().filter_map(|symbol| symbol.nonterminal()) {
            users[used.index()].push(index);
        }
        ready.extend(rule.rhs.is_empty().then_some(rule.lhs));
    }
    let mut nullable = vec![false; grammar.nonterminals.len()];
    while let Some(id) = ready.pop() {
        nullable[id.index()] = true;
        for user in std::mem::take(&mut users[id.index()]) {
            waiting[user] -= 1;
            ready.extend((waiting[user] == 0).then_some(grammar.productions[user].lhs));
        }
    }
    nullable
}
