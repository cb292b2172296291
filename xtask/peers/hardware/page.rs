//! A step prints each entry as a line of JSON as soon as it has it. The page is made from those.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::results::{Bound, Results};
use crate::timing::Figure;

#[derive(Serialize, Deserialize)]
enum Entry {
    Note(String),
    Cell { title: String, row: String, column: String, figure: Figure },
    Target { work: String, input: String, bound: Bound, ratio: Figure },
}

fn print(entry: Entry) {
    println!("{}", serde_json::to_string(&entry).expect("an entry has no maps"));
}

/// A line at the top of the page.
pub fn note(text: impl Into<String>) {
    print(Entry::Note(text.into()));
}

pub fn cell(title: &str, row: &str, column: &str, figure: Figure) {
    print(Entry::Cell { title: title.into(), row: row.into(), column: column.into(), figure });
}

pub fn target(work: &str, input: &str, bound: Bound, ratio: Figure) {
    print(Entry::Target { work: work.into(), input: input.into(), bound, ratio });
}

pub fn gigabytes_per(bytes: usize, seconds: Figure) -> Figure {
    Figure::from(bytes as f64 / 1e9) / seconds
}

#[derive(Default)]
pub struct Page {
    notes: Vec<String>,
    results: Results,
}

impl Page {
    /// A line that is no entry, such as one from a driver, is kept as a note.
    pub fn read(&mut self, printed: &str) {
        for line in printed.lines() {
            match serde_json::from_str(line).unwrap_or_else(|_| Entry::Note(line.into())) {
                Entry::Note(note) if self.notes.contains(&note) => {}
                Entry::Note(note) => self.notes.push(note),
                Entry::Cell { title, row, column, figure } => {
                    self.results.row(&title, &row, &[(&column, figure)])
                }
                Entry::Target { work, input, bound, ratio } => {
                    self.results.target(&work, &input, bound, ratio)
                }
            }
        }
    }
}

impl fmt::Display for Page {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.notes.iter().try_for_each(|note| writeln!(out, "- {note}"))?;
        self.results.fmt(out)
    }
}
