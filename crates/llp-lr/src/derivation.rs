//! Turns a complete right parse into the left parse or the tree.
//!
//! Read backwards, a right parse expands the rightmost nonterminal first. A node is therefore
//! complete just when preorder, also read backwards, comes to it, and results fill from their end.

use llp_grammar::{ProductionId, TerminalId};

use crate::Tables;

/// Nodes in preorder, without helpers. The n-th token leaf is the n-th token of the input.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tree {
    /// The root is its own parent.
    pub parents: Vec<u32>,
    /// [`Tables::node`] says what each stands for.
    pub labels: Vec<u16>,
}

impl Tree {
    pub const BYTES_PER_NODE: usize = size_of::<u32>() + size_of::<u16>();
    pub const MAX_NODES: u64 = u32::MAX as u64;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    Production(ProductionId),
    Token(TerminalId),
}

enum Event {
    Enter(u16),
    Leaf(u16),
    Leave(u16),
}

impl Tables {
    /// Labels number the productions, then the terminals.
    pub fn node(&self, label: u16) -> Node {
        match usize::from(label).checked_sub(self.rules.len()) {
            None => Node::Production(ProductionId(label.into())),
            Some(terminal) => Node::Token(TerminalId::new(terminal)),
        }
    }

    /// How many tree nodes some reductions make, with their tokens.
    pub fn count_nodes(&self, reductions: &[u16]) -> u64 {
        reductions.iter().map(|&id| u64::from(self.traits[usize::from(id)].nodes)).sum()
    }

    /// # Panics
    /// `right_parse` is not that of an accepted input.
    pub fn left_parse(&self, right_parse: &[u16]) -> Vec<u16> {
        let mut left = Vec::with_capacity(right_parse.len());
        self.walk_backwards(right_parse, |event| {
            if let Event::Leave(production) = event {
                left.push(production);
            }
        });
        left.reverse();
        left
    }

    /// `None` if it has more than [`Tree::MAX_NODES`].
    ///
    /// # Panics
    /// `right_parse` is not that of an accepted input.
    pub fn tree(&self, right_parse: &[u16]) -> Option<Tree> {
        const NO_SIBLING: u32 = 0;
        let mut at = u32::try_from(self.count_nodes(right_parse)).ok()?;
        let mut tree = Tree { parents: vec![0; at as usize], labels: vec![0; at as usize] };
        // Until their parent has a place, children are chained through their `parents` entries.
        let (mut sibling, mut outer_siblings) = (NO_SIBLING, Vec::new());
        let is_helper = |production: u16| self.traits[usize::from(production)].is_helper;
        self.walk_backwards(right_parse, |event| {
            let label = match event {
                Event::Enter(production) | Event::Leave(production) if is_helper(production) => {
                    return;
                }
                Event::Enter(_) => {
                    return outer_siblings.push(std::mem::replace(&mut sibling, NO_SIBLING));
                }
                Event::Leaf(terminal) => self.rules.len() as u16 + terminal,
                Event::Leave(production) => {
                    while sibling != NO_SIBLING {
                        sibling = std::mem::replace(&mut tree.parents[sibling as usize], at - 1);
                    }
                    sibling = outer_siblings.pop().expect("it was entered");
                    production
                }
            };
            at -= 1;
            (tree.parents[at as usize], tree.labels[at as usize]) = (sibling, label);
            sibling = at;
        });
        Some(tree)
    }

    fn walk_backwards(&self, right_parse: &[u16], mut visit: impl FnMut(Event)) {
        // Each open production, and how many of its symbols are still to come.
        let mut open: Vec<(u16, u32)> = Vec::new();
        for &production in right_parse.iter().rev() {
            visit(Event::Enter(production));
            open.push((production, self.rules[usize::from(production)].length));
            while let Some((production, left)) = open.last_mut() {
                if *left == 0 {
                    visit(Event::Leave(*production));
                    open.pop();
                    continue;
                }
                *left -= 1;
                match self.body(*production)[*left as usize] {
                    terminal if terminal < self.end.0 => visit(Event::Leaf(terminal as u16)),
                    _ => break,
                }
            }
        }
        assert!(open.is_empty(), "the right parse is incomplete");
    }
}
