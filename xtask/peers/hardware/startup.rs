//! The whole `llp-run` process on a tiny file.

use std::process::Command;
use std::time::Instant;

use anyhow::Result;

use super::jobs::{PARSES, TABLES};
use super::machine::Gpu;
use super::{Options, bundled, page};
use crate::native;
use crate::timing::race;

const TITLE: &str = "Start-up: `llp-run` on a few kB, ms";
/// Where NVIDIA's driver and Mesa's keep compiled shaders.
const CACHES: [&str; 2] = ["__GL_SHADER_DISK_CACHE_PATH", "MESA_SHADER_CACHE_DIR"];

pub fn measure(options: &Options) -> Result<()> {
    let gpu = Gpu::choose(options)?;
    let vulkan = ["--backend=vulkan", &format!("--adapter={}", gpu.0.name)];
    for job in PARSES.iter().filter(|job| job.grammar == "json").chain(&TABLES[..2]) {
        let ((file, _), cache) = (job.part(1000)?.file(1)?, tempfile::tempdir()?);
        let run = |engine: &[&str]| {
            let mut command = Command::new(bundled("bin/llp-run")?);
            command.args(job.arguments()).arg(file.path()).arg("--format=null").args(engine);
            native::run(command.envs(CACHES.map(|name| (name, cache.path()))))
        };
        let started = Instant::now();
        run(&vulkan)?;
        let first = started.elapsed().as_secs_f64().into();
        let [on_cpu, cached] =
            race(options.runs.into(), [&mut || run(&["--backend=cpu"]), &mut || run(&vulkan)])?;
        for (column, seconds) in [
            ("`cpu`", on_cpu),
            (gpu.label(), cached),
            (&format!("{}, no shader cache", gpu.label()), first),
        ] {
            page::cell(TITLE, job.name, column, seconds * 1e3);
        }
    }
    Ok(())
}
