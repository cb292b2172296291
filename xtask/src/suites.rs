//! The test suite, whole or on other GPU drivers.

use std::env;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use xtask::setup::{self, GL, IEEE_DATA, ISO_CODES, MIME_INFO, Need, Probe, VULKAN, program};
use xtask::shell::{cargo, run, work_dir};

const TOOLS_AND_DATA: [Need; 8] = [
    program("bison"),
    program("gcc"),
    program("python3"),
    Need("libc6-dev", Probe::Path("/usr/include/stdio.h")),
    ISO_CODES,
    IEEE_DATA,
    MIME_INFO,
    program("gzip"),
];

const SWIFTSHADER: &str = "/usr/lib/chromium/vk_swiftshader_icd.json";

/// GPU tests that between them reach every shader, on small and large inputs.
const SUBSET: [&str; 11] = [
    "builtins::samples::gpu",
    "lexing::backing_up::gpu",
    "lexing::token_borders_at_every_offset::gpu",
    "llp_method::known_grammars::gpu",
    "llp_method::hundreds_of_terminals::gpu",
    "nested_method::known_grammars::gpu",
    "nested_method::the_first_token_decides_a_million_levels::gpu",
    "real_files::json_files::gpu",
    "tables::known::paths_by_example::gpu",
    // These also run the preset for hardware.
    "tables::wide_records_with_escaped_keys",
    "borders::a_document_of_many_workgroups",
];

pub fn all(arguments: &[String]) -> Result<()> {
    setup::install(VULKAN.iter().chain(&GL).chain(&TOOLS_AND_DATA))?;
    let modules = setup::python_modules(&["numpy", "pyarrow", "polars", "duckdb"])?;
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
        &SUBSET,
    )?;
    subset(&mut cargo_test()?, "gl", &SUBSET)
}

fn subset(test: &mut Command, backend: &str, names: &[&str]) -> Result<()> {
    eprintln!("GPU tests on {backend}");
    test.args(["--test=backends", "--test=gpu", "--", "--exact"]).args(names);
    let result = test.env("LLP_TEST_BACKEND", backend).stderr(Stdio::inherit()).output()?;
    let log = String::from_utf8_lossy(&result.stdout);
    print!("{log}");
    ensure!(result.status.success(), "a test failed on {backend}");
    // A test that has been renamed would otherwise drop out unnoticed.
    for name in names {
        ensure!(log.contains(&format!("test {name} ... ")), "there is no test named {name}");
    }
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
