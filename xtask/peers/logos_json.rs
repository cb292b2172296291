//! A logos lexer for the tokens of the built-in `json` grammar.

use anyhow::{Result, bail};
use logos::Logos;

/// In the order of the grammar's terminals.
#[derive(Logos, Clone, Copy)]
#[logos(skip r"[ \t\r\n]+")]
enum Terminal {
    #[regex(r#""([^"\\\x00-\x1F]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*""#)]
    String,
    #[regex(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?")]
    Number,
    #[token("{")]
    OpenObject,
    #[token(",")]
    Comma,
    #[token("}")]
    CloseObject,
    #[token("[")]
    OpenArray,
    #[token("]")]
    CloseArray,
    #[token("true")]
    True,
    #[token("false")]
    False,
    #[token("null")]
    Null,
    #[token(":")]
    Colon,
}

/// Terminal, start and end.
pub type Token = [u32; 3];

/// Hands the tokens over in batches that stay in the cache, as llp does.
pub fn lex(text: &str, mut receive: impl FnMut(&[Token])) -> Result<()> {
    const BATCH: usize = 4096;
    let (mut batch, mut count) = ([[0; 3]; BATCH], 0);
    let mut lexer = Terminal::lexer(text);
    while let Some(terminal) = lexer.next() {
        let span = lexer.span();
        let Ok(terminal) = terminal else { bail!("logos rejects byte {}", span.start) };
        batch[count] = [terminal as u32, span.start as u32, span.end as u32];
        count += 1;
        if count == BATCH {
            receive(&batch);
            count = 0;
        }
    }
    receive(&batch[..count]);
    Ok(())
}
