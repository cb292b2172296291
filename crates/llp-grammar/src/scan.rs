//! Splits grammar text into words, literals, patterns and punctuation.

use crate::{Diagnostic, Dialect, Source, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Word,
    Number,
    Literal(Vec<u8>),
    Pattern,
    Arrow,
    Prec,
    Added,
    /// `$name`, until its value is put in.
    Parameter,
    Mark(char),
    End,
}

#[derive(Clone, Debug)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

impl Token<'_> {
    pub fn names_nonterminal(&self) -> bool {
        self.kind == Kind::Word && self.text.starts_with(char::is_uppercase)
    }

    /// For a literal: it is written `"text"i`.
    pub fn ignores_case(&self) -> bool {
        matches!(self.kind, Kind::Literal(_)) && self.text.ends_with("\"i")
    }

    /// The one spelling of a literal in output.
    pub fn literal_name(&self) -> Option<String> {
        let Kind::Literal(bytes) = &self.kind else { return None };
        Some(quote(bytes) + if self.ignores_case() { "i" } else { "" })
    }

    pub fn describe(&self) -> String {
        match self.kind {
            Kind::End => "the end of the file".to_owned(),
            Kind::Pattern => "a pattern".to_owned(),
            _ => format!("`{}`", self.text.chars().take(40).collect::<String>()),
        }
    }
}

/// The tokens of a file; the last is always `End`. If it `defines_i`, a rule's `"text"i` is a
/// literal and then that terminal.
pub(crate) fn scan(source: &Source, defines_i: bool) -> Result<Vec<Token<'_>>, Diagnostic> {
    let text = source.text();
    let mut tokens: Vec<Token<'_>> = Vec::new();
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let run = |keep: fn(char) -> bool| rest.find(|c| !keep(c)).unwrap_or(rest.len());
        let (kind, length) = match first {
            '#' => (None, run(|c| c != '\n')),
            _ if is_blank(first) => (None, run(is_blank)),
            '0'..='9' => (Some(Kind::Number), run(|c| c.is_ascii_digit())),
            _ if first.is_alphabetic() || first == '_' => (Some(Kind::Word), run(continues_name)),
            '"' => {
                let (bytes, length) = literal(rest, at, source.dialect())?;
                let is_defined = tokens.last().is_some_and(|last| last.kind == Kind::Mark('='));
                let suffix = rest[length..].strip_prefix('i');
                let has_suffix = suffix.is_some_and(|after| !after.starts_with(continues_name))
                    && (is_defined || !defines_i)
                    && source.dialect() == Dialect::Llp;
                (Some(Kind::Literal(bytes)), length + usize::from(has_suffix))
            }
            '/' => (Some(Kind::Pattern), pattern_length(rest, at)?),
            '→' => (Some(Kind::Arrow), first.len_utf8()),
            _ if rest.starts_with("->") => (Some(Kind::Arrow), 2),
            _ if rest.starts_with("%prec") => (Some(Kind::Prec), 5),
            _ if rest.starts_with("%added") => (Some(Kind::Added), 6),
            '$' if rest[1..].starts_with(char::is_alphabetic)
                && source.dialect() == Dialect::Llp =>
            {
                (
                    Some(Kind::Parameter),
                    1 + rest[1..].find(|c| !continues_name(c)).unwrap_or(rest.len() - 1),
                )
            }
            _ if "=.|()[]{}*+?".contains(first) => (Some(Kind::Mark(first)), 1),
            _ => return Err(stray(first, at)),
        };
        if let Some(kind) = kind {
            tokens.push(Token { kind, text: &rest[..length], span: Span::new(at, at + length) });
        }
        at += length;
    }
    let end = tokens.last().map_or(0, |token| token.span.end);
    tokens.push(Token { kind: Kind::End, text: "", span: Span::new(end, end) });
    Ok(tokens)
}

/// Word characters include combining accents, which some systems save apart from their letters.
pub(crate) fn continues_name(c: char) -> bool {
    c.is_alphanumeric() || c == '\'' || regex_syntax::is_word_character(c)
}

/// Joined files carry marks in the middle, and old editors end a file with Ctrl-Z.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

fn stray(found: char, at: usize) -> Diagnostic {
    let fault = Diagnostic::error(format!("unexpected character {found:?}"))
        .at(Span::new(at, at + found.len_utf8()), "");
    match found {
        '\'' | '‘' | '’' | '“' | '”' => {
            fault.help("a literal stands in straight double quotes")
        }
        ':' | ';' => fault.help("a rule is written `Name -> symbols.`, with a full stop"),
        _ => fault,
    }
}

/// The bytes that the literal at the start of `rest` stands for, and its length in the text.
fn literal(rest: &str, at: usize, dialect: Dialect) -> Result<(Vec<u8>, usize), Diagnostic> {
    let mut bytes = Vec::new();
    let mut next = 1;
    loop {
        match rest[next..].chars().next() {
            None | Some('\n') => {
                return Err(Diagnostic::error("this literal has no closing quote")
                    .at(Span::new(at, at + next), ""));
            }
            Some('"') if bytes.is_empty() => {
                return Err(Diagnostic::error("a literal cannot be empty")
                    .at(Span::new(at, at + 2), "this matches the empty string")
                    .help("for an empty alternative, write nothing"));
            }
            Some('"') => return Ok((bytes, next + 1)),
            Some('\\') if dialect != Dialect::Alpacc => {
                next += 1 + escape(&rest[next + 1..], &mut bytes).ok_or_else(|| {
                    Diagnostic::error("unknown escape in a literal")
                        .at(Span::new(at + next, at + next + 2), "")
                        .note(r#"the escapes are \" \\ \n \r \t \0 \xNN and \u{N}"#)
                })?;
            }
            Some(c) => {
                bytes.extend(c.encode_utf8(&mut [0; 4]).bytes());
                next += c.len_utf8();
            }
        }
    }
}

/// Text with the escapes of a literal in it; `None` if a backslash starts none.
pub(crate) fn unescape(mut text: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some((plain, rest)) = text.split_once('\\') {
        bytes.extend(plain.bytes());
        text = &rest[escape(rest, &mut bytes)?..];
    }
    bytes.extend(text.bytes());
    Some(bytes)
}

/// Decodes what follows a backslash, and returns its length.
fn escape(rest: &str, bytes: &mut Vec<u8>) -> Option<usize> {
    let (byte, length) = match rest.bytes().next()? {
        b'n' => (b'\n', 1),
        b'r' => (b'\r', 1),
        b't' => (b'\t', 1),
        b'0' => (0, 1),
        plain @ (b'"' | b'\\' | b'/' | b'\'') => (plain, 1),
        b'x' => (u8::from_str_radix(rest.get(1..3)?, 16).ok()?, 3),
        b'u' => {
            let (digits, _) = rest.strip_prefix("u{")?.split_once('}')?;
            let c = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;
            bytes.extend(c.encode_utf8(&mut [0; 4]).bytes());
            return Some(digits.len() + 3);
        }
        _ => return None,
    };
    bytes.push(byte);
    Some(length)
}

/// Bytes in quotes, with escapes.
pub(crate) fn quote(bytes: &[u8]) -> String {
    let mut name = String::from('"');
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            if c.is_control() || c == '"' || c == '\\' {
                name.extend(c.escape_default());
            } else {
                name.push(c);
            }
        }
        name.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02X}")));
    }
    name + "\""
}

/// A slash inside a class that closes on its line does not end the pattern.
fn pattern_length(rest: &str, at: usize) -> Result<usize, Diagnostic> {
    let mut in_class = false;
    let mut slash_in_class = None;
    let mut bytes = rest.bytes().enumerate().skip(1);
    while let Some((index, byte)) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'[' => in_class = true,
            b']' => (in_class, slash_in_class) = (false, None),
            b'/' if in_class => slash_in_class = slash_in_class.or(Some(index + 1)),
            b'/' => return Ok(index + 1),
            b'\n' if slash_in_class.is_some() => break,
            _ => {}
        }
    }
    slash_in_class.ok_or_else(|| {
        Diagnostic::error("this pattern has no closing slash")
            .at(Span::new(at, at + 1), "it starts here")
    })
}
