//! The first release's `cpu` backend, loaded into this process.

use std::ffi::{CString, c_char, c_void};
use std::sync::OnceLock;

use anyhow::{Result, ensure};
use libloading::Library;
use llp::Simd;

type Open = unsafe extern "C" fn(*const c_char, *const c_char) -> *mut c_void;
type Parse = unsafe extern "C" fn(*mut c_void, *const u8, usize, bool) -> usize;
type Close = unsafe extern "C" fn(*mut c_void);

pub struct Release {
    session: *mut c_void,
    parse: Parse,
    close: Close,
}

/// It is never unloaded, since its threads end only some time after a session does.
fn library() -> Result<&'static Library> {
    static LIBRARY: OnceLock<Library> = OnceLock::new();
    if let Some(library) = LIBRARY.get() {
        return Ok(library);
    }
    // SAFETY: the library was just built from this project's own history.
    let library = unsafe { Library::new(xtask::released::library()?) }?;
    Ok(LIBRARY.get_or_init(|| library))
}

impl Release {
    pub fn open(grammar: &str, simd: Simd) -> Result<Self> {
        let (library, names) = (library()?, [CString::new(grammar)?, CString::new(simd.name())?]);
        // SAFETY: the signatures are those in native/release.rs.
        unsafe {
            let session =
                library.get::<Open>(b"open_session")?(names[0].as_ptr(), names[1].as_ptr());
            ensure!(!session.is_null(), "the first release cannot run {grammar} with {simd}");
            let (parse, close) = (*library.get(b"parse")?, *library.get(b"close_session")?);
            Ok(Self { session, parse, close })
        }
    }

    /// Returns the count of tokens.
    pub fn check(&mut self, text: &str) -> Result<usize> {
        self.count(text, false)
    }

    /// Refills a tree that can be walked, and returns the count of nodes.
    pub fn tree(&mut self, text: &str) -> Result<usize> {
        self.count(text, true)
    }

    fn count(&mut self, text: &str, wants_tree: bool) -> Result<usize> {
        // SAFETY: the session is open until this is dropped.
        let count = unsafe { (self.parse)(self.session, text.as_ptr(), text.len(), wants_tree) };
        ensure!(count > 0, "the first release rejects the input");
        Ok(count)
    }
}

impl Drop for Release {
    fn drop(&mut self) {
        // SAFETY: the session is open, and is not used again.
        unsafe { (self.close)(self.session) }
    }
}
