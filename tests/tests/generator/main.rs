//! The generator, against oracles and known answers.

mod brute_force;
mod budgets;
mod builtin_sources;
mod conflicts;
mod files;
mod helpers;
mod imports;
mod known_answers;
mod lr;
mod machines;
mod manifests;
mod methods;
mod oracles;
mod samples;
mod tables;

use llp_compile::{Compiled, Failure, Options, compile};
use llp_grammar::{Dialect, Grammar, Method, Source};
use llp_tables::{Budget, Goal, Items, LlTable, LlpTable, Sets};
use llp_tests::random::{self, Rng};

fn build(text: &str, options: &Options) -> Result<Compiled, Failure> {
    compile(&Source::new("test.llp", text, Dialect::Llp), options)
}

fn window(q: usize, k: usize) -> Options {
    Options { lookback: Some(q), lookahead: Some(k), ..Options::default() }
}

fn method(method: Method) -> Options {
    Options { method: Some(method), ..Options::default() }
}

/// The generator's table, if the grammar is LLP(q,k).
fn llp_table(grammar: &Grammar, q: usize, k: usize) -> Option<LlpTable> {
    let budget = Budget::default();
    let first = Sets::first(grammar, k, budget).unwrap();
    let ll = LlTable::new(grammar, &first, budget).unwrap();
    if ll.conflicts().next().is_some() {
        return None;
    }
    let last = Sets::last(grammar, q, budget).unwrap();
    let items = Items::new(grammar, &last, &first, budget, Goal::Verdict).unwrap();
    items.is_llp().then(|| LlpTable::new(grammar, q, &ll, &items, budget).unwrap())
}

/// The text of a random grammar, and the generator to go on with.
fn seeded(seed: u64) -> (String, Rng) {
    let mut rng = Rng::with_seed(seed);
    let text = match seed % 8 {
        0 | 1 => random::ebnf_grammar(&mut rng),
        2 => random::bracketed_grammar(&mut rng),
        _ => random::plain_grammar(&mut rng),
    };
    (text, rng)
}

/// The seeds of a property test; `LLP_GENERATOR_SCALE` multiplies them for a longer run.
fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("LLP_GENERATOR_SCALE").map_or(1, |scale| scale.parse().unwrap())
}
