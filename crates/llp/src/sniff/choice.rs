//! Chooses the value of a parameter, such as a delimiter, by trying each on an input's first lines.

use std::cmp::Reverse;

use llp_grammar::{Parameter, Value};

use super::Head;
use crate::{Advice, Engine, Error, Grammar, Input, Message};

/// A grammar for one input, from [`Grammar::fitted_to`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// With the value that was chosen; as it was, if that is its own or none could be chosen.
    pub grammar: Grammar,
    /// The parameter and the value that the input shows, spelled as for `--set`. There are several if
    /// they fit equally well, and none if it shows nothing.
    pub settings: Vec<(String, String)>,
    /// The grammar is another than was given.
    is_changed: bool,
}

impl Fitted {
    fn new(given: &Grammar, grammar: Grammar, settings: Vec<(String, String)>) -> Self {
        Self { is_changed: !grammar.is(given), grammar, settings }
    }

    /// A note on what was chosen for the input of this name, unless that is the grammar's own value.
    ///
    /// # Errors
    /// Says why nothing was chosen, if several values fit.
    pub fn explain(&self, input: &str) -> Result<Option<Message>, Message> {
        let advice = |(name, value): &(String, String)| {
            Message::from(Advice::Parameter { name: name.clone(), value: Some(value.clone()) })
        };
        match &self.settings[..] {
            [chosen @ (name, value)] if self.is_changed => {
                let word = if value == "\\t" { "a tab".into() } else { format!("`{value}`") };
                let note = format!("the {name} of {input} is {word}, going by its first lines (");
                Ok(Some(Message::from(note) + advice(chosen) + ")"))
            }
            [] | [_] => Ok(None),
            [first @ (name, _), others @ ..] => {
                let doubt = format!("its first lines fit more than one {name}; choose with ");
                let doubt = Message::from(doubt) + advice(first);
                Err(others.iter().fold(doubt, |doubt, other| doubt + " or " + advice(other)))
            }
        }
    }
}

impl Engine {
    /// An engine with the same options and threads, for a grammar that was [fitted](Grammar::fitted_to)
    /// from its own. It is opened only once.
    ///
    /// # Errors
    /// As [`EngineBuilder::open`](crate::EngineBuilder::open).
    pub fn for_dialect(&self, grammar: &Grammar) -> Result<Self, Error> {
        self.0.for_dialect(grammar).map(Self)
    }
}

/// How well a value fits. The greater is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    /// Most rows are as wide as the header.
    is_likely: bool,
    is_flawless: bool,
    titles: Reverse<usize>,
}

fn spell(value: &[u8]) -> String {
    let shown = Value::Text(value.to_vec()).show();
    shown[1..shown.len() - 1].to_owned()
}

impl Grammar {
    /// Looks at the first lines of a text for a parameter that was not [set](crate::GrammarBuilder::set),
    /// such as the delimiter of `csv`. The input is still whole afterwards.
    ///
    /// ```
    /// # use llp::{Backend, Engine, Grammar, Input};
    /// let mut input = Input::from("a;b\n1,5;2\n");
    /// let fitted = Grammar::builtin("csv")?.fitted_to(&mut input)?;
    /// assert_eq!(fitted.settings, [("delimiter".into(), ";".into())]);
    /// assert_eq!(Engine::open(&fitted.grammar, Backend::Auto)?.check(input)?.tokens, 8);
    /// # Ok::<(), llp::Error>(())
    /// ```
    ///
    /// # Errors
    /// The input cannot be begun, or names a value that the grammar refuses.
    pub fn fitted_to(&self, input: &mut Input<'_>) -> Result<Fitted, Error> {
        let mut all = self.0.grammar.parameters.iter().filter(|_| input.is_text());
        let Some(parameter) = all.find(|it| !it.is_set && !it.choices.is_empty()) else {
            return Ok(Fitted::new(self, self.clone(), Vec::new()));
        };
        let (head, Parameter { name, choices, .. }) = (Head::of(input, self)?, parameter);
        let with = |value: &[u8]| match value == choices[0] {
            true => Ok(self.clone()),
            false => self.with(name, &spell(value)),
        };
        if let Some((value, _)) = head.announcement(self) {
            return Ok(Fitted::new(self, with(value)?, vec![(name.clone(), spell(value))]));
        }
        let present = choices.iter().filter(|it| memchr::memmem::find(head.text, it).is_some());
        let mut tried: Vec<_> = present
            .filter_map(|value| {
                let grammar = with(value).ok()?;
                Some((head.fit(&grammar)?, value, grammar))
            })
            .collect();
        let best = tried.iter().map(|(fit, ..)| *fit).max();
        tried.retain(|(fit, ..)| Some(*fit) == best);
        let grammar = if let [(_, _, only)] = &tried[..] { only } else { self }.clone();
        let settings = tried.iter().map(|(_, value, _)| (name.clone(), spell(value))).collect();
        Ok(Fitted::new(self, grammar, settings))
    }
}

impl Head<'_> {
    /// `None` if the header would be one field, or every row.
    fn fit(&self, grammar: &Grammar) -> Option<Fit> {
        let records = self.records(grammar, grammar.0.grammar.meanings.header.as_ref()?);
        let shape = self.shape(grammar, &records.all).filter(|it| it.header.fields.len() > 1)?;
        if !shape.rows.is_empty() && shape.rows.iter().all(|row| row.fields.len() == 1) {
            return None;
        }
        let fitting = shape.rows.iter().filter(|row| shape.fits(row)).count();
        Some(Fit {
            is_likely: 2 * fitting > shape.rows.len()
                || shape.rows.is_empty() && !records.has_error,
            is_flawless: fitting == shape.rows.len() && !records.has_error,
            titles: Reverse(shape.titles.iter().filter(|title| title.reach() > 0).count()),
        })
    }
}
