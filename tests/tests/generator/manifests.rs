//! A library with `test = false` builds no empty test program, and would skip a unit test silently.

use std::fs;
use std::path::{Path, PathBuf};

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn has_tests(path: &Path) -> bool {
    match path.is_dir() {
        true => entries(path).any(|entry| has_tests(&entry)),
        false => fs::read_to_string(path).is_ok_and(|text| text.contains("#[test]")),
    }
}

#[test]
fn every_unit_test_is_built() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let others = ["grammars", "shaders", "tests", "xtask"].map(|name| root.join(name));
    for package in entries(&root.join("crates")).filter(|it| it.is_dir()).chain(others) {
        let manifest = fs::read_to_string(package.join("Cargo.toml")).unwrap();
        let mut library = manifest.lines().skip_while(|line| *line != "[lib]");
        let is_skipped =
            library.find(|line| ["test = false", ""].contains(line)) == Some("test = false");
        assert!(
            !is_skipped || !has_tests(&package.join("src")),
            "{} has unit tests: remove `test = false` from its manifest",
            package.display()
        );
    }
}
