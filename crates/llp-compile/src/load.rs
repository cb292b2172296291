//! Finds the grammar that a command line names.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use llp_grammar::{Diagnostic, Dialect, MAX_FILE_BYTES, Source};
use llp_grammars::Builtin;

/// Reads a grammar file, or else the built-in grammar of that name.
///
/// # Errors
/// There is neither, or the file cannot be read or is too large.
pub fn load(name_or_path: &Path) -> Result<Source, Diagnostic> {
    let name = name_or_path.to_string_lossy();
    if let Some(builtin) = Builtin::named(&name)
        && (name_or_path.is_dir() || !name_or_path.exists())
    {
        return Ok(Source::new(builtin.name, builtin.source, Dialect::Llp));
    }
    let mut bytes = Vec::new();
    let read = File::open(name_or_path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    match read {
        Ok(length) if length > MAX_FILE_BYTES => Err(Diagnostic::error(format!(
            "{name} is over the limit of {} MiB for a grammar file",
            MAX_FILE_BYTES >> 20
        ))
        .help("the grammar comes before the input")),
        Ok(_) => Ok(Source::decode(&name, &bytes, Dialect::of_path(name_or_path))),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err(not_found(name_or_path)),
        Err(error) => Err(Diagnostic::error(format!("cannot read the grammar {name}: {error}"))),
    }
}

fn not_found(path: &Path) -> Diagnostic {
    let name = path.display();
    let fault = Diagnostic::error(format!("no file or built-in grammar is named `{name}`"));
    let with_extension = path.with_extension("llp");
    if with_extension.is_file() {
        return fault.help(format!("did you mean `{}`?", with_extension.display()));
    }
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let names = || llp_grammars::ALL.iter().map(|builtin| builtin.name);
    match names().map(|known| (strsim::osa_distance(&stem, known), known)).min() {
        Some((distance, known)) if distance <= (known.len() + 1) / 3 => {
            fault.help(format!("did you mean the built-in `{known}`?"))
        }
        _ => fault
            .note(format!("the built-in grammars are {}", names().collect::<Vec<_>>().join(", "))),
    }
}
