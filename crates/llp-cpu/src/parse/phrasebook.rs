//! Remembers what eight bytes of tokens do, since real input says the same few things again and again.
//!
//! A *word* is that many tokens. With the state before it, it is looked up in a hash table, which gives
//! the state after it and its phrases: one, unless that would be too large for the kernels. Brackets
//! within a phrase have cancelled, and its results are written at once. A word that is not known is
//! taken step by step; each step is a phrase too.

use llp_device::{Product, Unit};
use llp_tables::{StateId, Step, StepId};
use wide::u16x8;

use super::expansion::Expansion;
use super::lookup::Lookup;
use super::matching::Matcher;
use super::mould::{self, Mould};
use super::phrase::Phrase;
use super::shelf::PRICE_OF_WORD;
use super::{Parse, ShareParser};
use crate::buffer::Buffer;

pub(super) const WORD: usize = 8;

const SLOTS: usize = 8192;
/// Beside the steps. Few words then have to be sought past their own slot.
pub(super) const MOST_PHRASES: usize = SLOTS / 4;
const MOST_STEPS: usize = MOST_PHRASES;
/// In brackets and productions. Every phrase that has the step holds a copy of those.
const LARGEST_STEP: usize = 64;

#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
struct Slot {
    word: u64,
    /// The dead state, which no word is sought from, marks a free slot.
    state: u16,
    next: u16,
    /// Its phrases are neighbours.
    first: u16,
    count: u16,
}

impl Slot {
    fn is_free(&self) -> bool {
        StateId(self.state.into()) == StateId::DEAD
    }
}

pub(super) struct Phrasebook {
    slots: Box<[Slot; SLOTS]>,
    product: Product,
    /// The word before the next, and the bits of it that decide the state.
    last_word: u64,
    history: u64,
    /// By phrase. The items are productions, node kinds or steps.
    matcher: Option<Matcher>,
    items: Expansion,
    moulds: Vec<Mould>,
    phrases: usize,
    draft: Phrase,
    found: Buffer<u16>,
    /// Of the last strip: whether two thirds of its words were known.
    pub knew_enough: Option<bool>,
}

/// The tokens before a word stand in for its state here, so that no lookup waits for the last.
#[inline]
fn home(word: u64, history: u64) -> usize {
    let mixed = word.wrapping_add(history.rotate_left(4)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed >> (u64::BITS - SLOTS.ilog2())) as usize
}

/// Lists a word's steps, and returns the state after it. `None` if one fails.
fn steps_of<U: Unit>(
    lookup: Option<&Lookup>,
    state: StateId,
    units: &[U],
    steps: &mut [StepId],
) -> Option<StateId> {
    let Some(lookup) = lookup else {
        steps.iter_mut().zip(units).for_each(|(step, unit)| *step = StepId::new(unit.index()));
        return Some(state);
    };
    lookup.walk_word(state, units, steps)
}

impl Phrasebook {
    /// `None` if the steps are too many or too large.
    pub fn new(parser: &ShareParser, product: Product) -> Option<Self> {
        let suits = |step: &Step| {
            let fits = Mould::fits(step.nodes.len(), step.owners_popped, step.owners_pushed.len());
            let size = step.pops.len() + step.pushes.len() + step.productions.len();
            size <= LARGEST_STEP && (fits || product != Product::Nodes)
        };
        if parser.steps.len() > MOST_STEPS || !parser.steps.iter().all(suits) {
            return None;
        }
        let width = if product == Product::Steps { parser.step_width() } else { parser.width };
        let mut book = Self {
            slots: vec![Slot::default(); SLOTS].try_into().ok()?,
            product,
            last_word: 0,
            history: 0,
            matcher: parser.matcher().map(Matcher::emptied),
            items: Expansion::empty(width.bytes()),
            moulds: Vec::new(),
            phrases: 0,
            draft: Phrase::default(),
            found: Buffer::default(),
            knew_enough: None,
        };
        for id in (0..parser.steps.len()).map(StepId::new) {
            book.extend_draft(parser, id).then(|| book.enter_draft())?;
        }
        Some(book)
    }

    fn is_full(&self, parser: &ShareParser) -> bool {
        self.phrases >= parser.steps.len() + MOST_PHRASES
    }

    /// Parses whole words of tokens, or for the nested method of steps. False for a syntax error.
    pub fn parse<U: Unit>(
        &mut self,
        (parser, credit): (&ShareParser, &mut usize),
        units: &[U],
        scratch: &mut Buffer<u8>,
        out: &mut Parse,
    ) -> bool {
        // Steps need no state.
        let mut stateless = StateId::START;
        let state = if parser.is_nested() { &mut stateless } else { &mut out.state };
        let Some(last) = self.read((parser, credit), *state, units) else { return false };
        *state = last;
        let phrases = self.found.as_slice();
        match self.product {
            Product::Verdict => {}
            Product::Steps => self.items.expand(phrases, &mut out.steps),
            Product::Productions | Product::Nodes => self.items.expand(phrases, &mut out.items),
        }
        if self.product == Product::Nodes {
            mould::cast(parser.simd, &self.moulds, phrases, &mut out.parents);
        }
        self.matcher.as_ref().is_none_or(|it| it.apply(phrases, scratch, &mut out.brackets))
    }

    /// Finds the phrases, and returns the state after them. `None` if a step fails.
    fn read<U: Unit>(
        &mut self,
        (parser, credit): (&ShareParser, &mut usize),
        mut state: StateId,
        units: &[U],
    ) -> Option<StateId> {
        let (mut words, mut unknown) = (bytemuck::cast_slice(units).as_chunks::<WORD>().0, 0);
        let (total, history) = (words.len(), parser.lookup().map_or(0, |lookup| lookup.history));
        self.history = !u64::MAX.unbounded_shr((history * 8 * size_of::<U>()) as u32);
        self.found.clear();
        while state != StateId::DEAD
            && let Some(bytes) = self.read_known(&mut state, &mut words)
        {
            let (word, units) = (u64::from_le_bytes(*bytes), bytemuck::cast_slice::<_, U>(bytes));
            let place = self.seek(word, state);
            if self.slots[place].is_free() {
                let steps = &mut [StepId::FAIL; WORD][..units.len()];
                let next = steps_of(parser.lookup(), state, units, steps)?;
                // The word before the first may be from another share.
                let may_learn = words.len() + 1 < total;
                let learnt = if may_learn { self.learn(parser, steps, credit) } else { None };
                let Some((first, count)) = learnt else {
                    self.note(steps.iter().map(|step| step.0 as u16));
                    (state, unknown) = (next, unknown + 1);
                    continue;
                };
                self.slots[place] =
                    Slot { word, state: state.0 as u16, next: next.0 as u16, first, count };
            }
            let Slot { next, first, count, .. } = self.slots[place];
            self.note(first..first + count);
            state = StateId(next.into());
        }
        self.knew_enough = Some(unknown <= total / 3);
        words.is_empty().then_some(state)
    }

    /// Takes the next word, and returns its slot or else a free one.
    fn seek(&mut self, word: u64, state: StateId) -> usize {
        let mut place = home(word, std::mem::replace(&mut self.last_word, word) & self.history);
        while let slot = &self.slots[place]
            && !slot.is_free()
            && (slot.word, slot.state.into()) != (word, state.0)
        {
            place = (place + 1) % SLOTS;
        }
        place
    }

    fn note(&mut self, phrases: impl Iterator<Item = u16>) {
        let count =
            self.found.room(WORD).iter_mut().zip(phrases).map(|(out, it)| *out = it).count();
        self.found.keep(count);
    }

    /// Takes words for as long as they are in their own slots, and then one more.
    #[inline(never)]
    fn read_known<'w>(
        &mut self,
        state: &mut StateId,
        words: &mut &'w [[u8; WORD]],
    ) -> Option<&'w [u8; WORD]> {
        let ramp = u16x8::from_array([0, 1, 2, 3, 4, 5, 6, 7]);
        let room = self.found.room(words.len() * WORD).as_mut_ptr();
        let (mut rest, mut current, mut count) = (words.iter(), state.index(), 0);
        let Self { mut last_word, history, .. } = *self;
        let stranger = rest.find(|bytes| {
            let word = u64::from_le_bytes(**bytes);
            let slot = &self.slots[home(word, last_word & history)];
            if slot.word != word || usize::from(slot.state) != current {
                return true;
            }
            // SAFETY: there is room for a phrase for each step.
            unsafe {
                room.add(count).cast::<u16x8>().write_unaligned(u16x8::splat(slot.first) + ramp)
            };
            (current, count) = (slot.next.into(), count + usize::from(slot.count));
            last_word = word;
            false
        });
        self.last_word = last_word;
        self.found.keep(count);
        (*state, *words) = (StateId::new(current), rest.as_slice());
        stranger
    }

    /// The first phrase and the count, unless there is no room or credit, or the steps do not suit.
    fn learn(
        &mut self,
        parser: &ShareParser,
        steps: &[StepId],
        credit: &mut usize,
    ) -> Option<(u16, u16)> {
        let first = self.phrases;
        *credit = credit.checked_sub(PRICE_OF_WORD).filter(|_| !self.is_full(parser))?;
        self.draft.clear();
        for &id in steps {
            let step = &parser.steps[id.index()];
            if !self.draft.steps.is_empty()
                && !self.draft.has_room(step, self.product, self.items.size)
            {
                self.enter_draft();
            }
            self.extend_draft(parser, id).then_some(())?;
        }
        self.enter_draft();
        Some((first as u16, (self.phrases - first) as u16))
    }

    fn extend_draft(&mut self, parser: &ShareParser, id: StepId) -> bool {
        let step = &parser.steps[id.index()];
        self.draft.add_output(id, step, self.product);
        self.matcher.is_none() || self.draft.add_brackets(step)
    }

    fn enter_draft(&mut self) {
        let Phrase { whole, steps } = &self.draft;
        self.matcher.iter_mut().for_each(|matcher| matcher.push(&whole.pops, &whole.pushes));
        match self.product {
            Product::Verdict => {}
            Product::Steps => self.items.push(steps.iter().map(|step| step.0)),
            Product::Productions => self.items.push(whole.productions.iter().map(|&it| it.into())),
            Product::Nodes => {
                self.items.push(whole.nodes.iter().map(|node| node.kind.into()));
                self.moulds.push(Mould::new(whole));
            }
        }
        self.phrases += 1;
        self.draft.clear();
    }
}
