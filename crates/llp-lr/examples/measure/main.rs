//! Measures LALR generation, table sizes and parsing speed, beside bison.
//!
//! ```text
//! cargo run --release -p llp-lr --example measure -- [--check] GRAMMAR INPUT...
//! ```
//!
//! Each input is lexed first and parsed as one chunk; the best times of the inputs are added up.
//! Inputs with the preprocessor's line markers are also timed without their headers. `--check`
//! makes the comparisons of results and prints the sizes, but times nothing.

mod bison;
mod input;

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail, ensure};
use llp_grammar::{Diagnostic, Dialect, Grammar, Method, Source};
use llp_lr::{Config, Node, Options, Parser, Tables};
use llp_tables::lexer::Lexer;

use self::bison::Bison;
use self::input::Input;

static POOL: std::sync::LazyLock<rayon::ThreadPool> =
    std::sync::LazyLock::new(|| rayon::ThreadPoolBuilder::new().build().unwrap());
const RUNS: usize = 200;

fn main() -> Result<()> {
    let mut arguments: Vec<String> = std::env::args().skip(1).collect();
    let is_timed = arguments.extract_if(.., |word| word == "--check").count() == 0;
    let runs = if is_timed { RUNS } else { 1 };
    let [path, inputs @ ..] = &arguments[..] else { bail!("usage: [--check] GRAMMAR INPUT...") };
    let source = Source::decode(path, &std::fs::read(path)?, Dialect::of_path(path.as_ref()));
    let explain = |faults: Vec<Diagnostic>| {
        anyhow!(faults.iter().map(|fault| fault.render(&source, false) + "\n").collect::<String>())
    };
    let grammar = llp_grammar::read(&source).map_err(explain)?;
    let build = |grammar: &Grammar, compact| {
        let built = llp_lr::build(grammar, Some(Method::Lalr), Options { compact });
        built.map_err(|error| explain(error.diagnostics(grammar)))
    };
    let (full, compact) = (build(&grammar, false)?, build(&grammar, true)?);
    // Bison has no hook, so both parsers are given tokens that are already reclassified.
    let unhooked = build(&Grammar { names: None, ..grammar.clone() }, false)?;
    let bison = Bison::new(&grammar)?;
    let lexer = Lexer::new(&grammar, &mut Vec::new()).map_err(|fault| explain(vec![fault]))?;

    let mut totals = [Duration::ZERO; 8];
    let (mut tokens, mut header_tokens) = (0, 0);
    for name in inputs {
        let mut input = Input::read(name, &lexer.dfa)?;
        let right_parse = parse(&full, false, &input, 0)?.0;
        let time = |tables, parallel, input: &Input, skipped| {
            best(runs, || {
                let (result, time) = parse(tables, parallel, input, skipped)?;
                ensure!(result == right_parse, "{name}: the parsers disagree");
                Ok(time)
            })
        };
        totals[0] += time(&full, false, &input, 0)?;
        totals[1] += time(&full, true, &input, 0)?;
        totals[2] += time(&full, false, &input, input.header_tokens)?;
        totals[3] += time(&full, true, &input, input.header_tokens)?;
        totals[4] += time(&compact, false, &input, 0)?;
        input.tokens = leaves(&full, &right_parse);
        totals[5] += time(&unhooked, false, &input, 0)?;
        totals[7] += time(&unhooked, true, &input, 0)?;
        totals[6] += bison.parse(&input.tokens, &right_parse, runs)?;
        (tokens, header_tokens) =
            (tokens + input.tokens.len(), header_tokens + input.header_tokens);
    }

    let sizes = compact.sizes();
    println!("{} inputs, {tokens} tokens, {header_tokens} of them in headers", inputs.len());
    println!("{} states", full.state_count());
    println!("table bytes: {} full, {} compact", sizes.full, sizes.compact.unwrap_or_default());
    if is_timed {
        let ours = best(5, || timed(|| build(&grammar, false)))?;
        compare("LALR generation", ("bison", best(5, || timed(|| bison.generate()))?), ours);
        compare("driver, no hook", ("bison", totals[6]), totals[5]);
        compare("blocks, no hook", ("sequential", totals[5]), totals[7]);
        compare("compact table", ("full", totals[0]), totals[4]);
        compare("blocks", ("sequential", totals[0]), totals[1]);
        if header_tokens > 0 {
            compare("blocks, no headers", ("sequential", totals[2]), totals[3]);
        }
    }
    Ok(())
}

fn compare(what: &str, (name, base): (&str, Duration), ours: Duration) {
    let share = ours.as_secs_f64() / base.as_secs_f64();
    let (speed, saved) = (1.0 / share, 100.0 * (1.0 - share));
    println!(
        "{what}: {ours:.2?}; {name}: {base:.2?}; {speed:.2}x the speed, {saved:.0}% less time"
    );
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<Duration> {
    let start = Instant::now();
    work().map(|_| start.elapsed())
}

fn best(runs: usize, mut time: impl FnMut() -> Result<Duration>) -> Result<Duration> {
    (0..runs).try_fold(Duration::MAX, |best, _| Ok(best.min(time()?)))
}

/// The right parse, and how long the tokens after the first `skipped` took, with the join.
fn parse(
    tables: &Tables,
    parallel: bool,
    input: &Input,
    skipped: usize,
) -> Result<(Vec<u16>, Duration)> {
    let mut parser =
        Parser::new(tables, Config { threads: parallel.then_some(&*POOL), ..Config::default() });
    let mut right_parse = Vec::with_capacity(4 * input.tokens.len());
    // An error comes again from `finish`.
    _ = parser.feed(&input.tokens[..skipped], &input.texts(0));
    parser.reductions().for_each(|piece| right_parse.extend_from_slice(piece));
    let start = Instant::now();
    _ = parser.feed(&input.tokens[skipped..], &input.texts(skipped));
    parser.reductions().for_each(|piece| right_parse.extend_from_slice(piece));
    let outcome = parser.finish();
    parser.reductions().for_each(|piece| right_parse.extend_from_slice(piece));
    let time = start.elapsed();
    outcome.map_err(|error| anyhow!("{}:{}: {error}", input.name, input.line(error.token())))?;
    Ok((right_parse, time))
}

fn leaves(tables: &Tables, right_parse: &[u16]) -> Vec<u16> {
    let labels = tables.tree(right_parse).unwrap_or_default().labels;
    let leaf = |label| match tables.node(label) {
        Node::Token(terminal) => Some(terminal.0 as u16),
        Node::Production(_) => None,
    };
    labels.into_iter().filter_map(leaf).collect()
}
