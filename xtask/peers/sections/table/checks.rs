//! What it costs to skip bad rows, and to check the names of XML's tags.

use std::fs::File;
use std::hint::black_box;

use anyhow::{Result, ensure};
use llp::{Backend, Engine, Grammar, Input, OnError, Table};

use super::{Recipe, SIZE_FACTOR, THREADS, Workload};
use crate::Bench;
use crate::results::Bound::{AtLeast, AtMost};
use crate::timing::race;

/// A file whose every line is bad is this much smaller.
const ALL_BAD_FRACTION: usize = 16;

/// One line in so many is cut off in the middle, inside a quote. The first lines are a header.
fn damaged(recipe: &Recipe, text: &str, one_in: usize) -> Result<Workload> {
    // These formats take almost any text, but no byte that is not UTF-8.
    let is_lax = ["fastq", "vcf"].contains(&recipe.grammar);
    let ending: &[u8] = if is_lax { b"\xff\n" } else { b"\t,\"\x01\n" };
    let lines = text.split_inclusive('\n').enumerate().flat_map(|(index, line)| {
        // The place drifts, so that it reaches every line of a row.
        let is_hit = (index + index / one_in % 7).is_multiple_of(one_in);
        match is_hit && index > 8 && !line.starts_with('#') {
            true => [&line.as_bytes()[..line.floor_char_boundary(line.len() / 2)], ending],
            false => [line.as_bytes(), b""],
        }
    });
    Workload::of_text(recipe, &lines.collect::<Vec<_>>().concat())
}

/// Each reject is built and received.
fn sifted(workload: &Workload, engine: &Engine) -> Result<Table> {
    let spec = workload.builder(engine).on_error(OnError::Skip).build()?;
    let input = Input::file(File::open(&workload.file)?).on_skip(|reject| {
        black_box(reject);
        Ok(())
    });
    Ok(engine.table(input, &spec)?)
}

pub fn skipping(bench: &mut Bench, recipe: &Recipe) -> Result<()> {
    let (size, label) = (SIZE_FACTOR * bench.size, format!("{}.{}", recipe.name, recipe.grammar));
    let text = (recipe.make)(size)?;
    let (clean, dirty) =
        (Workload::of_text(recipe, text.as_bytes())?, damaged(recipe, &text, 1000)?);
    let all_bad = |size| damaged(recipe, &(recipe.make)(size / ALL_BAD_FRACTION)?, 1);
    let (engine, small, large) = (clean.engine(Backend::Cpu)?, all_bad(size / 4)?, all_bad(size)?);
    let (whole, kept) = (clean.table(&engine)?.row_count(), sifted(&dirty, &engine)?);
    let (skipped, lines) = (kept.reports[0].skipped as usize, text.lines().count());
    ensure!(skipped > lines / 2000, "only {skipped} of {lines} lines are skipped");
    ensure!((kept.row_count() + skipped).abs_diff(whole) <= skipped / 4, "good rows are lost");
    drop(kept);

    let skip = |workload| sifted(workload, &engine).map(|it| drop(black_box(it)));
    let [plain, screened, rare, few, many] = race(
        bench.runs,
        [
            &mut || clean.table(&engine).map(|it| drop(black_box(it))),
            &mut || skip(&clean),
            &mut || skip(&dirty),
            &mut || skip(&small),
            &mut || skip(&large),
        ],
    )?;
    let [plain, screened, rare] = [(&clean, plain), (&clean, screened), (&dirty, rare)]
        .map(|(it, time)| it.megabytes_per(time));
    let (plain, rare, few, many) =
        (plain?, rare?, small.megabytes_per(few)?, large.megabytes_per(many)?);
    let cells = [
        ("1 in 1,000 ÷ fail", rare / plain),
        ("fail, clean", plain),
        ("skip, clean", screened?),
        ("skip, 1 in 1,000", rare),
        ("skip, all bad", many),
    ];
    bench.results.row(
        &format!("Skipping in {} MB on `cpu`, MB/s", size as f64 / 1e6),
        &label,
        &cells,
    );
    bench.results.target(
        "One bad line in 1,000 ÷ a clean file",
        &label,
        AtLeast(0.5),
        rare / plain,
    );
    bench.results.target(
        "All lines bad: time a byte, for 4 times the size",
        &label,
        AtMost(1.5),
        few / many,
    );
    Ok(())
}

pub fn tag_names(bench: &mut Bench, recipe: &Recipe) -> Result<()> {
    let workload = Workload::new(recipe, SIZE_FACTOR * bench.size)?;
    let open = |matches: &str| {
        let grammar = Grammar::builder().set("match_tags", matches).builtin("xml")?;
        anyhow::Ok(Engine::builder(&grammar).backend(Backend::Cpu).threads(THREADS).open()?)
    };
    let (with, without) = (open("true")?, open("false")?);
    let check = |engine: &Engine| {
        anyhow::Ok(engine.check(Input::file(File::open(&workload.file)?)).map(drop)?)
    };
    let table = |engine| workload.table(engine).map(|it| drop(black_box(it)));
    let [checked, unchecked, table_checked, table_unchecked] = race(
        bench.runs,
        [&mut || check(&with), &mut || check(&without), &mut || table(&with), &mut || {
            table(&without)
        }],
    )?;
    for (work, with, without) in
        [("verdict", checked, unchecked), ("table", table_checked, table_unchecked)]
    {
        let label = format!("{}, {work}", recipe.name);
        let speeds = [
            ("with", workload.megabytes_per(with)?),
            ("without", workload.megabytes_per(without)?),
        ];
        let cells = [&[("with ÷ without", without / with)], &speeds[..]].concat();
        bench.results.row("XML's tag names on `cpu`, MB/s", &label, &cells);
        bench.results.target(
            "XML with its tag names ÷ without",
            &label,
            AtLeast(0.75),
            without / with,
        );
    }
    Ok(())
}
