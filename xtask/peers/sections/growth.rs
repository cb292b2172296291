//! Ten times the input, piped through the whole `llp-run` process, which builds the tree.

use anyhow::{Result, ensure};
use llp::Backend;
use xtask::peak_memory::{self, Outcome};
use xtask::shell::target_dir;

use crate::case::{Case, device_label};
use crate::results::Bound::AtMost;
use crate::timing::Figure;
use crate::{Bench, inputs};

/// Peaks of equal work differ by a few percent, as allocator arenas and threads come and go.
const SAME_MEMORY: f64 = 1.05;
const MOST_RUNS: usize = 3;

pub fn measure(bench: &mut Bench) -> Result<()> {
    let case = Case::new("dense", "json", inputs::dense_json(bench.size))?;
    for backend in [Backend::Cpu].into_iter().chain(bench.gpu) {
        let device = device_label(&case.engine(backend)?.check("[]")?);
        let (mut small, mut large) = (Vec::new(), Vec::new());
        for _ in 0..bench.runs.min(MOST_RUNS) {
            small.push(array_of(&case, 1, backend)?);
            large.push(array_of(&case, 10, backend)?);
        }
        let medians = |figure: fn(&Outcome) -> f64| {
            [&small, &large].map(|runs| Figure::of(runs.iter().map(figure).collect()))
        };
        let (seconds, peak) = (medians(|run| run.seconds), medians(|run| run.peak_mib));
        let cells = [
            ("Seconds", seconds[0]),
            ("Seconds for 10×", seconds[1]),
            ("Peak MiB", peak[0]),
            ("Peak MiB for 10×", peak[1]),
        ];
        let title = "Ten times the input, pipe → tree with `--memory 256MiB`, whole process";
        bench.results.row(title, &format!("dense, {device}"), &cells);
        let target = |what| format!("{what} for ten times the input, {device}");
        bench.results.target(&target("Time"), "dense", AtMost(11.0), seconds[1] / seconds[0]);
        bench.results.target(
            &target("Peak memory"),
            "dense",
            AtMost(SAME_MEMORY),
            peak[1] / peak[0],
        );
    }
    Ok(())
}

fn array_of(case: &Case, copies: usize, backend: Backend) -> Result<Outcome> {
    let options = ["--memory=256MiB", "--emit=tree", "--format=null", "json"];
    let arguments = [&["--backend", backend.name()], &options[..]].concat();
    let outcome = peak_memory::pipe(&target_dir().join("release/llp-run"), &arguments, |out| {
        for copy in 0..copies {
            out.write_all(if copy == 0 { b"[" } else { b"," })?;
            out.write_all(case.text.as_bytes())?;
        }
        out.write_all(b"]")
    })?;
    let tokens = copies * (case.tokens.len() + 1) + 1;
    let is_right = outcome.exit_code == Some(0) && outcome.report["tokens"] == tokens;
    ensure!(is_right, "wrong report: {}", outcome.report);
    Ok(outcome)
}
