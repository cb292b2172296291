//! Splits a yacc file into tokens, passing over comments and embedded code.

use crate::{Diagnostic, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    Number,
    /// `'+'` or `"<="`.
    Literal(Vec<u8>),
    /// `%token` and the like.
    Directive,
    /// `{ … }`.
    Action,
    /// `%%`.
    Divider,
    Mark(char),
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

impl Token<'_> {
    pub fn is_symbol(&self) -> bool {
        matches!(self.kind, Kind::Name | Kind::Literal(_))
    }

    pub fn number(&self) -> Option<usize> {
        match self.text.strip_prefix("0x").or(self.text.strip_prefix("0X")) {
            Some(digits) => usize::from_str_radix(digits, 16).ok(),
            None => self.text.parse().ok(),
        }
    }
}

/// The tokens up to the second `%%`. Type tags, reference names and `%{ … %}` are left out.
pub(super) fn scan(text: &str) -> Result<Vec<Token<'_>>, Diagnostic> {
    let (mut tokens, mut at, mut dividers) = (Vec::new(), 0, 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let unclosed = |what: &str| {
            Diagnostic::error(format!("this {what} is never closed")).at(Span::new(at, at + 1), "")
        };
        let through = |end: &str, what| {
            rest[1..].find(end).map(|index| 1 + index + end.len()).ok_or_else(|| unclosed(what))
        };
        let word = || {
            let is_inner = |c: char| c.is_ascii_alphanumeric() || "_.-".contains(c);
            1 + rest[1..].find(|c| !is_inner(c)).unwrap_or(rest.len() - 1)
        };
        let (kind, length) = match first {
            _ if first.is_whitespace() => (None, first.len_utf8()),
            '/' if rest.starts_with("/*") || rest.starts_with("//") => {
                (None, comment_length(rest).ok_or_else(|| unclosed("comment"))?)
            }
            '%' if rest.starts_with("%%") => (Some(Kind::Divider), 2),
            '%' if rest.starts_with("%{") => {
                (None, code_length(rest).map_or_else(|| through("%}", "code"), Ok)?)
            }
            '#' if rest.starts_with("#line ") => (None, rest.find('\n').unwrap_or(rest.len())),
            ',' => (None, 1),
            '%' => (Some(Kind::Directive), word()),
            '{' => (Some(Kind::Action), code_length(rest).ok_or_else(|| unclosed("action"))?),
            '<' => (None, tag_length(rest).ok_or_else(|| unclosed("type tag"))?),
            '[' => (None, through("]", "bracket")?),
            '\'' | '"' => {
                let length = quoted_length(rest).ok_or_else(|| unclosed("literal"))?;
                let bytes = unescape(&rest.as_bytes()[1..length - 1]).ok_or_else(|| {
                    Diagnostic::error("this literal has a bad escape")
                        .at(Span::new(at, at + length), "")
                })?;
                (Some(Kind::Literal(bytes)), length)
            }
            '0'..='9' => (Some(Kind::Number), word()),
            'a'..='z' | 'A'..='Z' | '_' | '.' => (Some(Kind::Name), word()),
            _ => (Some(Kind::Mark(first)), first.len_utf8()),
        };
        dividers += usize::from(kind == Some(Kind::Divider));
        if dividers == 2 {
            break;
        }
        let (text, span) = (&rest[..length], Span::new(at, at + length));
        tokens.extend(kind.map(|kind| Token { kind, text, span }));
        at += length;
    }
    Ok(tokens)
}

fn comment_length(rest: &str) -> Option<usize> {
    if rest.starts_with("//") {
        return Some(rest.find('\n').unwrap_or(rest.len()));
    }
    rest[2..].find("*/").map(|index| index + 4)
}

fn quoted_length(rest: &str) -> Option<usize> {
    let mut bytes = rest.bytes().enumerate();
    let (_, quote) = bytes.next()?;
    loop {
        match bytes.next()? {
            (_, b'\\') => _ = bytes.next(),
            (_, b'\n') => return None,
            (index, byte) if byte == quote => return Some(index + 1),
            _ => {}
        }
    }
}

/// A C++ type may have angle brackets of its own.
fn tag_length(rest: &str) -> Option<usize> {
    let mut depth = 0;
    let mut last = 0;
    let end = rest.bytes().position(|byte| {
        let is_arrow = std::mem::replace(&mut last, byte) == b'-';
        depth += i32::from(byte == b'<') - i32::from(byte == b'>' && !is_arrow);
        depth == 0
    });
    end.map(|index| index + 1)
}

/// Of `{ … }` or `%{ … %}`.
fn code_length(rest: &str) -> Option<usize> {
    let (mut depth, mut at, counts_braces) = (0_usize, 0, rest.starts_with('{'));
    loop {
        at += match rest.as_bytes()[at..] {
            [] => return None,
            [b'%', b'}', ..] if !counts_braces => return Some(at + 2),
            [b'/', b'/' | b'*', ..] => comment_length(&rest[at..])?,
            [b'"', ..] => quoted_length(&rest[at..])?,
            // Anything else after an apostrophe is a Rust lifetime or a digit separator.
            [b'\'', b'\\', ..] | [b'\'', _, b'\'', ..] => quoted_length(&rest[at..])?,
            [b'\'', b'{' | b'}', _, b'\'', ..] | [b'\'', _, b'{' | b'}', b'\'', ..] => 4,
            _ if !counts_braces => 1,
            [b'}', ..] if depth == 1 => return Some(at + 1),
            [byte, ..] => {
                depth = depth + usize::from(byte == b'{') - usize::from(byte == b'}');
                1
            }
        };
    }
}

/// C's escapes.
fn unescape(mut text: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    loop {
        let (byte, length) = match *text {
            [] => return Some(bytes),
            [b'\\', letter @ (b'x' | b'u' | b'U'), ..] => {
                let digits = [(b'u', 4), (b'U', 8)].iter().find(|it| it.0 == letter);
                let (byte, used) = number(&text[2..], 16, digits.map_or(usize::MAX, |it| it.1))?;
                (byte, used + 2)
            }
            [b'\\', b'0'..=b'7', ..] => number(&text[1..], 8, 3).map(|(byte, n)| (byte, n + 1))?,
            [b'\\', letter, ..] => {
                let index = b"abfnrtv\\'\"?".iter().position(|&known| known == letter)?;
                (b"\x07\x08\x0c\n\r\t\x0b\\'\"?"[index], 2)
            }
            [byte, ..] => (byte, 1),
        };
        bytes.push(byte);
        text = &text[length..];
    }
}

fn number(text: &[u8], radix: u32, max_digits: usize) -> Option<(u8, usize)> {
    let is_digit = |byte: &&u8| char::from(**byte).is_digit(radix);
    let digits = text.iter().take(max_digits).take_while(is_digit).count();
    Some((u8::from_str_radix(std::str::from_utf8(&text[..digits]).ok()?, radix).ok()?, digits))
}
