//! The figures as text.

use std::fmt::Write;

use crate::escape;
use bytesize::ByteSize;
use unicode_width::UnicodeWidthStr;

use crate::bench::results::{Breakdown, Crossover, Entry, Results, Times, megabytes_per_second};

pub const SOFTWARE_WARNING: &str =
    "A software driver runs the shaders on the CPU. Its figures say nothing about GPU hardware.";

pub fn size(bytes: usize) -> String {
    ByteSize(bytes as u64).display().iec().to_string().replace(".0 ", " ")
}

/// About three significant digits.
pub fn figure(value: f64) -> String {
    let decimals = [100.0, 10.0, 1.0].iter().take_while(|&&bound| value < bound).count();
    format!("{value:.decimals$}")
}

pub fn milliseconds(seconds: f64) -> String {
    format!("{} ms", figure(seconds * 1e3))
}

pub fn render(results: &Results) -> String {
    let timed: Vec<&Entry> =
        results.entries.iter().filter(|entry| !entry.times.is_empty()).collect();
    let parses = timed.iter().map(|entry| (entry.caption(), &entry.times[..]));
    let gpu_copies = timed
        .iter()
        .filter(|entry| entry.backend.is_gpu())
        .map(|entry| (entry.caption(), &entry.copy[..]));
    let copies =
        [("memory, 1 thread".to_owned(), &results.host_copy[..])].into_iter().chain(gpu_copies);
    let method = match results.runs {
        1 => "one run".into(),
        runs => format!("the median of {runs} runs, ± half the distance between the quartiles"),
    };
    let mut sections = vec![
        format!(
            "{}\nCompiling the grammar took {}.\n",
            results.title(),
            milliseconds(results.compile_seconds)
        ),
        backends(results),
        format!("Parsing in MB/s: {method}.\n{}", speeds(results, parses.collect())),
        format!(
            "A plain copy of the input in MB/s; on a GPU, there and back.\n{}",
            speeds(results, copies.collect())
        ),
    ];
    sections
        .extend(timed.iter().filter_map(|entry| Some(breakdown(entry, entry.breakdown.as_ref()?))));
    sections.push(conclusions(results));
    sections.retain(|section| !section.is_empty());
    sections.join("\n")
}

/// Aligns the first `left` columns to the left, and the others to the right.
pub fn grid(rows: &[Vec<String>], left: usize) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| {
            let padding = " ".repeat(width(column) - cell.width());
            if column < left { format!("  {cell}{padding}") } else { format!("  {padding}{cell}") }
        });
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

fn backends(results: &Results) -> String {
    let mut rows = vec![["backend", "runs on", "start-up"].map(String::from).to_vec()];
    rows.extend(results.entries.iter().map(|entry| {
        let device = match &entry.adapter {
            Some(adapter) => {
                escape::line(format!("{}, {}", adapter.name, adapter.driver).trim_end_matches(", "))
            }
            None if entry.backend == llp::Backend::Sequential => "1 thread".into(),
            None if results.threads == 1 => format!("1 thread, {}", results.simd),
            None => format!("{} threads, {}", results.threads, results.simd),
        };
        vec![entry.caption(), device, milliseconds(entry.start_up())]
    }));
    grid(&rows, 2)
}

fn speeds(results: &Results, columns: Vec<(String, &[Times])>) -> String {
    let captions = columns.iter().map(|(caption, _)| caption.clone());
    let mut rows = vec![["size".into(), "tokens".into()].into_iter().chain(captions).collect()];
    for (at, each) in results.sizes.iter().enumerate() {
        let cells = columns.iter().map(|(_, times)| {
            times.get(at).map_or("-".into(), |times| {
                let speed = figure(megabytes_per_second(each.bytes, times.median()));
                let spread = format!("±{:.0}%", times.spread() * 100.0);
                if results.runs > 1 { format!("{speed} {spread:>4}") } else { speed }
            })
        });
        rows.push([size(each.bytes), each.tokens.to_string()].into_iter().chain(cells).collect());
    }
    grid(&rows, 0)
}

fn breakdown(entry: &Entry, breakdown: &Breakdown) -> String {
    let row = |(name, time): (&str, std::time::Duration)| {
        let share = time.div_duration_f64(breakdown.total) * 100.0;
        vec![name.to_owned(), milliseconds(time.as_secs_f64()), format!("{share:.0}%")]
    };
    let rows: Vec<_> = breakdown.parts().chain([("whole run", breakdown.total)]).map(row).collect();
    let untimed = if breakdown.profile.stages.is_empty() {
        "; the adapter cannot time its stages"
    } else {
        ""
    };
    format!("{} at {}{untimed}:\n{}", entry.caption(), size(breakdown.bytes), grid(&rows, 1))
}

pub fn crossover(entry: &Entry, results: &Results) -> Option<String> {
    let Crossover { warm, with_start_up, compared_up_to } =
        entry.crossover(&results.sizes, &results.entries)?;
    let (caption, largest) = (entry.caption(), size(compared_up_to));
    Some(match (warm.map(size), with_start_up.map(size)) {
        (None, _) => {
            format!("{caption} is slower than the CPU at {largest}, the largest size compared.")
        }
        (Some(warm), Some(cold)) => {
            format!("{caption} wins from {warm}, and from {cold} with start-up.")
        }
        (Some(warm), None) => {
            format!("{caption} wins from {warm}, but with start-up not up to {largest}.")
        }
    })
}

fn conclusions(results: &Results) -> String {
    let mut text = String::new();
    let mut say =
        |line: &str| writeln!(text, "{}", escape::line(line)).expect("a string takes any text");
    for entry in &results.entries {
        if let Some(reason) = &entry.failure {
            say(&format!("{} failed: {reason}", entry.caption()));
        } else if entry.times.len() < results.sizes.len() {
            say(&format!("{} was too slow for the larger sizes; see --patience.", entry.caption()));
        }
        crossover(entry, results).inspect(|line| say(line));
    }
    if let Some(checked) = results.sizes.iter().map(|size| size.checked).max() {
        say(&format!(
            "Results were checked against the sequential backend's on up to {}.",
            size(checked)
        ));
    }
    if results.sizes.iter().any(|size| size.is_prefix) {
        say("The sizes below the input's own are prefixes of it, parsed up to the cut.");
    }
    if results.entries.iter().any(Entry::is_software) {
        say(SOFTWARE_WARNING);
    }
    text
}
