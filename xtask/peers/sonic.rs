//! sonic-rs on one thread, compiled for this CPU as its manual asks.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};

use anyhow::Result;
use libloading::Library;
use xtask::shell::cargo;

use crate::native;

pub struct Sonic(Library);

impl Sonic {
    pub fn build() -> Result<Self> {
        let (dir, mut build) = (native::work_dir("sonic")?, cargo());
        build.args(["build", "--release", "--locked", "--package=sonic-peer"]);
        native::run(build.env("RUSTFLAGS", "-C target-cpu=native").env("CARGO_TARGET_DIR", &dir))?;
        let file = dir.join(format!("release/{DLL_PREFIX}sonic_peer{DLL_SUFFIX}"));
        // SAFETY: the library was just built from the sources in native/sonic.
        Ok(Self(unsafe { Library::new(file) }?))
    }

    pub fn is_valid(&self, text: &[u8]) -> Result<bool> {
        type IsValid = unsafe extern "C" fn(*const u8, usize) -> bool;
        // SAFETY: the signature is the one in native/sonic/lib.rs.
        Ok(unsafe { self.0.get::<IsValid>(b"is_valid")?(text.as_ptr(), text.len()) })
    }
}
