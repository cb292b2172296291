//! Replays a left parse against its tokens, which proves it and gives the tree and right parse.

use llp_grammar::{Grammar, ProductionId, Symbol, TerminalId};

/// A tree node; the root is its own parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    pub parent: usize,
    pub kind: NodeKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    Production(ProductionId),
    /// The token at this index.
    Token(usize),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Derivation {
    /// In preorder, with helpers spliced out.
    pub tree: Vec<Node>,
    /// Every production in postorder, helpers included.
    pub right_parse: Vec<u32>,
}

enum Task {
    Derive { symbol: Symbol, parent: usize },
    Reduce(u32),
}

/// Checks that `left_parse` is a leftmost derivation of exactly `tokens`.
pub fn replay(
    grammar: &Grammar,
    left_parse: &[u32],
    tokens: &[TerminalId],
) -> Result<Derivation, String> {
    let mut out = Derivation::default();
    let (mut steps, mut read) = (left_parse.iter().copied().enumerate(), 0);
    let mut tasks = vec![Task::Derive { symbol: Symbol::Nonterminal(grammar.start), parent: 0 }];
    while let Some(task) = tasks.pop() {
        match task {
            Task::Reduce(production) => out.right_parse.push(production),
            Task::Derive { symbol: symbol @ Symbol::Terminal(terminal), parent } => {
                if tokens.get(read) != Some(&terminal) {
                    return Err(format!("token {read} is not {}", grammar.symbol_name(symbol)));
                }
                out.tree.push(Node { parent, kind: NodeKind::Token(read) });
                read += 1;
            }
            Task::Derive { symbol: Symbol::Nonterminal(id), mut parent } => {
                let name = &grammar.nonterminal(id).name;
                let (step, production) =
                    steps.next().ok_or_else(|| format!("the parse ends before {name}"))?;
                let rule = grammar.productions.get(production as usize);
                let rule = rule.filter(|rule| rule.lhs == id).ok_or_else(|| {
                    format!("step {step}, production {production}, does not rewrite {name}")
                })?;
                if !grammar.nonterminal(id).helper {
                    let kind = NodeKind::Production(ProductionId(production));
                    out.tree.push(Node { parent, kind });
                    parent = out.tree.len() - 1;
                }
                tasks.push(Task::Reduce(production));
                tasks.extend(rule.rhs.iter().rev().map(|&symbol| Task::Derive { symbol, parent }));
            }
        }
    }
    match steps.next() {
        Some((step, _)) => Err(format!("the derivation is complete before step {step}")),
        None if read < tokens.len() => Err(format!("token {read} is left over")),
        None => Ok(out),
    }
}
