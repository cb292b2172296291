//! What a parser reads: terminals, and the text of those that are names.

/// The number of a terminal, in one or two bytes.
pub trait Token: Copy + Send + Sync {
    fn number(self) -> u16;

    #[inline]
    fn index(self) -> usize {
        self.number().into()
    }
}

impl Token for u8 {
    #[inline]
    fn number(self) -> u16 {
        self.into()
    }
}

impl Token for u16 {
    #[inline]
    fn number(self) -> u16 {
        self
    }
}

/// The text of the tokens in a chunk. It is asked for only of the terminals in a `names` block.
pub trait Lexemes: Sync {
    const HAS_TEXT: bool = true;

    fn text(&self, index: usize) -> &[u8];
}

/// For tokens that come without text; none of them is reclassified.
pub struct NoText;

impl Lexemes for NoText {
    const HAS_TEXT: bool = false;

    #[inline]
    fn text(&self, _: usize) -> &[u8] {
        &[]
    }
}

impl<T: AsRef<[u8]> + Sync> Lexemes for &[T] {
    #[inline]
    fn text(&self, index: usize) -> &[u8] {
        self[index].as_ref()
    }
}
