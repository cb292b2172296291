//! Longest match by brute force, over patterns of its own that it can also write as `.llp` text.

use std::collections::BTreeSet;

use fastrand::Rng;

/// Characters of one, two and three bytes.
const ALPHABET: [char; 5] = ['a', 'b', 'c', 'é', '€'];

/// Of nested text. Each can overlap itself and the other.
const OPENER: &str = "aba";
const CLOSER: &str = "ac";

#[derive(Clone, Debug)]
pub enum Regex {
    OneOf(Vec<char>),
    NoneOf(Vec<char>),
    Sequence(Vec<Regex>),
    Either(Box<Regex>, Box<Regex>),
    Optional(Box<Regex>),
    Repeated(Box<Regex>),
    /// Only as a whole pattern.
    AtLineStart(Box<Regex>),
    /// The same.
    Nested,
}

impl Regex {
    pub fn text(text: &str) -> Self {
        Self::Sequence(text.chars().map(|letter| Self::OneOf(vec![letter])).collect())
    }

    /// Every offset at which a match that begins at one of `starts` can end.
    fn ends(&self, input: &[u8], starts: BTreeSet<usize>) -> BTreeSet<usize> {
        let step = |wanted: &dyn Fn(char) -> bool| {
            let matched = starts.iter().filter_map(|&at| Some((at, char_at(input, at)?)));
            matched.filter(|&(_, c)| wanted(c)).map(|(at, c)| at + c.len_utf8()).collect()
        };
        match self {
            _ if starts.is_empty() => starts,
            Self::OneOf(set) => step(&|letter| set.contains(&letter)),
            Self::NoneOf(set) => step(&|letter| !set.contains(&letter)),
            Self::Sequence(parts) => parts.iter().fold(starts, |at, part| part.ends(input, at)),
            Self::Either(a, b) => &a.ends(input, starts.clone()) | &b.ends(input, starts),
            Self::Optional(inner) => &inner.ends(input, starts.clone()) | &starts,
            Self::Repeated(inner) => {
                let (mut reached, mut frontier) = (BTreeSet::new(), starts);
                while !frontier.is_empty() {
                    frontier = inner.ends(input, frontier);
                    frontier.retain(|&end| reached.insert(end));
                }
                reached
            }
            Self::AtLineStart(inner) => {
                let is_first = |at: &usize| *at == 0 || input[at - 1] == b'\n';
                inner.ends(input, starts.into_iter().filter(is_first).collect())
            }
            Self::Nested => starts.into_iter().filter_map(|at| nested_end(input, at)).collect(),
        }
    }

    fn source(&self) -> String {
        match self {
            Self::AtLineStart(inner) => format!("^({})", inner.source()),
            Self::Nested => unreachable!("it is no regular expression"),
            Self::OneOf(set) => format!("[{}]", String::from_iter(set).replace('\n', "\\n")),
            Self::NoneOf(set) => format!("[^{}]", String::from_iter(set)),
            Self::Sequence(parts) => parts.iter().map(Self::source).collect(),
            Self::Either(a, b) => format!("({}|{})", a.source(), b.source()),
            Self::Optional(inner) => format!("({})?", inner.source()),
            Self::Repeated(inner) => format!("({})+", inner.source()),
        }
    }

    /// What follows the `=` of its definition.
    fn definition(&self) -> String {
        match self {
            Self::Nested => format!("nested {OPENER:?} {CLOSER:?}"),
            _ => format!("/{}/", self.source()),
        }
    }

    /// A whole pattern.
    pub fn random_token(rng: &mut Rng) -> Self {
        let regex = Self::random(rng, 2);
        match rng.usize(..16) {
            _ if !regex.ends(b"", [0].into()).is_empty() => Self::random_token(rng),
            0 => Self::Nested,
            1 => Self::AtLineStart(Box::new(regex)),
            _ => regex,
        }
    }

    fn random(rng: &mut Rng, depth: usize) -> Self {
        let inner = |rng: &mut Rng| Box::new(Self::random(rng, depth - 1));
        match rng.usize(..if depth == 0 { 6 } else { 18 }) {
            0..4 => Self::OneOf(vec![letter(rng)]),
            4 => Self::OneOf(vec![letter(rng), letter(rng)]),
            5 => Self::NoneOf(vec![letter(rng), letter(rng)]),
            6..12 => Self::Sequence((0..rng.usize(2..=3)).map(|_| *inner(rng)).collect()),
            12 => Self::Either(inner(rng), inner(rng)),
            13..15 => Self::Optional(inner(rng)),
            _ => Self::Repeated(inner(rng)),
        }
    }

    fn sample(&self, rng: &mut Rng, out: &mut String) {
        match self {
            Self::OneOf(set) => out.push(set[rng.usize(..set.len())]),
            Self::NoneOf(set) => {
                out.extend(std::iter::repeat_with(|| letter(rng)).find(|c| !set.contains(c)));
            }
            Self::Sequence(parts) => parts.iter().for_each(|part| part.sample(rng, out)),
            Self::Either(a, b) => if rng.bool() { a } else { b }.sample(rng, out),
            Self::Optional(inner) => (0..rng.usize(..2)).for_each(|_| inner.sample(rng, out)),
            Self::Repeated(inner) => (0..rng.usize(1..5)).for_each(|_| inner.sample(rng, out)),
            Self::AtLineStart(inner) => inner.sample(rng, out),
            Self::Nested => {
                let depth = rng.usize(1..8);
                for delimiter in [vec![OPENER; depth], vec![CLOSER; depth]].concat() {
                    out.extend([delimiter, ["", "", "", "a", "é", "ab"][rng.usize(..6)]]);
                }
            }
        }
    }
}

/// `usize::MAX` if it is opened and never closed.
fn nested_end(input: &[u8], mut at: usize) -> Option<usize> {
    input[at..].starts_with(OPENER.as_bytes()).then_some(())?;
    let mut depth = 0;
    while at < input.len() {
        let starts = |delimiter: &str| input[at..].starts_with(delimiter.as_bytes());
        let (change, length) = match () {
            () if starts(OPENER) => (1, OPENER.len()),
            () if starts(CLOSER) => (-1, CLOSER.len()),
            () => (0, 1),
        };
        (depth, at) = (depth + change, at + length);
        if depth == 0 {
            return Some(at);
        }
    }
    Some(usize::MAX)
}

fn char_at(input: &[u8], at: usize) -> Option<char> {
    input[at..input.len().min(at + 4)].utf8_chunks().next()?.valid().chars().next()
}

/// Mostly `a` and `b`, so that patterns overlap.
fn letter(rng: &mut Rng) -> char {
    ALPHABET[if rng.bool() { rng.usize(..2) } else { rng.usize(..ALPHABET.len()) }]
}

#[derive(Clone, Debug)]
pub enum Rule {
    Literal(String),
    Pattern(Regex),
    Ignore(Regex),
}

impl Rule {
    pub fn random_terminal(rng: &mut Rng) -> Self {
        match rng.usize(..3) {
            0 => Self::Literal((0..rng.usize(1..=3)).map(|_| letter(rng)).collect()),
            _ => Self::Pattern(Regex::random_token(rng)),
        }
    }

    pub fn sample(&self, rng: &mut Rng, out: &mut String) {
        self.regex().sample(rng, out);
    }

    fn regex(&self) -> Regex {
        match self {
            Self::Literal(text) => Regex::text(text),
            Self::Pattern(regex) | Self::Ignore(regex) => regex.clone(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub terminal: u32,
    pub start: usize,
    pub end: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lexed {
    pub tokens: Vec<Token>,
    /// The offset at which no rule matches.
    pub stuck_at: Option<usize>,
}

/// Rules in source order. Terminals are numbered in that order, without the ignored ones.
#[derive(Clone, Debug)]
pub struct TokenSet(pub Vec<Rule>);

impl TokenSet {
    /// A few overlapping rules. Half of the sets end with a rule for any character.
    pub fn random(rng: &mut Rng) -> Self {
        let mut literals = BTreeSet::new();
        let mut rules = Vec::new();
        let count = rng.usize(2..=6);
        while rules.len() < count {
            let regex = Regex::random_token(rng);
            let text: String = (0..rng.usize(1..=4)).map(|_| letter(rng)).collect();
            match rng.usize(..6) {
                0..2 if literals.insert(text.clone()) => rules.push(Rule::Literal(text)),
                2 if !rules.is_empty() => rules.push(Rule::Ignore(regex)),
                _ => rules.push(Rule::Pattern(regex)),
            }
        }
        rules.extend(rng.bool().then(|| Rule::Pattern(Regex::OneOf(ALPHABET.to_vec()))));
        rules.extend(rng.bool().then(|| Rule::Ignore(Regex::text("\n"))));
        Self(rules)
    }

    /// A grammar that accepts any sequence of these tokens.
    pub fn source(&self) -> String {
        let (mut text, mut names) = (String::new(), Vec::new());
        for rule in &self.0 {
            match rule {
                Rule::Ignore(regex) => text += &format!("ignore = {}.\n", regex.definition()),
                Rule::Literal(literal) => names.push(format!("\"{literal}\"")),
                Rule::Pattern(regex) => {
                    text += &format!("t{} = {}.\n", names.len(), regex.definition());
                    names.push(format!("t{}", names.len()));
                }
            }
        }
        // The rule comes first because first appearance numbers the terminals.
        format!("Tokens -> ({})*.\n{text}", names.join(" | "))
    }

    /// Each terminal as `tN`, literals too. The ignored rules must come last.
    pub fn definitions(&self) -> String {
        let line = |(index, rule): (usize, &Rule)| match rule {
            Rule::Ignore(regex) => format!("ignore = {}.\n", regex.definition()),
            Rule::Literal(literal) => format!("t{index} = \"{literal}\".\n"),
            Rule::Pattern(regex) => format!("t{index} = {}.\n", regex.definition()),
        };
        self.0.iter().enumerate().map(line).collect()
    }

    /// At least `size` bytes of matches, a few of them cut short.
    pub fn input(&self, rng: &mut Rng, size: usize) -> Vec<u8> {
        let regexes: Vec<Regex> = self.0.iter().map(Rule::regex).collect();
        let mut text = String::new();
        while text.len() < size {
            regexes[rng.usize(..regexes.len())].sample(rng, &mut text);
            if rng.usize(..16) == 0 {
                text.pop();
            }
        }
        text.into_bytes()
    }

    /// Tries every rule at every token start. On a tie a literal wins, then the earlier rule.
    pub fn lex(&self, input: &[u8]) -> Lexed {
        self.lex_among(input, |_| (0..self.0.len() as u32).collect())
    }

    /// The same with only the terminals that `offered` gives for the tokens so far.
    pub fn lex_among(&self, input: &[u8], offered: impl Fn(&[Token]) -> Vec<u32>) -> Lexed {
        let mut numbers = 0..;
        let mut ranked: Vec<(bool, Regex, Option<u32>)> = Vec::new();
        for rule in &self.0 {
            let terminal = if let Rule::Ignore(_) = rule { None } else { numbers.next() };
            ranked.push((matches!(rule, Rule::Literal(_)), rule.regex(), terminal));
        }
        ranked.sort_by_key(|&(literal, ..)| !literal);
        let (mut tokens, mut start) = (Vec::new(), 0);
        while start < input.len() {
            let (mut end, mut winner) = (start, None);
            let offered = offered(&tokens);
            for (_, regex, terminal) in
                ranked.iter().filter(|it| it.2.is_none_or(|it| offered.contains(&it)))
            {
                let longest = regex.ends(input, [start].into()).pop_last().unwrap_or(start);
                if longest > end {
                    (end, winner) = (longest, *terminal);
                }
            }
            if end == start || end == usize::MAX {
                return Lexed { tokens, stuck_at: Some(start) };
            }
            tokens.extend(winner.map(|terminal| Token { terminal, start, end }));
            start = end;
        }
        Lexed { tokens, stuck_at: None }
    }
}
