//! Text to tree, beside flex + bison, and for JSON beside simdjson and serde_json.
//!
//! flex + bison build the same nodes as llp in a warm array. simdjson builds its DOM in warm
//! buffers: it has no nodes for punctuation, but decodes numbers and strings. serde_json only
//! validates. *Kept* is llp refilling a whole `Tree` and building the index that `children` and
//! `span` need, since the peers' trees can be walked. *Streamed* drops each chunk's nodes.

use std::hint::black_box;

use anyhow::{Result, ensure};
use llp::{Backend, Emit};
use serde::de::IgnoredAny;

use crate::Bench;
use crate::bison_source::Lists;
use crate::case::{Case, device_label, stream};
use crate::flex_bison::FlexBison;
use crate::results::Bound::AtLeast;
use crate::simdjson::Simdjson;
use crate::timing::race;

const JSON_VALUES: [&str; 7] = ["Object", "Array", "String", "Number", "True", "False", "Null"];

pub fn on_cpu(bench: &mut Bench, case: &Case) -> Result<()> {
    let engine = case.engine(Backend::Cpu)?;
    let mut tree = engine.tree(&case.text)?;
    let mut left_lists = FlexBison::checked(case, Lists::Left, &tree)?;
    let mut right_lists = FlexBison::checked(case, Lists::Right, &tree)?;
    let simdjson = case.is_json().then(|| Simdjson::new(&case.text)).transpose()?;
    if let Some(simdjson) = &simdjson {
        let values = tree.nodes().filter(|node| JSON_VALUES.contains(&node.name())).count();
        ensure!(simdjson.count_values()? == values, "simdjson finds another count of values");
    }
    let validate = || Ok(serde_json::from_str::<IgnoredAny>(&case.text).map(drop)?);
    let [left, right, streamed, kept, dom, validation] = race(
        bench.runs,
        [
            &mut || left_lists.parse().map(drop),
            &mut || right_lists.parse().map(drop),
            &mut || stream(&engine, &case.text, Emit::Tree).map(drop),
            &mut || {
                engine.tree_into(&case.text, &mut tree)?;
                black_box(tree.root().span());
                Ok(())
            },
            &mut || simdjson.as_ref().map_or(Ok(()), Simdjson::parse),
            &mut || if case.is_json() { validate() } else { Ok(()) },
        ],
    )?;

    let generated = left.min(right);
    let mut cells = vec![
        ("Streamed", case.megabytes_per(streamed)),
        ("Kept", case.megabytes_per(kept)),
        ("flex + bison", case.megabytes_per(generated)),
        ("Kept ÷ flex + bison", generated / kept),
    ];
    let (subject, target) = match case.grammar_name {
        "json" => ("JSON", 4.0),
        "block" => ("block", 2.0),
        other => (other, 1.0),
    };
    let mut peers = vec![("flex + bison", generated, target)];
    if case.is_json() {
        cells.push(("simdjson DOM", case.megabytes_per(dom)));
        cells.push(("serde_json validation", case.megabytes_per(validation)));
        cells.push(("Kept ÷ simdjson", dom / kept));
        peers.push(("simdjson", dom, 1.0));
    }
    bench.results.row("Text → tree, `cpu`, MB/s", &case.name, &cells);
    for (name, peer, target) in peers {
        let work = format!("{subject} text → tree, `cpu` kept ÷ {name}");
        bench.results.target(&work, &case.name, AtLeast(target), peer / kept);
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
