//! Files from Debian's iso-codes and shared-mime-info, which `cargo xtask test` installs.
//!
//! `LLP_TEST_FILES` names further folders, whose files are parsed with the built-in grammar of
//! their extension.

use std::path::{Path, PathBuf};
use std::{env, fs};

use llp::{Backend, Emit, Tree};
use serde_json::Value;

use crate::harness::{Outcome, builtin, open};
use crate::json_values::value;

on_every_backend!(json_files, xml_files, other_files);

fn files(dir: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir).unwrap_or_else(|error| panic!("{}: {error}", dir.display()));
    let paths = entries.map(|entry| entry.unwrap().path());
    // Debian 12 ships an empty iso_3166-3.xml.
    let is_filled = |path: &PathBuf| !path.is_symlink() && path.metadata().unwrap().len() > 0;
    paths
        .filter(|path| path.extension().is_some_and(|e| e == extension))
        .filter(is_filled)
        .collect()
}

/// Parses the files in `dirs` and the user's, and checks that `sequential` gives the same results.
fn each_tree(backend: Backend, name: &str, dirs: &[&str], check: impl Fn(&str, &Tree)) {
    let mut paths = Vec::new();
    for dir in dirs {
        let found = files(Path::new(dir), name);
        assert!(!found.is_empty(), "{dir} has no .{name} file");
        paths.extend(found);
    }
    for dir in env::var_os("LLP_TEST_FILES").iter().flat_map(env::split_paths) {
        paths.extend(files(&dir, name));
        paths.extend(if name == "jsonl" { files(&dir, "ndjson") } else { Vec::new() });
    }
    let grammar = builtin(name);
    let (engine, reference) = (open(&grammar, backend), open(&grammar, Backend::Sequential));
    for path in paths {
        println!("{}", path.display());
        let text = fs::read_to_string(&path).unwrap();
        let tree = engine.tree(&text).unwrap_or_else(|error| panic!("{error}"));
        assert!(tree == reference.tree(&text).unwrap(), "the trees differ");
        let left_parse = |engine| Outcome::of(engine, (&text).into(), Emit::LeftParse);
        assert!(left_parse(&engine) == left_parse(&reference), "the left parses differ");
        check(&text, &tree);
    }
}

fn json_files(backend: Backend) {
    each_tree(backend, "json", &["/usr/share/iso-codes/json"], |text, tree| {
        assert!(value(tree.root(), text) == serde_json::from_str::<Value>(text).unwrap());
    });
}

/// Names are checked apart from the tree, so their matching is evidence of its nesting.
fn xml_files(backend: Backend) {
    let tag_name = |tag: &str| {
        tag.split(['<', '/', '>', ' ', '\t', '\n']).find(|part| !part.is_empty()).map(str::to_owned)
    };
    let dirs = ["/usr/share/xml/iso-codes", "/usr/share/mime/packages"];
    each_tree(backend, "xml", &dirs, |text, tree| {
        let ends: Vec<_> = tree.nodes().filter(|node| node.name() == "end_tag").collect();
        assert_eq!(ends.is_empty(), !text.contains("</"));
        for end in ends {
            let start = end.parent().unwrap().children().next().unwrap();
            assert_eq!(tag_name(start.text(text).unwrap()), tag_name(end.text(text).unwrap()));
        }
    });
}

fn other_files(backend: Backend) {
    let samples = [concat!(env!("CARGO_MANIFEST_DIR"), "/../bench-data")];
    each_tree(backend, "jsonl", &samples, |text, tree| {
        let values = tree.root().children().filter(|node| node.name() != "newline");
        let lines = text.lines().filter(|line| !line.trim().is_empty());
        let wanted = lines.map(|line| serde_json::from_str::<Value>(line).unwrap());
        assert!(values.map(|node| value(node, text)).eq(wanted));
    });
    for name in ["csv", "sexp", "graphql"] {
        each_tree(backend, name, &samples, |_, _| {});
    }
}
