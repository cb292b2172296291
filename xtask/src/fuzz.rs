//! Compares `cpu` with `sequential` on fuzzed input, under AddressSanitizer.

use std::fs;

use anyhow::Result;
use xtask::shell::{cargo, run, succeeds, work_dir, workspace};

use self::Seed::{Sample, Text};

enum Seed {
    /// The extension of a file in `bench-data`.
    Sample(&'static str),
    Text(&'static str),
}

/// A valid item for each language of the fuzz target, in its order.
const SEEDS: [Seed; 12] = [
    Sample("json"),
    Sample("json"),
    Sample("jsonl"),
    Sample("csv"),
    Sample("sexp"),
    Text("<b c='d'>e &amp; <f/></b><!-- g -->"),
    Sample("arithmetic"),
    Sample("expr"),
    Sample("block"),
    Sample("graphql"),
    Text("typedef int T; T f(T *p) { /* a */ return p[0] + sizeof(T); }"),
    Text("(w1 aaab (w299 a) aaa)"),
];

pub fn cpu(seconds: u32) -> Result<()> {
    let corpus = work_dir("fuzz-corpus")?;
    for (language, seed) in (0..).zip(SEEDS) {
        let item = match seed {
            Sample(name) => fs::read(workspace().join(format!("bench-data/sample.{name}")))?,
            Text(text) => text.into(),
        };
        for choice in 0..15 {
            let choices = [language, choice, choice, choice, 3, choice / 5 * 3 + 1, 0, 0, 0];
            fs::write(
                corpus.join(format!("seed-{language}-{choice}")),
                [&choices[..], &item].concat(),
            )?;
        }
    }
    if !succeeds(cargo().args(["fuzz", "--version"])) {
        run(cargo().args(["install", "--locked", "cargo-fuzz"]))?;
    }
    let mut fuzz = cargo();
    // Sanitizers are unstable, and this lets a stable compiler build with them.
    fuzz.env("RUSTC_BOOTSTRAP", "1").env_remove("CARGO_TARGET_DIR");
    fuzz.args(["fuzz", "run", "--sanitizer=address", "cpu_and_sequential"]).arg(corpus);
    run(fuzz.args(["--", "-max_len=2000", &format!("-max_total_time={seconds}")]))
}
