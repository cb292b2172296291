//! A job's results on the host. All that grows with the job is read where the device left it.

use llp_device::{
    Brackets, Carry, EXTERNAL, Kept, Numbers, Parsed, Product, Results, Spans, Stretch, TAIL,
    Token, TokenBuffer, TokenSlice, Width, Work,
};
use llp_shaders::{CUT_BIAS, EDGE_WORDS, Status, UNSURE_WORDS};
use llp_tables::{Recent, StateId};

use super::bits::unpack;
use super::buffers::Mapped;
use crate::plan::{Model, Output, Plan, Region};

const _: () = assert!(EXTERNAL == llp_shaders::EXTERNAL);

pub(super) struct ReadBack {
    mapped: Mapped,
    output: Output,
    width: Width,
    /// For text: the job's offset, and where the token that was unfinished there started.
    origin: (u64, u64),
    tokens: usize,
    shows_tokens: bool,
    /// `None` if the job was to lex only, or has a syntax error.
    summary: Option<Summary>,
}

/// Up to `TAIL` tokens at one end of a job, and their steps.
#[derive(Default)]
struct Edge {
    tokens: TokenBuffer,
    steps: Vec<u16>,
}

struct Summary {
    state: StateId,
    recent: Recent,
    items: usize,
    brackets: Brackets,
    owners_popped: usize,
    owners_pushed: Vec<u32>,
    last: Edge,
    /// For a table that the device selects: the first edge, and the keys that are unsure.
    kept: Option<(Edge, Vec<Token>)>,
    /// For a table that the host selects, in order.
    all_steps: Vec<u32>,
}

pub(super) fn words_in(mapped: &Mapped, region: Region) -> &[u32] {
    &mapped.words()[region.start..][..region.words]
}

impl ReadBack {
    pub fn new(
        mapped: Mapped,
        model: &Model,
        plan: &Plan,
        work: Work<'_>,
        status: &Status,
    ) -> Self {
        let origin = match work {
            Work::Text { offset, token_start, .. } => (offset, token_start),
            Work::Tokens(_) => (0, 0),
        };
        let (tokens, shows_tokens) = (status.tokens as usize, plan.goal.shows_tokens);
        Self {
            mapped,
            output: plan.output,
            width: model.width,
            origin,
            tokens,
            shows_tokens,
            summary: None,
        }
    }

    /// The offset of a cut, given its place in the job. There is none at place 0.
    pub fn offset_of(&self, place: u32) -> u64 {
        if place == 0 { self.origin.1 } else { self.base().wrapping_add(place.into()) }
    }

    pub fn base(&self) -> u64 {
        self.origin.0.wrapping_sub(CUT_BIAS.into())
    }

    pub fn is_kept(&self) -> bool {
        self.summary.as_ref().is_some_and(|summary| summary.kept.is_some())
    }

    /// For a job with a syntax error: the host needs no tokens after this run.
    pub fn end_at_run(&mut self, run: u32, run_length: usize) {
        self.tokens = self.tokens.min((run as usize).saturating_add(1).saturating_mul(run_length));
    }

    fn words(&self, region: Region) -> &[u32] {
        words_in(&self.mapped, region)
    }

    fn units(&self, region: Region, count: usize) -> Numbers<'_> {
        self.width.view(bytemuck::cast_slice(self.words(region))).slice(0..count)
    }

    fn token(&self, terminal: u32, start: u32, end: u32) -> Token {
        Token { terminal: terminal as u16, start: self.offset_of(start), end: self.offset_of(end) }
    }

    /// Side 0 is the job's end.
    fn edge(&self, side: usize, is_text: bool) -> Edge {
        let records = self.words(self.output.edges).as_chunks::<{ EDGE_WORDS as usize }>().0;
        let mut edge = Edge::default();
        for &[terminal, start, end, step] in &records[side * TAIL..][..self.tokens.min(TAIL)] {
            edge.steps.push(step as u16);
            if is_text {
                edge.tokens.push(self.token(terminal, start, end));
            }
        }
        edge
    }

    /// Unpacks what the job does to the stacks. False if that does not fit the carry.
    pub fn summarise(
        &mut self,
        model: &Model,
        plan: &Plan,
        status: &Status,
        carry: &Carry,
    ) -> bool {
        let (bits, output) = (model.symbol_bits(), self.output);
        let (popped, pushed) = (status.brackets.popped() / bits, status.brackets.pushed() / bits);
        let pops: Vec<_> = match model.is_nested() {
            true => carry.stack.iter().rev().take(popped).copied().collect(),
            false => unpack(self.words(output.pops), bits, popped).collect(),
        };
        if popped > carry.stack.len() || !carry.can_pop(&pops) {
            return false;
        }
        let pushes = unpack(self.words(output.pushes), bits, pushed).rev().collect();

        // The shaders also read the owner under the last that they pop. The driver shows only those
        // that are popped, so that one is popped and put back, unless `⊣` has emptied the stack.
        let last = self.edge(0, plan.goal.is_text);
        let goes_on =
            last.steps.last().is_some_and(|&step| !model.parser.is_last[usize::from(step)]);
        let under = (plan.goal.product == Some(Product::Nodes) && goes_on)
            .then_some(status.owners.popped());
        let left = self.words(output.owners)[..status.owners.pushed()].iter().rev().copied();

        let unsure = self.words(output.unsure).as_chunks::<{ UNSURE_WORDS as usize }>().0.iter();
        let unsure = unsure
            .take(status.unsure_keys as usize)
            .map(|&[it, start, end]| self.token(it, start, end));
        let interleaved = self.words(output.steps);
        let step_words = (self.tokens * self.width.bytes()).div_ceil(4).min(interleaved.len());
        self.summary = Some(Summary {
            state: StateId(status.exit.parser),
            recent: Recent(status.exit.recent),
            items: status.items as usize,
            brackets: Brackets { pops, pushes },
            owners_popped: status.owners.popped() + under.iter().len(),
            owners_pushed: under.iter().map(|&down| EXTERNAL | down as u32).chain(left).collect(),
            last,
            kept: (plan.goal.selection.is_some() && self.tokens > TAIL)
                .then(|| (self.edge(1, true), unsure.collect())),
            all_steps: (0..step_words).map(|word| interleaved[plan.step_word(word)]).collect(),
        });
        true
    }

    fn shown_tokens(&self) -> TokenSlice<'_> {
        let [starts, ends] =
            [self.output.starts, self.output.ends].map(|it| &self.words(it)[..self.tokens]);
        let first_start = starts.first().map_or(0, |&place| self.offset_of(place));
        let spans = Spans::Bytes { base: self.base(), first_start, starts, ends };
        TokenSlice { terminals: self.units(self.output.terminals, self.tokens), spans }
    }
}

impl Results for ReadBack {
    fn stretches(&self) -> usize {
        1
    }

    fn stretch(&self, _: usize) -> Stretch<'_> {
        let parsed = self.summary.as_ref().map(|summary| Parsed {
            state: summary.state,
            recent: summary.recent,
            brackets: &summary.brackets,
            steps: match &summary.all_steps[..] {
                [] => Numbers::U16(&summary.last.steps),
                all => self.width.view(bytemuck::cast_slice(all)).slice(0..self.tokens),
            },
            kept: summary.kept.as_ref().map(|(first, unsure)| Kept {
                first_steps: Numbers::U16(&first.steps),
                first_tokens: first.tokens.as_slice(),
                unsure,
            }),
            items: self.units(self.output.items, summary.items),
            parents: self.words(self.output.parents).get(..summary.items).unwrap_or_default(),
            owners_popped: summary.owners_popped,
            owners_pushed: &summary.owners_pushed,
        });
        let tokens = match &self.summary {
            _ if self.shows_tokens => self.shown_tokens(),
            Some(summary) => summary.last.tokens.as_slice(),
            None => TokenSlice::default(),
        };
        Stretch { count: self.tokens, tokens, parsed }
    }
}
