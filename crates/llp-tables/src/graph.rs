//! Graph searches without recursion.

use llp_grammar::{Grammar, NonterminalId};

/// The nodes reachable from `roots`, each after the nodes it was the first to reach.
fn postorder(edges: &[Vec<usize>], roots: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut seen = vec![false; edges.len()];
    let mut order = Vec::new();
    for root in roots {
        if std::mem::replace(&mut seen[root], true) {
            continue;
        }
        let mut path = vec![(root, edges[root].iter())];
        while let Some((node, rest)) = path.last_mut() {
            if let Some(&next) = rest.find(|&&next| !seen[next]) {
                seen[next] = true;
                path.push((next, edges[next].iter()));
            } else {
                order.push(*node);
                path.pop();
            }
        }
    }
    order
}

pub fn reachable(edges: &[Vec<usize>], roots: impl Iterator<Item = usize>) -> Vec<bool> {
    let mut reached = vec![false; edges.len()];
    postorder(edges, roots).into_iter().for_each(|node| reached[node] = true);
    reached
}

pub fn reversed(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut sources = vec![Vec::new(); edges.len()];
    for (source, targets) in edges.iter().enumerate() {
        targets.iter().for_each(|&target| sources[target].push(source));
    }
    sources
}

/// For each node, one member of its strongly connected component.
pub fn components(edges: &[Vec<usize>]) -> Vec<usize> {
    const UNSEEN: usize = usize::MAX;
    let sources = reversed(edges);
    let mut component = vec![UNSEEN; edges.len()];
    for root in postorder(edges, 0..edges.len()).into_iter().rev() {
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if component[node] == UNSEEN {
                component[node] = root;
                pending.extend(&sources[node]);
            }
        }
    }
    component
}

/// The reachable nonterminals; outside recursion, each comes before those that use it.
pub(crate) fn used_before_users(grammar: &Grammar) -> Vec<NonterminalId> {
    let mut uses = vec![Vec::new(); grammar.nonterminals.len()];
    for rule in &grammar.productions {
        let used = rule.rhs.iter().filter_map(|symbol| symbol.nonterminal());
        uses[rule.lhs.index()].extend(used.map(NonterminalId::index));
    }
    let order = postorder(&uses, std::iter::once(grammar.start.index()));
    order.into_iter().map(NonterminalId::new).collect()
}
