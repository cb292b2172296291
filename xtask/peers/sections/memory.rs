//! The peak memory of `llp-run` on inputs that press on the budget from several sides.

use anyhow::{Result, ensure};
use xtask::peak_memory;
use xtask::shell::target_dir;

use crate::Bench;
use crate::results::Bound::AtMost;

/// What the program itself, its tables and its least output buffers may add.
const BESIDE_BUDGET_MIB: f64 = 32.0;

/// Each part and how often it is repeated.
type Recipe = &'static [(&'static str, usize)];

const INPUTS: [(&str, &str, Recipe); 7] = [
    (
        "6 million levels around a 60 MB string",
        "json",
        &[("[", 6_000_000), ("\"", 1), ("x", 60_000_000), ("\"", 1), ("]", 6_000_000)],
    ),
    ("30 million levels", "json", &[("[", 30_000_000), ("]", 30_000_000)]),
    (
        "Deep, and then a 200 MB string",
        "json",
        &[("[", 7_000_000), ("]", 6_999_999), (",\"", 1), ("é", 100_000_000), ("\"]", 1)],
    ),
    ("A token for each byte", "json", &[("[", 1), ("0,", 20_000_000), ("0]", 1)]),
    ("10 MB of C", "c", &[("int f(int *p) { return p[0] + sizeof(int) * 2; }\n", 200_000)]),
    ("A 45 MB name in C", "c", &[("typedef int ", 1), ("x", 45_000_000), (";", 1)]),
    ("A comment in C that never ends", "c", &[("int x; /*", 1), ("a ", 80_000_000)]),
];

const OPTIONS: [&str; 6] = [
    "--emit=tree --format=arrow --with-text",
    "--emit=tree --format=jsonl --with-text --threads=32",
    "--emit=tree --format=text",
    "--emit=right-parse --format=npy",
    "--emit=tree --format=arrow --with-text --backend=sequential",
    "--emit=check",
];

const TABLE_INPUTS: [(&str, &str, Recipe); 9] = [
    ("A cell for each byte", "csv", &[("a,b,c,d,e,f,g,h\n", 1), (",,,,,,,1\n", 4_000_000)]),
    (
        "100 MB of quoted text",
        "csv",
        &[("\"some \"\"quoted\"\" text, and a little more of it\"\n", 2_200_000)],
    ),
    (
        "Fields of control characters",
        "csv",
        &[("a\n", 1), ("\x01", 3_000_000), ("\n", 1), ("\x01", 30_000_000)],
    ),
    ("20,000 columns", "csv", &[(",", 19_999), ("\n", 1), ("1,", 19_999), ("1\n", 1)]),
    ("A row with a 40 MB string", "json", &[("[1,\"", 1), ("é\\n", 10_000_000), ("\",2]", 1)]),
    ("A row with a 50 MB string and no escape", "csv", &[("a\n", 1), ("x", 50_000_000)]),
    (
        "A row of 4 million elements",
        "xml",
        &[("<a><b>", 1), ("<c>1</c>", 4_000_000), ("</b></a>", 1)],
    ),
    ("A row of 6 million levels", "json", &[("[", 6_000_000), ("]", 6_000_000)]),
    ("10 MB of C", "c", &[("int f(int *p) { return p[0] + sizeof(int) * 2; }\n", 200_000)]),
];

const TABLE_OPTIONS: [&str; 6] = [
    "--emit=table --format=parquet",
    "--emit=table --format=parquet --threads=32",
    "--emit=table --format=arrow",
    "--emit=table --format=jsonl --threads=32",
    "--emit=table --format=text",
    "--emit=table --format=arrow --backend=sequential",
];

pub fn measure(bench: &mut Bench) -> Result<()> {
    measure_all(bench, "Peak memory under `--memory`, six kinds of output", &INPUTS, OPTIONS)?;
    measure_all(
        bench,
        "Peak memory of a table under `--memory`, six kinds of output",
        &TABLE_INPUTS,
        TABLE_OPTIONS,
    )
}

fn measure_all(
    bench: &mut Bench,
    title: &'static str,
    inputs: &[(&str, &str, Recipe)],
    all_options: [&str; 6],
) -> Result<()> {
    for (name, grammar, recipe) in inputs {
        let text: String = recipe.iter().map(|(part, times)| part.repeat(*times)).collect();
        for budget in [16, 256] {
            let (mut peak, mut refused) = (0.0_f64, 0.0);
            for options in all_options {
                let line =
                    format!("{grammar} --quiet --memory={budget}MiB --output=/dev/null {options}");
                let arguments: Vec<&str> = line.split(' ').collect();
                // A refusal closes the pipe.
                let outcome =
                    peak_memory::pipe(&target_dir().join("release/llp-run"), &arguments, |out| {
                        out.write_all(text.as_bytes()).or(Ok(()))
                    })?;
                let is_refused =
                    outcome.report["failure"].as_str().is_some_and(|why| why.contains("--memory"));
                ensure!(
                    is_refused || outcome.report["tokens"].is_u64(),
                    "{line}: {}",
                    outcome.report
                );
                (peak, refused) = (peak.max(outcome.peak_mib), refused + f64::from(is_refused));
            }
            let (input, allowed) =
                (format!("{name}, {budget} MiB"), f64::from(budget) + BESIDE_BUDGET_MIB);
            let cells = [("Highest peak, MiB", peak.into()), ("Refused, of 6", refused.into())];
            bench.results.row(title, &input, &cells);
            let work = "Peak memory ÷ (`--memory` + 32 MiB)";
            bench.results.target(work, &input, AtMost(1.0), (peak / allowed).into());
        }
    }
    Ok(())
}
