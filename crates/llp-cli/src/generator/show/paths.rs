//! What a grammar offers to the paths of a table.

use std::io;

use llp_grammar::{Grammar, printable};
use serde_json::Value;

use crate::generator::rows::Printer;

pub fn print(grammar: &Grammar, printer: &mut Printer<'_>) -> io::Result<()> {
    let is_json = printer.json;
    // In text an empty list would be shown as the empty string of symbols.
    let list = |items: Vec<&str>| if is_json { Value::from(items) } else { items.join(" ").into() };
    let offers = llp_select::offers(grammar).into_iter();
    let rows = offers.map(|offer| [offer.name.into(), list(offer.steps), list(offer.children)]);
    printer.print(["name", "steps", "children"], rows)?;
    if is_json {
        return Ok(());
    }
    let table = &grammar.meanings.table;
    let start = table.start.iter().map(|(path, _)| format!("--rows starts at each {path}"));
    let rows = llp_select::default_rows(grammar).map(|path| format!("default --rows {path}"));
    let columns = table.columns.iter().map(|(column, _)| format!("default --column {column}"));
    let lines: Vec<_> = start
        .chain([rows.unwrap_or_else(|why| crate::messages::spelled(&why.0))])
        .chain(columns)
        .collect();
    writeln!(printer.out, "\n{}", printable(&lines.join("\n")))
}
