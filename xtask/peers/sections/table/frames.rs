//! polars, pyarrow and DuckDB, in a Python process that stays warm.

use std::cell::RefCell;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use arrow_ipc::writer::FileWriter;
use llp::Table;
use serde_json::json;
use xtask::setup::python_modules;

use super::Workload;

pub struct Frames {
    child: Child,
    pipes: RefCell<(ChildStdin, BufReader<ChildStdout>)>,
    pub versions: String,
}

impl Frames {
    /// Fails unless each of them reads `expected`.
    pub fn start(workload: &Workload, expected: &Table) -> Result<Self> {
        let saved = workload.file.path().with_extension("arrow");
        let mut writer = FileWriter::try_new_buffered(File::create(&saved)?, &expected.schema)?;
        expected.batches.iter().try_for_each(|batch| writer.write(batch))?;
        writer.finish()?;

        let mut python = Command::new("python3");
        python.args(["-c", include_str!("frames.py")]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let modules = python_modules(&["pyarrow", "polars", "duckdb"])?;
        let mut child = python.env("PYTHONPATH", modules).spawn()?;
        let (input, output) = child.stdin.take().zip(child.stdout.take()).context("no pipes")?;
        let pipes = RefCell::new((input, BufReader::new(output)));
        let mut frames = Self { child, pipes, versions: String::new() };

        let by_path = workload.columns.iter().filter_map(|column| column.split_once("=."));
        let by_name = expected.schema.fields().iter().map(|field| vec![field.name().as_str()]);
        let mut paths: Vec<Vec<_>> = by_path.map(|(_, path)| path.split('.').collect()).collect();
        paths.extend(by_name.filter(|_| workload.columns.is_empty()));
        let (file, grammar) = (workload.file.path(), workload.grammar);
        let request =
            json!({ "file": file, "grammar": grammar, "paths": paths, "expected": saved });
        let versions = frames.ask(&request.to_string());
        std::fs::remove_file(saved)?;
        frames.versions = versions?;
        Ok(frames)
    }

    pub fn ask(&self, line: &str) -> Result<String> {
        let ((input, output), mut answer) = (&mut *self.pipes.borrow_mut(), String::new());
        input.write_all(format!("{line}\n").as_bytes())?;
        ensure!(output.read_line(&mut answer)? > 0, "the Python process has ended");
        Ok(answer.trim().to_owned())
    }
}

impl Drop for Frames {
    fn drop(&mut self) {
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
