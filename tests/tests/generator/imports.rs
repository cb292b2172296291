//! The parts of the `llp` crate import one way: each only those that `lib.rs` declares before it.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

fn source_of(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source_of(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path.with_extension("rs")).unwrap(),
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// What follows each `crate::` outside comments: one name, or all in its braces.
fn imported_names(source: &str) -> Vec<String> {
    let code: String =
        source.lines().flat_map(|line| [line.split("//").next().unwrap(), "\n"]).collect();
    let each = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => words(list.split('}').next().unwrap()).collect(),
        None => Vec::from_iter(words(rest).next()),
    });
    each.map(str::to_owned).collect()
}

#[test]
fn no_part_of_the_library_imports_a_later_one() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/llp/src");
    let root = fs::read_to_string(folder.join("lib.rs")).unwrap();
    let declared = root.lines().filter_map(|it| it.trim_start_matches("pub ").strip_prefix("mod "));
    let parts = Vec::from_iter(declared.map(|it| it.trim_end_matches(';')));
    let mut places: HashMap<_, _> = parts.iter().copied().zip(0..).collect();
    for export in root.split("\npub use ").skip(1) {
        let mut names = words(export.split(';').next().unwrap());
        if let Some(&place) = places.get(names.next().unwrap()) {
            places.extend(names.map(|name| (name, place)));
        }
    }
    let (mut upward, mut count) = (Vec::new(), 0);
    for (place, part) in parts.iter().enumerate() {
        for name in imported_names(&source_of(&folder.join(part))) {
            count += usize::from(places.contains_key(&name[..]));
            upward.extend(
                places.get(&name[..]).filter(|&&it| it > place).map(|_| (part, name.clone())),
            );
        }
    }
    assert!(count > 100 && upward.is_empty(), "{upward:?} of {count}");
}
