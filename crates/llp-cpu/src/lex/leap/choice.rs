//! Chooses the rules that leave the fewest stops in some text, and bar nothing that it needs.
//!
//! The candidates come from the states in which that text stays longest. Any choice gives the same
//! tokens.

use std::cmp::Reverse;

use llp_tables::lexer::{Code, LexState};

use super::proof::Graph;
use super::rules::{ByteSet, MOST_REACH, MOST_STREAKS, Quoting, Rules, Side, Streak};
use super::stops::{Finder, Stops};
use crate::Simd;

/// The states that candidates come from.
const BUSIEST: usize = 4;
/// A byte is rare if it is less than one in this many.
const RARE: usize = 256;
/// To repay testing for it, a rule must pass over this fraction of the text.
const LEAST_GAIN: f32 = 0.025;

/// Some text, and the state before it.
pub(super) type Excerpt<'t> = (LexState, &'t [u8]);

/// What some excerpts do in the transducer.
pub(super) struct Habits<'a> {
    graph: &'a Graph<'a>,
    excerpts: &'a [Excerpt<'a>],
    /// By state: a byte of each class that it has read, and how often it has stayed.
    bytes: Vec<Vec<u8>>,
    stays: Vec<usize>,
    /// The bytes that are each a fair part of those that leave the state as it is.
    pub common: ByteSet,
    simd: Simd,
}

pub(super) struct Choice {
    pub rules: Rules,
    pub sides: Vec<Option<Side>>,
    /// The fraction of the bytes that are stops.
    pub density: f32,
}

impl<'a> Habits<'a> {
    pub fn new(graph: &'a Graph<'a>, excerpts: &'a [Excerpt<'a>], simd: Simd) -> Self {
        let (states, classes) = (graph.loops.len(), graph.classes.len());
        let (mut uses, mut repeats) = (vec![0_u32; states * classes], [0; 256]);
        for &(mut state, text) in excerpts {
            for &byte in text {
                uses[graph.cell(state, byte)] += 1;
                let next = graph.read(state, byte).0;
                repeats[usize::from(byte)] += usize::from(next == state);
                state = next;
            }
        }
        let (mut bytes, mut stays) = (vec![Vec::new(); states], vec![0; states]);
        for (state, row) in uses.chunks(classes).enumerate().skip(1) {
            for (&(byte, _), &uses) in graph.classes.iter().zip(row).filter(|it| *it.1 > 0) {
                bytes[state].push(byte);
                stays[state] += if graph.loops[state].has(byte) { uses as usize } else { 0 };
            }
        }
        let least = repeats.iter().sum::<usize>() / RARE;
        let common = (0..=u8::MAX).zip(repeats).filter(|it| it.1 > least);
        let common = common.fold(ByteSet::EMPTY, |all, it| all | ByteSet::only(it.0));
        Self { graph, excerpts, bytes, stays, common, simd }
    }

    /// Each transition that the excerpts take: its byte, and where it leads.
    pub fn arrivals(&self) -> impl Iterator<Item = (u8, LexState)> {
        let from = (0..).map(LexState).zip(&self.bytes);
        from.flat_map(move |(state, bytes)| {
            bytes.iter().map(move |&it| (it, self.graph.read(state, it).0))
        })
    }

    pub fn choose(&self, stops: &mut Stops) -> Option<Choice> {
        let mut busiest: Vec<_> = (0..self.stays.len()).filter(|&it| self.stays[it] > 0).collect();
        busiest.sort_by_key(|&state| Reverse(self.stays[state]));
        busiest.truncate(BUSIEST);
        let mut sets: Vec<ByteSet> = Vec::new();
        for loops in busiest.iter().map(|&state| self.graph.loops[state]) {
            for set in [loops].into_iter().chain(sets.clone().into_iter().map(|set| set & loops)) {
                sets.extend(Some(set).filter(|set| !sets.contains(set)));
            }
        }
        let mut quotings = vec![None];
        for quoting in busiest.iter().flat_map(|&state| self.quotings(LexState::new(state))) {
            quotings.extend(Some(Some(quoting)).filter(|it| !quotings.contains(it)));
        }
        let choices = quotings.into_iter().filter_map(|it| self.with_streaks(it, &sets, stops));
        let cost = |Choice { rules, density, .. }: &Choice| {
            let checks = rules.quoting.map_or(0, |it| 2 * usize::from(it.has_characters));
            density + LEAST_GAIN * (rules.streaks.len() + checks) as f32
        };
        choices.min_by(|a, b| cost(a).total_cmp(&cost(b)))
    }

    /// The ways to take `inside` for the inside of quotes.
    fn quotings(&self, inside: LexState) -> impl Iterator<Item = Quoting> {
        let (graph, filling) = (self.graph, self.graph.loops[inside.index()]);
        let marks = move || graph.loners().filter(move |&byte| !filling.has(byte));
        let quotes = marks().filter(move |&byte| self.arrivals().any(|it| it == (byte, inside)));
        // The check of UTF-8 takes AVX2 wherever there is any.
        let may_check =
            self.simd != Simd::Portable && !self.excerpts.iter().all(|it| it.1.is_ascii());
        quotes.flat_map(move |quote| {
            let escape = marks().filter(|&byte| byte != quote).find_map(|byte| {
                let escaping = graph.read(inside, byte).0;
                let is_escape = graph.read(escaping, quote) == (inside, Code::NONE);
                is_escape.then(|| (byte, self.reach(escaping, inside)))
            });
            let with = move |has_characters| Quoting { quote, escape, filling, has_characters };
            [with(false)].into_iter().chain(may_check.then(|| with(true)))
        })
    }

    /// The most bytes of filling that it takes from an escape's first state back to `inside`.
    fn reach(&self, escaping: LexState, inside: LexState) -> u8 {
        let (graph, mut states) = (self.graph, vec![escaping]);
        let filling = graph.classes.iter().filter(|it| graph.loops[inside.index()].has(it.0));
        for reach in 1..MOST_REACH {
            let next = |state| filling.clone().map(move |it| graph.read(state, it.0).0);
            states = states.into_iter().flat_map(next).collect();
            states.retain(|state| ![inside, LexState::STUCK].contains(state));
            states.sort_unstable();
            states.dedup();
            if states.is_empty() {
                return reach;
            }
        }
        MOST_REACH
    }

    /// Adds the best streak for as long as that pays.
    fn with_streaks(
        &self,
        quoting: Option<Quoting>,
        sets: &[ByteSet],
        stops: &mut Stops,
    ) -> Option<Choice> {
        let (mut rules, sides) =
            (Rules { quoting, streaks: Vec::new() }, self.graph.sides(quoting.as_ref()));
        let mut density =
            if quoting.is_some() { self.density(&rules, &sides, stops)? } else { 1.0 };
        while rules.streaks.len() < MOST_STREAKS {
            let free =
                sets.iter().map(|&set| set - rules.taken()).filter(|&set| set != ByteSet::EMPTY);
            let tried = free.filter_map(|bytes| {
                [1, 2].into_iter().find_map(|lead| {
                    let mut longer = rules.clone();
                    longer.streaks.push(Streak { bytes, lead });
                    Some((self.density(&longer, &sides, stops)?, longer))
                })
            });
            match tried.min_by(|a, b| a.0.total_cmp(&b.0)) {
                Some(best) if best.0 + LEAST_GAIN < density => (density, rules) = best,
                _ => break,
            }
        }
        Some(Choice { rules, sides, density })
    }

    /// `None` if the rules bar a transition that the excerpts take.
    fn density(&self, rules: &Rules, sides: &[Option<Side>], stops: &mut Stops) -> Option<f32> {
        let taken = |state: LexState| self.bytes[state.index()].iter().copied();
        if self.graph.barred(rules, sides, taken).next().is_some() {
            return None;
        }
        let (finder, mut all) = (Finder::new(rules, self.common, self.simd), (0, 0));
        for &(state, text) in self.excerpts {
            let (count, length) = finder.find(sides[state.index()]?, text, stops)?;
            all = (all.0 + count, all.1 + length);
        }
        Some(all.0 as f32 / all.1.max(1) as f32)
    }
}
