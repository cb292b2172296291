//! simdjson's DOM parser on one thread.

use std::ffi::{CStr, c_char};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use libloading::Library;
use llp::Simd;

use crate::native;

pub struct Simdjson {
    library: Library,
    padded: Vec<u8>,
    size: usize,
}

/// simdjson's kernel for the same CPUs.
fn kernel(simd: Simd) -> &'static CStr {
    match simd {
        Simd::Portable if cfg!(target_arch = "aarch64") => c"arm64",
        Simd::Portable => c"fallback",
        Simd::Avx2 => c"haswell",
        _ => c"icelake",
    }
}

impl Simdjson {
    pub fn compile() -> Result<PathBuf> {
        let dir = native::work_dir("simdjson")?;
        native::compile("g++", "simdjson.cpp", &dir, &["-std=c++17", "-lsimdjson"])
    }

    pub fn load(library: &Path, text: &str, simd: Simd) -> Result<Self> {
        let library = native::load(library)?;
        type Choose = unsafe extern "C" fn(*const c_char) -> bool;
        // SAFETY: the signatures are those in simdjson.cpp.
        let (padding, is_chosen) = unsafe {
            let padding = library.get::<extern "C" fn() -> usize>(b"padding")?();
            (padding, library.get::<Choose>(b"choose_kernel")?(kernel(simd).as_ptr()))
        };
        ensure!(is_chosen, "simdjson has no kernel {:?} for this CPU", kernel(simd));
        Ok(Self {
            library,
            padded: [text.as_bytes(), &vec![0; padding]].concat(),
            size: text.len(),
        })
    }

    pub fn parse(&self) -> Result<()> {
        type Parse = unsafe extern "C" fn(*const u8, usize) -> bool;
        // SAFETY: the signature is the one in simdjson.cpp, and the text is padded as it asks.
        let parsed =
            unsafe { self.library.get::<Parse>(b"parse_dom")?(self.padded.as_ptr(), self.size) };
        ensure!(parsed, "simdjson rejects the input");
        Ok(())
    }

    pub fn count_values(&self) -> Result<usize> {
        self.parse()?;
        // SAFETY: the signature is the one in simdjson.cpp, and a document has just been parsed.
        Ok(unsafe { self.library.get::<unsafe extern "C" fn() -> usize>(b"count_values")?() })
    }
}
