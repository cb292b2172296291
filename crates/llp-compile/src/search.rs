//! Finds the smallest window at which a grammar is LLP.

use std::ops::RangeInclusive;

use llp_tables::{Budget, Tables};

use crate::Window;
use crate::generator::Generator;
use crate::misfit::Misfit;

/// The largest lookback and lookahead that are tried unasked.
pub const SEARCH_LIMIT: usize = 4;

/// The windows to try.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Range {
    pub q: RangeInclusive<usize>,
    pub k: RangeInclusive<usize>,
}

impl Range {
    /// What is not given is searched for.
    pub fn new(q: Option<usize>, k: Option<usize>) -> Self {
        Self { q: q.map_or(0..=SEARCH_LIMIT, |q| q..=q), k: k.map_or(1..=SEARCH_LIMIT, |k| k..=k) }
    }

    pub fn smallest(&self) -> Window {
        Window { q: *self.q.start(), k: *self.k.start() }
    }

    pub fn largest(&self) -> Window {
        Window { q: *self.q.end(), k: *self.k.end() }
    }

    /// Lookback goes before lookahead, which delays every step.
    fn windows(&self) -> Vec<Window> {
        let row = |q| self.k.clone().map(move |k| Window { q, k });
        let mut windows: Vec<Window> = self.q.clone().flat_map(row).collect();
        windows.sort_by_key(|window| (window.q + window.k, window.k));
        windows
    }
}

/// How much a window that nobody asked for may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Another method is waiting.
    Glance,
    Thorough,
}

impl Effort {
    /// For an LL(k) table with no lookback.
    pub fn ll_budget(self, k: usize) -> Budget {
        Budget::default().divided_by(match (self, k) {
            (Self::Thorough, _) | (_, 1) => 1,
            (Self::Glance, 2 | 3) => 8,
            (Self::Glance, _) => 32,
        })
    }

    fn budget(self, window: Window, range: &Range) -> Budget {
        let share = match (self, window.q + window.k) {
            _ if window == range.smallest() => 1,
            (_, ..=2) => 1,
            (Self::Thorough, _) => 4,
            (Self::Glance, 3) => 8,
            (Self::Glance, _) => 64,
        };
        Budget::default().divided_by(share)
    }
}

/// No window fits.
#[derive(Clone, Debug)]
pub(crate) struct Exhausted {
    /// The reason at the window that is best to explain.
    pub misfit: Misfit,
    pub window: Window,
    /// The first window that was given up as too large, with all those above it.
    pub too_large: Option<Window>,
}

pub(crate) fn search(
    generator: &mut Generator<'_>,
    range: &Range,
    effort: Effort,
) -> Result<(Window, Tables), Exhausted> {
    let mut misfits: Vec<(Window, Misfit)> = Vec::new();
    for window in range.windows() {
        let rules_out = |(tried, misfit): &(Window, Misfit)| match misfit {
            Misfit::NotLl { .. } if !misfit.is_final(generator.grammar) => window.k <= tried.k,
            Misfit::NotLlp(_) => false,
            Misfit::Limit(_) => window.q >= tried.q && window.k >= tried.k,
            _ => true,
        };
        if misfits.iter().any(rules_out) {
            continue;
        }
        match generator.llp(window, effort.budget(window, range)) {
            Ok(tables) => return Ok((window, tables)),
            Err(misfit) => misfits.push((window, misfit)),
        }
    }
    let is_limit = |misfit: &Misfit| misfit.limit().is_some();
    let too_large = misfits.iter().find(|(_, misfit)| is_limit(misfit)).map(|&(tried, _)| tried);
    // A conflict that survives a large window is the real obstacle. Those that a small window adds
    // would only distract from it.
    let telling = |(window, misfit): &(Window, Misfit)| {
        let is_ll = matches!(misfit, Misfit::NotLlp(_));
        (!is_limit(misfit), is_ll, window.q.min(window.k), window.q + window.k)
    };
    let (window, misfit) = misfits.into_iter().max_by_key(telling).expect("no range is empty");
    Err(Exhausted { misfit, window, too_large })
}
