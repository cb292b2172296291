//! Errors, warnings and notes on standard error.

use std::io::{self, IsTerminal, Write};

use llp::internal::any_of;
use llp::{Advice, Error, Excerpt, Message, Rejection, Setting, TokenFault};
use unicode_width::UnicodeWidthStr;

use crate::escape;

/// The most expected terminals that a message lists.
const MOST_EXPECTED: usize = 24;

const RED: &str = "1;91";
const YELLOW: &str = "1;93";
const BLUE: &str = "1;94";
const GREEN: &str = "1;92";

pub fn is_styled() -> bool {
    let is_wanted = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    is_wanted
        && std::env::var_os("TERM").is_some_and(|term| term != "dumb")
        && io::stderr().is_terminal()
}

fn paint(style: &str, text: &str) -> String {
    if is_styled() { format!("\x1b[{style}m{text}\x1b[0m") } else { text.to_owned() }
}

/// Prints text that is safe already.
pub fn print(text: &str) {
    // There is nowhere left to report a failure to.
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

pub fn error(message: &str) {
    let lines: Vec<String> = message.lines().map(escape::line).collect();
    print(&format!("{}: {}", paint(RED, "error"), lines.join("\n")));
}

/// Advice in the words of the command line.
pub fn flags(advice: &Advice) -> String {
    match advice {
        Advice::Change(Setting::Backend) => "--backend".into(),
        Advice::Change(Setting::Threads) => "--threads".into(),
        Advice::Change(Setting::ChunkSize) => "--chunk-size".into(),
        Advice::Change(Setting::Memory) => "--memory".into(),
        Advice::Change(Setting::Simd) => "--simd".into(),
        Advice::Change(Setting::InputFormat) => "--input".into(),
        Advice::Change(Setting::Encoding) => "--encoding".into(),
        Advice::Change(Setting::DeviceMemory) => "--device-memory".into(),
        Advice::Change(Setting::GpuTuning) => "--gpu-tuning".into(),
        Advice::Change(Setting::Parameter) => "--set".into(),
        Advice::Change(Setting::Rows) => "--rows".into(),
        Advice::Change(Setting::Column) => "--column".into(),
        Advice::Parameter { name, value: Some(value) } => format!("--set {name}='{value}'"),
        Advice::Parameter { name, value: None } => format!("--set {name}"),
        Advice::ColumnType { column, type_name } => format!("--type '{column}={type_name}'"),
        Advice::DecimalComma => "`--set decimal=,`".into(),
        Advice::TokenNames => "--input names".into(),
        Advice::Restart => "name a file as the input and write to -o".into(),
        other => other.to_string(),
    }
}

pub fn spelled(message: &Message) -> String {
    message.spelled(flags)
}

/// What is wrong, without saying whether it was the input or the output.
pub fn cause(error: &Error) -> String {
    match (error, error.message()) {
        (_, Some(message)) => spelled(message),
        (Error::Input(cause) | Error::Output(cause), None) => cause.to_string(),
        (_, None) => error.to_string(),
    }
}

/// As the error displays, with flags for its advice.
pub fn with_flag(error: &Error) -> String {
    match error {
        Error::Input(_) | Error::Dialect(_) => format!("cannot read the input: {}", cause(error)),
        Error::Output(_) => format!("cannot write the output: {}", cause(error)),
        Error::Rejected(rejection) => rejection.spelled(flags),
        _ => cause(error),
    }
}

pub fn warning(message: &str) {
    print(&format!("{}: {}", paint(YELLOW, "warning"), escape::line(message)));
}

pub fn note(message: &str) {
    print(&format!("{}: {}", paint(GREEN, "note"), escape::line(message)));
}

/// Shows where the input named `name` went wrong, and what could have come there.
pub fn rejection(name: &str, rejection: &Rejection) {
    let name = escape::line(name);
    let mut lines =
        vec![format!("{}: {}", paint(RED, "error"), escape::line(&spelled(&rejection.message)))];
    // A fault in the token's first character has been shown with it.
    let place = |excerpt: &Excerpt| (excerpt.line, excerpt.column);
    let is_apart =
        |fault: &TokenFault| rejection.excerpt.as_ref().map(place) != Some(place(&fault.excerpt));
    let fault = rejection.fault.as_ref().filter(|it| !it.terminals.is_empty() && is_apart(it));
    let last = fault.map(|fault| &fault.excerpt).or(rejection.excerpt.as_ref());
    let margin = " ".repeat(last.map_or(1, |excerpt| excerpt.line.to_string().len()));
    let [arrow, bar, equals] = ["-->", "|", "="].map(|mark| paint(BLUE, mark));
    let show = |Excerpt { line, before, text, after, .. }: &Excerpt, label: &str| {
        let (number, carets) =
            (format!("{line:>0$}", margin.len()), "^".repeat(text.width().max(1)));
        [
            format!("{} {bar} {before}{text}{after}", paint(BLUE, &number)),
            format!(
                "{margin} {bar} {}{}",
                " ".repeat(before.width()),
                paint(RED, &(carets + label))
            ),
        ]
    };
    if let Some(excerpt @ Excerpt { line, column, .. }) = &rejection.excerpt {
        lines
            .extend([format!("{margin}{arrow} {name}:{line}:{column}"), format!("{margin} {bar}")]);
        lines.extend(show(excerpt, ""));
    } else {
        lines.push(format!("{margin}{arrow} {name}, token {}", rejection.token));
    }
    if let Some(TokenFault { excerpt: excerpt @ Excerpt { line, column, .. }, terminals, .. }) =
        fault
    {
        let token = escape::line(&any_of(terminals));
        lines.extend(show(excerpt, &format!(" {token} stops here, at {line}:{column}")));
    }
    if !rejection.expected.is_empty() {
        lines.push(format!("{margin} {equals} expected {}", alternatives(&rejection.expected)));
    }
    lines.extend(
        rejection
            .help
            .iter()
            .map(|help| format!("{margin} {equals} help: {}", escape::line(&spelled(help)))),
    );
    print(&lines.join("\n"));
}

fn alternatives(expected: &[String]) -> String {
    let spell =
        |name: &String| if name == "⊣" { "end of input".into() } else { escape::line(name) };
    let mut names: Vec<String> = expected.iter().map(spell).collect();
    if names.len() > MOST_EXPECTED {
        let others = names.split_off(MOST_EXPECTED - 4).len();
        names.push(format!("{others} others, which --report lists"));
    }
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} or {last}", rest.join(", ")),
        _ => names.concat(),
    }
}
