//! What the first lines of an input say about the rest.
//!
//! | Step | Finds |
//! |---|---|
//! | `dialect` | The delimiter and the quote |
//! | `comments`, `titles` | Where the table starts |
//! | `header` | Whether its first record has names, and separators at the ends of lines |
//! | `types` | The decimal mark |
//!
//! Each goes by the `records` of a `head`. A line is left out only on evidence, and where two readings
//! fit and give different tables, a step ends in a `Doubt`.

mod comments;
mod dialect;
mod head;
mod header;
mod records;
mod titles;
mod types;

use llp_columns::{Heading, Unquoted, is_line_end, shown};
use llp_grammar::Value;
use llp_select::DefinitionFinder;

use crate::{Error, Grammar, Input, Message};
pub use dialect::Fitted;
pub(crate) use head::masked;
use head::{Head, MOST_PREAMBLE, parameter, text_of};
use records::{Ending, Reading, Record};
use titles::Titles;

/// Names two readings, and the settings that choose between them.
type Doubt = Message;

/// What a table needs to know of a head.
#[derive(Default)]
pub(crate) struct Top {
    pub heading: Heading,
    /// Tells a user of what is left out, and of a missing header.
    pub note: Option<String>,
    /// The length of the lines above the table, if they do not parse; or else 0.
    pub mask: usize,
    /// The parameters that the table needs set, spelled as for `--set`. Other results do without them.
    pub settings: Vec<(String, String)>,
}

fn spell(value: &[u8]) -> String {
    let shown = Value::Text(value.to_vec()).show();
    if value.is_empty() { String::new() } else { shown[1..shown.len() - 1].to_owned() }
}

impl Top {
    /// For a text whose table has a header.
    pub fn of(input: &mut Input<'_>, grammar: &Grammar) -> Result<Self, Error> {
        let head = Head::of(input, grammar)?;
        Reading::new(&head, grammar.clone()).top().map_err(Error::Dialect)
    }

    pub fn add_definitions(
        &mut self,
        input: &mut Input<'_>,
        grammar: &Grammar,
        finder: &DefinitionFinder,
    ) -> Result<(), Error> {
        let find = |bytes: &[u8]| finder.find(&bytes[..bytes.len().min(MOST_PREAMBLE)]);
        let is_enough = |bytes: &[u8]| bytes.len() >= MOST_PREAMBLE || find(bytes).1;
        self.heading.definitions = find(input.peek_text(grammar, is_enough)?.1).0;
        Ok(())
    }
}

impl<'h> Reading<'h> {
    /// `what` names the two things that the record could be.
    fn doubt(&self, record: &Record<'_>, what: &str) -> Doubt {
        format!("line {}, `{}`, could be {what}", self.line(record), shown(record.source)).into()
    }

    fn top(&self) -> Result<Top, Doubt> {
        let (comments, doubt) = self.count_comments();
        doubt.map_or(Ok(()), Err)?;
        let first = match self.titles(comments) {
            Titles::None => comments,
            Titles::Sure(count) => comments + count,
            Titles::Doubtful(count) => return Err(self.title_doubt(comments, comments + count)),
        };
        let (above, table) = self.records.split_at(first);
        let has_names = self.has_names(table)?;
        let rows = table.get(usize::from(has_names)..).unwrap_or_default();
        let later = self.comments(rows, comments > 0 || self.start > self.head.start)?;
        let blank_lines = self.blank_lines(table);

        let text = &self.head.text;
        let start = match table.first() {
            // Blank lines at the top are nulls like any others.
            Some(_) if blank_lines.is_some() && !has_names && first == comments => {
                let end =
                    |start: usize| start + self.head.ends.next_line(&text[start..]).unwrap_or(0);
                above.last().map_or(self.start, |last| end(last.span.start))
            }
            Some(record) => record.span.start,
            None => {
                let end = above.last().map_or(self.start, |last| last.span.end);
                end + text[end..].iter().take_while(|it| is_line_end(it)).count()
            }
        };
        let heading = Heading {
            start: self.head.origin + start as u64,
            has_names,
            columns: if self.pads && !has_names { self.width } else { 0 },
            // With no names, an empty last column cannot be told from a separator.
            trailing: self.trailing(table).filter(|_| has_names),
            has_line_breaks: self.grammar.has_line_breaks_in_quotes(&text[start..]),
            comment: later.mark,
            unquoted: self.unquoted(),
            marks: self.decimal_marks(rows),
            ..Heading::default()
        };
        let settings = later.setting.map(|(name, mark)| (name, spell(&mark))).into_iter();
        let settings = settings.chain(
            blank_lines.filter(|it| !it.value.holds()).map(|it| (it.name.clone(), "true".into())),
        );
        Ok(Top {
            heading,
            note: self.note(above, table, has_names),
            mask: self.mask(),
            settings: settings.collect(),
        })
    }

    /// The parameter for that, if blank lines are to be rows: with one column, that is how a null is written.
    fn blank_lines(&self, table: &[Record<'h>]) -> Option<&llp_grammar::Parameter> {
        let parameter = parameter(&self.grammar, self.sniffing().blank_lines.as_ref())?;
        // Python's `csv` ends every line so on Windows, unless it is told otherwise.
        let has_doubled_returns = || memchr::memmem::find(&self.head.text, b"\r\r\n").is_some();
        let is_found =
            || table.first().is_some_and(|it| it.fields.len() == 1) && !has_doubled_returns();
        (parameter.value.holds() || !parameter.is_set && is_found()).then_some(parameter)
    }

    fn unquoted(&self) -> Option<Unquoted> {
        let is_optional = self.sniffing().is_quote_optional;
        let (quote, _) =
            dialect::open_quote(&self.grammar).filter(|_| is_optional && self.width > 1)?;
        let has_quoted_field =
            self.fields().any(|it| it.is_quoted && !it.text.iter().any(is_line_end));
        let (parameter, delimiter) = (quote.name.clone(), self.delimiter()?.0.to_vec());
        (!has_quoted_field).then(|| Unquoted {
            parameter,
            quote: text_of(quote).to_vec(),
            delimiter,
        })
    }

    fn mask(&self) -> usize {
        let parses = || {
            let (records, ending) =
                records::parse(&self.grammar, &self.head.bytes[..self.start], 0, true);
            let goes_on = |last: &Record<'_>| {
                last.span.end == self.start && self.start < self.head.bytes.len()
            };
            ending == Ending::Clean && !records.last().is_some_and(goes_on)
        };
        if self.start == 0 || parses() { 0 } else { self.start }
    }

    fn note(&self, above: &[Record<'h>], table: &[Record<'h>], has_names: bool) -> Option<String> {
        let line = self.line(table.first()?);
        let unparsed = self.head.text[self.head.start..self.start]
            .split(is_line_end)
            .find(|it| !it.is_empty());
        let first = above.iter().find(|it| !it.is_blank());
        let first =
            first.map(|it| (if self.is_marked(it) { "comment" } else { "title" }, it.source));
        let left_out = unparsed.map(|text| ("comment", text)).or(first).map(|(what, text)| {
            let own = if has_names { "header" } else { "first row" };
            format!(
                "the {own} is on line {line}; the {what} `{}` above it is left out",
                shown(text)
            )
        });
        let is_declared = self.meanings().header.as_ref()?.has_names;
        let missing = (is_declared && !has_names)
            .then(|| format!("line {line} has values like those of a row, so there is no header"));
        left_out.into_iter().chain(missing).reduce(|all, next| format!("{all}; {next}"))
    }
}
