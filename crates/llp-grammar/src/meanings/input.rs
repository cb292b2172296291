//! The blocks about the text itself: `input`, `closers` and `hints`.

use std::ops::Range;

use super::{Reader, Statement};
use crate::directives::unknown;
use crate::{
    Advice, Diagnostic, Grammar, Message, NodeKind, Pattern, Span, Symbol, TerminalId, uses,
};

/// How an input is to be read.
#[derive(Clone, Debug, Default)]
pub struct InputRules {
    /// After a bad row, parsing goes on at a line that starts like this.
    pub resume: Option<Pattern>,
    /// A bad row that can be read on without this terminal is one row that is wrapped over lines.
    pub wraps_at: Option<TerminalId>,
    /// An input that starts like this names its encoding next.
    pub encoding_after: Option<Pattern>,
    /// UTF-16 and UTF-32 with no mark are known by the zeros among the first bytes.
    pub has_encoding_by_zeros: bool,
    /// A carriage return with no line feed ends a line too.
    pub has_bare_returns: bool,
}

/// A terminal that has a name in its text.
#[derive(Clone, Copy, Debug)]
pub struct Named {
    pub terminal: TerminalId,
    /// The count of bytes before the name.
    pub skip: usize,
}

/// A closer that must have the name of its opener, or its length.
#[derive(Clone, Debug)]
pub struct Repetition {
    pub opener: Named,
    pub closer: Named,
    /// The bytes that end a name before its token does.
    pub stops: Vec<u8>,
    /// Only their counts of bytes are compared.
    pub is_by_length: bool,
}

impl Repetition {
    /// Where the name is in the text of its opener or its closer.
    pub fn name(&self, side: Named, text: &[u8]) -> Range<usize> {
        let start = side.skip.min(text.len());
        start..start + text[start..].iter().take_while(|byte| !self.stops.contains(byte)).count()
    }

    /// A production with which the count of openers can differ from that of closers.
    fn imbalance(&self, grammar: &Grammar) -> Option<Span> {
        // By nonterminal: the openers less the closers of any text that it derives.
        let mut surpluses = vec![None; grammar.nonterminals.len()];
        for rule in uses::bottom_up(grammar).into_iter().map(|index| &grammar.productions[index]) {
            let of = |symbol: &Symbol| match *symbol {
                Symbol::Terminal(id) => {
                    i64::from(id == self.opener.terminal) - i64::from(id == self.closer.terminal)
                }
                Symbol::Nonterminal(id) => surpluses[id.index()].unwrap_or(0),
            };
            let surplus = rule.rhs.iter().map(of).fold(0, i64::wrapping_add);
            let known = surpluses[rule.lhs.index()].replace(surplus);
            if known.or((rule.lhs == grammar.start).then_some(0)).is_some_and(|it| it != surplus) {
                return Some(rule.span);
            }
        }
        None
    }
}

/// Help for a syntax error.
#[derive(Clone, Debug)]
pub struct Hint {
    /// The token that it is for; `None` for any.
    found: Option<TerminalId>,
    /// It is only for where this alone could have come.
    expected: Option<TerminalId>,
    pub text: Message,
}

impl Hint {
    /// `is_alone` says whether a terminal is the only one that could have come.
    pub fn is_for(&self, found: TerminalId, is_alone: impl FnOnce(TerminalId) -> bool) -> bool {
        self.found.is_none_or(|it| it == found) && self.expected.is_none_or(is_alone)
    }
}

impl Reader<'_> {
    fn terminal(&self, statement: &mut Statement<'_>) -> Result<TerminalId, Diagnostic> {
        let refusal = statement.unexpected("a terminal");
        match self.name(statement)?.first().map(|&kind| self.grammar.decode(kind)) {
            Some(NodeKind::Token(terminal)) => Ok(terminal),
            _ => Err(refusal),
        }
    }

    pub(super) fn input(&mut self, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        let verb = statement.take("a statement")?;
        match verb.text {
            "resume" => {
                statement.expect("at")?;
                self.meanings.input.resume = Some(self.pattern(&mut statement)?);
            }
            "encoding" if statement.eat("after") => {
                self.meanings.input.encoding_after = Some(self.pattern(&mut statement)?);
            }
            "encoding" => {
                if !statement.eat("by") {
                    return Err(statement.unexpected("`after` or `by zeros`"));
                }
                statement.expect("zeros")?;
                self.meanings.input.has_encoding_by_zeros = true;
            }
            "returns" => {
                ["end", "lines"].into_iter().try_for_each(|word| statement.expect(word))?;
                self.meanings.input.has_bare_returns = true;
            }
            "bad" => {
                ["rows", "span"].into_iter().try_for_each(|word| statement.expect(word))?;
                self.meanings.input.wraps_at = Some(self.terminal(&mut statement)?);
            }
            _ => return Err(unknown("statement", verb, &["resume", "bad", "encoding", "returns"])),
        }
        statement.end()
    }

    fn named(&self, statement: &mut Statement<'_>) -> Result<Named, Diagnostic> {
        let terminal = self.terminal(statement)?;
        let skip = if statement.eat("after") { statement.literal()?.0.len() } else { 0 };
        Ok(Named { terminal, skip })
    }

    /// `end_tag after "</" repeats start_tag after "<" until " >"`, or `quality as long as sequence`.
    pub(super) fn closer(&mut self, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        let closer = self.named(&mut statement)?;
        let is_by_length = closer.skip == 0 && statement.eat("as");
        let (opener, stops) = if is_by_length {
            ["long", "as"].into_iter().try_for_each(|word| statement.expect(word))?;
            (Named { terminal: self.terminal(&mut statement)?, skip: 0 }, &[][..])
        } else {
            statement.expect("repeats")?;
            let opener = self.named(&mut statement)?;
            (opener, if statement.eat("until") { statement.literal()?.0 } else { &[] })
        };
        statement.end()?;
        let pair = Repetition { opener, closer, stops: stops.to_vec(), is_by_length };
        let all = &mut self.meanings.repetitions;
        let mut taken = all.iter().flat_map(|it| [it.opener.terminal, it.closer.terminal]);
        let own = [opener.terminal, closer.terminal];
        if own[0] == own[1] || taken.any(|it| own.contains(&it)) {
            return Err(Diagnostic::error("a terminal can stand only once in `closers`")
                .at(statement.span, ""));
        }
        if let Some(span) = pair.imbalance(self.grammar) {
            let [opener, closer] = own.map(|it| self.grammar.terminal_name(it));
            return Err(Diagnostic::error(format!("{opener} and {closer} do not always pair up"))
                .at(span, "with this, a text can have more of one than of the other")
                .at(statement.span, "declared a pair here"));
        }
        all.push(pair);
        Ok(())
    }

    /// `at newline "text"`, `at id instead of plus "text"` or `after end "text"`.
    pub(super) fn hint(&mut self, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        let verb = statement.take("a statement")?;
        let (found, mut expected) = match verb.text {
            "at" => (Some(self.terminal(&mut statement)?), None),
            "after" => statement.expect("end").map(|()| (None, Some(self.grammar.end())))?,
            _ => return Err(unknown("statement", verb, &["at", "after"])),
        };
        if found.is_some() && statement.eat("instead") {
            statement.expect("of")?;
            expected = Some(self.terminal(&mut statement)?);
        }
        let mut text = Self::hint_part(&mut statement)?;
        while statement.peek().is_some() {
            text = text + Self::hint_part(&mut statement)?;
        }
        self.meanings.hints.push(Hint { found, expected, text });
        Ok(())
    }

    /// `"text"`, `set "name"` or `set "name=value"`.
    fn hint_part(statement: &mut Statement<'_>) -> Result<Message, Diagnostic> {
        let is_advice = statement.eat("set");
        let text = String::from_utf8_lossy(statement.literal()?.0);
        let (name, value) = text.split_once('=').map_or((&*text, None), |(it, to)| (it, Some(to)));
        Ok(match is_advice {
            true => Advice::Parameter { name: name.into(), value: value.map(Into::into) }.into(),
            false => Message::from(&*text),
        })
    }
}
