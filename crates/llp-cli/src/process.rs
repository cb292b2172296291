//! How a command starts and ends.

use std::io;
use std::process::ExitCode;

use crate::messages;

/// An exit status. Of several, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Accepted = 0,
    Rejected = 1,
    /// Bad usage, grammar or I/O, or a limit.
    Bad = 2,
    Device = 3,
}

impl Status {
    pub fn of(error: &llp::Error) -> Self {
        match error {
            llp::Error::Rejected(it) if it.kind == llp::RejectionKind::Inference => Self::Bad,
            llp::Error::Rejected(_) => Self::Rejected,
            llp::Error::Device(_) => Self::Device,
            _ => Self::Bad,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

/// Whether the reader of the output has gone, as `head` does.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == io::ErrorKind::BrokenPipe)
}

/// Whether an output could not be written, though it was wanted and within the budget.
pub fn is_failed_write(error: &anyhow::Error) -> bool {
    let is_other = |kind| !matches!(kind, io::ErrorKind::BrokenPipe | io::ErrorKind::OutOfMemory);
    error.downcast_ref().map(io::Error::kind).is_some_and(is_other)
}

/// Each context and cause in turn. The message of one of llp's errors has its cause in it.
fn describe(error: &anyhow::Error) -> String {
    let mut parts = Vec::new();
    for cause in error.chain() {
        let advised =
            cause.downcast_ref().and_then(io::Error::get_ref).and_then(|it| it.downcast_ref());
        let own = cause.downcast_ref().map(messages::with_flag).or(advised.map(messages::spelled));
        parts.push(own.clone().unwrap_or_else(|| cause.to_string()));
        if own.is_some() {
            break;
        }
    }
    parts.join(": ")
}

/// Reports a failure, and gives the exit status.
pub fn conclude(outcome: anyhow::Result<Status>) -> Status {
    outcome.unwrap_or_else(|error| {
        if is_closed_pipe(&error) {
            return Status::Accepted;
        }
        match error.downcast_ref::<llp::GrammarError>() {
            Some(faults) => messages::print(&faults.render(messages::is_styled())),
            None => messages::error(&describe(&error)),
        }
        error.downcast_ref().map_or(Status::Bad, Status::of)
    })
}

/// Keeps GPU drivers from printing "error: XDG_RUNTIME_DIR is invalid or not set" on a headless
/// machine. They only look there for a Wayland display, and nothing can lie under `/dev/null`.
///
/// # Safety
/// The process must have no other thread.
pub unsafe fn quieten_drivers() {
    const NAME: &str = "XDG_RUNTIME_DIR";
    let is_usable =
        std::env::var_os(NAME).is_some_and(|dir| dir.as_encoded_bytes().starts_with(b"/"));
    if cfg!(unix) && !is_usable {
        // SAFETY: with one thread, nothing can be reading the environment.
        unsafe { std::env::set_var(NAME, "/dev/null") };
    }
}
