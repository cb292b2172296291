//! The test suite, whole or on other GPU drivers.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::{env, fs, panic, thread};

use anyhow::{Result, ensure};
use xtask::python::{pinned, python_with_package, tools};
use xtask::setup::{self, GL, IEEE_DATA, ISO_CODES, MIME_INFO, Need, Probe, VULKAN, program};
use xtask::shell::{cargo, run, spelled, target_dir, work_dir};

const TOOLS_AND_DATA: [Need; 8] = [
    program("bison"),
    program("gcc"),
    Need("libc6-dev", Probe::Path("/usr/include/stdio.h")),
    ISO_CODES,
    IEEE_DATA,
    MIME_INFO,
    program("gzip"),
    Need("libxml2-utils", Probe::Program("xmllint")),
];

const SWIFTSHADER: &str = "/usr/lib/chromium/vk_swiftshader_icd.json";

/// GPU tests that between them reach every shader, on small and large inputs.
const SUBSET: [&str; 13] = [
    "builtins::samples::gpu",
    "lexing::backing_up::gpu",
    "lexing::token_borders_at_every_offset::gpu",
    "llp_method::known_grammars::gpu",
    "llp_method::hundreds_of_terminals::gpu",
    "lookahead::hundreds_of_columns::gpu",
    "nested_method::known_grammars::gpu",
    "nested_method::the_first_token_decides_a_million_levels::gpu",
    "real_files::json_files::gpu",
    "tables::known::paths_by_example::gpu",
    // These also run the preset for hardware.
    "tables::wide_records_with_escaped_keys",
    "borders::a_document_of_many_workgroups",
    "pipeline::the_next_job_is_submitted_before_this_one_is_read",
];

/// With `SUBSET`, these reach every way in which a buffer is copied, mapped, replaced or given up.
const LIFETIMES: [&str; 5] = [
    "faults::chunks_are_halved_until_memory_suffices",
    "pipeline::a_job_that_pops_more_than_it_was_handed_is_done_again",
    "pipeline::batches_outlive_later_jobs_the_engine_and_the_device",
    "pipeline::the_densest_input_stays_within_both_budgets",
    "profile::each_stage_is_timed_on_request",
];

const SYNCHRONISATION: &str = "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION";

pub fn all(arguments: &[String]) -> Result<()> {
    let install = || {
        let packages = || setup::install(VULKAN.iter().chain(&GL).chain(&TOOLS_AND_DATA));
        let (packages, tools) = side_by_side(packages, tools);
        packages.and(tools)
    };
    let (tools, built) = side_by_side(install, || arguments.is_empty().then(build).transpose());
    let path = path_with(tools?)?;
    let in_rust = || run(cargo_test()?.arg("--no-fail-fast").args(arguments).env("PATH", path));
    if built?.is_none() {
        return in_rust();
    }
    let mut pytest = pytest()?;
    let (in_rust, in_python) = side_by_side(in_rust, || pytest.output());
    let Output { status, stdout, stderr } = in_python?;
    println!("$ {}\n{}", spelled(&pytest), String::from_utf8_lossy(&[stdout, stderr].concat()));
    ensure!(status.success(), "pytest failed: {status}");
    in_rust
}

pub fn python(arguments: &[String]) -> Result<()> {
    setup::install(&VULKAN)?;
    build()?;
    run(pytest()?.args(arguments))
}

pub fn old_readers() -> Result<()> {
    let path = path_with(pinned("old-readers", "xtask/old-readers.txt")?)?;
    run(cargo_test()?.args(["--test=commands", "parquet_readers::"]).env("PATH", path))
}

/// The search path, with these programs first.
fn path_with(programs: PathBuf) -> Result<OsString> {
    let inherited = env::var_os("PATH").unwrap_or_default();
    Ok(env::join_paths([programs].into_iter().chain(env::split_paths(&inherited)))?)
}

fn side_by_side<A: Send, B>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B,
) -> (A, B) {
    thread::scope(|scope| {
        let (first, second) = (scope.spawn(first), second());
        (first.join().unwrap_or_else(|panic| panic::resume_unwind(panic)), second)
    })
}

/// The tests, and with them the Python module, so that both have the same features.
fn build() -> Result<()> {
    run(cargo().args(["build", "--locked", "--lib", "--tests", "--examples"]))
}

fn pytest() -> Result<Command> {
    let mut pytest = python_with_package(&target_dir().join("debug"))?;
    pytest.args(["-B", "-m", "pytest", "-p", "no:cacheprovider"]);
    Ok(pytest)
}

pub fn other_drivers() -> Result<()> {
    let swiftshader = Need("chromium-common", Probe::Path(SWIFTSHADER));
    setup::install(VULKAN.iter().chain(&GL).chain([&swiftshader]))?;
    subset(
        cargo_test()?.env("VK_ICD_FILENAMES", SWIFTSHADER).env("VK_DRIVER_FILES", SWIFTSHADER),
        "vulkan",
        &SUBSET,
    )?;
    subset(&mut cargo_test()?, "gl", &SUBSET).map(drop)
}

pub fn validated() -> Result<()> {
    setup::install(
        VULKAN.iter().chain([&ISO_CODES, &Need("vulkan-validationlayers", Probe::Package)]),
    )?;
    let settings = work_dir("validation")?.join("vk_layer_settings.txt");
    let lines = [
        "report_flags = error,warn,info".to_owned(),
        "debug_action = VK_DBG_LAYER_ACTION_LOG_MSG".to_owned(),
        format!("enables = {SYNCHRONISATION}_EXT"),
    ];
    fs::write(&settings, lines.map(|line| format!("khronos_validation.{line}\n")).concat())?;
    let mut test = cargo_test()?;
    test.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation")
        .env("VK_LAYER_SETTINGS_PATH", settings);
    let log = subset(&mut test, "vulkan", &[&SUBSET[..], &LIFETIMES].concat())?;
    // The layers say which checks they have on. They report to the log, and fail no call.
    ensure!(log.contains(SYNCHRONISATION), "the validation layers did not check synchronisation");
    let findings = ["Validation Error", "Validation Warning"].map(|kind| log.matches(kind).count());
    ensure!(findings == [0, 0], "the validation layers have {findings:?} errors and warnings");
    Ok(())
}

/// Returns the log.
fn subset(test: &mut Command, backend: &str, names: &[&str]) -> Result<String> {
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
    Ok(log.into_owned())
}

fn cargo_test() -> Result<Command> {
    let mut command = cargo();
    command.args(["test", "--locked"]);
    // With `RUST_BACKTRACE` set, wgpu's debug build would capture a backtrace at most calls.
    command.env("RUST_LIB_BACKTRACE", "0");
    // Without this folder, drivers print a harmless line that starts with "error:".
    if env::var_os("XDG_RUNTIME_DIR").is_none() {
        command.env("XDG_RUNTIME_DIR", work_dir("runtime")?);
    }
    Ok(command)
}
