//! Compares every kind of result on `vulkan` and `cpu` with `sequential`'s, again and again.

use std::collections::BTreeMap;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use arrow_select::concat::concat_batches;
use llp::arrow_array::RecordBatch;
use llp::{
    Backend, Engine, Error, Grammar, Input, NodeKind, OnError, Production, Rejection, TableSpec,
    Token, Tree,
};

use super::machine::Gpu;
use super::{Options, bundled, jobs, page};

const TITLE: &str = "Results that equalled `sequential`'s";
/// Divides the size. By default the large input then has three of a GPU's chunks.
const LARGE_FRACTION: usize = 30;
const SMALL_FRACTION: usize = 1000;
/// A small input has about so many of the small chunks.
const CHUNKS: usize = 8;

enum Goal {
    Verdict,
    Tokens,
    LeftParse,
    RightParse,
    Tree,
    Table(TableSpec),
}

#[derive(PartialEq)]
enum Outcome {
    Accepted {
        tokens: u64,
    },
    Tokens(Vec<Token>),
    Parse(Vec<Production>),
    Tree(Box<Tree>),
    Table {
        rows: RecordBatch,
        rejects: Vec<(u64, u64, llp::Message, Vec<u8>)>,
        warnings: Vec<llp::Message>,
    },
    Error(String),
}

impl Goal {
    fn outcome(&self, engine: &Engine, text: &[u8]) -> Result<Outcome> {
        let mut rejects = Vec::new();
        let input = Input::bytes(text).on_skip(|it| {
            rejects.push((it.offset, it.line, it.message, it.text));
            Ok(())
        });
        let result = match self {
            Self::Verdict => engine.check(text).map(|it| Outcome::Accepted { tokens: it.tokens }),
            Self::Tokens => engine.tokens(text).map(Outcome::Tokens),
            Self::LeftParse => engine.left_parse(text).map(Outcome::Parse),
            Self::RightParse => engine.right_parse(text).map(Outcome::Parse),
            Self::Tree => engine.tree(text).map(|tree| Outcome::Tree(tree.into())),
            Self::Table(spec) => match engine.table(input, spec) {
                Ok(table) => {
                    let rows = concat_batches(&table.schema, &table.batches)?;
                    Ok(Outcome::Table { rows, rejects, warnings: table.warnings })
                }
                Err(error) => Err(error),
            },
        };
        match result {
            Err(Error::Rejected(rejection)) => {
                let Rejection {
                    kind, token, offset, excerpt, found, expected, message, fault, ..
                } = &*rejection;
                let all = (kind, token, offset, excerpt, found, expected, message, fault);
                Ok(Outcome::Error(format!("{all:?}")))
            }
            // Random keys make more columns than a table may have.
            Err(error @ Error::Limit { .. }) if matches!(self, Self::Table(_)) => {
                Ok(Outcome::Error(error.to_string()))
            }
            other => Ok(other?),
        }
    }
}

impl Outcome {
    /// Its column on the page.
    fn kind(&self) -> &'static str {
        match self {
            Self::Accepted { .. } | Self::Tokens(_) | Self::Parse(_) => {
                "Verdicts, tokens and parses"
            }
            Self::Tree(_) => "Trees",
            Self::Table { rows, .. } if rows.num_rows() == 0 => "Empty tables",
            Self::Table { .. } => "Tables",
            Self::Error(_) => "Errors",
        }
    }
}

/// Not every grammar has default rows, so the commonest rule in `tree` makes a table too.
fn goals(grammar: &Grammar, tree: &Tree) -> Result<Vec<(&'static str, Goal)>> {
    let mut counts = BTreeMap::<_, usize>::new();
    for node in tree.nodes().filter(|node| matches!(node.kind(), NodeKind::Rule(_))) {
        *counts.entry(node.name()).or_default() += 1;
    }
    let (rule, _) = counts.into_iter().max_by_key(|it| it.1).context("the tree has no rule")?;
    let by_rule = TableSpec::builder(grammar).rows(rule).column("source:raw=.");
    let mut all = vec![
        ("the verdict", Goal::Verdict),
        ("the tokens", Goal::Tokens),
        ("the left parse", Goal::LeftParse),
        ("the right parse", Goal::RightParse),
        ("the tree", Goal::Tree),
    ];
    let tables = [
        ("the table of a rule", by_rule),
        ("the default table", TableSpec::builder(grammar)),
        ("the table that skips bad rows", TableSpec::builder(grammar).on_error(OnError::Skip)),
    ];
    all.extend(
        tables.into_iter().filter_map(|(name, it)| Some((name, Goal::Table(it.build().ok()?)))),
    );
    Ok(all)
}

fn random(grammar: &str, size: usize) -> Result<Vec<u8>> {
    let mut command = Command::new(bundled("bin/llp-gen")?);
    let result = command.args(["sample", grammar, &format!("--size={size}")]).output()?;
    ensure!(result.status.success(), "{}", String::from_utf8_lossy(&result.stderr));
    Ok(result.stdout)
}

/// Copies of `text` that most grammars reject, at different places and in different stages.
fn damaged(text: &[u8]) -> [(&'static str, Vec<u8>); 4] {
    let without = |from: usize, to: usize| [&text[..from], &text[to..]].concat();
    let with = |at: usize, bytes: &[u8]| [&text[..at], bytes, &text[at..]].concat();
    let size = text.len();
    [
        ("cut short", without(size - size / 9, size)),
        ("with a gap", without(size / 2, size / 2 + size / 50)),
        ("with a bad byte", with(size - size / 5, b"\xff")),
        ("with stray closers", with(size / 3, b"\"\n)]}</x>")),
    ]
}

pub fn grammar(options: &Options, name: &str) -> Result<()> {
    let grammar = Grammar::builtin(name)?;
    let (large, small) = (options.size / LARGE_FRACTION, options.size / SMALL_FRACTION);
    let sequential = Engine::open(&grammar, Backend::Sequential)?;
    // An odd size puts the ends of chunks everywhere in runs and vectors.
    let chunk = (small / CHUNKS) | 1;
    let cpu = Engine::builder(&grammar).backend(Backend::Cpu);
    let mut by_default = vec![("cpu", cpu.clone().open()?)];
    let mut with_small_chunks = vec![("cpu, small chunks", cpu.chunk_size(chunk).open()?)];
    if grammar.method().runs_on_gpu() {
        let vulkan = Gpu::choose(options)?.engine(&grammar);
        // A software driver would otherwise never run the shaders that a GPU gets.
        let as_hardware = vulkan.clone().gpu_tuning("preset=hardware").chunk_size(chunk);
        by_default.push(("vulkan", vulkan.open()?));
        with_small_chunks.push(("vulkan, small chunks", as_hardware.open()?));
    } else {
        page::note(format!("`{name}` runs on the CPU only, so only `cpu` was checked for it."));
    }

    let usual =
        |size| jobs::realistic(name, size).map_or_else(|| random(name, size), |it| Ok(it.into()));
    let valid =
        [("small", usual(small)?), ("random", random(name, small)?), ("large", usual(large)?)];
    for (input, text) in &valid {
        sequential.check(text).with_context(|| format!("the {input} input is not valid"))?;
    }
    let (goals, damaged) = (goals(&grammar, &sequential.tree(&valid[0].1)?)?, damaged(&valid[0].1));

    let mut counts = BTreeMap::<_, u32>::new();
    for (input, text) in damaged.into_iter().chain(valid) {
        // Most of the time goes to the large input, which has several chunks on any engine.
        let engines =
            by_default.iter().chain(with_small_chunks.iter().filter(|_| input != "large"));
        for (what, goal) in &goals {
            let expected = goal.outcome(&sequential, &text)?;
            for run in 1..=options.runs {
                for (backend, engine) in engines.clone() {
                    let place =
                        || format!("{what} on {backend}, in run {run} of the input \"{input}\"");
                    let found = goal.outcome(engine, &text).with_context(place)?;
                    ensure!(found == expected, "not what `sequential` gives: {}", place());
                    *counts.entry(expected.kind()).or_default() += 1;
                }
            }
        }
    }
    for kind in ["Verdicts, tokens and parses", "Trees", "Tables", "Errors"] {
        let count =
            counts.get(kind).with_context(|| format!("nothing was compared for: {kind}"))?;
        page::cell(TITLE, name, kind, f64::from(*count).into());
    }
    Ok(())
}
