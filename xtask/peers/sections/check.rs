//! A verdict on text in memory: JSON beside sonic-rs, and CSV.

use anyhow::{Result, ensure};
use llp::{Backend, Engine};
use serde::de::IgnoredAny;

use crate::Bench;
use crate::case::Case;
use crate::results::Bound::AtLeast;
use crate::sonic::Sonic;
use crate::timing::race;

pub fn measure(bench: &mut Bench, case: &Case) -> Result<()> {
    match case.grammar_name {
        "json" => json(bench, case),
        "csv" => csv(bench, case),
        _ => Ok(()),
    }
}

fn check(engine: &Engine, case: &Case) -> Result<()> {
    ensure!(engine.check(&case.text)?.tokens == case.tokens.len() as u64, "tokens are missing");
    Ok(())
}

/// serde_json reads a `str`, and so is spared the UTF-8.
fn json(bench: &mut Bench, case: &Case) -> Result<()> {
    let engine = Engine::builder(&case.grammar).backend(Backend::Cpu).threads(1).open()?;
    let (sonic, text) = (Sonic::build()?, case.text.as_bytes());
    ensure!(!sonic.is_valid(&[text, b"]"].concat())?, "sonic-rs does not read to the end");
    let [own, peer, serde] = race(
        bench.runs,
        [
            &mut || check(&engine, case),
            &mut || {
                ensure!(sonic.is_valid(text)?, "sonic-rs rejects the input");
                Ok(())
            },
            &mut || Ok(serde_json::from_str::<IgnoredAny>(&case.text).map(drop)?),
        ],
    )?;
    let cells = [
        ("llp", case.megabytes_per(own)),
        ("sonic-rs", case.megabytes_per(peer)),
        ("serde_json", case.megabytes_per(serde)),
        ("llp ÷ sonic-rs", peer / own),
    ];
    bench.results.row("Checking JSON on one thread, MB/s", &case.name, &cells);
    for (name, speed) in [cells[1], cells[2]] {
        bench.results.compare("JSON checked on one thread", name, &case.name, [cells[0].1, speed]);
    }
    let work = "Checking JSON, one thread ÷ sonic-rs";
    bench.results.target(work, &case.name, AtLeast(1.0), peer / own);
    Ok(())
}

fn csv(bench: &mut Bench, case: &Case) -> Result<()> {
    let engine = case.engine(Backend::Cpu)?;
    let [own] = race(bench.runs, [&mut || check(&engine, case)])?;
    let cells = [("llp", case.megabytes_per(own))];
    bench.results.row("Checking quoted CSV, `cpu`, MB/s", &case.name, &cells);
    Ok(())
}
