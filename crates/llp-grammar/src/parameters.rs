//! A grammar's parameters. Their values are put in, and `if` is decided, before the file is parsed.

use crate::directives::{span_of, unknown};
use crate::scan::{Kind, Token, quote, unescape};
use crate::{Diagnostic, Grammar, Span, closest};

const TRUTHS: [(&str, bool); 8] = [
    ("true", true),
    ("yes", true),
    ("on", true),
    ("1", true),
    ("false", false),
    ("no", false),
    ("off", false),
    ("0", false),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Truth(bool),
    /// It is empty for `nothing`.
    Text(Vec<u8>),
}

impl Value {
    fn of(token: &Token<'_>) -> Option<Self> {
        match (&token.kind, token.text) {
            (Kind::Literal(bytes), _) if !token.ignores_case() => Some(Self::Text(bytes.clone())),
            (_, "nothing") => Some(Self::Text(Vec::new())),
            (_, word @ ("true" | "false")) => Some(Self::Truth(word == "true")),
            _ => None,
        }
    }

    /// It is neither `false` nor `nothing`.
    pub fn holds(&self) -> bool {
        !matches!(self, Self::Truth(false)) && *self != Self::Text(Vec::new())
    }

    /// As a grammar file spells it.
    pub fn show(&self) -> String {
        match self {
            Self::Truth(truth) => truth.to_string(),
            Self::Text(bytes) if bytes.is_empty() => "nothing".into(),
            Self::Text(bytes) => quote(bytes),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub value: Value,
    /// The value was set, and is not the file's.
    pub is_set: bool,
    /// The values that an input may be found to need, the file's own first. Most have none.
    pub choices: Vec<Vec<u8>>,
    /// An input that starts with one of these gives the value next.
    pub announcers: Vec<Vec<u8>>,
    pub span: Span,
}

struct Resolver<'r, 'a> {
    settings: &'r [(String, String)],
    parameters: Vec<Parameter>,
    out: Vec<Token<'a>>,
}

/// A branch of an `if` that is open.
struct Branch {
    /// The blocks that are open inside it.
    blocks: usize,
    holds: bool,
    /// It or an earlier branch holds.
    is_decided: bool,
    span: Span,
}

/// The tokens that are left with these `settings`, and the parameters.
pub(crate) fn resolve<'a>(
    tokens: &[Token<'a>],
    settings: &[(String, String)],
) -> Result<(Vec<Token<'a>>, Vec<Parameter>), Diagnostic> {
    let mut resolver = Resolver { settings, parameters: Vec::new(), out: Vec::new() };
    let (mut rest, mut open) = (tokens, Vec::<Branch>::new());
    // The count of open branches that do not hold.
    let mut failing = 0;
    while let [token, after @ ..] = rest {
        let mut entered = resolver.condition(rest)?.map(|(holds, rest)| (holds, false, rest));
        match (&token.kind, open.last_mut()) {
            (Kind::End, Some(branch)) => {
                return Err(Diagnostic::error("expected `}`, found the end of the file")
                    .at(branch.span, "this is still open"));
            }
            (Kind::Mark('{'), Some(branch)) => branch.blocks += 1,
            (Kind::Mark('}'), Some(branch)) if branch.blocks > 0 => branch.blocks -= 1,
            (Kind::Mark('}'), Some(&mut Branch { holds, is_decided, .. })) => {
                open.pop();
                failing -= usize::from(!holds);
                entered = match after {
                    [Token { text: "else", .. }, Token { text: "{", .. }, rest @ ..] => {
                        Some((true, rest))
                    }
                    [Token { text: "else", .. }, rest @ ..] => resolver.condition(rest)?,
                    _ => None,
                }
                .map(|(holds, rest)| (holds && !is_decided, is_decided, rest));
                if entered.is_none() {
                    rest = after;
                    continue;
                }
            }
            _ => {}
        }
        rest = match entered {
            Some((holds, was_decided, inside)) => {
                let is_decided = holds || was_decided;
                open.push(Branch { blocks: 0, holds, is_decided, span: token.span });
                failing += usize::from(!holds);
                inside
            }
            None if failing > 0 => after,
            None => resolver.take(rest, !open.is_empty())?,
        };
    }
    check_names(settings, &resolver.parameters)?;
    Ok((resolver.out, resolver.parameters))
}

/// Refuses a setting that is for none of `parameters`.
pub(crate) fn check_names(
    settings: &[(String, String)],
    parameters: &[Parameter],
) -> Result<(), Diagnostic> {
    let names: Vec<&str> = parameters.iter().map(|it| &it.name[..]).collect();
    let Some((name, _)) = settings.iter().find(|(name, _)| !names.contains(&&name[..])) else {
        return Ok(());
    };
    let fault = Diagnostic::error(format!("the grammar has no parameter named `{name}`"));
    Err(match closest(name, names.iter().copied()) {
        Some(other) => fault.help(format!("did you mean `{other}`?")),
        None if names.is_empty() => fault.note("it declares none"),
        None => fault.note(format!("its parameters are {}", names.join(", "))),
    })
}

impl<'a> Resolver<'_, 'a> {
    fn find(&self, token: &Token<'_>) -> Result<&Value, Diagnostic> {
        self.parameter(token).map(|it| &it.value)
    }

    fn parameter(&self, token: &Token<'_>) -> Result<&Parameter, Diagnostic> {
        let name = token.text.trim_start_matches('$');
        let found = self.parameters.iter().find(|it| it.name == name);
        found.ok_or_else(|| {
            let known: Vec<&str> = self.parameters.iter().map(|it| &it.name[..]).collect();
            unknown("parameter", &Token { text: name, ..token.clone() }, &known)
                .note("a parameter is declared before its first use")
        })
    }

    /// If `tokens` start with `if … {`: whether that holds, and what follows the brace.
    fn condition<'t>(
        &self,
        tokens: &'t [Token<'a>],
    ) -> Result<Option<(bool, &'t [Token<'a>])>, Diagnostic> {
        let [Token { text: "if", .. }, rest @ ..] = tokens else { return Ok(None) };
        let (is_negated, rest) = match rest {
            [Token { text: "not", .. }, rest @ ..] if rest[0].kind == Kind::Word => (true, rest),
            _ => (false, rest),
        };
        let (holds, rest) = match rest {
            [name, Token { text: "{", .. }, rest @ ..] if name.kind == Kind::Word => {
                (self.find(name)?.holds(), rest)
            }
            [Token { text: "set", .. }, name, Token { text: "{", .. }, rest @ ..]
                if name.kind == Kind::Word =>
            {
                (self.parameter(name)?.is_set, rest)
            }
            [name, Token { text: "=", .. }, other, Token { text: "{", .. }, rest @ ..] => {
                let other = Value::of(other).map_or_else(|| self.find(other).cloned(), Ok)?;
                (*self.find(name)? == other, rest)
            }
            _ => return Ok(None),
        };
        Ok(Some((holds != is_negated, rest)))
    }

    /// Deals with the first token, or with the statement that it starts. Returns the rest.
    fn take<'t>(
        &mut self,
        tokens: &'t [Token<'a>],
        is_in_branch: bool,
    ) -> Result<&'t [Token<'a>], Diagnostic> {
        let starts_statement = self.out.last().is_none_or(|last| matches!(last.text, "." | "}"));
        match tokens {
            [Token { text: "parameter", .. }, name, Token { text: "=", .. }, ..]
                if starts_statement && name.kind == Kind::Word =>
            {
                let end = tokens.iter().position(|it| matches!(it.kind, Kind::Mark('.')));
                let (statement, rest) = tokens.split_at(end.unwrap_or(tokens.len() - 1));
                self.declare(statement)?;
                return Ok(&rest[usize::from(end.is_some())..]);
            }
            [Token { text: "refuse", span, .. }, Token { kind: Kind::Literal(why), .. }, ..]
                if starts_statement && is_in_branch =>
            {
                return Err(Diagnostic::error(String::from_utf8_lossy(why)).at(*span, ""));
            }
            [token @ Token { kind: Kind::Parameter, .. }, ..] => match self.find(token)? {
                Value::Text(bytes) if !bytes.is_empty() => {
                    self.out.push(Token { kind: Kind::Literal(bytes.clone()), ..token.clone() });
                }
                other => return Err(not_text(&token.text[1..], other, token.span)),
            },
            _ => self.out.push(tokens[0].clone()),
        }
        Ok(&tokens[1..])
    }

    /// `parameter delimiter = "," or ";" "|" after "sep="`.
    fn declare(&mut self, statement: &[Token<'_>]) -> Result<(), Diagnostic> {
        let (name, span) = (statement[1].text, span_of(statement));
        let malformed = || {
            Diagnostic::error("expected a literal, `nothing`, `true` or `false`, and a full stop")
                .at(span, "")
                .note("after a literal may come `or` with more of them, and then `after` likewise")
        };
        let own = statement.get(3).and_then(Value::of).ok_or_else(malformed)?;
        let mut rest = &statement[4..];
        let [mut choices, announcers] = ["or", "after"].map(|word| {
            let listed = rest.split_first().filter(|(first, _)| first.text == word);
            let literals = listed.into_iter().flat_map(|(_, rest)| rest);
            let literals = literals.map_while(|token| match &token.kind {
                Kind::Literal(bytes) => Some(bytes.clone()),
                _ => None,
            });
            let literals: Vec<_> = literals.collect();
            rest = &rest[literals.len() + usize::from(!literals.is_empty())..];
            literals
        });
        match &own {
            _ if !rest.is_empty() => return Err(malformed()),
            _ if choices.is_empty() && announcers.is_empty() => {}
            Value::Text(bytes) if !bytes.is_empty() => choices.insert(0, bytes.clone()),
            _ => return Err(malformed()),
        }
        let rival = self.parameters.iter().find_map(|it| match () {
            () if it.name == name => Some((it.span, "this parameter is declared twice")),
            () if choices.is_empty() || it.choices.is_empty() => None,
            () => Some((it.span, "only one parameter can be chosen by the input")),
        });
        if let Some((other, message)) = rival {
            return Err(Diagnostic::error(message).at(span, "").at(other, "also here"));
        }
        let given = self.settings.iter().rfind(|(given, _)| given == name).map(|(_, it)| &it[..]);
        let value = match (given, own) {
            (None, own) => own,
            (Some(given), Value::Text(_)) => {
                Value::Text(unescape(given).unwrap_or_else(|| given.into()))
            }
            (Some(given), Value::Truth(_)) => {
                let truth = TRUTHS.iter().find(|(word, _)| word.eq_ignore_ascii_case(given));
                let message = format!("the parameter `{name}` is true or false, and not `{given}`");
                Value::Truth(truth.ok_or_else(|| Diagnostic::error(message).at(span, ""))?.1)
            }
        };
        let (name, is_set) = (name.to_owned(), given.is_some());
        self.parameters.push(Parameter { name, value, is_set, choices, announcers, span });
        Ok(())
    }
}

pub(crate) fn not_text(name: &str, value: &Value, span: Span) -> Diagnostic {
    Diagnostic::error(format!("the parameter `{name}` is {}", value.show()))
        .at(span, "this needs some text")
}

impl Grammar {
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.parameters.iter().find(|it| it.name == name)
    }
}
