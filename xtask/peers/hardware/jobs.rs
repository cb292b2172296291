//! The work that is timed, and its inputs.

use std::io::Write;

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use crate::case::Case;
use crate::sections::table::{Recipe, as_document, recipes};
use crate::{inputs, records};

#[derive(Clone, Copy, PartialEq)]
pub enum Work {
    /// From terminal numbers of one byte.
    LeftParse,
    Verdict,
    Tokens,
    Tree,
    /// With the name of its recipe.
    Table(&'static str),
}

pub struct Job {
    pub name: &'static str,
    pub grammar: &'static str,
    pub work: Work,
}

const fn job(name: &'static str, grammar: &'static str, work: Work) -> Job {
    Job { name, grammar, work }
}

pub const PARSES: [Job; 5] = [
    job("jsonl left parse", "jsonl", Work::LeftParse),
    job("block left parse", "block", Work::LeftParse),
    job("json verdict", "json", Work::Verdict),
    job("json tokens", "json", Work::Tokens),
    job("json tree", "json", Work::Tree),
];

pub const TABLES: [Job; 6] = [
    job("csv table", "csv", Work::Table("sales")),
    job("jsonl 4 fields", "jsonl", Work::Table("posts")),
    job("xml table", "xml", Work::Table("pages")),
    job("fastq table", "fastq", Work::Table("short-reads")),
    job("vcf table", "vcf", Work::Table("calls")),
    job("pgn table", "pgn", Work::Table("moves")),
];

/// Text as people have it, if there is a generator for the grammar.
pub fn realistic(grammar: &str, size: usize) -> Option<String> {
    Some(match grammar {
        "json" => as_document(records::posts(size)),
        "jsonl" | "json-seq" => records::posts(size),
        "csv" => records::sales(size),
        "xml" => records::pages(size),
        "fastq" => records::reads(size),
        "vcf" => records::variants(size),
        "pgn" => records::games(size),
        "turtle" => records::things(size),
        "access-log" => records::requests(size),
        "sexp" => inputs::sexp(size),
        "arithmetic" | "expr" => inputs::arithmetic(size),
        "block" => inputs::block(size),
        _ => return None,
    })
}

impl Job {
    pub fn recipe(&self) -> Option<Recipe> {
        let Work::Table(name) = self.work else { return None };
        recipes(&[]).into_iter().find(|it| it.name == name && it.grammar == self.grammar)
    }

    /// What asks `llp-run` or `llp-bench` for it.
    pub fn arguments(&self) -> Vec<String> {
        let words: &[_] = match self.work {
            Work::LeftParse => &["--emit=left-parse", "--input=u8"],
            Work::Verdict => &["--emit=check"],
            Work::Tokens => &["--emit=tokens"],
            Work::Tree => &["--emit=tree"],
            Work::Table(_) => &["--emit=table"],
        };
        let columns = self.recipe().into_iter().flat_map(|recipe| recipe.columns);
        let words = [&self.grammar].into_iter().chain(words).map(|&word| word.to_owned());
        words.chain(columns.map(|column| format!("--column={column}"))).collect()
    }

    /// A valid input of at least `size` bytes.
    pub fn part(&self, size: usize) -> Result<Part> {
        let text = |size| realistic(self.grammar, size).context("there is no generator");
        if self.work == Work::LeftParse {
            // Less text keeps the last repeat from going far past the size.
            let tokens = Case::new(self.name, self.grammar, text(size / 4)?)?.tokens;
            let bytes = tokens.repeat(size.div_ceil(tokens.len()));
            return Ok(Part { bytes, head: 0, tail: 0, separator: "" });
        }
        let text = text(size)?;
        let lines = || text.split_inclusive('\n').map(str::len);
        let (head, tail, separator) = match self.grammar {
            "json" => (1, 1, ","),
            "csv" => (lines().take(1).sum(), 0, ""),
            "vcf" => (lines().take(2).sum(), 0, ""),
            "xml" => (lines().take(1).sum(), lines().rev().take(1).sum(), ""),
            _ => (0, 0, ""),
        };
        Ok(Part { bytes: text.into(), head, tail, separator })
    }
}

/// An input whose records can be repeated.
pub struct Part {
    pub bytes: Vec<u8>,
    /// The bytes before and after the records.
    head: usize,
    tail: usize,
    separator: &'static str,
}

impl Part {
    /// A file with the records `count` times, and its size. It is short-lived, so it is not synced.
    pub fn file(&self, count: usize) -> Result<(NamedTempFile, usize)> {
        let (mut file, end) = (NamedTempFile::new()?, self.bytes.len() - self.tail);
        file.write_all(&self.bytes[..end])?;
        for _ in 1..count {
            file.write_all(self.separator.as_bytes())?;
            file.write_all(&self.bytes[self.head..end])?;
        }
        file.write_all(&self.bytes[end..])?;
        let size = file.as_file().metadata()?.len();
        Ok((file, size as usize))
    }
}
