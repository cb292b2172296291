//! Which release of each peer is timed.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result};
use xtask::shell::{output, workspace};

pub fn of_peers() -> Result<String> {
    let mut names = Vec::new();
    for program in ["bison", "flex", "gcc", "jq"] {
        let text = output(Command::new(program).arg("--version"))?;
        let version = text.lines().next().and_then(|line| line.rsplit([' ', '-']).next());
        names.push(format!("{program} {}", version.unwrap_or_default()));
    }
    let header = fs::read_to_string("/usr/include/simdjson.h")?;
    let simdjson = header.lines().find_map(|line| line.strip_prefix("#define SIMDJSON_VERSION "));
    names.push(format!(
        "simdjson {}",
        simdjson.context("simdjson.h has no version")?.trim_matches('"')
    ));
    let lock = fs::read_to_string(workspace().join("Cargo.lock"))?;
    for name in [
        "logos",
        "serde_json",
        "sonic-rs",
        "quick-xml",
        "pgn-reader",
        "needletail",
        "noodles-vcf",
        "oxttl",
    ] {
        let after = lock.split_once(&format!("name = \"{name}\"\nversion = \""));
        let version = after.and_then(|(_, after)| after.split('"').next());
        names.push(format!("{name} {}", version.with_context(|| format!("{name} is not locked"))?));
    }
    Ok(names.join(", "))
}
