//! Builds and starts the benchmark program, whose source is in `xtask/peers`.

use std::process::Command;

use anyhow::{Result, ensure};
use xtask::bench_options::{Options, Section};
use xtask::peak_memory::GNU_TIME;
use xtask::setup::{self, IEEE_DATA, ISO_CODES, MIME_INFO, Need, Probe, VULKAN, program};
use xtask::shell::{self, LIBRARIES, LLP_RUN, build_release};

const PEERS: [Need; 10] = [
    program("bison"),
    program("flex"),
    program("gcc"),
    program("g++"),
    program("jq"),
    Need("libsimdjson-dev", Probe::Path("/usr/include/simdjson.h")),
    ISO_CODES,
    MIME_INFO,
    GNU_TIME,
    IEEE_DATA,
];

pub fn run(options: &Options) -> Result<()> {
    for path in options.files.iter().chain(&options.c) {
        ensure!(path.exists(), "{} does not exist", path.display());
    }
    setup::install(PEERS.iter().chain(VULKAN.iter().filter(|_| options.gpu == "vulkan")))?;
    let whole_process = [Section::Output, Section::Memory, Section::Startup, Section::Growth];
    let needs = [(LLP_RUN, &whole_process[..]), (LIBRARIES, &[Section::Python, Section::Dask])];
    let wanted =
        needs.into_iter().filter(|(_, sections)| sections.iter().any(|&it| options.wants(it)));
    let release = build_release(wanted.map(|(target, _)| target))?;
    // The program reads the same options, which follow `xtask bench`.
    shell::run(Command::new(release.join("examples/peers")).args(std::env::args_os().skip(2)))
}
