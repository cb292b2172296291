//! Chooses the delimiter and the quote, by trying each on an input's first lines.

use std::cmp::Reverse;

use llp_columns::{Spelling, choices};
use llp_grammar::Parameter;
use memchr::memmem;

use super::head::{Head, parameter, text_of};
use super::records::{Ending, Field, Reading, Record};
use super::titles::Titles;
use super::{Doubt, spell};
use crate::{Advice, Engine, Error, Grammar, Input, Message};

/// A grammar for one input, from [`Grammar::fitted_to`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// With the values that were chosen; as it was, if those are its own or none could be chosen.
    pub grammar: Grammar,
    /// Each parameter and the value that the input shows, spelled as for `--set`. One has several if
    /// they fit equally well, and none if the input shows nothing.
    pub settings: Vec<(String, String)>,
    /// Those of them that the grammar did not have.
    pub(crate) changes: Vec<(String, String)>,
}

impl Fitted {
    pub(crate) fn unchanged(grammar: &Grammar) -> Self {
        Self { grammar: grammar.clone(), settings: Vec::new(), changes: Vec::new() }
    }

    fn set(mut self, name: &str, value: &[u8]) -> Result<Self, Error> {
        let setting = (name.to_owned(), spell(value));
        if self.grammar.0.grammar.parameter(name).is_none_or(|own| text_of(own) != value) {
            self.grammar = self.grammar.with(name, &setting.1)?;
            self.changes.push(setting.clone());
        }
        self.settings.push(setting);
        Ok(self)
    }

    /// A note on what was chosen for the input of this name, unless that is the grammar's own value.
    ///
    /// # Errors
    /// Says why nothing was chosen, if several values fit.
    pub fn explain(&self, input: &str) -> Result<Option<Message>, Message> {
        if let [(name, _), (other, _), ..] = &self.settings[..]
            && other == name
        {
            let doubt = Doubt::from(format!("its first lines fit more than one {name}"));
            return Err(doubt + choices(name, self.settings.iter().map(|(_, value)| value)));
        }
        let note = |(name, value): &(String, String)| {
            let word = match &value[..] {
                "\\t" => "a tab".into(),
                "" => "none".into(),
                _ => format!("`{value}`"),
            };
            Message::from(format!("the {name} of {input} is {word}, going by its first lines ("))
                + Advice::Parameter { name: name.clone(), value: Some(value.clone()) }
                + ")"
        };
        Ok(self.changes.iter().map(note).reduce(|all, next| all + "; " + next))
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

/// How the rows of a reading agree with its header, from the worst up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Agreement {
    Few,
    Most,
    AllBelowTitles,
    /// The first row too, and no line is left out.
    MostOfEveryLine,
    EveryLine,
}

/// How well a delimiter fits. The greater is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    agreement: Agreement,
    lines_left_out: Reverse<usize>,
    /// No field that is not quoted has a quote in it.
    has_tidy_quotes: bool,
}

impl Grammar {
    /// Looks at the first lines of a text for a parameter that was not [set](crate::GrammarBuilder::set),
    /// such as the delimiter and the quote of `csv`. The input is still whole afterwards.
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
        let (model, unchanged) = (&self.0.grammar, Fitted::unchanged(self));
        let open = model.parameters.iter().find(|it| !it.is_set && !it.choices.is_empty());
        if !input.is_text() || open.is_none() && open_quote(self).is_none() {
            return Ok(unchanged);
        }
        let head = Head::of(input, self)?;
        let Some(Parameter { name, choices, .. }) = open else { return Ok(head.read(unchanged).0) };
        if let Some((value, _)) = head.announcement(self) {
            return Ok(head.read(unchanged.set(name, value)?).0);
        }
        let present = choices.iter().filter(|it| memmem::find(&head.text, it).is_some());
        let try_with = |value: &Vec<u8>| {
            let (fitted, reading) = head.read(unchanged.clone().set(name, value).ok()?);
            Some((reading.fit()?, fitted, reading))
        };
        let mut tried = Vec::from_iter(present.filter_map(try_with));
        let best = tried.iter().map(|(fit, ..)| *fit).max();
        tried.retain(|(fit, ..)| Some(*fit) == best);
        let rivals =
            Vec::from_iter(tried.iter().filter_map(|it| Some(it.2.delimiter()?.0.to_vec())));
        if tried.len() > 1
            && let Some(index) = tried.iter().position(|it| it.2.has_in_numbers_only(&rivals))
        {
            tried = vec![tried.swap_remove(index)];
        }
        Ok(match tried.len() {
            0 => head.read(unchanged).0,
            1 => tried.swap_remove(0).1,
            _ => Fitted {
                settings: rivals.iter().map(|it| (name.clone(), spell(it))).collect(),
                ..unchanged
            },
        })
    }
}

/// The parameter for the quote and the other values that it may have, unless it is set.
pub(super) fn open_quote(grammar: &Grammar) -> Option<(&Parameter, &[Vec<u8>])> {
    let (name, others) = grammar.0.grammar.meanings.sniffing.quote.as_ref()?;
    parameter(grammar, Some(name)).filter(|it| !it.is_set).map(|it| (it, &others[..]))
}

impl Head<'_> {
    /// With the grammar's own quote, unless there is evidence for another.
    fn read(&self, fitted: Fitted) -> (Fitted, Reading<'_>) {
        let own = Reading::new(self, fitted.grammar.clone());
        let Some((quote, others)) = open_quote(&fitted.grammar) else { return (fitted, own) };
        let try_with = |other: &Vec<u8>| {
            let mark = if other.is_empty() { text_of(quote) } else { other };
            memmem::find(&self.text, mark).filter(|_| own.invites(other))?;
            let fitted = fitted.clone().set(&quote.name, other).ok()?;
            let reading = Reading::new(self, fitted.grammar.clone());
            let is_shown = match other.is_empty() {
                true => reading.has_quotes_as_text(mark),
                false => reading.fields().any(|it| it.is_quoted),
            };
            (is_shown && reading.is_flawless()).then_some((fitted, reading))
        };
        others.iter().find_map(try_with).unwrap_or((fitted.clone(), own))
    }
}

impl<'h> Reading<'h> {
    pub fn fields(&self) -> impl Iterator<Item = &Field<'h>> {
        self.records.iter().flat_map(|it| &it.fields)
    }

    /// The table's records, and the counts of the comments and the titles above them.
    fn table(&self) -> (&[Record<'h>], usize, usize) {
        let (comments, _) = self.count_comments();
        let titles = match self.titles(comments) {
            Titles::None => 0,
            Titles::Sure(count) | Titles::Doubtful(count) => count,
        };
        let filled = self.rows(&self.records[comments..][..titles]).count();
        (&self.records[comments + titles..], comments, filled)
    }

    /// For each row: whether it is as wide as the header.
    fn agreements(&self, table: &[Record<'h>]) -> Vec<bool> {
        let Some((header, below)) = table.split_first() else { return Vec::new() };
        let [least, most] = self.trailing(table).unwrap_or([header.fields.len(); 2]);
        let counts = if self.pads { 0 } else { least }..=most;
        self.rows(below).map(|row| counts.contains(&row.fields.len())).collect()
    }

    fn is_flawless(&self) -> bool {
        self.ending != Ending::Error && self.agreements(self.table().0).iter().all(|&fits| fits)
    }

    /// `None` if the header would be one field, or every row.
    fn fit(&self) -> Option<Fit> {
        let (table, comments, titles) = self.table();
        let (header, below) = table.split_first()?;
        let (agreements, has_error) = (self.agreements(table), self.ending == Ending::Error);
        let has_lone_rows =
            !agreements.is_empty() && self.rows(below).all(|row| row.fields.len() == 1);
        if header.fields.len() == 1 || has_lone_rows && !self.pads {
            return None;
        }
        let fitting = agreements.iter().filter(|&&fits| fits).count();
        let (all, most) =
            (fitting == agreements.len() && !has_error, 2 * fitting > agreements.len());
        let agreement = match () {
            () if all && titles == 0 => Agreement::EveryLine,
            () if all => Agreement::AllBelowTitles,
            () if most && titles == 0 && agreements[0] => Agreement::MostOfEveryLine,
            () if most => Agreement::Most,
            () => Agreement::Few,
        };
        let name = self.sniffing().quote.as_ref().map(|it| &it.0);
        let quote = parameter(&self.grammar, name).and_then(|it| text_of(it).first());
        let is_tidy =
            |field: &Field<'_>| field.is_quoted || quote.is_none_or(|it| !field.text.contains(it));
        let has_tidy_quotes = table.iter().flat_map(|it| &it.fields).all(is_tidy);
        Some(Fit { agreement, lines_left_out: Reverse(comments + titles), has_tidy_quotes })
    }

    /// Whether these delimiters stand in no field but as the decimal mark of a number.
    fn has_in_numbers_only(&self, delimiters: &[Vec<u8>]) -> bool {
        let has_one = |it: &&Field<'_>| {
            !it.is_quoted && delimiters.iter().any(|mark| memmem::find(it.text, mark).is_some())
        };
        let mut fields = self.table().0.iter().flat_map(|it| &it.fields).filter(has_one);
        fields.all(|it| self.spelling(it) == Some(Spelling::CommaFloat))
    }

    /// Whether another quote, or none, is worth a try.
    fn invites(&self, other: &[u8]) -> bool {
        if other.is_empty() {
            let is_optional = self.sniffing().is_quote_optional;
            return !self.is_flawless() || is_optional && self.ending == Ending::Unfinished;
        }
        let is_between =
            |it: &Field<'_>| it.text.strip_prefix(other).is_some_and(|it| it.ends_with(other));
        let has_quoted_header = || {
            self.table()
                .0
                .first()
                .is_some_and(|it| it.fields.len() > 1 && it.fields.iter().all(is_between))
        };
        self.fields().any(|it| it.text.starts_with(other))
            && self.fields().all(|it| !it.is_quoted)
            && (!self.is_flawless() || has_quoted_header())
    }

    /// For a reading with no quote: whether the fields that start with this one are text as it was typed,
    /// and are no quoted fields that are damaged or have escapes.
    fn has_quotes_as_text(&self, quote: &[u8]) -> bool {
        let opened = self.fields().filter_map(|it| it.text.strip_prefix(quote));
        let after_closing =
            |rest: &'h [u8]| memmem::find(rest, quote).map(|at| &rest[at + quote.len()..]);
        let (whole, others): (Vec<_>, Vec<_>) = opened.partition(|rest| {
            rest.ends_with(quote) && !after_closing(rest).is_some_and(|it| it.starts_with(b" "))
        });
        let has_escapes = memmem::find(&self.head.text, &[b"\\", quote].concat()).is_some()
            || whole.iter().any(|rest| after_closing(rest).is_some_and(|it| it.starts_with(quote)));
        if has_escapes || others.is_empty() {
            return false;
        } else if !self.sniffing().is_quote_optional {
            // As in `"Up" again`.
            let is_quotation =
                |rest: &&'h [u8]| after_closing(rest).is_some_and(|it| it.starts_with(b" "));
            return whole.is_empty() && others.iter().all(is_quotation);
        }
        let is_cut_off = matches!(others[..], [only] if self.head.text.ends_with(only) && after_closing(only).is_none());
        whole.len() <= others.len() && !is_cut_off
    }
}
