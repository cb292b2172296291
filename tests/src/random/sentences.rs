//! Sentences of a grammar, and strings that are nearly sentences.

use fastrand::Rng;
use llp_grammar::{Grammar, Production, Symbol, TerminalId};

use super::pick;

/// A sentence of about `size` tokens where the grammar has one, and often a shorter one.
pub fn sentence(grammar: &Grammar, rng: &mut Rng, size: usize) -> Vec<TerminalId> {
    let exits = exits(grammar);
    let mut tokens = Vec::new();
    let mut stack = vec![Symbol::Nonterminal(grammar.start)];
    // Cycles can expand for ever without making a token.
    let mut free_choices = 8 * size;
    while let Some(symbol) = stack.pop() {
        let id = match symbol {
            Symbol::Terminal(terminal) => {
                tokens.push(terminal);
                continue;
            }
            Symbol::Nonterminal(id) => id,
        };
        let mut rule = exits[id.index()].expect("every nonterminal derives something");
        if free_choices > 0 && tokens.len() + stack.len() < size {
            free_choices -= 1;
            let nothing_else_grows = stack.iter().all(|symbol| symbol.terminal().is_some());
            for _ in 0..if nothing_else_grows { 8 } else { 1 } {
                rule = grammar.production(pick(rng, &grammar.nonterminal(id).productions));
                if rule.rhs.iter().any(|symbol| symbol.nonterminal().is_some()) {
                    break;
                }
            }
        }
        stack.extend(rule.rhs.iter().rev());
    }
    tokens
}

/// For each nonterminal, the production that ends its derivation in the fewest steps.
fn exits(grammar: &Grammar) -> Vec<Option<&Production>> {
    let mut exits = vec![None; grammar.nonterminals.len()];
    let mut steps = vec![u64::MAX; grammar.nonterminals.len()];
    let mut improved = true;
    while std::mem::take(&mut improved) {
        for rule in &grammar.productions {
            let costs = rule.rhs.iter().map(|s| s.nonterminal().map_or(1, |id| steps[id.index()]));
            let cost = costs.fold(1, u64::saturating_add);
            if cost < steps[rule.lhs.index()] {
                (steps[rule.lhs.index()], exits[rule.lhs.index()]) = (cost, Some(rule));
                improved = true;
            }
        }
    }
    exits
}

/// `tokens` after one or two edits. It may still be a sentence.
pub fn near_miss(grammar: &Grammar, rng: &mut Rng, tokens: &[TerminalId]) -> Vec<TerminalId> {
    let mut edited = tokens.to_vec();
    for _ in 0..pick(rng, &[1, 1, 1, 2]) {
        let any = TerminalId::new(rng.usize(..grammar.terminals.len()));
        let at = rng.usize(..=edited.len());
        match rng.usize(..5) {
            _ if at == edited.len() => edited.push(any),
            0 => edited.insert(at, any),
            1 => _ = edited.remove(at),
            2 if at > 0 => edited.swap(at - 1, at),
            3 => edited.truncate(at),
            _ => edited[at] = any,
        }
    }
    edited
}

/// The literals of `tokens`, with nothing between them.
pub fn spell(grammar: &Grammar, tokens: &[TerminalId]) -> Vec<u8> {
    let literal = |id: &TerminalId| grammar.terminals[id.index()].literal.as_deref();
    tokens.iter().flat_map(|id| literal(id).expect("the terminal is a literal")).copied().collect()
}
