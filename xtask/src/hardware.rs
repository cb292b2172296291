//! Packs the hardware bundle. The program that it runs is in `xtask/peers/hardware`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use bytesize::ByteSize;
use xtask::setup::{self, VULKAN};
use xtask::shell::{LLP_RUN, build_release, empty_work_dir, output, run, workspace};

use crate::bench::NATIVE_PEERS;

const NAME: &str = "llp-hardware";
const LARGEST: ByteSize = ByteSize::mib(50);

/// Returns the archive.
pub fn pack() -> Result<PathBuf> {
    let is_supported = cfg!(all(target_os = "linux", target_arch = "x86_64"));
    ensure!(is_supported, "the bundle is for x86-64 Linux, and has to be built there");
    setup::install(NATIVE_PEERS.iter().chain(&VULKAN))?;
    let release = build_release([LLP_RUN, "--bin=llp-gen", "--bin=llp-bench"])?;
    let dir = empty_work_dir("hardware")?;
    let root = dir.join(NAME);
    for folder in ["bin", "lib", "loader", "licenses"] {
        fs::create_dir_all(root.join(folder))?;
    }

    for program in ["llp-run", "llp-gen", "llp-bench", "examples/peers"] {
        let stripped = root.join("bin").join(program.trim_start_matches("examples/"));
        run(Command::new("strip").arg(release.join(program)).arg("-o").arg(stripped))?;
    }
    run(Command::new(root.join("bin/peers")).arg("compile-peers").arg(root.join("lib")))?;
    copy_library("libsimdjson.so", "libsimdjson-dev", &root, "lib")?;
    copy_library("libvulkan.so.1", "libvulkan1", &root, "loader")?;
    fs::copy(workspace().join("xtask/peers/hardware/run"), root.join("run"))?;
    let mut git = Command::new("git");
    git.args(["describe", "--always", "--dirty"]).current_dir(workspace());
    fs::write(root.join("commit"), output(&mut git)?)?;

    let archive = dir.join(format!("{NAME}.tar.gz"));
    let mut tar = Command::new("tar");
    run(tar.args(["--owner=0", "--group=0", "-czf"]).arg(&archive).arg(NAME).current_dir(&dir))?;
    fs::remove_dir_all(root)?;
    let size = ByteSize(fs::metadata(&archive)?.len());
    ensure!(size <= LARGEST, "{} has {size}, and may have {LARGEST}", archive.display());
    eprintln!("{}: {size}", archive.display());
    Ok(archive)
}

/// Copies a library of this system under the name that programs load it by, with its licence.
fn copy_library(file: &str, package: &str, root: &Path, folder: &str) -> Result<()> {
    let found = output(Command::new("gcc").arg(format!("-print-file-name={file}")))?;
    let headers = output(Command::new("objdump").args(["--private-headers", found.trim()]))?;
    let name = headers.split_whitespace().skip_while(|word| *word != "SONAME").nth(1);
    fs::copy(found.trim(), root.join(folder).join(name.context("the library has no name")?))?;
    let licence = format!("/usr/share/doc/{package}/copyright");
    if let Err(error) = fs::copy(&licence, root.join("licenses").join(package)) {
        eprintln!("note: the bundle lacks {licence}: {error}");
    }
    Ok(())
}

/// Runs the archive as another machine would: from elsewhere, and without cargo's environment.
pub fn run_small(archive: &Path, arguments: &[String]) -> Result<()> {
    let dir = tempfile::tempdir()?;
    run(Command::new("tar").arg("-xzf").arg(archive).current_dir(&dir))?;
    let mut bundle = Command::new(dir.path().join(NAME).join("run"));
    bundle.env_remove("LD_LIBRARY_PATH").current_dir(&dir);
    // A software driver spends minutes on compiling shaders, whatever the size.
    run(bundle.args(["--size=8MB", "--runs=2", "--limit=1800"]).args(arguments))
}
