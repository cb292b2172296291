//! Checking a Turtle file, beside oxttl on one thread.

use std::fs::{self, File};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use llp::{Backend, Engine, Grammar, Input};
use oxttl::TurtleParser;
use tempfile::NamedTempFile;
use xtask::shell::work_dir;

use super::table::{SIZE_FACTOR, THREADS};
use crate::results::Bound::AtLeast;
use crate::timing::{Figure, race};
use crate::{Bench, real_inputs, records};

/// On the Turtle and N-Triples files among `named`, or else on a generated one.
pub fn measure(bench: &mut Bench, named: &[PathBuf]) -> Result<()> {
    let paths = named.iter().filter(|path| real_inputs::has_extension(path, &["ttl", "nt"]));
    let read = |path: &PathBuf| Ok((real_inputs::stem(path), fs::read_to_string(path)? + "\n"));
    let mut texts = paths.map(read).collect::<Result<Vec<_>>>()?;
    texts.extend(texts.is_empty().then(|| ("things".into(), records::things(1 << 20))));
    let grammar = Grammar::builtin("turtle")?;
    let engine = Engine::builder(&grammar).backend(Backend::Cpu).threads(THREADS).open()?;
    for (name, text) in texts {
        let (file, copies) = (
            NamedTempFile::new_in(work_dir("peers")?)?,
            (SIZE_FACTOR * bench.size).div_ceil(text.len()),
        );
        fs::write(&file, text.repeat(copies))?;
        file.as_file().sync_all()?;
        let check = || anyhow::Ok(engine.check(Input::file(File::open(&file)?))?);
        let theirs = || count_with_oxttl(File::open(&file)?);
        ensure!(theirs()? == copies * count_triples(&engine, &text)?, "oxttl finds other triples");
        ensure!(check()?.lexer_repairs == 0, "one thread had to lex some of it");
        let [own, peer] =
            race(bench.runs, [&mut || check().map(drop), &mut || theirs().map(drop)])?;
        let megabytes = Figure::from((copies * text.len()) as f64 / 1e6);
        let cells =
            [("llp ÷ oxttl", peer / own), ("llp", megabytes / own), ("oxttl", megabytes / peer)];
        let size = (SIZE_FACTOR * bench.size) as f64 / 1e6;
        bench.results.row(&format!("Checking {size} MB of Turtle on `cpu`, MB/s"), &name, &cells);
        bench.results.compare(
            "`turtle` file checked",
            "oxttl",
            &name,
            [megabytes / own, megabytes / peer],
        );
        bench.results.target("Checking Turtle ÷ oxttl", &name, AtLeast(5.0), peer / own);
    }
    Ok(())
}

/// It is lenient, since llp does not check the inside of an IRI or a language tag either.
fn count_with_oxttl(file: File) -> Result<usize> {
    let parser = TurtleParser::new().lenient().with_base_iri("http://example.org/")?;
    parser.for_reader(file).try_fold(0, |count, triple| Ok(triple.map(|_| count + 1)?))
}

/// An item of a collection stands for two.
fn count_triples(engine: &Engine, text: &str) -> Result<usize> {
    let tree = engine.tree(text)?;
    let objects = tree.nodes().filter(|node| node.name() == "Object");
    Ok(objects
        .map(|it| 1 + usize::from(it.parent().is_some_and(|it| it.name() == "Collection")))
        .sum())
}
