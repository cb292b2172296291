//! The inputs that a command line names.

use std::fs::File;
use std::io;
use std::path::Path;

use llp::Input;

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call an input.
pub fn name(path: &Path) -> String {
    if is_stdin(path) { "<stdin>".into() } else { path.display().to_string() }
}

/// A file or standard input. If that cannot be opened, reading it says so.
pub fn named(path: &Path) -> Input<'static> {
    if !is_stdin(path) {
        return Input::path(path);
    }
    let input = match stdin() {
        Ok(file) => {
            llp_host::widen_pipe(&file);
            Input::file(file)
        }
        Err(_) => Input::reopenable(stdin),
    };
    input.name(name(path))
}

/// That of a regular file.
pub fn size(path: &Path) -> io::Result<Option<u64>> {
    let facts = if is_stdin(path) { stdin()?.metadata() } else { path.metadata() }?;
    Ok(facts.is_file().then_some(facts.len()))
}

#[cfg(unix)]
fn stdin() -> io::Result<File> {
    Ok(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?.into())
}

#[cfg(windows)]
fn stdin() -> io::Result<File> {
    Ok(std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned()?.into())
}
