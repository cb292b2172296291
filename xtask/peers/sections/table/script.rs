//! A Python process that stays warm, and answers each line with a line.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};

pub struct Script {
    child: Child,
    pipes: RefCell<(ChildStdin, BufReader<ChildStdout>)>,
}

impl Script {
    /// `script` is a file, or `-c` and its text.
    pub fn start(mut python: Command, script: &[&str]) -> Result<Self> {
        python.arg("-B").args(script);
        let mut child = python.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (input, output) = child.stdin.take().zip(child.stdout.take()).context("no pipes")?;
        Ok(Self { child, pipes: RefCell::new((input, BufReader::new(output))) })
    }

    pub fn ask(&self, line: &str) -> Result<String> {
        let ((input, output), mut answer) = (&mut *self.pipes.borrow_mut(), String::new());
        input.write_all(format!("{line}\n").as_bytes())?;
        ensure!(output.read_line(&mut answer)? > 0, "the Python process has ended");
        Ok(answer.trim().to_owned())
    }
}

impl Drop for Script {
    /// An empty line ends it, and lets it stop the processes that it has started.
    fn drop(&mut self) {
        _ = self.ask("");
        _ = self.child.wait();
    }
}
