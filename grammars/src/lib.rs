//! The built-in grammars.
//!
//! This crate is internal to `llp`; its interface may change in any release.

/// A grammar that ships with llp.
#[derive(Clone, Copy, Debug)]
pub struct Builtin {
    pub name: &'static str,
    pub source: &'static str,
}

macro_rules! builtins {
    ($($name:literal,)*) => {
        &[$(Builtin { name: $name, source: include_str!(concat!("../", $name, ".llp")) }),*]
    };
}

pub const ALL: &[Builtin] = builtins![
    "json",
    "jsonl",
    "csv",
    "sexp",
    "xml",
    "arithmetic",
    "expr",
    "block",
    "graphql",
    "c",
    "fastq",
    "vcf",
    "pgn",
    "turtle",
    "access-log",
    "json-seq",
];

/// The extensions of the files that a built-in reads into a table.
pub const EXTENSIONS: &[(&str, &[&str])] = &[
    ("json", &["json", "geojson", "topojson", "har"]),
    ("jsonl", &["jsonl", "ndjson", "geojsonl"]),
    ("json-seq", &["json-seq", "geojsons"]),
    ("csv", &["csv", "tsv", "psv"]),
    ("xml", &["xml", "osm", "gpx", "kml", "gml", "rss", "atom", "svg"]),
    ("fastq", &["fastq", "fq"]),
    ("vcf", &["vcf"]),
    ("pgn", &["pgn"]),
    ("turtle", &["ttl", "nt"]),
];

impl Builtin {
    pub fn named(name: &str) -> Option<Self> {
        ALL.iter().copied().find(|builtin| builtin.name == name)
    }

    /// The comment on the first line.
    pub fn summary(&self) -> &'static str {
        self.source.lines().next().unwrap_or_default().trim_start_matches(['#', ' '])
    }
}
