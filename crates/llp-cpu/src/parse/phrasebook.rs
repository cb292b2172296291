//! Remembers what eight bytes of tokens do, since real input says the same few things again and again.
//!
//! A *word* is that many tokens. With the state before it, it is looked up in a hash table, which gives
//! the state after it and its phrases: one, unless that would be too large for the kernels. Brackets
//! within a phrase have cancelled, and its results are written at once. A word that is not known is
//! taken step by step; each step is a phrase too.

use llp_device::{Product, Unit};
use llp_tables::{StateId, StepId};
use wide::u16x8;

use super::expansion::Expansion;
use super::lookup::Lookup;
use super::matching::Matcher;
use super::mould::{self, Mould};
use super::phrase::Phrase;
use super::{Method, Parse, ShareParser};
use crate::buffer::Buffer;

pub(super) const WORD: usize = 8;

const SLOTS: usize = 8192;
/// Beside the steps. Few words then have to be sought past their own slot.
const MOST_PHRASES: usize = SLOTS / 4;
const MOST_STEPS: usize = 4096;

/// Beginning a book and learning a word take about as long as parsing this many tokens. Each waits
/// until that many have been parsed, so neither can much more than double the time.
const PRICE_OF_BOOK: usize = 32 << 10;
const PRICE_OF_WORD: usize = 128;
/// The most strips for which a book that knows too little is left shut.
const LONGEST_REST: usize = 64;
/// A full book is begun again once it has been shut for this many strips.
const MOST_RESTED: usize = 4096;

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

/// One thread's book, and whether it is of use.
#[derive(Default)]
pub(super) struct Shelf {
    book: Option<Phrasebook>,
    product: Option<Product>,
    /// Tokens that have been parsed and have not paid for anything.
    credit: usize,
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
    /// In strips: this rest, the last, and all.
    rest: usize,
    last_rest: usize,
    rested: usize,
}

impl Shelf {
    /// The book, if the next strip of `count` tokens is best read with it.
    pub fn open(
        &mut self,
        parser: &ShareParser,
        product: Product,
        count: usize,
    ) -> Option<(&mut Phrasebook, &mut usize)> {
        let is_spent = |book: &Phrasebook| book.rested > MOST_RESTED;
        if self.product != Some(product) || self.book.as_ref().is_some_and(is_spent) {
            *self = Self { product: Some(product), ..Self::default() };
        }
        self.credit = (self.credit + count).min(MOST_PHRASES * PRICE_OF_WORD);
        if self.book.is_none()
            && self.credit >= PRICE_OF_BOOK.max(parser.steps.len() * PRICE_OF_WORD)
        {
            (self.book, self.credit) = (Phrasebook::new(parser, product), self.credit / 4);
        }
        let book = self.book.as_mut()?;
        if book.rest > 0 {
            (book.rest, book.rested) = (book.rest - 1, book.rested + 1);
            return None;
        }
        Some((book, &mut self.credit))
    }
}

/// The tokens before a word stand in for its state here, so that no lookup waits for the last.
#[inline]
fn home(word: u64, history: u64) -> usize {
    let mixed = word.wrapping_add(history.rotate_left(4)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed >> (u64::BITS - SLOTS.ilog2())) as usize
}

impl Phrasebook {
    /// `None` if the steps are too many or too large.
    fn new(parser: &ShareParser, product: Product) -> Option<Self> {
        let fits = |it: &llp_tables::Step| {
            Mould::fits(it.nodes.len(), it.owners_popped, it.owners_pushed.len())
        };
        if parser.steps.len() > MOST_STEPS
            || (product == Product::Nodes && !parser.steps.iter().all(fits))
        {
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
            rest: 0,
            last_rest: 0,
            rested: 0,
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
        let lookup = if let Method::Llp(lookup, _) = &parser.method { Some(lookup) } else { None };
        let first = if lookup.is_some() { out.state } else { StateId::START };
        let Some(last) = self.read((parser, lookup), credit, first, units) else { return false };
        out.state = if lookup.is_some() { last } else { out.state };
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
        tables: (&ShareParser, Option<&Lookup>),
        credit: &mut usize,
        mut state: StateId,
        units: &[U],
    ) -> Option<StateId> {
        let (mut words, mut unknown) = (bytemuck::cast_slice(units).as_chunks::<WORD>().0, 0);
        let (total, history) = (words.len(), tables.1.map_or(0, |lookup| lookup.history));
        self.history = !u64::MAX.unbounded_shr((history * 8 * size_of::<U>()) as u32);
        self.found.clear();
        while state != StateId::DEAD
            && let Some(word) = self.read_known(&mut state, &mut words)
        {
            let units: &[U] = bytemuck::cast_slice(word);
            let word = u64::from_le_bytes(*word);
            let is_own = |slot: &Slot| (slot.word, slot.state.into()) == (word, state.0);
            let mut places =
                (home(word, std::mem::replace(&mut self.last_word, word) & self.history)..)
                    .map(|place| place % SLOTS);
            let place = places.find(|&it| self.slots[it].state == 0 || is_own(&self.slots[it]))?;
            if self.slots[place].state == 0 {
                let mut steps = [StepId::FAIL; WORD];
                let (steps, before) = (&mut steps[..units.len()], state);
                match tables.1 {
                    Some(lookup) => state = lookup.walk_word(state, units, steps)?,
                    None => steps
                        .iter_mut()
                        .zip(units)
                        .for_each(|(step, it)| *step = StepId::new(it.index())),
                }
                // The word before the first may be from another share.
                let may_learn = words.len() + 1 < total;
                let Some((first, count)) =
                    may_learn.then(|| self.learn(tables.0, steps, credit)).flatten()
                else {
                    self.found
                        .room(WORD)
                        .iter_mut()
                        .zip(&*steps)
                        .for_each(|(out, it)| *out = it.0 as u16);
                    self.found.keep(steps.len());
                    unknown += 1;
                    continue;
                };
                self.slots[place] =
                    Slot { word, state: before.0 as u16, next: state.0 as u16, first, count };
            }
            let Slot { next, first, count, .. } = self.slots[place];
            self.found.room(WORD).iter_mut().zip(first..).for_each(|(out, it)| *out = it);
            self.found.keep(count.into());
            state = StateId(next.into());
        }
        self.last_rest =
            if unknown > total / 3 { LONGEST_REST.min(2 * self.last_rest + 1) } else { 0 };
        self.rest = self.last_rest;
        words.is_empty().then_some(state)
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
