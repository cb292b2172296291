//! alpacc's pattern dialect: `| * + ? ( ) [ ]` are special and white space is ignored.

use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, Repetition,
};

use crate::pattern::MAX_NESTING;
use crate::{Diagnostic, Span};

/// `start` is the offset of `body` in the file.
pub(crate) fn parse(body: &str, start: usize) -> Result<Hir, Diagnostic> {
    let mut reader = Reader { rest: body, end: start + body.len() };
    let hir = reader.alternation(0)?;
    match reader.peek() {
        None => Ok(hir),
        Some(_) => Err(reader.fault("this `)` closes nothing")),
    }
}

#[derive(Clone, Copy)]
enum Unit {
    Byte(u8),
    Char(char),
}

struct Reader<'a> {
    rest: &'a str,
    end: usize,
}

impl Reader<'_> {
    fn fault(&self, reason: &str) -> Diagnostic {
        let at = self.end - self.rest.len();
        Diagnostic::error(format!("bad pattern: {reason}")).at(Span::new(at, at + 1), "")
    }

    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = self.peek() == Some(mark);
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn alternation(&mut self, depth: u32) -> Result<Hir, Diagnostic> {
        if depth > MAX_NESTING / 3 {
            return Err(self.fault(&format!("groups nest deeper than {}", MAX_NESTING / 3)));
        }
        let mut branches = Vec::new();
        loop {
            let mut parts = Vec::new();
            while !matches!(self.peek(), None | Some('|' | ')')) {
                parts.push(self.repeated(depth)?);
            }
            branches.push(Hir::concat(parts));
            if !self.eat('|') {
                return Ok(Hir::alternation(branches));
            }
        }
    }

    fn repeated(&mut self, depth: u32) -> Result<Hir, Diagnostic> {
        let sub = Box::new(self.atom(depth)?);
        let (mut min, mut max) = (1, Some(1));
        while let Some(mark @ ('*' | '+' | '?')) = self.peek() {
            self.eat(mark);
            min = if mark == '+' { min } else { 0 };
            max = max.filter(|_| mark == '?');
        }
        Ok(Hir::repetition(Repetition { min, max, greedy: true, sub }))
    }

    fn atom(&mut self, depth: u32) -> Result<Hir, Diagnostic> {
        if self.eat('(') {
            let inner = self.alternation(depth + 1)?;
            return if self.eat(')') { Ok(inner) } else { Err(self.fault("a `)` is missing")) };
        }
        if self.eat('[') {
            return self.class();
        }
        if matches!(self.peek(), Some('*' | '+' | '?')) {
            return Err(self.fault("there is nothing to repeat"));
        }
        Ok(match self.unit()? {
            Unit::Byte(byte) => Hir::literal([byte]),
            Unit::Char(c) => Hir::literal(c.to_string().into_bytes()),
        })
    }

    fn class(&mut self) -> Result<Hir, Diagnostic> {
        let (mut bytes, mut chars) = (Vec::new(), Vec::new());
        while !self.eat(']') {
            let low = self.unit()?;
            let is_range =
                self.peek() == Some('-') && !self.rest[1..].trim_start().starts_with(']');
            let high = if is_range && self.eat('-') { self.unit()? } else { low };
            let as_char = |unit| match unit {
                Unit::Byte(byte) => char::from(byte),
                Unit::Char(c) => c,
            };
            if as_char(low) > as_char(high) {
                return Err(self.fault("this range runs backwards"));
            }
            match (low, high) {
                (Unit::Byte(low), Unit::Byte(high)) => bytes.push(ClassBytesRange::new(low, high)),
                _ => chars.push(ClassUnicodeRange::new(as_char(low), as_char(high))),
            }
        }
        let bytes = Hir::class(Class::Bytes(ClassBytes::new(bytes)));
        if chars.is_empty() {
            return Ok(bytes);
        }
        Ok(Hir::alternation(vec![bytes, Hir::class(Class::Unicode(ClassUnicode::new(chars)))]))
    }

    fn unit(&mut self) -> Result<Unit, Diagnostic> {
        let of_char = |c: char| if c.is_ascii() { Unit::Byte(c as u8) } else { Unit::Char(c) };
        let first = self.peek().ok_or_else(|| self.fault("a `]` is missing"))?;
        let after = &self.rest[first.len_utf8()..];
        let (unit, length) = match (first, after.chars().next()) {
            ('\\', Some('s')) => (Some(Unit::Byte(b' ')), 1),
            ('\\', Some('t')) => (Some(Unit::Byte(b'\t')), 1),
            ('\\', Some('n')) => (Some(Unit::Byte(b'\n')), 1),
            ('\\', Some('r')) => (Some(Unit::Byte(b'\r')), 1),
            ('\\', Some('x')) => {
                let byte = after.get(1..3).and_then(|digits| u8::from_str_radix(digits, 16).ok());
                (byte.map(Unit::Byte), 3)
            }
            ('\\', Some('0'..='9')) => {
                let length = after.bytes().take_while(u8::is_ascii_digit).count();
                (after[..length].parse().ok().and_then(char::from_u32).map(of_char), length)
            }
            ('\\', next) => (next.filter(|c| !c.is_alphanumeric() && c.is_ascii()).map(of_char), 1),
            _ => (Some(of_char(first)), 0),
        };
        let unit = unit.ok_or_else(|| self.fault("unknown escape"))?;
        self.rest = &after[length..];
        Ok(unit)
    }
}
