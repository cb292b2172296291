//! simdjson's DOM parser on one thread.

use anyhow::{Result, ensure};
use libloading::Library;

use crate::native;

pub struct Simdjson {
    library: Library,
    padded: Vec<u8>,
    size: usize,
}

impl Simdjson {
    pub fn new(text: &str) -> Result<Self> {
        let dir = native::work_dir("simdjson")?;
        let library = native::build("g++", "simdjson.cpp", &dir, &["-std=c++17", "-lsimdjson"])?;
        // SAFETY: the signature is the one in simdjson.cpp.
        let padding = unsafe { library.get::<extern "C" fn() -> usize>(b"padding")?() };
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
