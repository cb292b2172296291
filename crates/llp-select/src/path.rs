//! Reads a path into its steps.

use llp_grammar::printable;

use crate::Refusal;

const MOST_STEPS: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Name(String),
    Key(String),
    /// `[]` or `[n]`.
    Items(Option<u64>),
}

#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub text: String,
    /// Each with where it ends in `text`.
    pub steps: Vec<(Step, usize)>,
}

fn ends_word(c: char) -> bool {
    c.is_whitespace() || ".[]/\"|".contains(c)
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(ends_word).unwrap_or(text.len()))
}

/// Splits after the string that `text` starts with. It keeps its quotes.
fn split_string(text: &str) -> Result<(&str, &str), String> {
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => return Ok(text.split_at(at + 1)),
            _ => {}
        }
    }
    Err("a quote is not closed".into())
}

/// The value of the JSON string that `text` starts with, and what follows it.
pub(crate) fn unquote(text: &str) -> Result<(String, &str), String> {
    let (quoted, rest) = split_string(text)?;
    let value = serde_json::from_str(quoted).map_err(|_| format!("{quoted} is no JSON string"))?;
    Ok((value, rest))
}

/// A key as a step.
pub(crate) fn spell_key(key: &str) -> String {
    match key.is_empty() || key.contains(|c: char| ends_word(c) || c.is_control()) {
        true => format!(".{}", serde_json::Value::from(key)),
        false => format!(".{key}"),
    }
}

fn key(text: &str) -> Result<(Option<Step>, &str), String> {
    let (key, rest) = match split_word(text) {
        (sign @ ("" | "@"), rest) if rest.starts_with('"') => {
            unquote(rest).map(|(key, rest)| (sign.to_owned() + &key, rest))?
        }
        ("", rest) if rest.starts_with('.') => {
            return Err("`..` is no step; a rule's name finds its nodes at any depth".into());
        }
        ("", rest) => return Ok((None, rest)),
        (word, rest) => (word.to_owned(), rest),
    };
    Ok((Some(Step::Key(key)), rest))
}

fn brackets(text: &str) -> Result<(Step, &str), String> {
    let (step, rest) = match split_word(text) {
        ("", rest) if rest.starts_with('"') => {
            unquote(rest).map(|(key, rest)| (Step::Key(key), rest))?
        }
        ("", rest) => (Step::Items(None), rest),
        (word, rest) => {
            let index = word.parse().map_err(|_| "write `[]`, or `[n]` with n from 0 up")?;
            (Step::Items(Some(index)), rest)
        }
    };
    Ok((step, rest.strip_prefix(']').ok_or("a `[` is not closed")?))
}

fn name(text: &str) -> Result<(Step, &str), String> {
    let (name, rest) = if text.starts_with('"') { split_string(text)? } else { split_word(text) };
    match name {
        "" => Err("a name must follow `/`".into()),
        _ => Ok((Step::Name(name.to_owned()), rest)),
    }
}

fn steps(text: &str) -> Result<Vec<(Step, usize)>, String> {
    let (mut steps, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let (is_first, after) = (rest.len() == text.len(), &rest[first.len_utf8()..]);
        let some = |(step, rest)| (Some(step), rest);
        let step;
        (step, rest) = match first {
            '.' if after.is_empty() && !is_first => return Err("a key must follow `.`".into()),
            '.' => key(after)?,
            '[' => some(brackets(after)?),
            '/' if is_first => return Err("a path does not start with `/`".into()),
            '/' if after.starts_with(['.', '[']) => (None, after),
            '/' => some(name(after)?),
            _ if is_first && (first == '"' || !ends_word(first)) => some(name(rest)?),
            _ if first.is_whitespace() => {
                return Err("a key with a space stands in quotes, as in `.\"first name\"`".into());
            }
            _ => return Err(format!("`{first}` starts no step; join names with `/`")),
        };
        steps.extend(step.map(|step| (step, text.len() - rest.len())));
        if steps.len() > MOST_STEPS {
            return Err(format!("it passes the limit of {MOST_STEPS} steps"));
        }
    }
    Ok(steps)
}

impl Path {
    pub fn parse(text: &str) -> Result<Self, Refusal> {
        let text = text.trim();
        if text.is_empty() {
            return Err(Refusal::new("a path is empty; `.` is the node that it starts at"));
        }
        let refuse = |why| Refusal::new(format!("`{}` is no path: {why}", printable(text)));
        Ok(Self { steps: steps(text).map_err(refuse)?, text: text.to_owned() })
    }

    /// Its first `count` steps as they were written.
    pub fn prefix(&self, count: usize) -> &str {
        count.checked_sub(1).map_or("", |last| &self.text[..self.steps[last].1])
    }
}

#[cfg(test)]
mod tests {
    use super::Step::{Items, Key, Name};
    use super::*;

    #[test]
    fn every_spelling_gives_its_steps() {
        let (key, name) = (|text: &str| Key(text.into()), |text: &str| Name(text.into()));
        for (text, expected) in [
            (".", vec![]),
            (".[]", vec![Items(None)]),
            ("Move/san", vec![name("Move"), name("san")]),
            (r#"./A[2]/"\"""#, vec![name("A"), Items(Some(2)), name(r#""\"""#)]),
            (r#".a-b."c.\u0064"["e"]"#, vec![key("a-b"), key("c.d"), key("e")]),
            (r#"A.dc:x.@"y z""#, vec![name("A"), key("dc:x"), key("@y z")]),
        ] {
            let steps = Path::parse(text).unwrap().steps.into_iter().map(|(step, _)| step);
            assert_eq!(steps.collect::<Vec<_>>(), expected, "{text}");
        }
        for text in ["", ".a.", "..a", "/A", "A/", "A//B", "[-1]", "[1", ".\"a", ".a b", "[]A", "]"]
        {
            assert!(Path::parse(text).is_err(), "{text}");
        }
    }
}
