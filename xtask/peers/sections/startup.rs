//! The whole `llp-run json` process on a small file, beside `jq .`.

use std::fs;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use serde_json::Value;
use xtask::shell::target_dir;

use crate::results::Bound::AtMost;
use crate::timing::race;
use crate::{Bench, inputs, native};

pub fn measure(bench: &mut Bench) -> Result<()> {
    let llp_run = target_dir().join("release/llp-run");
    let dir = native::work_dir("startup")?;
    let text = inputs::dense_json(1000);
    fs::write(dir.join("small.json"), &text)?;
    let run = |program: &dyn AsRef<std::ffi::OsStr>, arguments: &[&str]| {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(&dir).stdout(Stdio::null()).stderr(Stdio::null());
        ensure!(command.status()?.success(), "{command:?} failed");
        Ok(())
    };
    run(&llp_run, &["json", "small.json", "--report", "report.json"])?;
    let report: Value = serde_json::from_slice(&fs::read(dir.join("report.json"))?)?;
    let on_cpu = report["backend"] == "cpu" && report["adapter"].is_null();
    ensure!(report["accepted"] == true && on_cpu, "`auto` did not stay on the CPU: {report}");

    let [llp, jq] = race(
        bench.runs,
        [&mut || run(&llp_run, &["json", "small.json"]), &mut || run(&"jq", &[".", "small.json"])],
    )?;
    let cells = [("`llp-run json`", llp * 1e3), ("`jq .`", jq * 1e3)];
    bench.results.row("Whole process, ms", &format!("{} bytes of JSON", text.len()), &cells);
    bench.results.target(
        "Time of the whole process on 1 KB, `llp-run` ÷ jq",
        "1 KB",
        AtMost(2.0),
        llp / jq,
    );
    Ok(())
}
