//! Writes every shader as a complete module into a folder: `dump_shaders DIR`.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let dir = env::args_os().nth(1).map(PathBuf::from);
    let dir = dir.ok_or_else(|| io::Error::other("usage: dump_shaders DIR"))?;
    fs::create_dir_all(&dir)?;
    for llp_gpu::Sample { name, text, .. } in llp_gpu::shader_modules() {
        fs::write(dir.join(name).with_extension("wgsl"), text)?;
    }
    Ok(())
}
