//! What a run gives, in a form that can be compared.

use std::fmt;
use std::io::{self, Read};

use llp::{
    Emit, Engine, Error, Excerpt, Input, InputFormat, RejectionKind, Token, TokenFault, Tree,
};

/// An input that can be parsed again and again.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub bytes: &'a [u8],
    pub format: InputFormat,
    pub encoding: Option<&'a str>,
}

impl<'a> Sample<'a> {
    pub fn new(bytes: &'a [u8], format: InputFormat) -> Self {
        Self { bytes, format, encoding: None }
    }

    /// In memory, or through a reader.
    pub fn input(self, piped: bool) -> Input<'a> {
        let input =
            if piped { Input::reader(Trickle::new(self.bytes)) } else { Input::bytes(self.bytes) };
        match self.encoding {
            Some(label) => input.format(self.format).encoding(label),
            None => input.format(self.format),
        }
    }
}

impl<'a, T: AsRef<[u8]> + ?Sized> From<&'a T> for Sample<'a> {
    fn from(text: &'a T) -> Self {
        Self::new(text.as_ref(), InputFormat::Text)
    }
}

impl fmt::Display for Sample<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let start = self.bytes[..self.bytes.len().min(300)].escape_ascii();
        write!(out, "{} bytes of {:?}: {start}", self.bytes.len(), self.format)
    }
}

/// A reader as awkward as a pipe: its first reads are tiny, and every third one is interrupted.
pub struct Trickle<'a> {
    rest: &'a [u8],
    reads: usize,
}

impl<'a> Trickle<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, reads: 0 }
    }
}

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reads += 1;
        if self.reads.is_multiple_of(3) {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let most = buffer.len().min(1 + self.reads * self.reads / 8);
        self.rest.read(&mut buffer[..most])
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub kind: RejectionKind,
    pub token: u64,
    pub offset: u64,
    pub line_and_column: Option<(u64, u64)>,
    pub found: String,
    pub expected: Vec<String>,
    pub message: String,
    pub excerpt: Option<Excerpt>,
    pub fault: Option<Box<TokenFault>>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Outcome {
    Accepted { tokens: u64 },
    Tokens(Vec<Token>),
    Parse(Vec<u32>),
    Tree(Box<Tree>),
    Rejected(Failure),
}

impl Outcome {
    pub fn of(engine: &Engine, input: Input<'_>, emit: Emit) -> Self {
        let numbers =
            |parse: Vec<llp::Production>| Self::Parse(parse.iter().map(|p| p.0).collect());
        let result = match emit {
            Emit::Tokens => engine.tokens(input).map(Self::Tokens),
            Emit::LeftParse => engine.left_parse(input).map(numbers),
            Emit::RightParse => engine.right_parse(input).map(numbers),
            Emit::Tree => engine.tree(input).map(|tree| Self::Tree(Box::new(tree))),
            _ => engine.check(input).map(|report| Self::Accepted { tokens: report.tokens }),
        };
        result.unwrap_or_else(|error| Self::Rejected(error.into()))
    }

    pub fn failure(&self) -> Option<&Failure> {
        if let Self::Rejected(failure) = self { Some(failure) } else { None }
    }

    /// Both outcomes around the first place where they differ.
    pub fn difference(&self, wanted: &Self) -> String {
        let (found, wanted) = (format!("{self:?}"), format!("{wanted:?}"));
        let same = found.chars().zip(wanted.chars()).take_while(|(a, b)| a == b).count();
        let around =
            |text: &str| String::from_iter(text.chars().skip(same.saturating_sub(200)).take(500));
        format!("found:  {}\nwanted: {}", around(&found), around(&wanted))
    }
}

/// Panics on an error that is no rejection.
impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let Error::Rejected(rejection) = error else { panic!("not a rejection: {error}") };
        Self {
            kind: rejection.kind,
            token: rejection.token,
            offset: rejection.offset,
            line_and_column: rejection.excerpt.as_ref().map(|at| (at.line, at.column)),
            excerpt: rejection.excerpt,
            fault: rejection.fault.map(Box::new),
            found: rejection.found,
            expected: rejection.expected,
            message: rejection.message.to_string(),
        }
    }
}
