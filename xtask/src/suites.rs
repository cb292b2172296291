//! The test suite, whole or on other GPU drivers.

use std::env;
use std::process::Command;

use anyhow::{Result, ensure};
use xtask::setup::{self, GL, ISO_CODES, Need, Probe, VULKAN, program};
use xtask::shell::{cargo, output, run, work_dir};

const TOOLS_AND_DATA: [Need; 7] = [
    program("bison"),
    program("gcc"),
    program("python3"),
    Need("libc6-dev", Probe::Path("/usr/include/stdio.h")),
    ISO_CODES,
    Need("shared-mime-info", Probe::Path("/usr/share/mime/packages/freedesktop.org.xml")),
    program("gzip"),
];

const SWIFTSHADER: &str = "/usr/lib/chromium/vk_swiftshader_icd.json";

/// GPU tests that between them reach every shader, on small and large inputs.
const SUBSET: [&str; 7] = [
    "builtins::samples::gpu",
    "known_grammars::gpu",
    "backing_up::gpu",
    "hundreds_of_terminals::gpu",
    "token_borders_at_every_offset::gpu",
    "real_files::json_files::gpu",
    "the_first_token_decides_a_million_levels::gpu",
];

pub fn all(arguments: &[String]) -> Result<()> {
    setup::install(VULKAN.iter().chain(&GL).chain(&TOOLS_AND_DATA))?;
    let modules = setup::python_modules(&["numpy", "pyarrow"])?;
    let inherited = env::var_os("PYTHONPATH");
    let path = env::join_paths(inherited.iter().flat_map(env::split_paths).chain([modules]))?;
    run(cargo_test()?.arg("--no-fail-fast").args(arguments).env("PYTHONPATH", path))
}

pub fn other_drivers() -> Result<()> {
    let swiftshader = Need("chromium-common", Probe::Path(SWIFTSHADER));
    setup::install(VULKAN.iter().chain(&GL).chain([&swiftshader]))?;
    subset(
        cargo_test()?.env("VK_ICD_FILENAMES", SWIFTSHADER).env("VK_DRIVER_FILES", SWIFTSHADER),
        "vulkan",
    )?;
    subset(&mut cargo_test()?, "gl")
}

fn subset(test: &mut Command, backend: &str) -> Result<()> {
    let log =
        output(test.args(["--test=backends", "--"]).args(SUBSET).env("LLP_TEST_BACKEND", backend))?;
    print!("{log}");
    ensure!(!log.contains("running 0 tests"), "no test ran on {backend}");
    Ok(())
}

fn cargo_test() -> Result<Command> {
    let mut command = cargo();
    command.args(["test", "--locked"]);
    // Without this folder, drivers print a harmless line that starts with "error:".
    if env::var_os("XDG_RUNTIME_DIR").is_none() {
        command.env("XDG_RUNTIME_DIR", work_dir("runtime")?);
    }
    Ok(command)
}
