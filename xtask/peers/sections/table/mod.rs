//! A file to a table in memory, beside the readers that people have.
//!
//! Each side reads the file from the page cache, builds the whole table and drops it, with two
//! threads if it can use them. llp compiles its paths and infers its types each time.

mod checks;
pub mod frames;
mod genomics;
pub mod loops;
mod package;
mod script;

use std::fs::{self, File};
use std::hint::black_box;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use llp::arrow_array::ArrayRef;
use llp::arrow_array::cast::AsArray;
use llp::arrow_array::types::{Float32Type, Float64Type};
use llp::{Backend, Emit, Engine, Grammar, Input, Table, TableSpec, TableSpecBuilder};
use tempfile::NamedTempFile;
use xtask::bench_options::{REAL_CSV, REAL_XML};
use xtask::python::python;
use xtask::shell::work_dir;

use crate::case::{device_label, stream};
use crate::results::Bound::{AtLeast, AtMost};
use crate::sections::counts;
use crate::timing::{Contender, Figure, race};
use crate::{Bench, real_inputs, records};
pub use checks::{skipping, tag_names};
use loops::XmlField;
pub use package::{from_python, on_dask};

pub const THREADS: usize = 2;
/// The other sections hold whole trees, and so have smaller inputs.
pub const SIZE_FACTOR: usize = 2;

const POST_FIELDS: &[&str] =
    &["id=.id", "who=.user.name", "followers=.user.followers_count", "text=.text"];
const PACKAGE_FIELDS: &[&str] =
    &["name=.name", "version=.version", "license=.license", "about=.description"];
const PGN_FIELDS: &[&str] = &["result=result", "moves:text[]=Move/san"];
const PAGE_FIELDS: [XmlField; 3] = [("title", None), ("id", None), ("revision", Some("model"))];
const MIME_FIELDS: [XmlField; 3] =
    [("", Some("type")), ("comment", None), ("glob", Some("pattern"))];

#[derive(Clone, Copy)]
pub enum Peer {
    /// The input is only for skipping.
    Nobody,
    Frames,
    QuickXml([XmlField; 3]),
    /// Its name, and a loop around it.
    Crate(&'static str, fn(&Path) -> Result<Vec<ArrayRef>>),
}

/// An input that is not made yet.
pub struct Recipe {
    pub name: String,
    pub grammar: &'static str,
    pub columns: Vec<String>,
    pub peer: Peer,
    pub make: Box<dyn Fn(usize) -> Result<String>>,
}

impl Recipe {
    pub fn has_peer(&self) -> bool {
        !matches!(self.peer, Peer::Nobody)
    }
}

pub struct Workload {
    pub file: NamedTempFile,
    pub grammar: &'static str,
    pub columns: Vec<String>,
}

fn read(path: impl AsRef<Path>) -> Result<String> {
    fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.as_ref().display()))
}

fn repeated([head, body, tail]: [&str; 3], size: usize) -> String {
    [head, &body.repeat(size.div_ceil(body.len().max(1))), tail].concat()
}

pub fn as_document(lines: String) -> String {
    format!("[{}]", lines.trim_end().replace('\n', ",\n"))
}

/// Generated files, and real ones repeated to the size. `named` may add files of several kinds.
pub fn recipes(named: &[PathBuf]) -> Vec<Recipe> {
    let mut all = Vec::new();
    let mut add = |name: &str, grammar, columns: &[&str], peer, make| {
        let mut columns: Vec<_> = columns.iter().map(|&column| column.to_owned()).collect();
        if let Peer::QuickXml(fields) = peer {
            let step = |mark: &str, key: &str| {
                if key.is_empty() { String::new() } else { format!("{mark}{key}") }
            };
            let path =
                |(child, key): XmlField| step(".", child) + &step(".@", key.unwrap_or_default());
            columns = fields
                .iter()
                .enumerate()
                .map(|(at, &it)| format!("f{at}:text={}", path(it)))
                .collect();
        }
        all.push(Recipe { name: name.to_owned(), grammar, columns, peer, make });
    };
    type Make = Box<dyn Fn(usize) -> Result<String>>;
    type Generator = fn(usize) -> String;
    let generated = |make: Generator| -> Make { Box::new(move |size| Ok(make(size))) };
    let of_kind =
        |extension| named.iter().filter(move |path| real_inputs::has_extension(path, &[extension]));

    add("sales", "csv", &[], Peer::Frames, generated(records::sales));
    for path in of_kind("csv").cloned().chain([REAL_CSV.into()]) {
        let name = real_inputs::stem(&path);
        add(
            &name,
            "csv",
            &[],
            Peer::Frames,
            Box::new(move |size| {
                let text = read(&path)?;
                let (header, rows) = text.split_at(text.find('\n').context("it has one line")? + 1);
                Ok(repeated([header, rows, ""], size))
            }),
        );
    }
    let packages = |size| Ok(repeated(["", &real_inputs::cargo_packages()?, ""], size));
    add("posts", "jsonl", POST_FIELDS, Peer::Frames, generated(records::posts));
    add("cargo-packages", "jsonl", PACKAGE_FIELDS, Peer::Frames, Box::new(packages));
    add(
        "posts",
        "json",
        POST_FIELDS,
        Peer::Frames,
        generated(|size| as_document(records::posts(size))),
    );
    add(
        "cargo-packages",
        "json",
        PACKAGE_FIELDS,
        Peer::Frames,
        Box::new(move |size| packages(size).map(as_document)),
    );
    add("cargo-packages-nested", "jsonl", &[], Peer::Frames, Box::new(packages));
    for path in of_kind("jsonl").chain(of_kind("ndjson")) {
        let (name, path) = (real_inputs::stem(path) + "-nested", path.clone());
        let lines =
            move |size| Ok(repeated(["", &(read(&path)?.trim_end().to_owned() + "\n"), ""], size));
        add(&name, "jsonl", &[], Peer::Frames, Box::new(lines));
    }
    add("pages", "xml", &[], Peer::QuickXml(PAGE_FIELDS), generated(records::pages));
    add(
        "mime-info",
        "xml",
        &[],
        Peer::QuickXml(MIME_FIELDS),
        Box::new(|size| {
            let text = read(REAL_XML)?;
            let (start, end) = text
                .find("<mime-type ")
                .zip(text.rfind("</mime-info>"))
                .context("it has no types")?;
            Ok(repeated([&text[..start], &text[start..end], &text[end..]], size))
        }),
    );
    add("trees", "jsonl", &["n=.n"], Peer::Nobody, generated(records::trees));
    add("requests", "access-log", &[], Peer::Nobody, generated(records::requests));
    let kinds: [(_, &[_], _, _, Generator); 3] = [
        ("pgn", PGN_FIELDS, Peer::Crate("pgn-reader", loops::pgn), "moves", records::games),
        ("fastq", &[], Peer::Crate("needletail", genomics::fastq), "short-reads", records::reads),
        ("vcf", &[], Peer::Crate("noodles-vcf", genomics::vcf), "calls", records::variants),
    ];
    for (grammar, columns, peer, stand_in, make) in kinds {
        for path in of_kind(grammar) {
            let (name, path) = (real_inputs::stem(path), path.clone());
            let make = move |size| {
                let text = read(&path)?;
                let header = text.split_inclusive('\n').take_while(|line| line.starts_with('#'));
                let (header, rows) = text.split_at(header.map(str::len).sum());
                Ok(repeated([header, &(rows.trim_end().to_owned() + "\n"), ""], size))
            };
            add(&name, grammar, columns, peer, Box::new(make));
        }
        if of_kind(grammar).next().is_none() {
            add(stand_in, grammar, columns, peer, generated(make));
        }
    }
    all
}

impl Workload {
    fn new(recipe: &Recipe, size: usize) -> Result<Self> {
        Self::of_text(recipe, (recipe.make)(size)?.as_bytes())
    }

    fn of_text(recipe: &Recipe, text: &[u8]) -> Result<Self> {
        let file = NamedTempFile::new_in(work_dir("peers")?)?;
        fs::write(&file, text)?;
        // Writing it back would take a core from whoever is timed then.
        file.as_file().sync_all()?;
        Ok(Self { file, grammar: recipe.grammar, columns: recipe.columns.clone() })
    }

    fn engine(&self, backend: Backend) -> Result<Engine> {
        let grammar = Grammar::builtin(self.grammar)?;
        Ok(Engine::builder(&grammar).backend(backend).threads(THREADS).open()?)
    }

    fn builder(&self, engine: &Engine) -> TableSpecBuilder {
        self.columns.iter().fold(TableSpec::builder(engine.grammar()), |spec, it| spec.column(it))
    }

    fn spec(&self, engine: &Engine) -> Result<TableSpec> {
        Ok(self.builder(engine).build()?)
    }

    pub fn table(&self, engine: &Engine) -> Result<Table> {
        Ok(engine.table(Input::file(File::open(&self.file)?), &self.spec(engine)?)?)
    }

    fn megabytes_per(&self, seconds: Figure) -> Result<Figure> {
        Ok(Figure::from(self.file.as_file().metadata()?.len() as f64 / 1e6) / seconds)
    }
}

pub fn has_columns(table: &Table, columns: &[ArrayRef]) -> bool {
    let mut first = 0;
    columns.iter().all(|column| column.len() == table.row_count())
        && table.batches.iter().all(|batch| {
            first += batch.num_rows();
            let theirs =
                columns.iter().map(|it| it.slice(first - batch.num_rows(), batch.num_rows()));
            let mut pairs = theirs.zip(batch.columns());
            columns.len() == batch.num_columns()
                && pairs.all(|(theirs, ours)| is_same(&theirs, ours))
        })
}

/// noodles-vcf reads floats in 32 bits.
fn is_same(theirs: &ArrayRef, ours: &ArrayRef) -> bool {
    let narrowed = |column: &ArrayRef| {
        let floats = column.as_primitive_opt::<Float64Type>()?;
        Some(floats.unary::<_, Float32Type>(|value| value as f32))
    };
    theirs == ours || narrowed(theirs).is_some_and(|theirs| Some(theirs) == narrowed(ours))
}

pub fn on_cpu(bench: &mut Bench, recipe: &Recipe) -> Result<()> {
    let workload = Workload::new(recipe, SIZE_FACTOR * bench.size)?;
    let (engine, path) = (workload.engine(Backend::Cpu)?, workload.file.path());
    let (table, mut ours) =
        (workload.table(&engine)?, || workload.table(&engine).map(|it| drop(black_box(it))));
    ensure!(
        table.row_count() > 0 && table.warnings.is_empty(),
        "the table is empty: {:?}",
        table.warnings
    );
    let (own, mut peers) = match recipe.peer {
        Peer::Nobody => bail!("no peer reads {}", recipe.grammar),
        Peer::Frames => {
            let (frames, versions) = frames::start(python()?, THREADS, &workload, &table)?;
            drop(table);
            // pyarrow reads no JSON document, and each refuses some nested files.
            let reads = |name: &str| versions.iter().any(|it| it.starts_with(name));
            let ask = |name| if reads(name) { frames.ask(name).map(drop) } else { Ok(()) };
            let [own, polars, duckdb, pyarrow] = race(
                bench.runs,
                [&mut ours, &mut || ask("polars"), &mut || ask("DuckDB"), &mut || ask("pyarrow")],
            )?;
            let all = [("polars", polars), ("DuckDB", duckdb), ("pyarrow", pyarrow)];
            let peers = all.into_iter().filter(|(name, _)| reads(name)).collect();
            bench.versions.extend(versions);
            (own, peers)
        }
        Peer::QuickXml(fields) => {
            beside_loop(bench, table, &mut ours, "quick-xml", &|| loops::xml(path, fields))?
        }
        Peer::Crate(name, read) => beside_loop(bench, table, &mut ours, name, &|| read(path))?,
    };

    let ratio =
        peers.iter().map(|&(_, seconds)| seconds).reduce(Figure::min).context("no peer")? / own;
    for &(name, seconds) in &peers {
        let speeds = [workload.megabytes_per(own)?, workload.megabytes_per(seconds)?];
        bench.results.compare(
            &format!("`{}` file to table", recipe.grammar),
            name,
            &recipe.name,
            speeds,
        );
    }
    peers.insert(0, ("llp", own));
    let speeds =
        peers.into_iter().map(|(name, seconds)| Ok((name, workload.megabytes_per(seconds)?)));
    let cells: Vec<_> =
        [Ok(("llp ÷ the fastest", ratio))].into_iter().chain(speeds).collect::<Result<_>>()?;
    let title = format!(
        "{} MB from a file to a table on `cpu`, MB/s",
        (SIZE_FACTOR * bench.size) as f64 / 1e6
    );
    bench.results.row(&title, &format!("{}.{}", recipe.name, recipe.grammar), &cells);
    let (work, least) = match recipe.grammar {
        "csv" => ("CSV to a table ÷ the fastest of polars, pyarrow and DuckDB", 1.25),
        "jsonl" if recipe.columns.is_empty() => {
            ("Nested JSON Lines with no options ÷ the fastest of them", 2.0)
        }
        "jsonl" => ("Four fields of JSON Lines ÷ the fastest of them", 1.0),
        "json" => ("Four fields of one JSON document ÷ the fastest of them", 2.0),
        "xml" => ("Three fields of XML ÷ quick-xml", 2.0),
        "fastq" => ("FASTQ to a table ÷ needletail", 0.5),
        "vcf" => ("VCF to a table ÷ noodles-vcf", 1.0),
        _ => ("The result and moves of PGN ÷ pgn-reader", 1.0),
    };
    bench.results.target(work, &recipe.name, AtLeast(least), ratio);
    Ok(())
}

/// The seconds of llp, and of the loop with its name.
fn beside_loop(
    bench: &Bench,
    table: Table,
    ours: Contender<'_>,
    name: &'static str,
    read: &dyn Fn() -> Result<Vec<ArrayRef>>,
) -> Result<(Figure, Vec<(&'static str, Figure)>)> {
    ensure!(has_columns(&table, &read()?), "{name} reads another table than llp");
    drop(table);
    let [own, peer] = race(bench.runs, [ours, &mut || read().map(|it| drop(black_box(it)))])?;
    Ok((own, vec![(name, peer)]))
}

/// The table beside the tree, both from memory.
pub fn on_gpu(bench: &mut Bench, recipe: &Recipe) -> Result<()> {
    let Some(backend) = bench.gpu else { return Ok(()) };
    let workload = Workload::new(recipe, bench.size)?;
    let (engine, text) = (workload.engine(backend)?, read(&workload.file)?);
    let make = || anyhow::Ok(engine.table(&text, &workload.spec(&engine)?)?);
    let (table, expected) = (make()?, workload.table(&workload.engine(Backend::Sequential)?)?);
    let expected = arrow_select::concat::concat_batches(&expected.schema, &expected.batches)?;
    ensure!(has_columns(&table, expected.columns()), "the table differs from that of `sequential`");
    let report = &table.reports[0];
    let profile = report.profile.as_ref().context("there is no profile")?;
    let returned = Figure::from(profile.output_bytes as f64 / profile.input_bytes as f64);
    let [own, tree] = race(
        bench.runs,
        [&mut || make().map(drop), &mut || stream(&engine, &text, Emit::Tree).map(drop)],
    )?;
    let (own_speed, tree_speed) = (workload.megabytes_per(own)?, workload.megabytes_per(tree)?);
    let cells = [("Table", own_speed), ("Tree", tree_speed), ("Bytes returned ÷ input", returned)];
    let device = device_label(report);
    bench.results.row(
        &format!("Four fields of JSON Lines on {device}, MB/s"),
        &recipe.name,
        &cells,
    );
    bench.results.target(
        "Bytes that the GPU returns for four fields ÷ input",
        &recipe.name,
        AtMost(0.25),
        returned,
    );
    bench.results.target(
        &format!("Table ÷ tree on {device}"),
        &recipe.name,
        AtLeast(1.0),
        tree / own,
    );
    let engine = counts::as_hardware(engine.grammar(), backend)?;
    let table = engine.table(&text, &workload.spec(&engine)?)?;
    counts::record(bench, &format!("{}, table of four fields", recipe.name), &table.reports[0])
}
