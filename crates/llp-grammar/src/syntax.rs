//! Parses the tokens of a grammar file into definitions, rules and directives.

use crate::scan::{Kind, Token, scan};
use crate::{Diagnostic, Dialect, Parameter, Source, Span, parameters};

/// Everything that walks a rule recurses at most this deep.
const MAX_GROUP_DEPTH: usize = 64;

#[derive(Default)]
pub(crate) struct File<'a> {
    pub definitions: Vec<Definition<'a>>,
    /// Each name with its pattern or literal.
    pub fragments: Vec<(Token<'a>, Token<'a>)>,
    pub rules: Vec<Rule<'a>>,
    pub directives: Vec<Directive<'a>>,
    pub parameters: Vec<Parameter>,
    /// Each mention of a terminal in a definition or rule, in source order.
    pub terminal_mentions: Vec<Token<'a>>,
    /// Those that come after `%added`.
    pub added_mentions: Vec<Token<'a>>,
}

pub(crate) struct Definition<'a> {
    pub name: Token<'a>,
    /// A pattern or a literal; after `nested`, the opener.
    pub pattern: Option<Token<'a>>,
    /// After `nested`.
    pub closer: Option<Token<'a>>,
}

pub(crate) struct Rule<'a> {
    pub name: Token<'a>,
    pub label: Option<&'a str>,
    pub alternatives: Vec<Alternative<'a>>,
    pub span: Span,
}

pub(crate) struct Alternative<'a> {
    pub terms: Vec<Term<'a>>,
    pub precedence: Option<Token<'a>>,
    /// It is numbered after all that is not.
    pub is_added: bool,
    pub span: Span,
}

pub(crate) struct Term<'a> {
    pub atom: Atom<'a>,
    pub repeat: Repeat,
    pub span: Span,
}

pub(crate) enum Atom<'a> {
    Symbol(Token<'a>),
    Group(Vec<Alternative<'a>>),
}

/// `?` may skip, `+` may loop, and `*` may do both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Repeat {
    pub skips: bool,
    pub loops: bool,
}

/// `name { statement. statement. }`; no statement is empty.
pub(crate) struct Directive<'a> {
    pub name: Token<'a>,
    /// The `NAME` of `escapes NAME { … }`.
    pub label: Option<Token<'a>>,
    pub statements: Vec<Vec<Token<'a>>>,
}

pub(crate) fn parse(source: &Source) -> Result<File<'_>, Diagnostic> {
    source.check()?;
    let file = parse_tokens(source, scan(source, false)?)?;
    let defines_i = file.definitions.iter().any(|definition| definition.name.text == "i");
    if defines_i { parse_tokens(source, scan(source, true)?) } else { Ok(file) }
}

fn parse_tokens<'a>(source: &Source, tokens: Vec<Token<'a>>) -> Result<File<'a>, Diagnostic> {
    let (tokens, parameters) = parameters::resolve(&tokens, source.settings())?;
    let file = File { parameters, ..File::default() };
    let mut parser = Parser { tokens, next: 0, dialect: source.dialect(), file };
    while parser.peek().kind != Kind::End {
        let name = parser.expect(&Kind::Word, "a rule or a terminal's definition")?;
        if name.names_nonterminal() {
            parser.rule(name)?;
        } else if parser.eat('{') {
            parser.directive(name, None)?;
        } else if name.text == "fragment" && parser.is_at_name_before('=') {
            parser.fragment()?;
        } else if name.text == "escapes" && parser.is_at_name_before('{') {
            let label = parser.take();
            parser.eat('{');
            parser.directive(name, Some(label))?;
        } else {
            parser.definition(name)?;
        }
    }
    Ok(parser.file)
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    dialect: Dialect,
    file: File<'a>,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.next]
    }

    fn previous(&self) -> Span {
        self.tokens[self.next.saturating_sub(1)].span
    }

    fn take(&mut self) -> Token<'a> {
        let token = self.peek().clone();
        self.next += usize::from(token.kind != Kind::End);
        token
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = self.peek().kind == Kind::Mark(mark);
        self.next += usize::from(found);
        found
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = self.peek();
        Diagnostic::error(format!("expected {wanted}, found {}", found.describe()))
            .at(found.span, "")
    }

    fn expect(&mut self, kind: &Kind, wanted: &str) -> Result<Token<'a>, Diagnostic> {
        if self.peek().kind == *kind { Ok(self.take()) } else { Err(self.unexpected(wanted)) }
    }

    fn definition(&mut self, name: Token<'a>) -> Result<(), Diagnostic> {
        if matches!(self.peek().kind, Kind::Arrow | Kind::Mark('[')) {
            return Err(Diagnostic::error("a rule's name starts with an upper-case letter")
                .at(name.span, "this is the name of a terminal"));
        }
        let mut names = vec![name];
        let (mut pattern, mut closer) = (None, None);
        if self.eat('=') {
            if self.peek().text == "nested" {
                self.take();
                (pattern, closer) = (Some(self.delimiter()?), Some(self.delimiter()?));
            } else if self.is_at_pattern() {
                pattern = Some(self.take());
            }
        } else {
            while self.peek().kind == Kind::Word && !self.peek().names_nonterminal() {
                names.push(self.take());
            }
        }
        let wanted = if pattern.is_some() { "`.`" } else { "`= /pattern/.` or `.`" };
        self.expect(&Kind::Mark('.'), wanted)?;
        for name in names {
            self.file.terminal_mentions.push(name.clone());
            let (pattern, closer) = (pattern.clone(), closer.clone());
            self.file.definitions.push(Definition { name, pattern, closer });
        }
        Ok(())
    }

    fn delimiter(&mut self) -> Result<Token<'a>, Diagnostic> {
        if matches!(self.peek().kind, Kind::Literal(_)) && !self.peek().ignores_case() {
            return Ok(self.take());
        }
        Err(self.unexpected("a plain literal").help(r#"write `nested "/*" "*/"`"#))
    }

    fn fragment(&mut self) -> Result<(), Diagnostic> {
        let name = self.take();
        self.eat('=');
        if !self.is_at_pattern() {
            return Err(self.unexpected("a pattern or a literal"));
        }
        let value = self.take();
        self.file.fragments.push((name, value));
        self.expect(&Kind::Mark('.'), "`.`").map(drop)
    }

    fn is_at_pattern(&self) -> bool {
        matches!(self.peek().kind, Kind::Pattern | Kind::Literal(_))
    }

    fn is_at_name_before(&self, mark: char) -> bool {
        self.peek().kind == Kind::Word && self.tokens[self.next + 1].kind == Kind::Mark(mark)
    }

    fn directive(&mut self, name: Token<'a>, label: Option<Token<'a>>) -> Result<(), Diagnostic> {
        let mut statements = vec![Vec::new()];
        while !self.eat('}') {
            if matches!(self.peek().kind, Kind::End | Kind::Arrow | Kind::Mark('{')) {
                return Err(self.unexpected("`}`").at(name.span, "this block is still open"));
            } else if self.eat('.') {
                statements.push(Vec::new());
            } else if let Some(statement) = statements.last_mut() {
                statement.push(self.take());
            }
        }
        statements.retain(|statement| !statement.is_empty());
        self.file.directives.push(Directive { name, label, statements });
        Ok(())
    }

    fn rule(&mut self, name: Token<'a>) -> Result<(), Diagnostic> {
        let mut label = None;
        if self.eat('[') {
            label = Some(self.expect(&Kind::Word, "a label")?.text);
            self.expect(&Kind::Mark(']'), "`]`")?;
        }
        if self.peek().kind == Kind::Mark('=') {
            let help = "rules use `->`, and a terminal's name starts with a lower-case letter";
            return Err(self.unexpected("`->`").help(help));
        }
        self.expect(&Kind::Arrow, "`->`")?;
        let alternatives = self.alternatives(0)?;
        if !self.eat('.') {
            let fault = self.unexpected("a symbol, `|` or `.`");
            return Err(match self.peek().kind {
                Kind::Pattern => fault.help("give the pattern a name: `name = /pattern/.`"),
                _ => fault.at(name.span, "this rule has not ended with a full stop"),
            });
        }
        let span = name.span.to(self.previous());
        self.file.rules.push(Rule { name, label, alternatives, span });
        Ok(())
    }

    fn alternatives(&mut self, depth: usize) -> Result<Vec<Alternative<'a>>, Diagnostic> {
        let mut alternatives = Vec::new();
        loop {
            let is_added = self.peek().kind == Kind::Added;
            self.next += usize::from(is_added);
            let (mut terms, mentions) = (Vec::<Term<'a>>::new(), self.file.terminal_mentions.len());
            while let Some(term) = self.term(depth)? {
                terms.push(term);
            }
            if is_added {
                self.file.added_mentions.extend(self.file.terminal_mentions.drain(mentions..));
                let is_plain = |it: &&Term<'_>| {
                    matches!(it.atom, Atom::Symbol(_)) && it.repeat == Repeat::default()
                };
                if let Some(term) = terms.iter().find(|it| depth > 0 && !is_plain(it)) {
                    let message = "in a group, an added alternative has no `* + ? ( )`";
                    return Err(Diagnostic::error(message).at(term.span, ""));
                }
            }
            let span = terms.first().map_or(self.peek().span, |term| term.span.to(self.previous()));
            let mut precedence = None;
            if depth == 0 && self.peek().kind == Kind::Prec {
                self.take();
                if !matches!(self.peek().kind, Kind::Word | Kind::Literal(_)) {
                    return Err(self.unexpected("a name from the `precedence` block"));
                }
                precedence = Some(self.take());
            }
            alternatives.push(Alternative { terms, precedence, is_added, span });
            if !self.eat('|') {
                return Ok(alternatives);
            }
        }
    }

    fn term(&mut self, depth: usize) -> Result<Option<Term<'a>>, Diagnostic> {
        let start = self.peek().span;
        let atom = match self.peek().kind {
            Kind::Word | Kind::Literal(_) => {
                let token = self.take();
                if !token.names_nonterminal() {
                    self.file.terminal_mentions.push(token.clone());
                }
                Atom::Symbol(token)
            }
            Kind::Mark('(') => {
                self.take_operator()?;
                if depth == MAX_GROUP_DEPTH {
                    let message = format!("groups nest deeper than the limit of {MAX_GROUP_DEPTH}");
                    return Err(Diagnostic::error(message).at(start, ""));
                }
                let alternatives = self.alternatives(depth + 1)?;
                if !self.eat(')') {
                    return Err(self.unexpected("`)`").at(start, "this group is still open"));
                }
                Atom::Group(alternatives)
            }
            _ => return Ok(None),
        };
        let mut repeat = Repeat::default();
        while let Kind::Mark(mark @ ('*' | '+' | '?')) = self.peek().kind {
            self.take_operator()?;
            repeat.skips |= mark != '+';
            repeat.loops |= mark != '?';
        }
        Ok(Some(Term { atom, repeat, span: start.to(self.previous()) }))
    }

    fn take_operator(&mut self) -> Result<(), Diagnostic> {
        let token = self.take();
        if self.dialect == Dialect::Alpacc {
            return Err(Diagnostic::error("the rules of an .alp file have no `* + ? ( )`")
                .at(token.span, "")
                .help("an .llp file has them"));
        }
        Ok(())
    }
}
