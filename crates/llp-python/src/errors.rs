//! The library's errors and reports in Python's terms.

use std::io;

use llp::{Advice, Error, GrammarError, Message, Rejection, Report, Setting};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

/// Advice in the words of the package.
pub fn keywords(advice: &Advice) -> String {
    match advice {
        Advice::Change(Setting::Backend) => "backend=".into(),
        Advice::Change(Setting::Threads) => "threads=".into(),
        Advice::Change(Setting::ChunkSize) => "chunk_size=".into(),
        Advice::Change(Setting::Memory) => "memory=".into(),
        Advice::Change(Setting::Simd) => "simd=".into(),
        Advice::Change(Setting::InputFormat) => "input=".into(),
        Advice::Change(Setting::Encoding) => "encoding=".into(),
        Advice::Change(Setting::DeviceMemory) => "device_memory=".into(),
        Advice::Change(Setting::GpuTuning) => "gpu_tuning=".into(),
        Advice::Change(Setting::Parameter) => "set=".into(),
        Advice::Change(Setting::Rows) => "rows=".into(),
        Advice::Change(Setting::Column) => "columns=".into(),
        Advice::Parameter { name, value: None } => format!("set={{'{name}': …}}"),
        // Before a quote, a backslash alone would not end the string.
        Advice::Parameter { name, value: Some(value) } if value == "\\" => {
            format!(r"set={{'{name}': '\\'}}")
        }
        Advice::Parameter { name, value: Some(value) } => format!("set={{'{name}': '{value}'}}"),
        Advice::ColumnType { column, type_name } => format!("types={{'{column}': '{type_name}'}}"),
        Advice::DecimalComma => "set={'decimal': ','}".into(),
        Advice::TokenNames => "input='names'".into(),
        Advice::Restart => "use read_table".into(),
        other => other.to_string(),
    }
}

pub fn spelled(message: &Message) -> String {
    message.spelled(keywords)
}

/// Calls a function of `llp._errors`, which makes the exception.
fn made<'py>(py: Python<'py>, maker: &str, arguments: impl pyo3::call::PyCallArgs<'py>) -> PyErr {
    let exception =
        py.import("llp._errors").and_then(|module| module.call_method1(maker, arguments));
    exception.map_or_else(|failure| failure, PyErr::from_value)
}

pub fn usage(message: impl Into<String>) -> PyErr {
    Python::attach(|py| made(py, "UsageError", (message.into(),)))
}

pub fn of_grammar(error: &GrammarError) -> PyErr {
    let faults = error.faults();
    let first =
        faults.iter().find(|fault| !fault.is_warning).and_then(|fault| fault.labels.first());
    let (line, column) = first.map(|label| (label.position.line, label.position.column)).unzip();
    Python::attach(|py| made(py, "GrammarError", (error.render(false), line, column)))
}

fn of_rejection(py: Python<'_>, rejection: &Rejection, name: &str) -> PyResult<PyErr> {
    let (fields, excerpt) = (PyDict::new(py), rejection.excerpt.as_ref());
    fields.set_item("source", name)?;
    fields.set_item("kind", rejection.kind.name())?;
    fields.set_item("message", spelled(&rejection.message))?;
    fields.set_item("token", rejection.token)?;
    fields.set_item("offset", rejection.offset)?;
    fields.set_item("line", excerpt.map(|it| it.line))?;
    fields.set_item("column", excerpt.map(|it| it.column))?;
    fields.set_item("found", &rejection.found)?;
    fields.set_item("expected", &rejection.expected)?;
    fields.set_item("help", rejection.help.as_ref().map(spelled))?;
    fields.set_item(
        "fault",
        rejection.fault.as_ref().map(|it| (it.offset, it.excerpt.line, it.excerpt.column)),
    )?;
    let excerpt =
        excerpt.map(|it| PyTuple::new(py, [&it.before, &it.text, &it.after])).transpose()?;
    Ok(made(py, "parse_error", (fields, rejection.spelled(keywords), excerpt)))
}

/// What a Python callback raised comes out as it was.
fn of_io(error: io::Error, name: &str) -> PyErr {
    match (error.raw_os_error(), error.downcast::<PyErr>()) {
        (_, Ok(raised)) => raised,
        (Some(number), Err(error)) if cfg!(unix) => {
            let reason = error.to_string().replace(&format!(" (os error {number})"), "");
            PyOSError::new_err((number, reason, name.to_owned()))
        }
        (_, Err(error)) => {
            let message = error.get_ref().and_then(|cause| cause.downcast_ref());
            let cause = message.map_or_else(|| error.to_string(), spelled);
            io::Error::new(error.kind(), format!("cannot read {name}: {cause}")).into()
        }
    }
}

/// `name` is that of the input.
pub fn raise(error: Error, name: &str) -> PyErr {
    Python::attach(|py| match error {
        Error::Rejected(rejection) => {
            of_rejection(py, &rejection, name).unwrap_or_else(|failure| failure)
        }
        Error::Grammar(error) => of_grammar(&error),
        Error::Usage(message) => usage(spelled(&message)),
        Error::Dialect(message) => usage(format!("{name}: {}", spelled(&message))),
        Error::Limit(message) => made(py, "LimitError", (spelled(&message),)),
        Error::Input(error) | Error::Output(error) => of_io(error, name),
        other => made(py, "DeviceError", (other.to_string(),)),
    })
}

/// The fields of `llp.Report`.
#[derive(IntoPyObject)]
pub struct ReportFields {
    backend: &'static str,
    backend_reason: Option<String>,
    adapter: Option<String>,
    method: &'static str,
    tokens: u64,
    lexer_repairs: u64,
    retries: u64,
    notes: Vec<String>,
}

impl From<Report> for ReportFields {
    fn from(report: Report) -> Self {
        let Report { backend_reason, adapter, tokens, lexer_repairs, retries, notes, .. } = report;
        let (backend, method) = (report.backend.name(), report.method.name());
        Self { backend, backend_reason, adapter, method, tokens, lexer_repairs, retries, notes }
    }
}
