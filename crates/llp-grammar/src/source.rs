//! Grammar text, decoded from a file as an editor saved it.

use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8};

use crate::{Diagnostic, Span};

/// The largest grammar file.
pub const MAX_FILE_BYTES: usize = 4 << 20;

/// The syntax that a grammar is written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// An `.llp` file.
    #[default]
    Llp,
    /// An `.alp` file, as alpacc reads it.
    Alpacc,
    /// The rules of a yacc `.y` file.
    Yacc,
}

impl Dialect {
    /// The dialect that a file's extension stands for.
    pub fn of_path(path: &Path) -> Self {
        let extension = path.extension().and_then(|text| text.to_str()).unwrap_or_default();
        match extension.to_ascii_lowercase().as_str() {
            "alp" => Self::Alpacc,
            "y" | "yy" | "ypp" | "yxx" | "y++" | "ym" | "yacc" | "bison" => Self::Yacc,
            _ => Self::Llp,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
    dialect: Dialect,
    /// The values that have been set for its parameters, by name. The last of a name counts.
    settings: Arc<[(String, String)]>,
    /// Where the first bytes that could not be decoded stood.
    undecodable: Option<usize>,
}

impl Source {
    pub fn new(name: &str, text: &str, dialect: Dialect) -> Self {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        Self {
            name: name.into(),
            text: text.into(),
            dialect,
            settings: Arc::default(),
            undecodable: None,
        }
    }

    /// Decodes UTF-8, or UTF-16 with or without a byte-order mark.
    pub fn decode(name: &str, bytes: &[u8], dialect: Dialect) -> Self {
        let unmarked = match bytes {
            [1..=127, 0, ..] => encoding_rs::UTF_16LE,
            [0, 1..=127, ..] => encoding_rs::UTF_16BE,
            _ => UTF_8,
        };
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((unmarked, 0));
        let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
        let mut source = Self::new(name, &text, dialect);
        // Such bytes stand in a yacc file's comments and code, which are not read.
        let is_fault = malformed && dialect != Dialect::Yacc;
        source.undecodable = source.text.find('\u{fffd}').filter(|_| is_fault);
        source
    }

    /// With further values for its parameters.
    #[must_use]
    pub fn with_settings(mut self, settings: &[(String, String)]) -> Self {
        self.settings = [&self.settings[..], settings].concat().into();
        self
    }

    pub fn settings(&self) -> &[(String, String)] {
        &self.settings
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// The line and column of an offset, both from 1.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let line = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }

    /// The nearest span that is whole characters of the text.
    pub fn clamp(&self, span: Span) -> Span {
        let start = self.text.floor_char_boundary(span.start);
        Span::new(start, self.text.ceil_char_boundary(span.end).max(start))
    }

    /// Refuses text that is too long or was not decoded whole.
    pub(crate) fn check(&self) -> Result<(), Diagnostic> {
        if self.text.len() > MAX_FILE_BYTES {
            let (name, limit) = (&self.name, MAX_FILE_BYTES >> 20);
            let message = format!("{name} is over the limit of {limit} MiB for a grammar file");
            return Err(Diagnostic::error(message).help("the grammar comes before the input"));
        }
        match self.undecodable {
            None => Ok(()),
            Some(at) => Err(Diagnostic::error("the grammar is not valid UTF-8")
                .at(Span::new(at, at + 1), "these bytes are in another encoding")
                .help("save the file as UTF-8 or UTF-16")),
        }
    }
}
