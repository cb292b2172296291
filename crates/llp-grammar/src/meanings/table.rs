//! The `table` and `sniff` blocks.

use super::{Reader, Statement};
use crate::directives::unknown;
use crate::scan::Token;
use crate::{Diagnostic, Pattern, Span};

/// Paths and columns as they are written, which this crate does not read.
#[derive(Clone, Debug, Default)]
pub struct DefaultTable {
    /// Where the path of the rows starts, if not at the root.
    pub start: Option<(String, Span)>,
    pub rows: Option<(String, Span)>,
    pub columns: Vec<(String, Span)>,
    /// The values that parameters have for a table, unless they are set.
    pub settings: Vec<(String, String)>,
    /// Titles may stand above the header, and a separator at the end of each line.
    pub finds_header: bool,
    /// A row whose whole text is like this is left out.
    pub blank: Option<Pattern>,
    /// Spaces around a number or a header's name mean nothing.
    pub is_padded: bool,
    /// What may stand before a number's fraction. With none it is a full stop.
    pub decimal_marks: Vec<u8>,
    /// A value with such a text is null in a column that is not text.
    pub null_markers: Vec<Vec<u8>>,
    /// A value with such a source is null in every column.
    pub null_sources: Vec<Vec<u8>>,
}

/// The parameters that the sniffer reads, sets or advises on, each by its name.
#[derive(Clone, Debug, Default)]
pub struct Sniffing {
    /// With the values that it may have in place of its own.
    pub quote: Option<(String, Vec<Vec<u8>>)>,
    /// Many files have no quoting, so one that parses with quotes need not have them.
    pub is_quote_optional: bool,
    /// Whether the first record has the names.
    pub header: Option<String>,
    /// The count of lines above the table.
    pub skip: Option<String>,
    /// What a comment starts with; and the mark that is sought if that is not set.
    pub comment: Option<(String, Vec<u8>)>,
    /// Whether a blank line is a record.
    pub blank_lines: Option<String>,
    /// Whether short rows are filled with nulls.
    pub pad: Option<String>,
}

impl Reader<'_> {
    pub(super) fn table(&mut self, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        let (table, verb) = (&mut self.meanings.table, statement.take("a statement")?);
        let once = match verb.text {
            "start" => Some(&mut table.start),
            "rows" => Some(&mut table.rows),
            "column" => None,
            "set" => return self.table_setting(statement),
            _ => return self.notation(verb, statement),
        };
        let (bytes, span) = statement.literal()?;
        let written = (String::from_utf8_lossy(bytes).into_owned(), span);
        match once {
            Some(Some((_, earlier))) => {
                let fault = Diagnostic::error(format!("a table has only one `{}`", verb.text));
                return Err(fault.at(span, "").at(*earlier, "also here"));
            }
            Some(slot) => *slot = Some(written),
            None => table.columns.push(written),
        }
        statement.end()
    }

    /// `set "name=value"`.
    fn table_setting(&mut self, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        let (text, span) = statement.literal()?;
        let text = String::from_utf8_lossy(text);
        let setting =
            text.split_once('=').filter(|(name, _)| self.grammar.parameter(name).is_some());
        let (name, value) = setting.ok_or_else(|| {
            Diagnostic::error("expected a parameter's name, `=` and a value").at(span, "")
        })?;
        self.meanings.table.settings.push((name.into(), value.into()));
        statement.end()
    }

    /// The statements of a table that are about how files write their rows and values.
    fn notation(
        &mut self,
        verb: &Token<'_>,
        mut statement: Statement<'_>,
    ) -> Result<(), Diagnostic> {
        const VERBS: [&str; 9] =
            ["start", "rows", "column", "set", "find", "blank", "padded", "decimal", "null"];
        match verb.text {
            "find" => {
                statement.expect("header")?;
                self.meanings.table.finds_header = true;
            }
            "blank" => self.meanings.table.blank = Some(self.pattern(&mut statement)?),
            "padded" => self.meanings.table.is_padded = true,
            "decimal" => match statement.literal()? {
                (&[mark @ (b'.' | b',')], _) => self.meanings.table.decimal_marks.push(mark),
                (_, span) => {
                    return Err(Diagnostic::error("a decimal mark is `.` or `,`").at(span, ""));
                }
            },
            "null" => {
                let (table, markers) = (&mut self.meanings.table, statement.texts()?);
                if statement.eat("everywhere") {
                    table.null_sources.extend_from_slice(&markers);
                }
                table.null_markers.extend(markers);
            }
            _ => return Err(unknown("statement", verb, &VERBS)),
        }
        statement.end()
    }

    /// `quote "'" nothing by quote`, `comment "#" by comment`, `pad by pad` and the like.
    pub(super) fn sniff(&mut self, mut statement: Statement<'_>) -> Result<(), Diagnostic> {
        const VERBS: [&str; 7] =
            ["quote", "optional", "header", "skip", "comment", "blank_lines", "pad"];
        let parameters = &self.grammar.parameters;
        let parameter = |statement: &mut Statement<'_>| {
            statement.expect("by")?;
            let name = statement.take("a parameter")?;
            let known = Vec::from_iter(parameters.iter().map(|it| &it.name[..]));
            match known.contains(&name.text) {
                true => Ok(name.text.to_owned()),
                false => Err(unknown("parameter", name, &known)),
            }
        };
        let (sniffing, verb) = (&mut self.meanings.sniffing, statement.take("a statement")?);
        match verb.text {
            "quote" => {
                let others = statement.texts()?;
                sniffing.quote = Some((parameter(&mut statement)?, others));
            }
            "optional" => {
                statement.expect("quotes")?;
                sniffing.is_quote_optional = true;
            }
            "comment" => {
                let (mark, span) = statement.literal()?;
                if mark.is_empty() {
                    return Err(Diagnostic::error("a comment needs a mark").at(span, ""));
                }
                sniffing.comment = Some((parameter(&mut statement)?, mark.to_vec()));
            }
            "header" => sniffing.header = Some(parameter(&mut statement)?),
            "skip" => sniffing.skip = Some(parameter(&mut statement)?),
            "blank_lines" => sniffing.blank_lines = Some(parameter(&mut statement)?),
            "pad" => sniffing.pad = Some(parameter(&mut statement)?),
            _ => return Err(unknown("statement", verb, &VERBS)),
        }
        statement.end()
    }
}
