//! LR parsing of C, file by file: in sequence, by block, with compact tables and with bison.
//!
//! All read the same tokens, in which typedef names are already told from identifiers, and
//! keep the right parse. Without their headers the files would not parse as text, so the second
//! row keeps just the tokens of each file's function definitions.

use anyhow::{Context, Result, ensure};
use llp::{Backend, Cursor, Emit, Engine, Grammar, NodeKind, Tree};

use crate::bison::{self, Bison};
use crate::bison_source::Lists;
use crate::case::{keep_parse, model, stream};
use crate::results::Bound::{AtLeast, AtMost};
use crate::timing::{Figure, race};
use crate::{Bench, native};

struct Engines {
    in_sequence: Engine,
    by_block: Engine,
    compact: Engine,
    bison: Bison<u16>,
}

pub fn measure(bench: &mut Bench, files: &[(String, Vec<u8>)]) -> Result<()> {
    let grammar = Grammar::builtin("c")?;
    ensure!(grammar.terminal_count() <= 256);
    let compact = Grammar::builder().compact_tables(true).builtin("c")?;
    let mut engines = Engines {
        in_sequence: Engine::open(&grammar, Backend::Sequential)?,
        by_block: Engine::open(&grammar, Backend::Cpu)?,
        compact: Engine::open(&compact, Backend::Sequential)?,
        bison: Bison::build("c", Lists::Right)?,
    };
    let (mut texts, mut whole, mut functions) = (Vec::new(), Vec::new(), Vec::new());
    for (name, text) in files {
        let tree = engines.in_sequence.tree(text).with_context(|| name.clone())?;
        ensure!(engines.by_block.tree(text)? == tree, "{name}: the trees differ");
        whole.push(tree.nodes().filter_map(terminal).collect());
        functions.extend(Some(function_tokens(&tree)).filter(|tokens| !tokens.is_empty()));
        texts.push(text);
    }
    ensure!(!functions.is_empty(), "the files hold no function definition");
    let bytes: usize = texts.iter().map(|text| text.len()).sum();
    let passes = bench.size.div_ceil(bytes);

    let [peer, in_sequence, by_block, _] =
        tokens_row(bench, &mut engines, "With headers", &whole, passes)?;
    bench.results.target(
        "C tokens → right parse, `sequential` ÷ bison",
        "C",
        AtLeast(0.8),
        peer / in_sequence,
    );
    let work = "Time for C tokens with headers, by block ÷ in sequence";
    bench.results.target(work, "C", AtMost(0.72), by_block / in_sequence);
    tokens_row(bench, &mut engines, "Function definitions only", &functions, passes)?;

    let trees = |engine| {
        let mut all = texts.iter().cycle().take(passes * texts.len());
        all.try_for_each(|&text| stream(engine, text, Emit::Tree).map(drop))
    };
    let [in_sequence, by_block] =
        race(bench.runs, [&mut || trees(&engines.in_sequence), &mut || trees(&engines.by_block)])?;
    let megabytes = Figure::from((bytes * passes) as f64 / 1e6);
    let cells = [
        ("In sequence", megabytes / in_sequence),
        ("By block", megabytes / by_block),
        ("Speed-up", in_sequence / by_block),
    ];
    bench.results.row("C text → tree, typedef names resolved, MB/s", "With headers", &cells);
    table_sizes(bench)?;
    generation(bench)
}

fn terminal(node: Cursor<'_>) -> Option<u8> {
    match node.kind() {
        NodeKind::Token(terminal) => Some(terminal.0 as u8),
        NodeKind::Rule(_) => None,
    }
}

fn function_tokens(tree: &Tree) -> Vec<u8> {
    let mut inside = vec![false; tree.len()];
    for (node, &parent) in tree.nodes().zip(tree.parents()) {
        inside[node.index()] = inside[parent as usize] || node.name() == "FunctionDefinition";
    }
    tree.nodes().filter(|node| inside[node.index()]).filter_map(terminal).collect()
}

fn tokens_row(
    bench: &mut Bench,
    Engines { in_sequence, by_block, compact, bison }: &mut Engines,
    name: &str,
    files: &[Vec<u8>],
    passes: usize,
) -> Result<[Figure; 4]> {
    let mut checked = Vec::new();
    for tokens in files {
        bison.check(in_sequence, tokens)?;
        bison.check(compact, tokens)?;
        checked.push(bison.check(by_block, tokens)?);
    }
    let count = passes * files.len();
    let parse_all = |engine| {
        let mut out: Vec<u16> = Vec::new();
        let mut all = files.iter().cycle().take(count);
        all.try_for_each(|tokens| keep_parse(engine, tokens, Emit::RightParse, &mut out))
    };
    let times = race(
        bench.runs,
        [
            &mut || checked.iter().cycle().take(count).try_for_each(|t| bison.parse(t).map(drop)),
            &mut || parse_all(in_sequence),
            &mut || parse_all(by_block),
            &mut || parse_all(compact),
        ],
    )?;
    let megatokens =
        Figure::from((passes * files.iter().map(Vec::len).sum::<usize>()) as f64 / 1e6);
    let cells = [
        ("bison", megatokens / times[0]),
        ("In sequence", megatokens / times[1]),
        ("By block", megatokens / times[2]),
        ("Speed-up", times[1] / times[2]),
        ("Compact, in sequence", megatokens / times[3]),
    ];
    bench.results.compare("C tokens to right parse", "bison", name, [cells[2].1, cells[0].1]);
    bench.results.row("C tokens → right parse, M tokens/s", name, &cells);
    Ok(times)
}

fn table_sizes(bench: &mut Bench) -> Result<()> {
    let sizes = llp_lr::build(&model("c")?, None, llp_lr::Options { compact: true })?.sizes();
    let compact = sizes.compact.context("no compact table was built")?;
    let cells =
        [("Full", (sizes.full as f64 / 1e3).into()), ("Compact", (compact as f64 / 1e3).into())];
    bench.results.row("LALR action and goto tables, kB", "C", &cells);
    Ok(())
}

/// llp also builds the lexer here, and bison also starts as a process and writes C.
fn generation(bench: &mut Bench) -> Result<()> {
    let dir = native::work_dir("bison-c-Right")?;
    let [llp, bison] = race(
        bench.runs,
        [&mut || Ok(Grammar::builtin("c").map(drop)?), &mut || bison::generate(&dir)],
    )?;
    let cells = [("llp, lexer included", llp * 1e3), ("bison, whole process", bison * 1e3)];
    bench.results.row("LALR generation, ms", "C", &cells);
    bench.results.target("Time to generate C's tables, llp ÷ bison", "C", AtMost(1.0), llp / bison);
    Ok(())
}
