//! Prints rows of named values, as aligned columns or as a JSON array of objects.

use std::borrow::Cow;
use std::io::{self, Write};

use crate::escape::json_line;
use llp_grammar::{Grammar, Symbol, TerminalId, printable};
use serde_json::Value;

/// Column widths come from this many rows, so that a long table streams.
const ROWS_MEASURED: usize = 5000;
const MAX_WIDTH: usize = 60;

pub fn terminals(grammar: &Grammar, ids: impl IntoIterator<Item = TerminalId>) -> Value {
    ids.into_iter().map(|id| grammar.terminal_name(id)).collect()
}

pub fn symbols(grammar: &Grammar, symbols: &[Symbol]) -> Value {
    symbols.iter().map(|&symbol| grammar.symbol_name(symbol)).collect()
}

pub struct Printer<'a> {
    pub out: &'a mut dyn Write,
    pub json: bool,
}

impl Printer<'_> {
    pub fn print<const N: usize>(
        &mut self,
        keys: [&str; N],
        rows: impl Iterator<Item = [Value; N]>,
    ) -> io::Result<()> {
        if self.json {
            write!(self.out, "[")?;
            for (index, row) in rows.enumerate() {
                let object: Value = keys.into_iter().zip(row).collect();
                write!(
                    self.out,
                    "{}\n{}",
                    if index == 0 { "" } else { "," },
                    json_line(&object).trim_end()
                )?;
            }
            return writeln!(self.out, "\n]");
        }
        let cells = rows
            .map(|row| row.each_ref().map(|value| printable(&text(value)).replace('\n', "\\n")));
        let mut lines = std::iter::once(keys.map(str::to_uppercase)).chain(cells);
        let measured: Vec<[String; N]> = lines.by_ref().take(ROWS_MEASURED).collect();
        let widths: [usize; N] = std::array::from_fn(|column| {
            let widths = measured.iter().map(|line| line[column].chars().count());
            widths.filter(|&width| width <= MAX_WIDTH).max().unwrap_or(0)
        });
        for line in measured.into_iter().chain(lines) {
            let padded: String =
                line.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
            writeln!(self.out, "{}", padded.trim_end())?;
        }
        Ok(())
    }
}

/// A list is a string of symbols, and a list of lists is a set of them.
fn text(value: &Value) -> Cow<'_, str> {
    match value {
        Value::Null => "".into(),
        Value::String(text) => text.into(),
        Value::Array(items) if items.is_empty() => "ε".into(),
        Value::Array(items) => {
            let gap = if items[0].is_array() { " │ " } else { " " };
            items.iter().map(text).collect::<Vec<_>>().join(gap).into()
        }
        other => other.to_string().into(),
    }
}
