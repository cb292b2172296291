//! Builds and starts the benchmark program, whose source is in `xtask/peers`.

use std::process::Command;

use anyhow::{Result, ensure};
use xtask::bench_options::{Options, Section};
use xtask::peak_memory::GNU_TIME;
use xtask::setup::{self, IEEE_DATA, ISO_CODES, MIME_INFO, Need, Probe, VULKAN, program};
use xtask::shell::{self, LIBRARIES, LLP_RUN, build_release};

/// What bison's parsers and the wrapper around simdjson are built with.
pub const NATIVE_PEERS: [Need; 4] = [
    program("bison"),
    program("gcc"),
    program("g++"),
    Need("libsimdjson-dev", Probe::Path("/usr/include/simdjson.h")),
];

const OTHER_PEERS: [Need; 6] =
    [program("flex"), program("jq"), ISO_CODES, MIME_INFO, GNU_TIME, IEEE_DATA];

pub fn run(options: &Options) -> Result<()> {
    for path in options.files.iter().chain(&options.c) {
        ensure!(path.exists(), "{} does not exist", path.display());
    }
    let vulkan = VULKAN.iter().filter(|_| options.gpu == "vulkan");
    setup::install(NATIVE_PEERS.iter().chain(&OTHER_PEERS).chain(vulkan))?;
    let whole_process = [Section::Output, Section::Memory, Section::Startup, Section::Growth];
    let needs = [(LLP_RUN, &whole_process[..]), (LIBRARIES, &[Section::Python, Section::Dask])];
    let wanted =
        needs.into_iter().filter(|(_, sections)| sections.iter().any(|&it| options.wants(it)));
    let release = build_release(wanted.map(|(target, _)| target))?;
    // The program reads the same command line.
    shell::run(Command::new(release.join("examples/peers")).args(std::env::args_os().skip(1)))
}
