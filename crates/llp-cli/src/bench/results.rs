//! The figures, and what follows from them.

use std::time::Duration;

use llp::{Backend, Grammar, Profile, Simd};
use llp_gpu::Adapter;

pub struct Results {
    pub grammar_name: String,
    pub grammar: Grammar,
    pub compile_seconds: f64,
    /// `None` for random sentences.
    pub input: Option<String>,
    pub seed: u64,
    pub input_kind: &'static str,
    pub emit: &'static str,
    pub runs: u32,
    pub threads: usize,
    pub simd: Simd,
    pub sizes: Vec<Size>,
    /// By size: copying the input in memory on one thread.
    pub host_copy: Vec<Times>,
    pub entries: Vec<Entry>,
}

impl Results {
    /// What was timed, in a line.
    pub fn title(&self) -> String {
        let Self { grammar_name, input_kind, emit, .. } = self;
        let method = match self.grammar.lookback() {
            Some(q) => format!("LLP({q},{})", self.grammar.lookahead()),
            None => self.grammar.method().to_string(),
        };
        let input =
            self.input.clone().unwrap_or_else(|| format!("random sentences (seed {})", self.seed));
        crate::escape::line(&format!(
            "{grammar_name}, {method}: {input_kind} to {emit}, on {input}"
        ))
    }
}

#[derive(Clone, Copy)]
pub struct Size {
    pub bytes: usize,
    pub tokens: u64,
    /// The bytes on which the results were compared with `sequential`'s.
    pub checked: usize,
    pub is_prefix: bool,
}

/// The seconds of repeated runs, ascending; never empty.
pub struct Times(Vec<f64>);

impl Times {
    pub fn new(mut seconds: Vec<f64>) -> Self {
        seconds.sort_by(f64::total_cmp);
        Self(seconds)
    }

    pub fn all(&self) -> &[f64] {
        &self.0
    }

    pub fn quantile(&self, fraction: f64) -> f64 {
        let place = fraction * (self.0.len() - 1) as f64;
        let (below, above) = (self.0[place.floor() as usize], self.0[place.ceil() as usize]);
        below + (above - below) * place.fract()
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// Half the distance between the quartiles, as a fraction of the median.
    pub fn spread(&self) -> f64 {
        (self.quantile(0.75) - self.quantile(0.25)) / 2.0 / self.median()
    }
}

pub fn megabytes_per_second(bytes: usize, seconds: f64) -> f64 {
    bytes as f64 / seconds / 1e6
}

/// Where a GPU's time went in one run.
pub struct Breakdown {
    pub bytes: usize,
    pub total: Duration,
    pub profile: Profile,
}

impl Breakdown {
    /// Upload, each shader stage and read-back. They overlap, so they need not add up to the total.
    pub fn parts(&self) -> impl Iterator<Item = (&'static str, Duration)> {
        let Profile { upload, stages, read_back, .. } = &self.profile;
        [("upload", *upload)]
            .into_iter()
            .chain(stages.iter().copied())
            .chain([("read-back", *read_back)])
    }
}

/// The figures of one backend on one adapter.
pub struct Entry {
    pub label: String,
    pub backend: Backend,
    pub adapter: Option<Adapter>,
    pub open_seconds: f64,
    /// The seconds of its first run, in which tables and shaders may still be prepared.
    pub first_run: f64,
    /// By size, as far as it got.
    pub times: Vec<Times>,
    /// By size: sending the input to its GPU and back.
    pub copy: Vec<Times>,
    /// At its largest size.
    pub breakdown: Option<Breakdown>,
    pub failure: Option<String>,
}

/// The sizes from which a GPU is faster than every CPU backend, and stays so.
#[derive(Debug, PartialEq, Eq)]
pub struct Crossover {
    pub warm: Option<usize>,
    pub with_start_up: Option<usize>,
    /// The largest size that both were timed at.
    pub compared_up_to: usize,
}

impl Entry {
    pub fn new(backend: Backend, open_seconds: f64) -> Self {
        let (adapter, first_run, times, copy, breakdown, failure) = Default::default();
        let label = backend.name().to_owned();
        Self { label, backend, adapter, open_seconds, first_run, times, copy, breakdown, failure }
    }

    /// Drops the figures of a backend that has been wrong, and says why.
    pub fn discard(&mut self, bytes: usize) -> String {
        (self.times, self.copy, self.breakdown) = Default::default();
        format!("its result differs from the sequential backend's at {}", super::table::size(bytes))
    }

    pub fn is_software(&self) -> bool {
        self.adapter.as_ref().is_some_and(|adapter| adapter.software)
    }

    /// The label, with a warning wherever a figure could pass for GPU hardware's.
    pub fn caption(&self) -> String {
        format!("{}{}", self.label, if self.is_software() { " (software)" } else { "" })
    }

    /// Opening the engine, and what the first run took beyond a warm one.
    pub fn start_up(&self) -> f64 {
        let extra = self.times.first().map_or(0.0, |warm| self.first_run - warm.median());
        self.open_seconds + extra.max(0.0)
    }

    /// `None` if this is no GPU, or there is nothing to compare.
    pub fn crossover(&self, sizes: &[Size], entries: &[Self]) -> Option<Crossover> {
        let rivals = || entries.iter().filter(|entry| !entry.backend.is_gpu());
        let compared = self.times.len().min(rivals().map(|rival| rival.times.len()).max()?);
        let last = compared.checked_sub(1).filter(|_| self.backend.is_gpu())?;
        let from = |overhead: fn(&Self) -> f64| {
            let cost =
                |entry: &Self, at: usize| Some(entry.times.get(at)?.median() + overhead(entry));
            let wins = |&at: &usize| {
                rivals()
                    .filter_map(|rival| cost(rival, at))
                    .all(|theirs| cost(self, at) < Some(theirs))
            };
            (0..compared).rev().take_while(wins).last().map(|at| sizes[at].bytes)
        };
        Some(Crossover {
            warm: from(|_| 0.0),
            with_start_up: from(Self::start_up),
            compared_up_to: sizes[last].bytes,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(backend: Backend, open_seconds: f64, medians: &[f64]) -> Entry {
        let times = medians.iter().map(|&seconds| Times::new(vec![seconds])).collect();
        Entry { times, ..Entry::new(backend, open_seconds) }
    }

    #[test]
    fn quartiles_are_interpolated() {
        let times = Times::new(vec![9.0, 1.0, 3.0, 5.0]);
        assert_eq!([0.25, 0.5, 0.75].map(|fraction| times.quantile(fraction)), [2.5, 4.0, 6.0]);
        assert_eq!(times.spread(), 0.4375);
    }

    #[test]
    fn a_gpu_wins_from_where_it_stays_ahead_of_the_best_cpu_backend() {
        let sizes =
            [1, 2, 4, 8, 16].map(|bytes| Size { bytes, tokens: 0, checked: 0, is_prefix: false });
        let entries = [
            entry(Backend::Sequential, 0.0, &[2.0, 2.0, 8.0]),
            entry(Backend::Cpu, 0.0, &[3.0, 4.0, 6.0, 10.0, 20.0]),
            entry(Backend::Vulkan, 7.0, &[1.0, 3.0, 4.0, 5.0, 6.0]),
            entry(Backend::Gl, 0.0, &[1.0, 1.0, 7.0]),
        ];
        let crossover = |warm, with_start_up, compared_up_to| {
            Some(Crossover { warm, with_start_up, compared_up_to })
        };
        assert_eq!(entries[1].crossover(&sizes, &entries), None);
        assert_eq!(entries[2].crossover(&sizes, &entries), crossover(Some(4), Some(16), 16));
        assert_eq!(entries[3].crossover(&sizes, &entries), crossover(None, None, 4));
        assert_eq!(entries[2].crossover(&sizes, &entries[2..]), None);
    }
}
