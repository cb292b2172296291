//! Collects figures and targets, and prints them as Markdown tables.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::timing::Figure;

/// What a ratio must be.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

struct Table {
    title: String,
    columns: Vec<String>,
    rows: Vec<(String, Vec<Option<Figure>>)>,
}

struct Target {
    work: String,
    bound: Bound,
    /// One for each input.
    ratios: Vec<(String, Figure)>,
}

/// One kind of work, done by llp and by one peer.
pub struct Comparison {
    pub work: String,
    pub peer: &'static str,
    /// Each input, with llp's speed and the peer's.
    speeds: Vec<(String, [Figure; 2])>,
}

impl Comparison {
    pub fn ratios(&self) -> impl Iterator<Item = f64> + Clone {
        self.speeds.iter().map(|(_, [own, peer])| own.value / peer.value)
    }
}

#[derive(Default)]
pub struct Results {
    pub comparisons: Vec<Comparison>,
    tables: Vec<Table>,
    targets: Vec<Target>,
}

impl Results {
    /// Adds named cells to the row of `input`. Rows may have different columns.
    pub fn row(&mut self, title: &str, input: &str, cells: &[(&str, Figure)]) {
        let new = Table { title: title.into(), columns: Vec::new(), rows: Vec::new() };
        let at = find_or_push(&mut self.tables, |table| table.title == title, new);
        let Table { columns, rows, .. } = &mut self.tables[at];
        let row = find_or_push(rows, |row| row.0 == input, (input.into(), Vec::new()));
        for &(name, figure) in cells {
            let column = find_or_push(columns, |column| column == name, name.into());
            rows[row].1.resize(columns.len(), None);
            rows[row].1[column] = Some(figure);
        }
    }

    /// Adds an input to the overview, with llp's speed and the peer's.
    pub fn compare(&mut self, work: &str, peer: &'static str, input: &str, speeds: [Figure; 2]) {
        let speeds = (input.to_owned(), speeds);
        match self.comparisons.iter_mut().find(|it| (it.work.as_str(), it.peer) == (work, peer)) {
            Some(comparison) => comparison.speeds.push(speeds),
            None => {
                self.comparisons.push(Comparison { work: work.into(), peer, speeds: vec![speeds] })
            }
        }
    }

    /// Adds one input's ratio to a target, which every input must meet.
    pub fn target(&mut self, work: &str, input: &str, bound: Bound, ratio: Figure) {
        let ratio = (input.to_owned(), ratio);
        match self.targets.iter_mut().find(|target| target.work == work) {
            Some(target) => target.ratios.push(ratio),
            None => self.targets.push(Target { work: work.into(), bound, ratios: vec![ratio] }),
        }
    }
}

fn find_or_push<T>(items: &mut Vec<T>, is_wanted: impl Fn(&T) -> bool, new: T) -> usize {
    items.iter().position(is_wanted).unwrap_or_else(|| {
        items.push(new);
        items.len() - 1
    })
}

fn shown(Figure { value, spread }: Figure) -> String {
    let spread = spread.map(|spread| format!(" ±{:.0}%", 100.0 * spread));
    three_digits(value) + &spread.unwrap_or_default()
}

fn three_digits(value: f64) -> String {
    let decimals = if value.fract() == 0.0 { 0.0 } else { 2.0 - value.abs().log10().floor() };
    let decimals = decimals.clamp(0.0, 3.0) as usize;
    format!("{value:.decimals$}")
}

fn range(values: impl Iterator<Item = f64> + Clone) -> String {
    let [least, most] =
        [f64::min, f64::max].map(|pick| values.clone().reduce(pick).map(three_digits));
    let ends = least.clone().into_iter().chain(most.filter(|most| Some(most) != least.as_ref()));
    ends.collect::<Vec<_>>().join(" to ")
}

impl fmt::Display for Results {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Table { title, columns, rows } in &self.tables {
            writeln!(out, "\n### {title}\n\n| Input | {} |", columns.join(" | "))?;
            writeln!(out, "|---|{}", "--:|".repeat(columns.len()))?;
            for (input, values) in rows {
                let cell = |at| values.get(at).copied().flatten().map_or("".into(), shown);
                let cells: Vec<String> = (0..columns.len()).map(cell).collect();
                writeln!(out, "| {input} | {} |", cells.join(" | "))?;
            }
        }
        if !self.comparisons.is_empty() {
            writeln!(out, "\n### Beside the peers\n")?;
            writeln!(out, "| Work | Peer | Inputs | llp | llp ÷ the peer | Slower on |")?;
            writeln!(out, "|---|---|--:|--:|--:|---|")?;
        }
        for comparison @ Comparison { work, peer, speeds } in &self.comparisons {
            let (own, ratios) =
                (range(speeds.iter().map(|it| it.1[0].value)), range(comparison.ratios()));
            let lost = speeds.iter().zip(comparison.ratios()).filter(|it| it.1 < 1.0);
            let lost = lost.map(|(speeds, _)| speeds.0.as_str()).collect::<Vec<_>>().join(", ");
            writeln!(out, "| {work} | {peer} | {} | {own} | {ratios} | {lost} |", speeds.len())?;
        }
        if !self.targets.is_empty() {
            writeln!(out, "\n### Targets\n\n| Ratio | Target | Met by | Worst | Missed by |")?;
            writeln!(out, "|---|---|--:|--:|---|")?;
        }
        for Target { work, bound, ratios } in &self.targets {
            let (sign, limit, direction) = match *bound {
                Bound::AtLeast(limit) => ('≥', limit, 1.0),
                Bound::AtMost(limit) => ('≤', limit, -1.0),
            };
            let margin = |ratio: &Figure| direction * (ratio.value - limit);
            let worst = ratios
                .iter()
                .map(|(_, ratio)| *ratio)
                .min_by(|a, b| margin(a).total_cmp(&margin(b)));
            let (met, missed): (Vec<_>, Vec<_>) =
                ratios.iter().partition(|(_, ratio)| margin(ratio) >= 0.0);
            let missed: Vec<_> = missed.iter().map(|(input, _)| format!("**{input}**")).collect();
            let (worst, missed) = (worst.map(shown).unwrap_or_default(), missed.join(", "));
            writeln!(
                out,
                "| {work} | {sign} {limit} | {} of {} | {worst} | {missed} |",
                met.len(),
                ratios.len()
            )?;
        }
        Ok(())
    }
}
