//! Compiles the shaders with Tint, which rejects barriers in divergent control flow. naga does not.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use xtask::setup::{self, Need, Probe, program};
use xtask::shell::{cargo, empty_work_dir, run, work_dir, workspace};

/// Dawn's bindings for Node.js.
const WEBGPU: &str = "webgpu@0.6.2";

pub fn check() -> Result<()> {
    setup::install(&[Need("nodejs", Probe::Program("node")), program("npm")])?;
    let (dir, sources) = (work_dir("tint")?, workspace().join("xtask/tint"));
    let stamp = dir.join("installed");
    if !fs::read_to_string(&stamp).is_ok_and(|installed| installed == WEBGPU) {
        let install = ["install", "--silent", "--no-save", "--no-audit", "--no-fund", WEBGPU];
        run(Command::new("npm").args(install).arg("--prefix").arg(&dir))?;
        fs::write(stamp, WEBGPU)?;
    }
    // Node looks for packages beside the script.
    fs::copy(sources.join("compile.mjs"), dir.join("compile.mjs"))?;

    let refusal = compile(&dir).arg(sources.join("divergent_barrier.wgsl")).output()?;
    let said = String::from_utf8_lossy(&refusal.stderr);
    let refused = !refusal.status.success() && said.contains("uniform control flow");
    ensure!(refused, "Tint did not refuse a barrier in divergent control flow:\n{said}");

    let dumped = empty_work_dir("shaders")?;
    run(cargo().args(["run", "--quiet", "--locked", "--example=dump_shaders", "--"]).arg(&dumped))?;
    let mut shaders = Vec::new();
    for entry in fs::read_dir(&dumped)? {
        shaders.push(entry?.file_name());
    }
    shaders.sort();
    ensure!(!shaders.is_empty(), "dump_shaders wrote nothing");
    run(compile(&dir).current_dir(&dumped).args(shaders))
}

fn compile(dir: &Path) -> Command {
    let mut node = Command::new("node");
    node.arg(dir.join("compile.mjs"));
    node
}
