//! Writes the patterns of an llp grammar for flex, which matches bytes and not characters.

use llp_grammar::Grammar;
use regex_syntax::hir::{Class, Hir, HirKind};
use regex_syntax::utf8::Utf8Sequences;

pub fn write(grammar: &Grammar) -> String {
    let mut text = String::from("%option noyywrap nounput noinput never-interactive batch\n%%\n");
    // No regex matches a comment that nests. The inputs have none, or the trees would differ.
    for pattern in grammar.patterns.iter().filter(|pattern| pattern.nested.is_none()) {
        let action = pattern.terminal.map_or(String::new(), |id| format!("TOKEN({});", id.0));
        text += &format!("{} {{ {action} }}\n", regex(&pattern.hir));
    }
    text + ".|\\n { return YYUNDEF; }\n"
}

fn regex(hir: &Hir) -> String {
    match hir.kind() {
        HirKind::Empty => "\"\"".to_owned(),
        HirKind::Literal(bytes) => bytes.0.iter().map(|byte| format!("\\x{byte:02x}")).collect(),
        HirKind::Class(Class::Bytes(class)) => {
            format!("[{}]", class.iter().map(|r| range(r.start(), r.end())).collect::<String>())
        }
        HirKind::Class(Class::Unicode(class)) => {
            let sequences = class.iter().flat_map(|r| Utf8Sequences::new(r.start(), r.end()));
            either(sequences.map(|bytes| {
                bytes.as_slice().iter().map(|r| format!("[{}]", range(r.start, r.end))).collect()
            }))
        }
        HirKind::Repetition(repetition) => {
            let count = match (repetition.min, repetition.max) {
                (0, None) => "*".to_owned(),
                (min, None) => format!("{{{min},}}"),
                (min, Some(max)) => format!("{{{min},{max}}}"),
            };
            format!("({}){count}", regex(&repetition.sub))
        }
        HirKind::Capture(group) => regex(&group.sub),
        HirKind::Concat(parts) => parts.iter().map(regex).collect(),
        HirKind::Alternation(choices) => either(choices.iter().map(regex)),
        HirKind::Look(_) => unreachable!("the grammar reader refuses look-around"),
    }
}

fn range(low: u8, high: u8) -> String {
    format!("\\x{low:02x}-\\x{high:02x}")
}

fn either(choices: impl Iterator<Item = String>) -> String {
    format!("({})", choices.collect::<Vec<_>>().join("|"))
}
