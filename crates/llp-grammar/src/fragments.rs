//! Named parts of patterns: `fragment digit = /[0-9]/.` is written out wherever `{digit}` stands.

use rustc_hash::FxHashMap;

use crate::parameters::not_text;
use crate::scan::{Kind, Token, continues_name};
use crate::{Diagnostic, MAX_FILE_BYTES, Parameter, Span, Value, closest};

/// Writing out recurses at most this deep.
const MAX_DEPTH: usize = 32;

#[derive(Default)]
pub(crate) struct Fragments {
    /// By name: the text of its pattern, and where that starts in the file.
    bodies: FxHashMap<String, (String, usize)>,
    /// The values of those that are parameters.
    values: FxHashMap<String, Value>,
    /// The bytes written out so far, for all patterns.
    written: usize,
}

/// A pattern with its fragments written out.
#[derive(Default)]
pub(crate) struct Expanded {
    pub text: String,
    /// Each piece of it that was copied: its offset here, and its offset in the file.
    origins: Vec<(usize, usize)>,
}

impl Expanded {
    /// The place in the file of an offset here.
    pub fn origin(&self, offset: usize) -> usize {
        let piece = self.origins.partition_point(|&(start, _)| start <= offset);
        let (start, origin) = self.origins[piece.saturating_sub(1)];
        origin + offset - start
    }

    fn copy(&mut self, text: &str, origin: usize) {
        self.origins.push((self.text.len(), origin));
        self.text += text;
    }
}

impl Fragments {
    pub fn define(&mut self, name: &Token<'_>, value: &Token<'_>) -> Result<(), Diagnostic> {
        let body = match &value.kind {
            Kind::Literal(bytes) if value.ignores_case() => format!("(?i){}", escape(bytes)),
            Kind::Literal(bytes) => escape(bytes),
            _ => value.text[1..value.text.len() - 1].to_owned(),
        };
        match self.bodies.insert(name.text.to_owned(), (body, value.span.start + 1)) {
            None => Ok(()),
            Some((_, other)) => {
                Err(Diagnostic::error(format!("the fragment {} is defined twice", name.describe()))
                    .at(name.span, "")
                    .at(Span::new(other - 1, other), "also here"))
            }
        }
    }

    pub fn define_parameter(&mut self, Parameter { name, value, span, .. }: &Parameter) {
        let text = if let Value::Text(bytes) = value { &bytes[..] } else { &[] };
        let body = match str::from_utf8(text) {
            Ok(text) => text.chars().map(|c| format!(r"\x{{{:X}}}", u32::from(c))).collect(),
            Err(_) => escape(text),
        };
        self.bodies.insert(name.clone(), (body, span.start + 1));
        self.values.insert(name.clone(), value.clone());
    }

    /// `body` starts at `start` in the file.
    pub fn expand(&mut self, body: &str, start: usize) -> Result<Expanded, Diagnostic> {
        let mut out = Expanded::default();
        self.write(body, start, 0, &mut Vec::new(), &mut out)?;
        self.written += out.text.len();
        Ok(out)
    }

    /// `classes` are open around `body`, and `open` has the fragments that are being written out.
    fn write<'f>(
        &'f self,
        body: &'f str,
        start: usize,
        mut classes: usize,
        open: &mut Vec<&'f str>,
        out: &mut Expanded,
    ) -> Result<(), Diagnostic> {
        let (mut at, mut copied) = (0, 0);
        while let Some(first) = body[at..].chars().next() {
            let rest = &body[at..];
            let Some(name) =
                mention(rest).filter(|&it| classes == 0 || self.bodies.contains_key(it))
            else {
                classes += usize::from(first == '[');
                classes -= usize::from(first == ']' && classes > 0);
                at += unit_length(rest, first);
                continue;
            };
            let span = Span::new(start + at, start + at + name.len() + 2);
            let (inner, origin) = self.usable(name, span, classes > 0, open)?;
            out.copy(&body[copied..at], start + copied);
            out.copy(if classes > 0 { "" } else { "(?:" }, span.start);
            open.push(name);
            self.write(inner, *origin, classes, open, out)?;
            open.pop();
            out.copy(if classes > 0 { "" } else { ")" }, span.start);
            if self.written + out.text.len() > 2 * MAX_FILE_BYTES {
                let limit = (2 * MAX_FILE_BYTES) >> 20;
                let message = format!("written out, the patterns pass the limit of {limit} MiB");
                return Err(Diagnostic::error(message).at(span, ""));
            }
            at += name.len() + 2;
            copied = at;
        }
        out.copy(&body[copied..], start + copied);
        Ok(())
    }

    fn usable(
        &self,
        name: &str,
        span: Span,
        is_in_class: bool,
        open: &[&str],
    ) -> Result<&(String, usize), Diagnostic> {
        let fault = |text: &str| Diagnostic::error(format!("the fragment `{name}` {text}"));
        let Some(found) = self.bodies.get(name) else {
            let help = match closest(name, self.bodies.keys().map(String::as_str)) {
                Some(other) => format!("did you mean `{{{other}}}`?"),
                None => format!(r"add `fragment {name} = /pattern/.`, or write `\{{` for a brace"),
            };
            return Err(fault("is not defined").at(span, "").help(help));
        };
        if let Some(value) = self.values.get(name) {
            match value {
                Value::Text(bytes) if is_in_class && bytes.is_empty() => Ok(found),
                Value::Text(_) if is_in_class && !is_one_class(&found.0) => {
                    let message = format!(
                        "the parameter `{name}` must be one character, and is {}",
                        value.show()
                    );
                    Err(Diagnostic::error(message).at(span, "").note(r"a tab is written `\t`"))
                }
                Value::Text(bytes) if !bytes.is_empty() => Ok(found),
                _ => Err(not_text(name, value, span)),
            }
        } else if open.contains(&name) {
            let help = r#"a pattern cannot recur; for nesting, write `nested "(" ")"` or a rule"#;
            Err(fault("uses itself").at(span, "").help(help))
        } else if open.len() == MAX_DEPTH {
            Err(fault(&format!("lies deeper than the limit of {MAX_DEPTH}")).at(span, ""))
        } else if is_in_class && !is_one_class(&found.0) {
            Err(fault("is not a class").at(span, "only a class can stand inside `[…]`"))
        } else {
            Ok(found)
        }
    }
}

fn escape(bytes: &[u8]) -> String {
    let escaped = bytes.utf8_chunks().flat_map(|chunk| {
        let raw = chunk.invalid().iter().map(|byte| format!(r"(?-u:\x{byte:02X})"));
        [regex_syntax::escape(chunk.valid())].into_iter().chain(raw)
    });
    escaped.collect()
}

/// The name in a `{name}` at the start of `rest`. A counted repetition starts with a digit.
fn mention(rest: &str) -> Option<&str> {
    let inside = rest.strip_prefix('{')?;
    let (name, after) = inside.split_at(inside.find(|c| !continues_name(c))?);
    (after.starts_with('}') && name.starts_with(|c: char| c.is_alphabetic() || c == '_'))
        .then_some(name)
}

/// The length of a character, of an escape with its braces, or of the opening of a class.
fn unit_length(rest: &str, first: char) -> usize {
    match rest.as_bytes() {
        [b'\\', b'p' | b'P' | b'x' | b'u' | b'U' | b'b', b'{', ..] => {
            rest.find('}').map_or(rest.len(), |end| end + 1)
        }
        [b'\\', ..] => 1 + rest[1..].chars().next().map_or(0, char::len_utf8),
        // A `]` that comes first in a class does not close it.
        [b'[', b']', ..] => 2,
        [b'[', b'^', b']', ..] => 3,
        _ => first.len_utf8(),
    }
}

/// Whether `body` is `[…]`, or an escape such as `\d`, and nothing more.
fn is_one_class(body: &str) -> bool {
    let (mut at, mut classes) = (0, 0);
    while let Some(first) = body[at..].chars().next() {
        classes += i32::from(first == '[') - i32::from(first == ']');
        at += unit_length(&body[at..], first);
        if classes <= 0 {
            break;
        }
    }
    at == body.len() && body.starts_with(['[', '\\'])
}
