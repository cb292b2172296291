//! Where results go: a file that is written whole or not at all, or a stream.

mod atomic;

use std::fs::{self, File, OpenOptions};
use std::io::{self, IoSlice, IsTerminal, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::SpooledTempFile;

use atomic::{AtomicFile, Staged};

const SPOOL_IN_MEMORY: usize = 4 << 20;
const MOST_LINKS: usize = 40;

enum Sink {
    Atomic(AtomicFile),
    Stream(Box<dyn Write + Send>),
    /// The null device, which needs nothing held back for it to be rewound.
    Null(File),
    Spooled(SpooledTempFile, Box<dyn Write + Send>),
}

impl Sink {
    fn in_place(file: File) -> Self {
        if is_null(&file) { Self::Null(file) } else { Self::Stream(Box::new(file)) }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Atomic(atomic) => atomic.file(),
            Self::Stream(stream) => stream,
            Self::Null(file) => file,
            Self::Spooled(spool, _) => spool,
        }
    }

    /// Writes all that is held back. Gives a file that has yet to take its name.
    fn close(self) -> io::Result<Option<Staged>> {
        match self {
            Self::Atomic(atomic) => return atomic.stage().map(Some),
            Self::Stream(mut stream) => stream.flush()?,
            Self::Null(_) => {}
            Self::Spooled(mut spool, mut stream) => {
                spool.rewind()?;
                io::copy(&mut io::BufReader::with_capacity(1 << 20, spool), &mut stream)?;
                stream.flush()?;
            }
        }
        Ok(None)
    }
}

/// Its errors lose their kind, so that a closed pipe is a failure like any other.
struct NeedsReader<W>(W);

impl<W: Write> Write for NeedsReader<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write_all(bytes).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(io::Error::other)
    }
}

#[cfg(unix)]
fn is_null(file: &File) -> bool {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let device = |facts: fs::Metadata| facts.file_type().is_char_device().then(|| facts.rdev());
    let own = file.metadata().ok().and_then(device);
    own.is_some() && own == fs::metadata("/dev/null").ok().and_then(device)
}

#[cfg(not(unix))]
fn is_null(_: &File) -> bool {
    false
}

#[cfg(unix)]
fn stdout_file() -> io::Result<File> {
    Ok(std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?.into())
}

#[cfg(windows)]
fn stdout_file() -> io::Result<File> {
    Ok(std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()?.into())
}

/// Dropping it without [`commit`](Self::commit) leaves any older file as it was.
pub struct OutputFile {
    sink: Sink,
    name: String,
}

impl OutputFile {
    pub fn stdout() -> Self {
        // `Stdout` searches all that it is given for line ends, but it knows how to write to a console.
        let file = stdout_file().ok().filter(|file| !file.is_terminal());
        let sink = file.map_or_else(|| Sink::Stream(Box::new(io::stdout())), Sink::in_place);
        Self { sink, name: "to standard output".into() }
    }

    pub fn is_stdout(path: &Path) -> bool {
        path == "-" || path == "/dev/stdout"
    }

    /// Devices and pipes are written in place.
    pub fn create(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let sink = match path.to_str() {
            _ if Self::is_stdout(path) => return Ok(Self::stdout()),
            Some("/dev/stderr") => Ok(Sink::Stream(Box::new(io::stderr()))),
            _ => match replaced_file(path) {
                Some(target) => AtomicFile::new(target).map(Sink::Atomic),
                None => OpenOptions::new().append(true).open(path).map(Sink::in_place),
            },
        };
        Ok(Self { sink: sink.with_context(|| format!("cannot write {name}"))?, name })
    }

    /// Whether what is written can be read before `commit`.
    pub fn is_stream(&self) -> bool {
        matches!(self.sink, Sink::Stream(_) | Sink::Null(_))
    }

    /// Whether someone may have read what was written before `commit`.
    pub fn is_read_early(&self) -> bool {
        matches!(self.sink, Sink::Stream(_))
    }

    /// Allows [`overwrite_start`](Self::overwrite_start), by holding a stream back until `commit`.
    #[must_use]
    pub fn rewindable(mut self) -> Self {
        if let Sink::Stream(stream) = self.sink {
            self.sink = Sink::Spooled(SpooledTempFile::new(SPOOL_IN_MEMORY), stream);
        }
        self
    }

    /// Replaces the first bytes. Nothing may be written afterwards.
    pub fn overwrite_start(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.sink {
            Sink::Atomic(atomic) => atomic.file().seek(SeekFrom::Start(0)),
            Sink::Spooled(spool, _) => spool.seek(SeekFrom::Start(0)),
            Sink::Null(_) => Ok(0),
            Sink::Stream(_) => Err(io::ErrorKind::NotSeekable.into()),
        }?;
        self.write_all(bytes)
    }

    /// The context for a failed write.
    pub fn failure(&self) -> String {
        match self.sink {
            Sink::Spooled(..) => format!("cannot write {} through a temporary file", self.name),
            _ => format!("cannot write {}", self.name),
        }
    }

    /// For one of several outputs, whose reader may not end the run early as `head` does.
    #[must_use]
    pub fn needing_reader(mut self) -> Self {
        if let Sink::Stream(stream) = self.sink {
            self.sink = Sink::Stream(Box::new(NeedsReader(stream)));
        }
        self
    }

    pub fn commit(self) -> Result<()> {
        Self::commit_all([self])
    }

    /// No file takes its name unless all do, and all the streams are written.
    pub fn commit_all(outputs: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut outputs = Vec::from_iter(outputs);
        // A stream may wait for its reader, and Ctrl-C would then leave staged files behind.
        outputs.sort_by_key(|output| matches!(output.sink, Sink::Atomic(_)));
        let mut staged = Vec::new();
        for output in outputs {
            let failure = output.failure();
            staged.extend(output.sink.close().context(failure.clone())?.map(|it| (it, failure)));
        }
        let mut undoings = Vec::new();
        for (file, failure) in staged {
            match file.rename() {
                Ok(undo) => undoings.push(undo),
                Err(error) => {
                    undoings.into_iter().for_each(|undo| undo());
                    return Err(error).context(failure);
                }
            }
        }
        Ok(())
    }

    /// With these bytes written.
    pub fn with(mut self, bytes: &[u8]) -> Result<Self> {
        self.write_all(bytes).with_context(|| self.failure())?;
        Ok(self)
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.writer().write(bytes)
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        self.sink.writer().write_vectored(parts)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.writer().flush()
    }
}

/// The regular file, present or not, that `path` leads to. A rename must replace that, and never a
/// link to it, a device, or a file that is named by an open descriptor.
fn replaced_file(path: &Path) -> Option<PathBuf> {
    let names_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
    if path == "-" || names_folder || path.metadata().is_ok_and(|older| !older.is_file()) {
        return None;
    }
    let mut path = std::path::absolute(path).ok()?;
    for _ in 0..MOST_LINKS {
        let folder = path.parent()?.canonicalize().ok()?;
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return None;
        }
        match fs::read_link(&path) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Some(folder.join(path.file_name()?)),
        }
    }
    None
}

/// Refuses outputs that would replace an input or each other.
pub fn refuse_overlap<'a, const COUNT: usize>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: [&Option<PathBuf>; COUNT],
) -> Result<()> {
    let targets: Vec<PathBuf> =
        outputs.into_iter().flatten().filter_map(|path| replaced_file(path)).collect();
    for (index, target) in targets.iter().enumerate() {
        ensure!(!targets[..index].contains(target), "two outputs are both {}", target.display());
    }
    if targets.iter().any(|target| target.exists()) {
        for input in inputs {
            let is_replaced = input.canonicalize().is_ok_and(|input| targets.contains(&input));
            ensure!(!is_replaced, "{} is both an input and an output", input.display());
        }
    }
    Ok(())
}
