//! Collects figures and targets, and prints them as Markdown tables.

use std::fmt;

/// What a ratio must be.
#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

struct Table {
    title: String,
    columns: Vec<&'static str>,
    rows: Vec<(String, Vec<Option<f64>>)>,
}

struct Target {
    work: String,
    bound: Bound,
    /// One for each input.
    ratios: Vec<f64>,
}

#[derive(Default)]
pub struct Results {
    tables: Vec<Table>,
    targets: Vec<Target>,
}

impl Results {
    /// Adds a row of named cells. A later row may have fewer or more columns.
    pub fn row(&mut self, title: &str, input: &str, cells: &[(&'static str, f64)]) {
        let at = self.tables.iter().position(|table| table.title == title).unwrap_or_else(|| {
            self.tables.push(Table { title: title.into(), columns: Vec::new(), rows: Vec::new() });
            self.tables.len() - 1
        });
        let table = &mut self.tables[at];
        for (column, _) in cells {
            if !table.columns.contains(column) {
                table.columns.push(column);
            }
        }
        let value = |column: &&str| cells.iter().find(|cell| cell.0 == *column).map(|cell| cell.1);
        table.rows.push((input.into(), table.columns.iter().map(value).collect()));
    }

    /// Adds one input's ratio to a target, which is judged on the geometric mean.
    pub fn target(&mut self, work: &str, bound: Bound, ratio: f64) {
        match self.targets.iter_mut().find(|target| target.work == work) {
            Some(target) => target.ratios.push(ratio),
            None => self.targets.push(Target { work: work.into(), bound, ratios: vec![ratio] }),
        }
    }
}

fn three_digits(value: f64) -> String {
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 3.0) as usize;
    format!("{value:.decimals$}")
}

impl fmt::Display for Results {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Table { title, columns, rows } in &self.tables {
            writeln!(out, "\n### {title}\n\n| Input | {} |", columns.join(" | "))?;
            writeln!(out, "|---|{}", "--:|".repeat(columns.len()))?;
            for (input, values) in rows {
                let cell = |at| values.get(at).copied().flatten().map_or("".into(), three_digits);
                let cells: Vec<String> = (0..columns.len()).map(cell).collect();
                writeln!(out, "| {input} | {} |", cells.join(" | "))?;
            }
        }
        writeln!(out, "\n### Targets\n\n| Ratio | Inputs | Geometric mean | Target | |")?;
        writeln!(out, "|---|--:|--:|---|---|")?;
        for Target { work, bound, ratios } in &self.targets {
            let count = ratios.len();
            let mean = ratios.iter().product::<f64>().powf(1.0 / count as f64);
            let (sign, limit, met) = match *bound {
                Bound::AtLeast(limit) => ('≥', limit, mean >= limit),
                Bound::AtMost(limit) => ('≤', limit, mean <= limit),
            };
            let (mean, verdict) = (three_digits(mean), if met { "met" } else { "**missed**" });
            writeln!(out, "| {work} | {count} | {mean} | {sign} {limit} | {verdict} |")?;
        }
        Ok(())
    }
}
