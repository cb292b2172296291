//! Reads a path into its steps.

use llp_grammar::printable;

use crate::Refusal;

const MOST_STEPS: usize = 256;
const MOST_FILTER_DEPTH: usize = 8;

/// What `$NAME` says of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    Key,
    File,
    Line,
    Offset,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Name(String),
    /// The children with this name. Only default columns have it.
    Child(String),
    Key(String),
    /// `.*`
    AnyKey,
    /// `..key`
    DeepKey(String),
    /// `[]` or `[n]`.
    Items(Option<u64>),
    /// `[PATH=="text"]`
    Filter(Path, String),
    Variable(Variable),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Path {
    pub text: String,
    /// The count of `^` at its start.
    pub ups: usize,
    /// Each with where it ends in `text`.
    pub steps: Vec<(Step, usize)>,
}

fn ends_word(c: char) -> bool {
    c.is_whitespace() || ".[]/\"|".contains(c)
}

/// In a filter, a word also ends at `==`.
fn split_word(text: &str, depth: usize) -> (&str, &str) {
    let end = text.find(ends_word).unwrap_or(text.len());
    text.split_at(text[..end].find("==").filter(|_| depth > 0).unwrap_or(end))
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
    match matches!(key, "" | "*") || key.contains(|c: char| ends_word(c) || c.is_control()) {
        true => format!(".{}", serde_json::Value::from(key)),
        false => format!(".{key}"),
    }
}

/// What follows a `.`; no step if that is no key.
fn key(text: &str, depth: usize) -> Result<(Option<Step>, &str), String> {
    let (key, rest) = match split_word(text, depth) {
        (sign @ ("" | "@"), rest) if rest.starts_with('"') => {
            unquote(rest).map(|(key, rest)| (sign.to_owned() + &key, rest))?
        }
        ("", rest) => return Ok((None, rest)),
        ("*", rest) => return Ok((Some(Step::AnyKey), rest)),
        (word, rest) => (word.to_owned(), rest),
    };
    Ok((Some(Step::Key(key)), rest))
}

fn deep_key(text: &str, depth: usize) -> Result<(Step, &str), String> {
    match key(text, depth)? {
        (Some(Step::Key(key)), rest) => Ok((Step::DeepKey(key), rest)),
        _ => Err("a key must follow `..`".into()),
    }
}

const IN_BRACKETS: &str = "write `[]`, `[n]` with n from 0 up, or `[PATH==\"text\"]`";

fn filter(text: &str, depth: usize) -> Result<(Step, &str), String> {
    if depth == MOST_FILTER_DEPTH {
        return Err(format!("it passes the limit of {MOST_FILTER_DEPTH} filters in one another"));
    }
    let (path, rest) = Path::read(text.trim_start(), depth + 1)?;
    let value = rest.trim_start().strip_prefix("==").filter(|_| !path.text.is_empty());
    let (value, rest) = match value.ok_or(IN_BRACKETS)?.trim_start() {
        quoted if quoted.starts_with('"') => unquote(quoted)?,
        bare => {
            let end = bare.find(|c: char| c.is_whitespace() || "]'".contains(c));
            match bare.split_at(end.unwrap_or(bare.len())) {
                ("", _) => return Err("text in double quotes must follow `==`".into()),
                ("null", _) => return Err("a filter compares text, and null has none".into()),
                (word, rest) => (word.to_owned(), rest),
            }
        }
    };
    Ok((Step::Filter(path, value), rest.trim_start()))
}

fn brackets(text: &str, depth: usize) -> Result<(Step, &str), String> {
    let (step, rest) = match split_word(text, depth) {
        ("", rest) if rest.is_empty() || rest.starts_with(']') => (Step::Items(None), rest),
        ("", rest) if rest.starts_with('"') && split_string(rest)?.1.starts_with(']') => {
            unquote(rest).map(|(key, rest)| (Step::Key(key), rest))?
        }
        (word, rest) if let Ok(index) = word.parse() => (Step::Items(Some(index)), rest),
        _ => filter(text, depth)?,
    };
    Ok((step, rest.strip_prefix(']').ok_or("a `[` is not closed")?))
}

fn name(text: &str, depth: usize) -> Result<(Step, &str), String> {
    let (name, rest) =
        if text.starts_with('"') { split_string(text)? } else { split_word(text, depth) };
    let step = match name {
        "" => return Err("a name must follow `/`".into()),
        "$key" => Step::Variable(Variable::Key),
        "$file" => Step::Variable(Variable::File),
        "$line" => Step::Variable(Variable::Line),
        "$offset" => Step::Variable(Variable::Offset),
        _ if name.starts_with('$') => {
            return Err("the variables are `$key`, `$file`, `$line` and `$offset`".into());
        }
        _ => Step::Name(name.to_owned()),
    };
    Ok((step, rest))
}

impl Path {
    pub fn parse(text: &str) -> Result<Self, Refusal> {
        let text = text.trim();
        if text.is_empty() {
            return Err(Refusal::new("a path is empty; `.` is the node that it starts at"));
        }
        let refuse = |why| Refusal::new(format!("`{}` is no path: {why}", printable(text)));
        Ok(Self::read(text, 0).map_err(refuse)?.0)
    }

    /// The path that `text` starts with, inside so many filters, and what follows it.
    fn read(text: &str, depth: usize) -> Result<(Self, &str), String> {
        let (mut steps, mut rest) = (Vec::new(), text.trim_start_matches('^'));
        let ups = text.len() - rest.len();
        while let Some(first) = rest.chars().next() {
            if depth > 0 && (first == ']' || first.is_whitespace() || rest.starts_with("==")) {
                break;
            }
            let (is_first, after) = (rest.len() + ups == text.len(), &rest[first.len_utf8()..]);
            let some = |(step, rest)| (Some(step), rest);
            let step;
            (step, rest) = match first {
                '.' if after.is_empty() && !is_first => return Err("a key must follow `.`".into()),
                '.' if after.starts_with('.') => some(deep_key(&after[1..], depth)?),
                '.' => key(after, depth)?,
                '[' => some(brackets(after, depth)?),
                '/' if is_first && ups == 0 => return Err("a path does not start with `/`".into()),
                '/' if after.starts_with(['.', '[']) => (None, after),
                '/' => some(name(after, depth)?),
                _ if is_first && (first == '"' || !ends_word(first)) => some(name(rest, depth)?),
                _ if first.is_whitespace() => {
                    return Err(
                        "a key with a space stands in quotes, as in `.\"first name\"`".into()
                    );
                }
                _ => return Err(format!("`{first}` starts no step; join names with `/`")),
            };
            steps.extend(step.map(|step| (step, text.len() - rest.len())));
            if steps.len() > MOST_STEPS {
                return Err(format!("it passes the limit of {MOST_STEPS} steps"));
            }
        }
        let has_variable = steps.iter().any(|(step, _)| matches!(step, Step::Variable(_)));
        if has_variable && (steps.len() > 1 || depth > 0) {
            return Err("a variable is a column's whole path, or follows its `^`".into());
        } else if ups > 0 && depth > 0 {
            return Err("a filter's path does not start with `^`".into());
        }
        Ok((Self { text: text[..text.len() - rest.len()].to_owned(), ups, steps }, rest))
    }

    /// That of the default column for the children with this name.
    pub fn of_child(name: &str) -> Self {
        Self { text: name.into(), ups: 0, steps: vec![(Step::Child(name.into()), name.len())] }
    }

    /// Its first `count` steps as they were written.
    pub fn prefix(&self, count: usize) -> &str {
        &self.text[..count.checked_sub(1).map_or(self.ups, |last| self.steps[last].1)]
    }
}

#[cfg(test)]
mod tests {
    use super::Step::{AnyKey, DeepKey, Filter, Items, Key, Name};
    use super::*;

    #[test]
    fn every_spelling_gives_its_steps() {
        let (key, name) = (|text: &str| Key(text.into()), |text: &str| Name(text.into()));
        let filter = |path, text: &str| Filter(Path::parse(path).unwrap(), text.into());
        for (text, expected) in [
            (r#"^^..a.*."*".$b"#, vec![DeepKey("a".into()), AnyKey, key("*"), key("$b")]),
            (r#".a==b[.c[.==1.5] == "]"]"#, vec![key("a==b"), filter(".c[.==1.5]", "]")]),
            (r#"["x"/y==""]"#, vec![filter(r#""x"/y"#, "")]),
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
        let bad = r#"|.a.|..|...a|..*|/A|A/|A//B|[-1]|[1|."a|.a b|[]A|]|[.a]|[==1]|[.a==]|[^.a==1]|$ky|$key.a"#;
        for text in bad.split('|') {
            assert!(Path::parse(text).is_err(), "{text}");
        }
    }
}
