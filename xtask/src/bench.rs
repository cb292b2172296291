//! Builds and starts the benchmark program, whose source is in `xtask/peers`.

use std::process::Command;

use anyhow::Result;

use crate::setup::{self, Need, Probe, VULKAN, program};
use crate::shell::{self, build_release, work_dir};

const PEERS: [Need; 6] = [
    program("bison"),
    program("flex"),
    program("gcc"),
    program("g++"),
    program("jq"),
    Need("libsimdjson-dev", Probe::Path("/usr/include/simdjson.h")),
];

pub fn run(arguments: &[String]) -> Result<()> {
    setup::install(VULKAN.iter().chain(&PEERS))?;
    let release = build_release()?;
    let mut peers = Command::new(release.join("examples/peers"));
    peers.env("LLP_RUN", release.join("llp-run")).env("LLP_PEERS_DIR", work_dir("peers")?);
    shell::run(peers.args(arguments))
}
