//! Seeded random grammars and inputs.
//!
//! Grammars are `.llp` text. Every terminal is a literal of one character, and spaces are skipped.

mod bracketed;
mod grammars;
mod sentences;

pub use bracketed::{bracketed_grammar, is_ll1, lookahead_grammar, unsynchronised_grammar};
pub use fastrand::Rng;
pub use grammars::{ebnf_grammar, plain_grammar};
pub use sentences::{near_miss, sentence, spell};

use llp_grammar::{Dialect, Grammar, Source};

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn nonterminal(index: usize) -> String {
    ["S", "A", "B", "C", "D", "E"][index].to_owned()
}

fn letter(index: usize) -> String {
    format!("\"{}\"", char::from(b'a' + index as u8))
}

/// Writes one rule for each list of alternatives.
fn file(rules: &[Vec<String>]) -> String {
    let line = |(index, choices): (usize, &Vec<String>)| {
        format!("{} -> {}.\n", nonterminal(index), choices.join(" | "))
    };
    rules.iter().enumerate().map(line).chain(["ignore = / +/.\n".to_owned()]).collect()
}

/// Drafts until the grammar has a terminal, uses every rule and satisfies `wanted`.
fn first_usable(mut draft: impl FnMut() -> String, wanted: impl Fn(&Grammar) -> bool) -> String {
    loop {
        let text = draft();
        if let Ok(grammar) = llp_grammar::read(&Source::new("random.llp", &text, Dialect::Llp))
            && !grammar.terminals.is_empty()
            && grammar.nonterminals.iter().all(|symbol| symbol.reachable || symbol.helper)
            && wanted(&grammar)
        {
            return text;
        }
    }
}
