//! How much room a job has for each thing that it counts.
//!
//! The worst input has ten times the tokens of a usual one, and far more of all else. So a job gets
//! an eighth more than the input has needed lately. If that is too little, the shaders stay within
//! it and report the true count, and the job is done again.

use std::ops::{Index, IndexMut};

use llp_device::Product;
use llp_shaders::{Status, Totals};
use llp_tables::lexer::MAX_BACKUP;

use super::{Goal, Model, Plan};

const MARGIN: f64 = 1.125;
/// One job that needs little, as where deep nesting turns back, does not lower a rate.
const LEAST_PATIENCE: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Count {
    Tokens,
    /// Productions or nodes.
    Items,
    /// Of each stack: the entries that the job pops from before it, or leaves, whichever are more.
    Brackets,
    Owners,
    Contexts,
    UnsureKeys,
    Marks,
    /// The most that one run has.
    RunOwners,
    RunVertebrae,
    RunHits,
}

use Count::*;

/// For each count: the room that every job has, and a first guess at the rest, for a byte of text.
const STARTS: [(Count, usize, f64); 10] = [
    (Tokens, 1024, 0.25),
    (Items, 2048, 0.5),
    (Brackets, 256, 0.0),
    (Owners, 256, 0.0),
    (Contexts, 256, 0.0),
    (UnsureKeys, 256, 0.0),
    (Marks, 512, 0.05),
    (RunOwners, 48, 0.0),
    (RunVertebrae, 32, 0.0),
    (RunHits, 192, 0.0),
];

impl Count {
    /// How many of what its rate is for there are in a job.
    fn base(self, units: usize) -> f64 {
        if matches!(self, RunOwners | RunVertebrae | RunHits) { 1.0 } else { units.max(1) as f64 }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts([usize; STARTS.len()]);

impl Index<Count> for Counts {
    type Output = usize;

    fn index(&self, count: Count) -> &usize {
        &self.0[count as usize]
    }
}

impl IndexMut<Count> for Counts {
    fn index_mut(&mut self, count: Count) -> &mut usize {
        &mut self.0[count as usize]
    }
}

impl Counts {
    /// The most that `tokens` can give, in runs of `run`.
    fn worst(model: &Model, goal: &Goal, tokens: usize, run: usize) -> Self {
        let (mut worst, most, run) = (Self::default(), &model.parser.most, run.min(tokens));
        worst[Tokens] = tokens;
        let Some(product) = goal.product else { return worst };
        worst[Brackets] = tokens * most.pops.max(most.pushes);
        if product == Product::Productions {
            worst[Items] = tokens * most.productions;
        } else if product == Product::Nodes {
            let owners = most.owners_popped.max(most.owners_pushed);
            (worst[Items], worst[Owners]) = (tokens * most.nodes, tokens * owners);
            worst[RunOwners] = run * owners + 1;
        }
        if let Some(selection) = &goal.selection {
            worst[Contexts] = tokens * selection.pops.max(selection.pushes);
            worst[UnsureKeys] = tokens * selection.key_places.len();
            (worst[Marks], worst[RunHits]) = (tokens * selection.marks, run * selection.marks);
            worst[RunVertebrae] = run;
        }
        worst
    }

    pub(super) fn room(
        model: &Model,
        goal: &Goal,
        units: usize,
        run: usize,
        density: Option<&Density>,
    ) -> Self {
        let expected = |count: Count| {
            let (_, floor, _) = STARTS[count as usize];
            density.map_or(usize::MAX, |density| {
                let rest = density.trends[count as usize].rate * count.base(units);
                (floor / model.tuning.stinginess).saturating_add(rest.ceil() as usize)
            })
        };
        // Tokens that the lexer had not decided on when the job began can end in it too.
        let tokens = if goal.is_text { expected(Tokens).min(units + MAX_BACKUP) } else { units };
        let mut room = Self::worst(model, goal, tokens, run);
        for (count, ..) in &STARTS[1..] {
            room[*count] = room[*count].min(expected(*count));
        }
        room
    }

    pub fn found(model: &Model, plan: &Plan, status: &Status) -> Self {
        let entries =
            |totals: Totals, bits: usize| totals.popped().max(totals.pushed()) / bits.max(1);
        Self(STARTS.map(|(count, ..)| match count {
            Tokens => status.tokens as usize,
            Items => status.items as usize,
            Brackets => entries(status.brackets, model.symbol_bits()),
            Owners => entries(status.owners, 1),
            Contexts => entries(status.contexts, plan.constants.context_bits as usize),
            UnsureKeys => status.unsure_keys as usize,
            Marks => status.marks as usize,
            RunOwners => status.run_owners as usize,
            RunVertebrae => status.run_vertebrae as usize,
            RunHits => status.run_hits as usize,
        }))
    }
}

#[derive(Clone, Copy, Debug)]
struct Trend {
    /// For each byte or token of a job, or for a run.
    rate: f64,
    /// The jobs in a row that have had far too much room, and how many it takes to lower the rate.
    /// That doubles with each job that is done again, so those stay few in any input.
    roomy_jobs: u32,
    patience: u32,
}

/// What the jobs so far have needed.
#[derive(Clone, Debug)]
pub(crate) struct Density {
    trends: [Trend; STARTS.len()],
}

impl Density {
    pub fn new(is_text: bool) -> Self {
        let per_unit = if is_text { 1.0 } else { 1.0 / STARTS[Tokens as usize].2 };
        Self {
            trends: STARTS.map(|(.., rate)| Trend {
                rate: rate * per_unit,
                roomy_jobs: 0,
                patience: LEAST_PATIENCE,
            }),
        }
    }

    /// A new input may be sparser than the last.
    pub fn begin_input(&mut self) {
        self.trends.iter_mut().for_each(|trend| trend.patience = LEAST_PATIENCE);
    }

    /// Takes note of some of a job's counts. False if one of them did not fit.
    pub fn learn(
        &mut self,
        plan: &Plan,
        found: &Counts,
        counts: &[Count],
        is_full_size: bool,
    ) -> bool {
        // With too many tokens, the other counts are of those that fitted.
        let scale = (found[Tokens] as f64 / plan.room[Tokens].max(1) as f64).max(1.0);
        for &count in counts {
            let (trend, room) = (&mut self.trends[count as usize], plan.room[count]);
            let seen = match count {
                Tokens => found[count] as f64,
                RunOwners | RunVertebrae | RunHits => found[count].max(room / 2) as f64,
                _ => found[count] as f64 * scale,
            };
            let rate = seen * MARGIN / count.base(plan.units);
            trend.roomy_jobs = if rate * MARGIN < trend.rate { trend.roomy_jobs + 1 } else { 0 };
            if found[count] > room {
                trend.patience = trend.patience.saturating_mul(2);
            }
            // A small job says little about the next.
            if found[count] > room || (is_full_size && seen * MARGIN.sqrt() > room as f64) {
                trend.rate = trend.rate.max(rate);
            } else if is_full_size && trend.roomy_jobs >= trend.patience {
                (trend.rate, trend.roomy_jobs) = (rate, 0);
            }
        }
        counts.iter().all(|&count| found[count] <= plan.room[count])
    }
}
