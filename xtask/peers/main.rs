//! Times llp beside its peers on the same inputs in one process, and prints Markdown.
//!
//! Each result is compared with the peer's before it is timed. Both sides are warm, and contenders
//! take turns. The same program runs the hardware bundle.

mod bison;
mod bison_source;
mod case;
mod flex_bison;
mod flex_source;
mod hardware;
mod inputs;
mod logos_json;
mod native;
mod plot;
mod real_inputs;
mod records;
mod results;
mod sections;
mod simdjson;
mod sonic;
mod timing;
mod versions;

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Parser;
use llp::Backend;
use xtask::bench_options::{Options, Section};

use case::Case;
use results::Results;

/// What every section needs.
struct Bench {
    runs: usize,
    size: usize,
    gpu: Option<Backend>,
    results: Results,
    /// Of the peers that are known only once they run.
    versions: BTreeSet<String>,
}

type MakeText = Box<dyn Fn(usize) -> Result<String>>;

/// Each input's name, grammar and maker.
fn all_inputs(
    options: &Options,
    line_files: &[real_inputs::Lines],
) -> Result<Vec<(String, &'static str, MakeText)>> {
    let mut all: Vec<(String, &str, MakeText)> = Vec::new();
    let mut named = options.files.clone();
    named.retain(|path| {
        !real_inputs::has_extension(path, &["csv", "pgn", "fastq", "vcf", "ttl", "nt"])
    });
    for path in if named.is_empty() { real_inputs::json_files()? } else { named } {
        let name = real_inputs::stem(&path);
        all.push((name, "json", Box::new(move |size| inputs::repeated_json(&path, size))));
    }
    for (name, grammar, lines) in line_files.iter().filter(|lines| lines.1 == "csv").cloned() {
        let repeated = move |size: usize| Ok(lines.repeat(size.div_ceil(lines.len())));
        all.push((name, grammar, Box::new(repeated)));
    }
    let mut generated = |name: &str, grammar, make: fn(usize) -> String| {
        all.push((name.to_owned(), grammar, Box::new(move |size| Ok(make(size)))));
    };
    generated("dense", "json", inputs::dense_json);
    generated("csv", "csv", inputs::csv);
    generated("sales", "csv", records::sales);
    generated("sexp", "sexp", inputs::sexp);
    generated("arithmetic", "arithmetic", inputs::arithmetic);
    generated("block", "block", inputs::block);
    Ok(all)
}

type Measure = fn(&mut Bench, &Case) -> Result<()>;

/// The sections that run once for each input, and whether they take only JSON.
const PER_INPUT: [(Section, bool, Measure); 10] = [
    (Section::Parse, false, sections::parse::on_cpu),
    (Section::Tree, false, sections::tree::on_cpu),
    (Section::Simdjson, true, sections::tree::beside_simdjson),
    (Section::Check, false, sections::check::measure),
    (Section::Lex, true, sections::lex::measure),
    (Section::Gpu, false, sections::parse::on_gpu),
    (Section::GpuTree, false, sections::tree::on_gpu),
    (Section::GpuCounts, true, sections::counts::measure),
    (Section::Threads, true, sections::scaling::threads),
    (Section::Nested, true, sections::scaling::nested),
];

#[derive(Parser)]
enum Task {
    Bench(Options),
    Hardware(hardware::Options),
    /// Compile the C and C++ peers of the hardware bundle into a folder
    CompilePeers {
        folder: PathBuf,
    },
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Bench(options) => bench(options),
        Task::Hardware(options) => hardware::run(&options),
        Task::CompilePeers { folder } => hardware::compile_peers(&folder),
    }
}

fn bench(options: Options) -> Result<()> {
    let size = options.size;
    let (runs, gpu) = (options.runs.into(), options.gpu.parse().ok());
    let mut bench =
        Bench { runs, size, gpu, results: Results::default(), versions: BTreeSet::new() };

    // One section that fails should not cost the figures of the others.
    let mut failures = Vec::new();
    let mut attempt = |label: &str, work: &mut dyn FnMut() -> Result<()>| {
        eprintln!("{label}");
        failures.extend(work().err().map(|error| format!("{label}: {error:#}")));
    };
    let line_files = real_inputs::line_files(&options.files)?;
    let inputs = all_inputs(&options, &line_files)?;
    let mut known: Vec<&str> =
        inputs.iter().flat_map(|(name, grammar, _)| [name.as_str(), grammar]).collect();
    known.extend(line_files.iter().flat_map(|(name, grammar, _)| [name.as_str(), grammar]));
    let recipes = sections::table::recipes(&options.files);
    known.extend(recipes.iter().flat_map(|recipe| [recipe.name.as_str(), recipe.grammar]));
    for word in &options.inputs {
        ensure!(known.contains(&word.as_str()), "no input or grammar is named `{word}`");
    }
    let is_chosen = |name: &str, grammar: &str| {
        options.inputs.is_empty()
            || options.inputs.iter().any(|word| word == name || word == grammar)
    };
    for recipe in recipes.iter().filter(|recipe| is_chosen(&recipe.name, recipe.grammar)) {
        let label = format!("{}.{}", recipe.name, recipe.grammar);
        if options.wants(Section::Table) && recipe.has_peer() {
            attempt(&format!("Table of {label}"), &mut || {
                sections::table::on_cpu(&mut bench, recipe)
            });
        }
        if options.wants(Section::Python) && recipe.has_peer() {
            attempt(&format!("Python on {label}"), &mut || {
                sections::table::from_python(&mut bench, recipe)
            });
        }
        if options.wants(Section::Dask) && recipe.has_peer() {
            attempt(&format!("Dask on {label}"), &mut || {
                sections::table::on_dask(&mut bench, recipe)
            });
        }
        if options.wants(Section::Skip) && !["json", "xml"].contains(&recipe.grammar) {
            attempt(&format!("Skip of {label}"), &mut || {
                sections::table::skipping(&mut bench, recipe)
            });
        }
        if options.wants(Section::Tags) && recipe.grammar == "xml" {
            attempt(&format!("Tags of {label}"), &mut || {
                sections::table::tag_names(&mut bench, recipe)
            });
        }
        if options.wants(Section::GpuTable) && recipe.grammar == "jsonl" && recipe.has_peer() {
            attempt(&format!("GpuTable of {label}"), &mut || {
                sections::table::on_gpu(&mut bench, recipe)
            });
        }
    }
    if options.wants(Section::Turtle) {
        attempt("Turtle", &mut || sections::turtle::measure(&mut bench, &options.files));
    }
    for (name, grammar, lines) in line_files {
        if options.wants(Section::Output) && is_chosen(&name, grammar) {
            attempt(&format!("Output of {name}"), &mut || {
                sections::output::measure(&mut bench, &name, grammar, &lines)
            });
        }
    }
    if options.wants(Section::Memory) {
        attempt("Memory", &mut || sections::memory::measure(&mut bench));
    }
    for (name, grammar, make) in inputs {
        let mut sections = PER_INPUT.to_vec();
        sections.retain(|&(section, json_only, _)| {
            options.wants(section) && (grammar == "json" || !json_only)
        });
        if !sections.is_empty() && is_chosen(&name, grammar) {
            let case = Case::new(&name, grammar, make(size)?)?;
            for (section, _, measure) in sections {
                attempt(&format!("{section:?} on {name}"), &mut || measure(&mut bench, &case));
            }
        }
    }
    if options.wants(Section::Depth) {
        attempt("Depth", &mut || sections::scaling::depth(&mut bench));
    }
    if options.wants(Section::Startup) {
        attempt("Startup", &mut || sections::startup::measure(&mut bench));
    }
    if options.wants(Section::Growth) {
        attempt("Growth", &mut || sections::growth::measure(&mut bench));
    }
    if options.wants(Section::C) {
        attempt("C", &mut || {
            sections::c::measure(&mut bench, &real_inputs::preprocessed_c(options.c.as_deref())?)
        });
    }

    let cores = std::thread::available_parallelism()?;
    println!(
        "Inputs of {} MB, {cores} cores. Peers: {}.",
        size as f64 / 1e6,
        [versions::of_peers()?].into_iter().chain(bench.versions).collect::<Vec<_>>().join(", ")
    );
    println!(
        "A figure is the median of {runs} samples, ± half the distance between their quartiles."
    );
    print!("{}", bench.results);
    if let Some(path) = &options.plot {
        plot::write(&bench.results.comparisons, path)?;
    }
    ensure!(failures.is_empty(), "some figures are missing:\n{}", failures.join("\n"));
    Ok(())
}
