//! Project chores: `cargo xtask --help`.

mod bench;
mod fuzz;
mod hardware;
mod install_check;
mod install_check_python;
mod lint_python;
mod occupancy;
mod soak;
mod suites;
mod tint;

use clap::Parser;
use xtask::bench_options::Options;

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about = "Tests and benchmarks for llp")]
enum Task {
    /// Install what the tests need, then run them all
    Test {
        /// Passed on to `cargo test`; with any, the Python tests are left out
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Build the Python package, and run only its tests
    TestPython {
        /// Passed on to pytest
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Have the oldest supported polars, pyarrow and DuckDB read our Parquet files
    OldReaders,
    /// Run a subset of the GPU tests on SwiftShader and on GL
    Drivers,
    /// Compile every shader with Tint
    Tint,
    /// Compile every shader for an AMD GPU, and print its registers, memory and occupancy
    Occupancy,
    /// Run a subset of the GPU tests under the Vulkan validation layers
    Validate,
    /// Run ruff and mypy on the Python code
    LintPython,
    /// Install the commands and the Python package in every way, and use them from another folder
    InstallCheck,
    /// Pipe gigabytes through llp-run, checking offsets, counts, time and memory
    Soak {
        /// The backends to soak
        #[arg(long, value_delimiter = ',', default_value = "cpu,vulkan")]
        backend: Vec<String>,
    },
    /// Compare `cpu` with `sequential` on fuzzed input, under AddressSanitizer
    Fuzz {
        #[arg(long, default_value_t = 600)]
        seconds: u32,
    },
    /// Time llp beside polars, DuckDB, simdjson, bison and others
    Bench(Options),
    /// Pack what checks and times llp on a machine with a GPU, no network and no Rust
    Hardware {
        /// Also unpack the archive, and run it here at a small size
        #[arg(long)]
        run: bool,
        /// Passed on to that run
        #[arg(last = true, requires = "run")]
        arguments: Vec<String>,
    },
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Test { arguments } => suites::all(&arguments),
        Task::TestPython { arguments } => suites::python(&arguments),
        Task::OldReaders => suites::old_readers(),
        Task::Drivers => suites::other_drivers(),
        Task::Tint => tint::check(),
        Task::Occupancy => occupancy::check(),
        Task::Validate => suites::validated(),
        Task::LintPython => lint_python::check(),
        Task::InstallCheck => install_check::check().and_then(|()| install_check_python::check()),
        Task::Soak { backend } => soak::run(&backend),
        Task::Fuzz { seconds } => fuzz::cpu(seconds),
        Task::Bench(options) => bench::run(&options),
        Task::Hardware { run: false, .. } => hardware::pack().map(drop),
        Task::Hardware { arguments, .. } => hardware::run_small(&hardware::pack()?, &arguments),
    }
}
