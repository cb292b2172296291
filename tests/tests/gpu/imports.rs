//! Each WGSL file says what it uses, and keeps its globals to itself.

use std::collections::{BTreeMap, BTreeSet};

use llp_shaders::{Constants, SOURCES, Stage};

/// With no comments, imports or names of members.
fn identifiers(source: &str) -> BTreeSet<&str> {
    let code = source
        .lines()
        .filter(|line| !line.starts_with('#'))
        .flat_map(|line| line.split("//").next());
    let is_part = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
    code.flat_map(|line| line.split(move |c| !is_part(c)))
        .flat_map(|path| path.split('.').next())
        .collect()
}

/// The names that follow one of `keywords`, at the start of a line or after its indentation.
fn declared<'s>(source: &'s str, keywords: &[&str], is_indented: bool) -> BTreeSet<&'s str> {
    let name = |line: &'s str| {
        let line = line
            .rsplit_once(") var<")
            .map_or(line, |(_, rest)| &line[line.len() - rest.len() - 4..]);
        let line = if is_indented { line.trim_start().trim_start_matches("for (") } else { line };
        let rest = keywords.iter().find_map(|keyword| line.strip_prefix(keyword))?;
        let rest = if line.starts_with("var<") { rest.split_once("> ")?.1 } else { rest };
        rest.split(|c: char| !c.is_alphanumeric() && c != '_').next()
    };
    source.lines().filter_map(name).collect()
}

/// What is wrong with `name`, among all the files.
fn faults(name: &str, source: &str) -> Vec<String> {
    let (mut owners, mut faults) = (BTreeMap::<String, BTreeSet<&str>>::new(), Vec::new());
    for (group, items) in
        Stage::Scan.generated(&Constants { cell_bits: 32, state_bits: 16, ..Constants::default() })
    {
        items.into_iter().for_each(|(item, _)| _ = owners.entry(item).or_default().insert(group));
    }
    // A local or a parameter may have the name of another file's item.
    let locals = declared(source, &["let ", "var "], true);
    let mut used = identifiers(source);
    used.retain(|word| {
        !locals.contains(word) && !source.contains(&format!("{word}: "))
            || source.contains(&format!(" {word}("))
    });
    for &(other, text) in SOURCES.iter().filter(|(other, _)| *other != name) {
        let globals = declared(text, &["var<"], false);
        faults.extend(
            globals
                .intersection(&used)
                .map(|global| format!("{name} touches `{global}` of {other}")),
        );
        let is_stage = Stage::ALL.iter().any(|stage| stage.file() == other);
        for item in
            declared(text, &["fn ", "const ", "struct "], false).into_iter().filter(|_| !is_stage)
        {
            owners.entry(item.to_owned()).or_default().insert(other);
        }
    }
    let imports: BTreeSet<_> =
        source.lines().filter_map(|line| line.strip_prefix("#import ")).collect();
    let (own, mut needed) =
        (declared(source, &["fn ", "const ", "struct "], false), BTreeSet::from([""]));
    for (word, files) in used.difference(&own).filter_map(|word| Some((word, owners.get(*word)?))) {
        match files.iter().find(|file| file.is_empty() || imports.contains(*file)) {
            Some(file) => _ = needed.insert(file),
            None => faults.push(format!("{name} uses `{word}`, and does not import {files:?}")),
        }
    }
    faults.extend(
        imports.difference(&needed).map(|file| format!("{name} imports {file} for nothing")),
    );
    faults
}

#[test]
fn every_file_imports_just_what_it_uses() {
    let all: Vec<_> = SOURCES.iter().flat_map(|(name, source)| faults(name, source)).collect();
    assert!(all.is_empty(), "{}", all.join("\n"));
}

#[test]
fn each_kind_of_fault_is_noticed() {
    let source = "#import shared/pile\nfn work() {\n    words_moved += low_bits(1u);\n}";
    let wanted = [
        "new touches `words_moved` of shared/traffic",
        r#"new uses `low_bits`, and does not import {"shared/bits"}"#,
        "new imports shared/pile for nothing",
    ];
    assert_eq!(faults("new", source), wanted);
}
