//! Checks that the commands work once installed, away from the source tree.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use xtask::setup::{self, VULKAN};
use xtask::shell::{cargo, output, run, target_dir, workspace};

const UNPUBLISHED: [&str; 3] = ["--exclude=xtask", "--exclude=llp-tests", "--exclude=llp-python"];

pub fn check() -> Result<()> {
    setup::install(&VULKAN)?;
    // Outside the workspace, or cargo would take the unpacked crates for its members.
    let scratch = tempfile::tempdir()?;

    let from_git = scratch.path().join("from-git");
    let (repository, head) = repository_and_head()?;
    run(install(&from_git).args(["--locked", "--git", &repository, "--rev", &head, "llp-cli"]))?;
    try_commands(&from_git.join("bin"))?;

    let from_packages = scratch.path().join("from-packages");
    let crates = unpack_packages(scratch.path())?;
    let mut command = install(&from_packages);
    for (name, dir) in &crates {
        if name == "llp-cli" {
            command.arg("--path").arg(dir);
        } else {
            command.arg(format!("--config=patch.crates-io.{name}.path='{}'", dir.display()));
        }
    }
    run(&mut command)?;
    for (_, dir) in &crates {
        fs::remove_dir_all(dir)?;
    }
    try_commands(&from_packages.join("bin"))?;
    println!("Both installs of the commands work.");
    Ok(())
}

pub fn repository_and_head() -> Result<(String, String)> {
    let head = output(Command::new("git").args(["rev-parse", "HEAD"]).current_dir(workspace()))?;
    Ok((format!("file://{}", workspace().display()), head.trim().to_owned()))
}

fn install(root: &Path) -> Command {
    let mut command = cargo();
    command.args(["install", "--debug", "--root"]).arg(root);
    // In the workspace's target folder, cargo would take older builds for the crates from git.
    command.env("CARGO_TARGET_DIR", root.with_file_name("target"));
    // With one profile, both installs share their dependencies.
    command.env("CARGO_PROFILE_DEV_OPT_LEVEL", "0").env("CARGO_PROFILE_DEV_DEBUG", "false");
    command
}

/// Packages the workspace and unpacks it. Returns each crate's name and folder.
fn unpack_packages(into: &Path) -> Result<Vec<(String, PathBuf)>> {
    let packages = target_dir().join("package");
    if packages.exists() {
        fs::remove_dir_all(&packages)?;
    }
    run(cargo().args(["package", "--workspace", "--no-verify"]).args(UNPUBLISHED))?;
    let mut crates = Vec::new();
    for entry in fs::read_dir(packages)? {
        let archive = entry?.path();
        let file_name = archive.file_name().unwrap_or_default().to_string_lossy();
        let Some(stem) = file_name.strip_suffix(".crate") else { continue };
        let (name, _version) = stem.rsplit_once('-').context("a package has no version")?;
        run(Command::new("tar").arg("-xzf").arg(&archive).arg("-C").arg(into))?;
        crates.push((name.to_owned(), into.join(stem)));
    }
    Ok(crates)
}

/// A built-in grammar on the GPU shows that grammars and shaders are both embedded.
pub fn try_commands(programs: &Path) -> Result<()> {
    let elsewhere = tempfile::tempdir()?;
    fs::copy(workspace().join("bench-data/sample.json"), elsewhere.path().join("in.json"))?;
    let installed = |name: &str, arguments: &[&str]| {
        output(Command::new(programs.join(name)).args(arguments).current_dir(&elsewhere))
    };
    let tree_on =
        |backend| installed("llp-run", &["--backend", backend, "--emit=tree", "json", "in.json"]);
    let tree = tree_on("sequential")?;
    ensure!(tree.contains("Member"), "the sample's tree has no members:\n{tree}");
    for backend in ["cpu", "vulkan"] {
        ensure!(tree_on(backend)? == tree, "`{backend}` gives another tree than `sequential`");
    }
    let mut without_driver = Command::new(programs.join("llp-run"));
    without_driver.args(["--emit=tree", "json", "in.json"]).current_dir(&elsewhere);
    let no_driver = elsewhere.path().join("missing.json");
    without_driver.env("VK_ICD_FILENAMES", &no_driver).env("VK_DRIVER_FILES", &no_driver);
    ensure!(output(&mut without_driver)? == tree, "`auto` gives another tree with no GPU driver");
    installed("llp-gen", &["check", "json"])?;
    installed("llp-bench", &["--help"])?;
    Ok(())
}
