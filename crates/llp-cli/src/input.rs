//! Opens input files.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use llp::internal::InputFile;

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call an input.
pub fn name(path: &Path) -> String {
    if is_stdin(path) { "<stdin>".into() } else { path.display().to_string() }
}

/// Opens a file or standard input. `bytes_read` grows by what is read from it.
pub fn open(path: &Path, bytes_read: Arc<AtomicU64>) -> io::Result<InputFile> {
    let file = if is_stdin(path) { stdin()? } else { File::open(path)? };
    #[cfg(target_os = "linux")]
    widen_pipe(&file);
    Ok(InputFile::new(file, bytes_read))
}

/// A pipe's usual 64 KiB make its writer wait through each job, and then the reader for the writer.
/// Where the system refuses, reading is only slower.
#[cfg(target_os = "linux")]
fn widen_pipe(file: &File) {
    const PIPE_BYTES: usize = 1 << 20;
    if rustix::pipe::fcntl_getpipe_size(file).is_ok_and(|size| size < PIPE_BYTES) {
        _ = rustix::pipe::fcntl_setpipe_size(file, PIPE_BYTES);
    }
}

#[cfg(unix)]
fn stdin() -> io::Result<File> {
    Ok(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?.into())
}

#[cfg(windows)]
fn stdin() -> io::Result<File> {
    Ok(std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned()?.into())
}
