//! The peers for parses, tokens and trees. Each has one part, as `cpu` has on one thread.

use std::fs;
use std::hint::black_box;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use llp::{Backend, Engine, Grammar, Simd};
use serde::de::IgnoredAny;

use super::jobs::{Job, PARSES, Work};
use super::page::{self, gigabytes_per};
use super::{Options, backends, bundled};
use crate::bison::Bison;
use crate::bison_source::Lists;
use crate::logos_json;
use crate::sections::tree::count_json_values;
use crate::simdjson::Simdjson;
use crate::timing::race;

const SIMDJSON: &str = "simdjson.so";

fn bison_file(grammar: &str, lists: Lists) -> String {
    format!("bison-{grammar}-{lists:?}.so")
}

/// The machine that runs the bundle may have no compiler.
pub fn compile(folder: &Path) -> Result<()> {
    fs::copy(Simdjson::compile()?, folder.join(SIMDJSON))?;
    for job in PARSES.iter().filter(|job| job.work == Work::LeftParse) {
        for lists in [Lists::Left, Lists::Right] {
            let library = Bison::<u8>::compile(job.grammar, lists)?;
            fs::copy(library, folder.join(bison_file(job.grammar, lists)))?;
        }
    }
    Ok(())
}

pub fn of_parse(options: &Options, job: &Job) -> Result<()> {
    let (bytes, runs) = (job.part(options.part_size())?.bytes, options.runs.into());
    let (engine, lib) =
        (Engine::open(&Grammar::builtin(job.grammar)?, Backend::Cpu)?, bundled("lib")?);
    let (name, [seconds]) = match job.work {
        Work::LeftParse => {
            let load = |lists| {
                Bison::<u8>::load(&lib.join(bison_file(job.grammar, lists)), job.grammar, lists)
            };
            let (mut left, mut right) = (load(Lists::Left)?, load(Lists::Right)?);
            left.check(&engine, &bytes)?;
            let tokens = right.check(&engine, &bytes)?;
            let [left, right] = race(
                runs,
                [&mut || left.parse(&tokens).map(drop), &mut || right.parse(&tokens).map(drop)],
            )?;
            ("bison", [left.min(right)])
        }
        Work::Verdict => {
            let text = str::from_utf8(&bytes)?;
            let mut check = || Ok(serde_json::from_str::<IgnoredAny>(text).map(drop)?);
            ("serde_json", race(runs, [&mut check])?)
        }
        Work::Tokens => {
            let (text, mut count) = (str::from_utf8(&bytes)?, 0);
            logos_json::lex(text, |batch| count += batch.len() as u64)?;
            ensure!(count == engine.check(text)?.tokens, "logos finds another count of tokens");
            ("logos", race(runs, [&mut || logos_json::lex(text, |batch| _ = black_box(batch))])?)
        }
        Work::Tree => {
            let peer = Simdjson::load(&lib.join(SIMDJSON), str::from_utf8(&bytes)?, Simd::best())?;
            let values = count_json_values(&engine.tree(&bytes)?);
            ensure!(peer.count_values()? == values, "simdjson finds another count of values");
            ("simdjson", race(runs, [&mut || peer.parse()])?)
        }
        Work::Table(_) => bail!("a table's peers read files"),
    };
    page::cell(backends::TITLE, job.name, name, gigabytes_per(bytes.len(), seconds));
    Ok(())
}
