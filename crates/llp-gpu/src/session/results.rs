//! A job's results on the host.

use std::ops::Range;

use llp_device::{
    Brackets, Carry, EXTERNAL, Kept, Numbers, Parsed, Results, Spans, Stretch, TAIL, Token,
    TokenSlice, Width,
};
use llp_shaders::{CUT_BIAS, Status};
use llp_tables::StateId;

use super::bits::unpack;
use crate::plan::{Model, Output, Plan, Region, UNSURE_WORDS};

#[derive(Default)]
pub(super) struct ReadBack {
    /// A copy of the output buffer: a mapping would not outlive the loss of the device.
    pub words: Vec<u32>,
    /// `None` until the job is done.
    pub layout: Option<(Output, Width)>,
    /// For text: the job's offset, and where the token that was unfinished there started.
    pub origin: (u64, u64),
    state: StateId,
    brackets: Brackets,
    owners_popped: usize,
    owners_pushed: Vec<u32>,
    /// For a table that the host selects, in order.
    all_steps: Vec<u32>,
    unsure: Vec<Token>,
}

pub(super) fn words_in(words: &[u32], region: Region) -> &[u32] {
    &words[region.start..][..region.words]
}

impl ReadBack {
    /// The offset of a cut, given its place in the job. There is none at place 0.
    pub fn offset_of(&self, place: u32) -> u64 {
        if place == 0 { self.origin.1 } else { self.base().wrapping_add(place.into()) }
    }

    pub fn base(&self) -> u64 {
        self.origin.0.wrapping_sub(CUT_BIAS.into())
    }

    /// Some of the units in a region that starts with word `first_word` of its array.
    fn units(
        &self,
        width: Width,
        region: Region,
        first_word: usize,
        range: Range<usize>,
    ) -> Numbers<'_> {
        let skipped = first_word * 4 / width.bytes();
        let all = width.view(bytemuck::cast_slice(words_in(&self.words, region)));
        all.slice(range.start.saturating_sub(skipped)..range.end - skipped)
    }

    fn last_steps(&self, width: Width, output: &Output) -> Numbers<'_> {
        self.units(width, output.steps, output.first_step_word, 0..output.counts.tokens)
    }

    fn tokens<'a>(
        &'a self,
        terminals: Numbers<'a>,
        starts: Region,
        ends: Region,
    ) -> TokenSlice<'a> {
        let (starts, ends) = (words_in(&self.words, starts), words_in(&self.words, ends));
        starts.first().map_or_else(TokenSlice::default, |&first| {
            let (base, first_start) = (self.base(), self.offset_of(first));
            TokenSlice { terminals, spans: Spans::Bytes { base, first_start, starts, ends } }
        })
    }

    pub fn unpack_table(&mut self, plan: &Plan<'_>, output: &Output) {
        let interleaved = words_in(&self.words, output.all_steps);
        let words =
            (output.counts.tokens * plan.model.width.bytes()).div_ceil(4).min(interleaved.len());
        self.all_steps.clear();
        self.all_steps.extend((0..words).map(|word| interleaved[plan.step_word(word)]));
        let unsure = output.head.map_or(&[][..], |head| words_in(&self.words, head.unsure));
        let token = |&[terminal, start, end]: &[u32; UNSURE_WORDS]| Token {
            terminal: terminal as u16,
            start: self.offset_of(start),
            end: self.offset_of(end),
        };
        self.unsure = unsure.as_chunks().0.iter().map(token).collect();
    }

    /// Unpacks what the job does to the stacks. False if that does not fit the carry.
    pub fn summarise(
        &mut self,
        model: &Model,
        output: &Output,
        status: &Status,
        carry: &Carry,
        has_tree: bool,
    ) -> bool {
        let (bits, counts) = (model.symbol_bits(), &output.counts);
        let (popped, pushed) = (counts.popped_bits / bits, counts.pushed_bits / bits);
        if popped > carry.stack.len() {
            return false;
        }
        self.state = StateId(status.parser_state);
        self.brackets.clear();
        if model.parser.is_nested {
            self.brackets.pops.extend(carry.stack.iter().rev().take(popped));
        } else {
            self.brackets.pops.extend(unpack(words_in(&self.words, output.pops), bits, popped));
        }
        self.brackets
            .pushes
            .extend(unpack(words_in(&self.words, output.pushes), bits, pushed).rev());

        self.owners_popped = status.owners.popped();
        self.owners_pushed.clear();
        // The shaders also read the entry under the last that they pop. The driver shows only those
        // that are popped, so that one is popped and put back, unless `⊣` has emptied the stack.
        let last_step = self.last_steps(model.width, output).iter().next_back();
        if has_tree && last_step.is_some_and(|step| !model.parser.is_last[usize::from(step)]) {
            self.owners_pushed.push(EXTERNAL | self.owners_popped as u32);
            self.owners_popped += 1;
        }
        self.owners_pushed.extend(words_in(&self.words, output.owners).iter().rev());
        carry.can_pop(&self.brackets.pops)
    }
}

impl Results for ReadBack {
    fn stretches(&self) -> usize {
        self.layout.iter().len()
    }

    fn stretch(&self, _: usize) -> Stretch<'_> {
        let &(ref output, width) = self.layout.as_ref().expect("there is a stretch");
        let counts = &output.counts;
        let terminals =
            self.units(width, output.terminals, output.first_terminal_word, counts.shown.clone());
        let tokens = self.tokens(terminals, output.starts, output.ends);
        let parsed = counts.is_parsed.then(|| Parsed {
            state: self.state,
            brackets: &self.brackets,
            steps: match self.all_steps[..] {
                [] => self.last_steps(width, output),
                _ => width.view(bytemuck::cast_slice(&self.all_steps)).slice(0..counts.tokens),
            },
            kept: output.head.map(|head| {
                let first = |region| self.units(width, region, 0, 0..TAIL);
                let first_tokens = self.tokens(first(head.terminals), head.starts, head.ends);
                Kept { first_steps: first(head.steps), first_tokens, unsure: &self.unsure }
            }),
            items: self.units(width, output.items, 0, 0..counts.items),
            parents: words_in(&self.words, output.parents),
            owners_popped: self.owners_popped,
            owners_pushed: &self.owners_pushed,
        });
        Stretch { count: counts.tokens, tokens, parsed }
    }
}
