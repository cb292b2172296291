//! `llp._native`, which the Python code of the package is built on. Every call that may take long
//! releases the GIL.

mod arrow;
mod buffer;
mod engine;
mod errors;
mod grammar;
mod local;
mod scan;
mod source;
mod split;
mod table;

use std::ffi::OsString;
use std::io::Write;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// Runs the command that the first argument names, and gives its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> PyResult<u8> {
    let main = match arguments.first().and_then(|name| name.to_str()) {
        Some("llp-run") => llp_cli::run::main,
        Some("llp-gen") => llp_cli::generator::main,
        Some("llp-bench") => llp_cli::bench::main,
        _ => return Err(PyValueError::new_err("there is no such command")),
    };
    let status = py.detach(|| main(arguments));
    // A program's own exit would do this. The command has reported any failure to write.
    _ = std::io::stdout().flush();
    Ok(status as u8)
}

/// `None` unless the commands would take it for a size.
#[pyfunction]
fn parse_size(text: &str) -> Option<u64> {
    text.parse().ok().map(|size: bytesize::ByteSize| size.as_u64())
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::{
        arrow::Batches,
        engine::Engine,
        grammar::{Grammar, Summary, builtin_for},
        parse_size, run_command,
        scan::Scan,
        split::Splitter,
        table::{read_table, reject_line, sample_table},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    // Python aligns an object to two words, and PyO3 puts a class's value into it unchecked.
    const _: () = assert!(
        align_of::<(Batches, Engine, Grammar, Summary, Scan, Splitter)>() <= 2 * size_of::<usize>()
    );
}
