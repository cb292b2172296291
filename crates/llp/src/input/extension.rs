//! Which built-in grammar a file's name stands for.

use std::path::Path;

use llp_grammars::EXTENSIONS;

use super::COMPRESSED_EXTENSIONS;

/// Block gzip, which variant and read files often come in.
const BGZF_EXTENSION: &str = "bgz";

/// The name of the built-in for a file's extension, in any letter case and past those of compression.
pub fn builtin_for(path: &Path) -> Option<&'static str> {
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    let mut extensions = name.split_once('.')?.1.rsplit('.');
    let own = extensions.find(|it| !COMPRESSED_EXTENSIONS.contains(it) && *it != BGZF_EXTENSION)?;
    EXTENSIONS.iter().find(|(_, all)| all.contains(&own)).map(|&(builtin, _)| builtin)
}
