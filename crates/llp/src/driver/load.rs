//! A stretch of input on its way to a device.

use std::ops::Range;
use std::rc::Rc;

use llp_block::{Numbers, Spans, TokenBuffer, TokenRun, Width};
use llp_tables::MAX_WINDOW;

use crate::input::Piece;

#[derive(Clone)]
enum Content<'i> {
    Text(Piece<'i>),
    /// Terminals from a token stream.
    Counted(Piece<'i>, Width),
    /// Tokens that the host lexed.
    Lexed(Rc<TokenBuffer>, Range<usize>),
    /// Some `⊣`, in both widths.
    Ends([u8; MAX_WINDOW], [u16; MAX_WINDOW], Width, usize),
}

#[derive(Clone)]
pub(super) struct Load<'i> {
    content: Content<'i>,
    pub ticket: u64,
}

impl<'i> Load<'i> {
    pub fn text(piece: Piece<'i>, ticket: u64) -> Self {
        Self { content: Content::Text(piece), ticket }
    }

    pub fn counted(piece: Piece<'i>, width: Width, ticket: u64) -> Self {
        Self { content: Content::Counted(piece, width), ticket }
    }

    pub fn lexed(tokens: Rc<TokenBuffer>, ticket: u64) -> Self {
        let range = 0..tokens.len();
        Self { content: Content::Lexed(tokens, range), ticket }
    }

    pub fn ends(end: u16, count: usize, width: Width, ticket: u64) -> Self {
        Self {
            content: Content::Ends([end as u8; MAX_WINDOW], [end; MAX_WINDOW], width, count),
            ticket,
        }
    }

    pub fn as_text(&self) -> Option<&Piece<'i>> {
        match &self.content {
            Content::Text(piece) => Some(piece),
            _ => None,
        }
    }

    pub fn is_ends(&self) -> bool {
        matches!(self.content, Content::Ends(..))
    }

    /// For text, its bytes.
    pub fn numbers(&self) -> Numbers<'_> {
        match &self.content {
            Content::Text(piece) => Numbers::U8(piece.bytes()),
            Content::Counted(piece, width) => width.view(piece.bytes()),
            Content::Lexed(tokens, range) => tokens.run().terminals.slice(range.clone()),
            Content::Ends(narrow, _, Width::U8, count) => Numbers::U8(&narrow[..*count]),
            Content::Ends(_, wide, Width::U16, count) => Numbers::U16(&wide[..*count]),
        }
    }

    pub fn len(&self) -> usize {
        self.numbers().len()
    }

    /// Where a piece of the input starts, in the input's units.
    pub fn offset(&self) -> u64 {
        match &self.content {
            Content::Text(piece) | Content::Counted(piece, _) => piece.offset,
            _ => 0,
        }
    }

    /// `None` for text, which has yet to be lexed. `⊣` is no token.
    pub fn tokens(&self, range: Range<usize>) -> Option<TokenRun<'_>> {
        let all = match &self.content {
            Content::Text(_) => return None,
            Content::Ends(..) => return Some(TokenRun::default()),
            Content::Lexed(tokens, range) => tokens.run().slice(range.clone()),
            Content::Counted(piece, _) => TokenRun {
                terminals: self.numbers(),
                spans: Spans::Counted { first: piece.offset },
            },
        };
        Some(all.slice(range))
    }

    pub fn slice(&self, range: Range<usize>, ticket: u64) -> Self {
        let content = match &self.content {
            Content::Text(piece) => Content::Text(piece.slice(range, 1)),
            Content::Counted(piece, width) => {
                Content::Counted(piece.slice(range, width.bytes()), *width)
            }
            Content::Lexed(tokens, old) => {
                Content::Lexed(Rc::clone(tokens), old.start + range.start..old.start + range.end)
            }
            Content::Ends(narrow, wide, width, _) => {
                Content::Ends(*narrow, *wide, *width, range.len())
            }
        };
        Self { content, ticket }
    }
}
