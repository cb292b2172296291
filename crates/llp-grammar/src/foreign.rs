//! Tells what a file seems to be when it is no `.llp` grammar.

use std::path::Path;

use crate::{Diagnostic, Source};

const RULES: &str = "llp reads rules such as `List -> \"[\" item* \"]\".` and tokens such as \
                     `item = /[a-z]+/.`";

/// Adds to a fault of syntax what the file seems to be, and what to do.
pub(crate) fn recognise(source: &Source, fault: Diagnostic) -> Diagnostic {
    let path = Path::new(source.name());
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let text = &source.text()[..source.text().floor_char_boundary(64 << 10)];
    let lines = || text.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with('#'));
    let has = |test: &dyn Fn(&str) -> bool| lines().any(test);
    // What follows a name at the start of a line.
    let defines = |marks: &[&str]| {
        has(&|line| {
            let name = line.trim_start_matches(['?', '!']);
            let rest = name.trim_start_matches(|c: char| c.is_alphanumeric() || "_-".contains(c));
            let squeezed: String = rest.chars().filter(|c| !c.is_whitespace()).take(4).collect();
            name.starts_with(char::is_alphabetic) && marks.iter().any(|it| squeezed.starts_with(it))
        })
    };
    let starts = |marks: &[&str]| has(&|line| marks.iter().any(|mark| line.starts_with(mark)));
    let is_data =
        matches!(
            &extension[..],
            "json"
                | "jsonl"
                | "ndjson"
                | "csv"
                | "tsv"
                | "xml"
                | "fastq"
                | "fq"
                | "vcf"
                | "pgn"
                | "ttl"
                | "nt"
                | "log"
                | "gz"
                | "bz2"
                | "xz"
                | "zst"
        ) || lines().next().is_some_and(|line| line.starts_with(['{', '[', '<', '(', '@']));
    let is_ours = has(&|line| line.ends_with('.') && (line.contains("->") || line.contains("= /")));
    let (what, cure) = match &extension[..] {
        _ if is_ours => return fault,
        "pest" => PEST,
        "lark" => LARK,
        "g4" => ANTLR,
        "abnf" => ABNF,
        _ if defines(&["::="]) || starts(&["<"]) && text.contains("::=") => BNF,
        _ if is_data => DATA,
        _ if starts(&["%%"]) => YACC,
        _ if starts(&["grammar ", "lexer grammar ", "parser grammar "]) => ANTLR,
        _ if defines(&["={", "=@{", "=_{", "=${"]) => PEST,
        _ if starts(&["%import", "%ignore"]) => LARK,
        _ if defines(&[":"]) && has(&|line| line.ends_with(';')) => ANTLR_OR_YACC,
        _ if starts(&["start:", "?start:", "start :"]) => LARK,
        _ if defines(&["="]) && !has(&|line| line.ends_with('.')) && is_abnf(text) => ABNF,
        _ if lines().take(2).filter(|line| line.contains([',', '\t'])).count() == 2 => DATA,
        _ => return fault,
    };
    let mut fault = fault.note(format!("{} seems to be {what}", source.name()));
    fault.help = vec![cure.to_owned()];
    if ![DATA, YACC].contains(&(what, cure)) { fault.help(RULES) } else { fault }
}

fn is_abnf(text: &str) -> bool {
    ["%x", "1*", "*(", " / ", "ALPHA", "DIGIT", "CRLF"].iter().any(|sign| text.contains(sign))
}

/// What a file is, and what to do with it.
type Advice = (&'static str, &'static str);

const PEST: Advice = (
    "a pest grammar",
    "write `a = { b ~ c }` as `A -> B C.`, atomic rules as patterns, and `WHITESPACE` as `ignore`",
);
const LARK: Advice = (
    "a lark grammar",
    "write `a: b C` as `A -> B c.`, since here terminals are the lower-case names, and `%ignore` \
     as `ignore`; lark's own lexer is `params { lexer = contextual. }`",
);
const ANTLR: Advice = (
    "an ANTLR grammar",
    "write `a : b C ;` as `A -> B c.`, since here terminals are the lower-case names, and \
     `-> skip` as `ignore`",
);
const ANTLR_OR_YACC: Advice = ("ANTLR or yacc rules", ANTLR.1);
const ABNF: Advice = (
    "an ABNF grammar",
    "write `a = 1*b / c` as `A -> B+ | C.`, and rules over single characters as patterns",
);
const BNF: Advice = (
    "a BNF grammar",
    "write `a ::= b c` as `A -> B C.`, and rules over single characters as patterns",
);
const YACC: Advice = ("a yacc grammar", "give it a name that ends in `.y`");
const DATA: Advice = (
    "data, not a grammar",
    "the grammar comes before the input, as in `llp-run json data.json`; `llp-gen list` shows the \
     built-in ones",
);
