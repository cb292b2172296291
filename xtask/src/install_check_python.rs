//! Checks that the Python package works from its wheel, its source distribution and git, each in a new
//! virtual environment away from the source tree.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use xtask::python::{new_environment, pip_install, python};
use xtask::shell::{output, run};

use crate::install_check::{repository_and_head, try_commands};

const SCRIPT: &str = r#"
import pathlib, llp, llp.dask
pathlib.Path("in.csv").write_text('n,text\n' + '1,"two\nlines"\n' * 100)
for backend in ["cpu", "vulkan"]:
    assert llp.Engine("csv", backend=backend).check("in.csv").backend == backend
    table = llp.read_table("in.csv", "csv", backend=backend)
    frame = llp.dask.read_table("in.csv", "csv", backend=backend, blocksize=300)
    print(backend, table.num_rows, table["text"][0].as_py().split(), frame.npartitions, frame.n.sum().compute())
folder = pathlib.Path(llp.__file__).parent
print(sorted(it.name for it in folder.iterdir() if it.suffix in (".pyi", ".typed")))
"#;

const EXPECTED: &str = "\
cpu 100 ['two', 'lines'] 5 100
vulkan 100 ['two', 'lines'] 5 100
['_native.pyi', 'py.typed']
";

/// With one unoptimised profile and one folder, the three builds share their dependencies.
fn quickly<'c>(command: &'c mut Command, scratch: &Path) -> &'c mut Command {
    command
        .env("CARGO_TARGET_DIR", scratch.join("target"))
        .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")
}

fn only_file(dir: &Path) -> Result<PathBuf> {
    Ok(fs::read_dir(dir)?.next().context("maturin has made nothing")??.path())
}

pub fn check() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let (scratch, (repository, head)) = (scratch.path(), repository_and_head()?);
    let make = |what: &str, options: &[&str]| {
        let (mut maturin, out) = (python()?, scratch.join(what));
        run(quickly(&mut maturin, scratch)
            .args(["-m", "maturin", what, "--out"])
            .arg(&out)
            .args(options))?;
        only_file(&out).map(|file| format!("{}[dask]", file.display()))
    };
    let (wheel, sources) = (make("build", &["--release", "--locked"])?, make("sdist", &[])?);
    ensure!(wheel.contains("-abi3-"), "{wheel} is for one version of Python only");
    // pip 23, which comes with Python 3.11, takes no URL without a host.
    let repository = repository.replacen("file://", "file://localhost", 1);
    for requirement in [wheel, sources, format!("llp-parser[dask] @ git+{repository}@{head}")] {
        let programs = new_environment(&scratch.join("environment"))?;
        run(quickly(&mut pip_install(&programs), scratch)
            .arg("--no-cache-dir")
            .arg(&requirement)
            .current_dir(scratch))?;
        let printed = output(
            Command::new(programs.join("python")).args(["-c", SCRIPT]).current_dir(scratch),
        )?;
        ensure!(printed == EXPECTED, "installed as {requirement}, it prints:\n{printed}");
        try_commands(&programs)?;
    }
    println!("All three installs of the Python package work.");
    Ok(())
}
