//! Tokens to left parse, beside bison.
//!
//! bison writes one byte a reduction into a warm array. *Kept* is llp doing the same, and
//! *streamed* is llp handing each chunk's productions to a sink that drops them. bison gets
//! left- and right-recursive lists, and the faster counts.

use anyhow::{Context, Result};
use llp::{Backend, Emit, Engine, Simd};

use crate::Bench;
use crate::bison::Bison;
use crate::bison_source::Lists;
use crate::case::{Case, checked_left_parse, device_label, keep_parse, stream, token_input};
use crate::results::Bound::{AtLeast, AtMost};
use crate::timing::race;

pub fn on_cpu(bench: &mut Bench, case: &Case) -> Result<()> {
    let target = |ratio| case.is_json().then_some(("JSON", ratio));
    beside_bison(bench, case, (&case.engine(Backend::Cpu)?, ""), target(15.0))?;
    if Simd::Avx2.is_available() && case.is_json() {
        let builder = Engine::builder(&case.grammar).backend(Backend::Cpu).simd(Simd::Avx2);
        beside_bison(bench, case, (&builder.open()?, " with `avx2`"), target(8.0))?;
    }
    Ok(())
}

pub fn on_gpu(bench: &mut Bench, case: &Case) -> Result<()> {
    let Some(backend) = bench.gpu else { return Ok(()) };
    let mut targets = [("json", ("JSON", 0.7)), ("block", ("block", 1.0))].into_iter();
    let target = targets.find(|it| it.0 == case.grammar_name).map(|it| it.1);
    beside_bison(bench, case, (&case.engine(backend)?, ""), target)?;
    let report = stream(&case.engine(backend)?, token_input(&case.tokens), Emit::LeftParse)?;
    let profile = report.profile.context("the GPU reports no profile")?;
    let traffic =
        profile.traffic_bytes as f64 / (profile.input_bytes + profile.output_bytes) as f64;
    let waits = profile.waits as f64 / profile.jobs as f64;
    let cells = [
        ("Input MB", profile.input_bytes as f64 / 1e6),
        ("Output MB", profile.output_bytes as f64 / 1e6),
        ("Traffic MB", profile.traffic_bytes as f64 / 1e6),
        ("Traffic ÷ (input + output)", traffic),
        ("Waits a chunk", waits),
    ];
    let cells = cells.map(|(name, value)| (name, value.into()));
    bench.results.row("Tokens → left parse, global memory traffic on the GPU", &case.name, &cells);
    if case.is_json() {
        bench.results.target(
            "JSON, GPU traffic ÷ (input + output)",
            &case.name,
            AtMost(3.0),
            traffic.into(),
        );
        bench.results.target(
            "JSON, waits for the device a chunk",
            &case.name,
            AtMost(1.0),
            waits.into(),
        );
    }
    Ok(())
}

/// A target is the name of its subject, and a ratio.
fn beside_bison(
    bench: &mut Bench,
    case: &Case,
    (engine, remark): (&Engine, &str),
    target: Option<(&str, f64)>,
) -> Result<()> {
    let sequential = case.engine(Backend::Sequential)?;
    let build = |lists| Bison::<u8>::build(case.grammar_name, lists);
    let (mut left_lists, mut right_lists) = (build(Lists::Left)?, build(Lists::Right)?);
    left_lists.check(&sequential, &case.tokens)?;
    let tokens = right_lists.check(&sequential, &case.tokens)?;
    let mut left_parse = checked_left_parse(engine, &case.tokens)?;
    let streaming = |engine| stream(engine, token_input(&case.tokens), Emit::LeftParse);
    let device = device_label(&streaming(engine)?) + remark;
    let [left, right, in_sequence, streamed, kept] = race(
        bench.runs,
        [
            &mut || left_lists.parse(&tokens).map(drop),
            &mut || right_lists.parse(&tokens).map(drop),
            &mut || streaming(&sequential).map(drop),
            &mut || streaming(engine).map(drop),
            &mut || keep_parse(engine, &case.tokens, Emit::LeftParse, &mut left_parse),
        ],
    )?;
    let peer = left.min(right);
    let cells = [
        ("bison", case.megatokens_per(peer)),
        ("`sequential`", case.megatokens_per(in_sequence)),
        ("Streamed", case.megatokens_per(streamed)),
        ("Kept", case.megatokens_per(kept)),
        ("Streamed ÷ bison", peer / streamed),
        ("Kept ÷ bison", peer / kept),
    ];
    bench.results.row(&format!("Tokens → left parse, {device}, M tokens/s"), &case.name, &cells);
    if device == "`cpu`" {
        let work =
            if case.is_json() { "JSON tokens to left parse" } else { "Other tokens to left parse" };
        bench.results.compare(work, "bison", &case.name, [cells[3].1, cells[0].1]);
    }
    if let Some((subject, target)) = target {
        for (mode, seconds) in [("streamed", streamed), ("kept", kept)] {
            let work = format!("{subject} tokens → left parse, {device} {mode} ÷ bison");
            bench.results.target(&work, &case.name, AtLeast(target), peer / seconds);
        }
    }
    Ok(())
}
