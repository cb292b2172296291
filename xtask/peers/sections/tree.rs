//! Text to tree, beside flex + bison, and for JSON beside simdjson.
//!
//! flex + bison build the same nodes as llp in a warm array. simdjson builds its DOM in warm
//! buffers: it has no nodes for punctuation, but decodes numbers and strings. *Kept* is llp
//! refilling a whole `Tree` that can be walked. *Streamed* drops each chunk's nodes.

use std::hint::black_box;

use anyhow::{Result, ensure};
use llp::{Backend, Cursor, Emit, Engine, Simd, Tree};

use crate::Bench;
use crate::bison_source::Lists;
use crate::case::{Case, device_label, roomy, stream};
use crate::flex_bison::FlexBison;
use crate::results::Bound::AtLeast;
use crate::simdjson::Simdjson;
use crate::timing::race;

const JSON_VALUES: [&str; 7] = ["Object", "Array", "String", "Number", "True", "False", "Null"];

fn keep(engine: &Engine, case: &Case, tree: &mut Tree) -> Result<()> {
    engine.tree_into(&case.text, tree)?;
    black_box(tree.root().span());
    Ok(())
}

pub fn on_cpu(bench: &mut Bench, case: &Case) -> Result<()> {
    let engine = case.engine(Backend::Cpu)?;
    let mut tree = engine.tree(&case.text)?;
    let mut left_lists = FlexBison::checked(case, Lists::Left, &tree)?;
    let mut right_lists = FlexBison::checked(case, Lists::Right, &tree)?;
    let [left, right, streamed, kept] = race(
        bench.runs,
        [
            &mut || left_lists.parse().map(drop),
            &mut || right_lists.parse().map(drop),
            &mut || stream(&engine, &case.text, Emit::Tree).map(drop),
            &mut || keep(&engine, case, &mut tree),
        ],
    )?;
    let peer = left.min(right);
    let cells = [
        ("Streamed", case.megabytes_per(streamed)),
        ("Kept", case.megabytes_per(kept)),
        ("flex + bison", case.megabytes_per(peer)),
        ("Kept ÷ flex + bison", peer / kept),
    ];
    bench.results.row("Text → tree, `cpu`, MB/s", &case.name, &cells);
    let work = if case.is_json() { "JSON to tree" } else { "Other text to tree" };
    bench.results.compare(work, "flex + bison", &case.name, [cells[1].1, cells[2].1]);
    let (subject, target) = match case.grammar_name {
        "json" => ("JSON", 4.0),
        "block" => ("block", 2.0),
        other => (other, 1.0),
    };
    let work = format!("{subject} text → tree, `cpu` kept ÷ flex + bison");
    bench.results.target(&work, &case.name, AtLeast(target), peer / kept);
    Ok(())
}

/// Goes down through every node's children, as a program that reads the whole tree would.
fn count_nodes(node: Cursor<'_>) -> usize {
    1 + node.children().map(count_nodes).sum::<usize>()
}

pub fn count_json_values(tree: &Tree) -> usize {
    tree.nodes().filter(|node| JSON_VALUES.contains(&node.name())).count()
}

pub fn beside_simdjson(bench: &mut Bench, case: &Case) -> Result<()> {
    let wanted = roomy(&case.grammar, Backend::Sequential)?.tree(&case.text)?;
    let values = count_json_values(&wanted);
    for &simd in Simd::ALL.iter().filter(|simd| simd.is_available()) {
        let engine = Engine::builder(&case.grammar).backend(Backend::Cpu).simd(simd).open()?;
        let mut tree = engine.tree(&case.text)?;
        let simdjson = Simdjson::load(&Simdjson::compile()?, &case.text, simd)?;
        ensure!(tree == wanted, "the tree differs from `sequential`'s");
        ensure!(simdjson.count_values()? == values, "simdjson finds another count of values");
        let [kept, dom] =
            race(bench.runs, [&mut || keep(&engine, case, &mut tree), &mut || simdjson.parse()])?;
        let cells = [
            ("llp", case.megabytes_per(kept)),
            ("simdjson", case.megabytes_per(dom)),
            ("÷ simdjson", dom / kept),
        ];
        bench.results.row(&format!("JSON text → kept tree, `{simd}`, MB/s"), &case.name, &cells);
        if simd == Simd::best() {
            bench.results.compare("JSON to tree", "simdjson", &case.name, [cells[0].1, cells[1].1]);
            let work = "JSON text → kept tree ÷ simdjson";
            bench.results.target(work, &case.name, AtLeast(1.0), dom / kept);
            ensure!(count_nodes(tree.root()) == tree.len(), "the walk misses nodes");
            let [own, peer] = race(
                bench.runs,
                [
                    &mut || {
                        keep(&engine, case, &mut tree)
                            .map(|()| _ = black_box(count_nodes(tree.root())))
                    },
                    &mut || simdjson.count_values().map(drop),
                ],
            )?;
            let cells = [
                ("llp", case.megabytes_per(own)),
                ("simdjson", case.megabytes_per(peer)),
                ("Ratio", peer / own),
            ];
            bench.results.compare(
                "JSON to tree, then walked",
                "simdjson",
                &case.name,
                [cells[0].1, cells[1].1],
            );
            bench.results.row(
                "JSON text → kept tree, and a walk of it all on one thread, MB/s",
                &case.name,
                &cells,
            );
        }
    }
    Ok(())
}

pub fn on_gpu(bench: &mut Bench, case: &Case) -> Result<()> {
    let Some(backend) = bench.gpu else { return Ok(()) };
    let (engine, sequential) = (case.engine(backend)?, case.engine(Backend::Sequential)?);
    let mut tree = sequential.tree(&case.text)?;
    let wanted = tree.clone();
    let device = device_label(&engine.tree_into(&case.text, &mut tree)?);
    ensure!(tree == wanted, "the tree differs from `sequential`'s");
    drop((tree, wanted));
    let run = |engine| stream(engine, &case.text, Emit::Tree).map(drop);
    let [in_sequence, streamed] =
        race(bench.runs, [&mut || run(&sequential), &mut || run(&engine)])?;
    let cells = [
        ("`sequential`", case.megabytes_per(in_sequence)),
        ("Streamed", case.megabytes_per(streamed)),
        ("Streamed ÷ `sequential`", in_sequence / streamed),
    ];
    bench.results.row(&format!("Text → tree, {device}, MB/s"), &case.name, &cells);
    if case.is_json() {
        let work = format!("JSON text → tree, {device} ÷ `sequential`");
        bench.results.target(&work, &case.name, AtLeast(0.5), in_sequence / streamed);
    }
    Ok(())
}
