//! Decides when a thread reads with a book of phrases, so that input which never repeats pays little.

use llp_device::{Product, Width};

use super::ShareParser;
use super::phrasebook::{MOST_PHRASES, Phrasebook};

/// Beginning a book and learning a word take about as long as parsing this many tokens. Each waits
/// until that many have been parsed, so neither can much more than double the time.
const PRICE_OF_BOOK: usize = 32 << 10;
pub(super) const PRICE_OF_WORD: usize = 128;
/// The most strips for which a book that knows too little is left shut.
const LONGEST_REST: usize = 64;
/// A book is begun again once it has been shut for this many strips in all.
const MOST_RESTED: usize = 4096;

#[derive(Default)]
pub(super) struct Shelf {
    book: Option<Phrasebook>,
    /// What it is for. Text and token streams may differ in width, and then spell words differently.
    purpose: Option<(Product, Width)>,
    /// Tokens that have been parsed and have not paid for anything.
    credit: usize,
    /// In strips: what is left of this rest, the whole of it, and all so far.
    rest: usize,
    last_rest: usize,
    rested: usize,
}

impl Shelf {
    /// The book and its credit, if the next strip of `count` tokens is best read with it.
    pub fn open(
        &mut self,
        parser: &ShareParser,
        purpose @ (product, _): (Product, Width),
        count: usize,
    ) -> Option<(&mut Phrasebook, &mut usize)> {
        if self.purpose != Some(purpose) || self.rested > MOST_RESTED {
            *self = Self { purpose: Some(purpose), ..Self::default() };
        }
        self.credit = (self.credit + count).min(MOST_PHRASES * PRICE_OF_WORD);
        let price = PRICE_OF_BOOK.max(parser.steps.len() * PRICE_OF_WORD);
        if self.book.is_none() && self.credit >= price {
            (self.book, self.credit) = (Phrasebook::new(parser, product), self.credit / 4);
        }
        let book = self.book.as_mut()?;
        if let Some(knew_enough) = book.knew_enough.take() {
            self.last_rest = if knew_enough { 0 } else { LONGEST_REST.min(2 * self.last_rest + 1) };
            self.rest = self.last_rest;
        }
        if self.rest > 0 {
            (self.rest, self.rested) = (self.rest - 1, self.rested + 1);
            return None;
        }
        Some((book, &mut self.credit))
    }
}
