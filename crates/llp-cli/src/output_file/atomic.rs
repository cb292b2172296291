//! A file that takes its name only when it is complete.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once};

use tempfile::{Builder, TempPath};

const PREFIX: &str = ".llp-";

/// The status of a process that Ctrl-C ended.
const EXIT_INTERRUPTED: i32 = 130;

pub struct AtomicFile {
    file: File,
    /// `None` for a file with no name, which leaves nothing behind however the process ends.
    name: Option<TempPath>,
    target: PathBuf,
}

impl AtomicFile {
    /// `target` is absolute, and no link.
    pub fn new(target: PathBuf) -> io::Result<Self> {
        let atomic = match unnamed::create(folder(&target)) {
            Some(file) => Self { file, name: None, target },
            None => Self::named(target)?,
        };
        // A rename would pass over the older file's write protection.
        match OpenOptions::new().write(true).open(&atomic.target) {
            Ok(older) => atomic.inherit(&older.metadata()?),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
        Ok(atomic)
    }

    /// Takes over the older file's owner and permissions, where the user and file system allow it.
    fn inherit(&self, older: &fs::Metadata) {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            let _ = fchown(&self.file, None, Some(older.gid()));
            let _ = fchown(&self.file, Some(older.uid()), None);
        }
        let _ = self.file.set_permissions(older.permissions());
    }

    fn named(target: PathBuf) -> io::Result<Self> {
        let mut paths = removed_on_interrupt();
        let made =
            Builder::new().prefix(PREFIX).make_in(folder(&target), |name| File::create_new(name));
        let (file, name) = made?.into_parts();
        paths.push(name.to_path_buf());
        Ok(Self { file, name: Some(name), target })
    }

    pub fn file(&mut self) -> &mut File {
        &mut self.file
    }

    /// Does all that can fail for lack of space.
    pub fn stage(self) -> io::Result<Staged> {
        let Self { file, name, target } = self;
        let name = match name {
            // Network file systems, which have no unnamed files, report a full disk only now.
            Some(name) => file.sync_data().map(|()| name)?,
            None => link_beside(&target, |name| unnamed::link(&file, name))?,
        };
        Ok(Staged { name, target })
    }
}

/// A complete file under a temporary name.
pub struct Staged {
    name: TempPath,
    target: PathBuf,
}

impl Staged {
    /// Gives what puts the older file back. That does nothing on a file system without hard links.
    pub fn rename(self) -> io::Result<impl FnOnce()> {
        let Self { name, target } = self;
        let older = link_beside(&target, |name| fs::hard_link(&target, name));
        name.persist(&target)?;
        Ok(move || match older {
            Ok(older) => drop(older.persist(target)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => drop(fs::remove_file(target)),
            Err(_) => {}
        })
    }
}

fn link_beside(target: &Path, link: impl FnMut(&Path) -> io::Result<()>) -> io::Result<TempPath> {
    Ok(Builder::new().prefix(PREFIX).make_in(folder(target), link)?.into_temp_path())
}

fn folder(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

fn removed_on_interrupt() -> MutexGuard<'static, Vec<PathBuf>> {
    static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    static HANDLER: Once = Once::new();
    let lock = || llp_host::lock(&PATHS);
    HANDLER.call_once(|| {
        // This fails where a signal is ignored, as under nohup, and then it should stay ignored.
        let _ = ctrlc::try_set_handler(move || {
            let paths = lock();
            for path in paths.iter() {
                let _ = fs::remove_file(path);
            }
            std::process::exit(EXIT_INTERRUPTED);
        });
    });
    lock()
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_named_file_replaces_its_target_only_when_committed() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out");
        fs::write(&target, "older").unwrap();
        for (commits, left) in [(false, "older"), (true, "newer")] {
            let mut atomic = AtomicFile::named(target.clone()).unwrap();
            atomic.file().write_all(b"newer").unwrap();
            assert_eq!(fs::read_to_string(&target).unwrap(), "older");
            if commits {
                drop(atomic.stage().unwrap().rename().unwrap())
            } else {
                drop(atomic)
            }
            assert_eq!(fs::read_to_string(&target).unwrap(), left);
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        }
    }
}
