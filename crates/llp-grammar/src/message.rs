//! Messages that advise on options. The advice is data, which each front end puts in its own words.

use std::fmt;
use std::ops::{Add, Deref, Range};

use serde::{Deserialize, Serialize};

/// An option that a caller can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Setting {
    /// `EngineBuilder::backend`.
    Backend,
    /// `EngineBuilder::threads`.
    Threads,
    /// `EngineBuilder::chunk_size`.
    ChunkSize,
    /// `EngineBuilder::memory`.
    Memory,
    /// `EngineBuilder::simd`.
    Simd,
    /// `Input::format`.
    InputFormat,
    /// `Input::encoding`.
    Encoding,
    /// `EngineBuilder::device_memory`.
    DeviceMemory,
    /// `EngineBuilder::gpu_tuning`.
    GpuTuning,
    /// `GrammarBuilder::set`.
    Parameter,
    /// `TableSpecBuilder::rows`.
    Rows,
    /// `TableSpecBuilder::column`.
    Column,
}

/// Something that a caller can do about a [`Message`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Advice {
    /// Change this option.
    Change(Setting),
    /// Set one of the grammar's parameters.
    Parameter {
        /// Its name.
        name: String,
        /// The value that is advised, if one is.
        value: Option<String>,
    },
    /// Name the type of a default column.
    ColumnType {
        /// The column's name.
        column: String,
        /// Such as `float[]`.
        type_name: String,
    },
    /// Set the parameter `decimal` of `csv` to a comma.
    DecimalComma,
    /// Give the names of tokens as the input.
    TokenNames,
    /// Read the table in a way that can start again.
    Restart,
}

impl Advice {
    /// The option that it concerns, if it concerns one.
    pub fn setting(&self) -> Option<Setting> {
        match self {
            &Self::Change(setting) => Some(setting),
            Self::Parameter { .. } | Self::DecimalComma => Some(Setting::Parameter),
            Self::TokenNames => Some(Setting::InputFormat),
            Self::ColumnType { .. } | Self::Restart => None,
        }
    }
}

/// In the words of the Rust library.
impl fmt::Display for Advice {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Change(setting) => out.write_str(match setting {
                Setting::Backend => "EngineBuilder::backend",
                Setting::Threads => "EngineBuilder::threads",
                Setting::ChunkSize => "EngineBuilder::chunk_size",
                Setting::Memory => "EngineBuilder::memory",
                Setting::Simd => "EngineBuilder::simd",
                Setting::InputFormat => "Input::format",
                Setting::Encoding => "Input::encoding",
                Setting::DeviceMemory => "EngineBuilder::device_memory",
                Setting::GpuTuning => "EngineBuilder::gpu_tuning",
                Setting::Parameter => "GrammarBuilder::set",
                Setting::Rows => "TableSpecBuilder::rows",
                Setting::Column => "TableSpecBuilder::column",
            }),
            Self::Parameter { name, value: Some(value) } => write!(out, "set({name:?}, {value:?})"),
            Self::Parameter { name, value: None } => write!(out, "set({name:?}, …)"),
            Self::ColumnType { column, type_name } => {
                write!(out, "column_type({:?})", format!("{column}={type_name}"))
            }
            Self::DecimalComma => out.write_str(r#"set("decimal", ",")"#),
            Self::TokenNames => out.write_str("InputFormat::Names"),
            Self::Restart => out.write_str("use Engine::table"),
        }
    }
}

/// One line for a user. It dereferences to its text, which names options as the Rust library does;
/// [`spelled`](Self::spelled) names them as another front end does.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Message {
    text: String,
    /// Each with its place in the text. An empty place stands for advice that the text leaves out.
    advice: Vec<(Range<usize>, Advice)>,
}

impl Message {
    /// With the advice that cures the fault. The library's text leaves it out, and other front ends
    /// add it in brackets.
    #[must_use]
    pub fn cured_by(mut self, advice: Advice) -> Self {
        self.advice.push((self.text.len()..self.text.len(), advice));
        self
    }

    /// All that it advises, in order.
    pub fn advice(&self) -> impl Iterator<Item = &Advice> {
        self.advice.iter().map(|(_, advice)| advice)
    }

    /// Whether it advises a change to this option.
    pub fn concerns(&self, setting: Setting) -> bool {
        self.advice().any(|advice| advice.setting() == Some(setting))
    }

    /// The text, with each piece of advice as `spell` words it.
    pub fn spelled(&self, spell: impl Fn(&Advice) -> String) -> String {
        let (mut text, mut copied) = (String::new(), 0);
        for (place, advice) in &self.advice {
            let (open, close) = if place.is_empty() { (" (", ")") } else { ("", "") };
            text.extend([&self.text[copied..place.start], open, &spell(advice), close]);
            copied = place.end;
        }
        text + &self.text[copied..]
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self { text, advice: Vec::new() }
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Advice> for Message {
    fn from(advice: Advice) -> Self {
        let text = advice.to_string();
        Self { advice: vec![(0..text.len(), advice)], text }
    }
}

impl From<Setting> for Message {
    fn from(setting: Setting) -> Self {
        Advice::Change(setting).into()
    }
}

impl<T: Into<Self>> Add<T> for Message {
    type Output = Self;

    fn add(mut self, later: T) -> Self {
        let (Self { text, advice }, offset) = (later.into(), self.text.len());
        self.advice
            .extend(advice.into_iter().map(|(at, it)| (offset + at.start..offset + at.end, it)));
        self.text += &text;
        self
    }
}

impl Deref for Message {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl<T: AsRef<str> + ?Sized> PartialEq<&T> for Message {
    fn eq(&self, text: &&T) -> bool {
        self.text == text.as_ref()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.text)
    }
}

impl std::error::Error for Message {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_advice_is_spelled_and_never_text_that_looks_like_it() {
        let message = Message::from("`Input::encoding` is bad; use ") + Setting::Encoding + ".";
        let message = message.cured_by(Advice::TokenNames);
        assert_eq!(message, "`Input::encoding` is bad; use Input::encoding.");
        let spell = |advice: &Advice| format!("<{:?}>", advice.setting().unwrap());
        assert_eq!(
            message.spelled(spell),
            "`Input::encoding` is bad; use <Encoding>. (<InputFormat>)"
        );
    }
}
