//! Tells of tokens that take the place of one that is expected: in a grammar, and in an input.

use std::collections::VecDeque;

use indexmap::IndexMap;
use llp_grammar::{Diagnostic, Dialect, Grammar, Pattern, TerminalId};
use llp_tables::lexer::{Code, Contexts, Dfa, DfaState, Patterns, Rival, Rivalry, Rivals, Ties};
use regex_syntax::hir::{Class, Hir, HirKind};

const MAX_WARNINGS: usize = 8;
/// Contexts times the lexer's states.
const MAX_WORK: usize = 50_000_000;
const CURE: &str = "`params { lexer = contextual. }`";

/// Warns of each pattern that can win where another token is expected. A keyword that is never a
/// name is left out, since nearly every language means that.
pub fn overlaps(grammar: &Grammar) -> Vec<Diagnostic> {
    let patterns =
        (!grammar.patterns.is_empty()).then(|| Patterns::new(&grammar.patterns, Ties::All));
    let (Some(Ok(patterns)), Some(contexts)) = (patterns, Contexts::of(grammar)) else {
        return Vec::new();
    };
    let (rivals, texts) = (Rivals::new(&patterns, &contexts), shortest_texts(&patterns));
    let skips = grammar.patterns.iter().any(|pattern| pattern.terminal.is_none());
    let is_keyword: Vec<bool> = {
        let mut by_code = vec![false; grammar.terminals.len() + usize::from(Code::FIRST_TERMINAL)];
        let terminals =
            grammar.patterns.iter().filter(|it| it.terminal.is_some() && it.nested.is_none());
        terminals.for_each(|it| by_code[Code::of(it.terminal).index()] = is_spelled_out(&it.hir));
        by_code
    };
    let mut found = IndexMap::new();
    for context in contexts.ids().take(MAX_WORK / patterns.readings.len()) {
        for Rival { expected, codes, rivalry, state } in rivals.of(context) {
            let Some(text) = texts[state.index()].as_ref() else { continue };
            let matches = &patterns.readings[state.index()].matches;
            let is_sign =
                is_keyword[expected.index()] && !text.iter().any(u8::is_ascii_alphanumeric);
            let matters = |&rival: &Code| match (rival, rivalry) {
                _ if expected == Code::SKIP => false,
                (Code::SKIP, _) => is_keyword[expected.index()] && matches.contains(&rival),
                _ if !can_be_cured(grammar)
                    || contexts.offered(context).contains(rival.index()) =>
                {
                    false
                }
                (_, Rivalry::Tie) => !is_keyword[rival.index()],
                // The name would run on just as far as the keyword.
                (_, Rivalry::Longer)
                    if is_keyword[rival.index()]
                        && !is_keyword[expected.index()]
                        && codes.contains(expected.index()) =>
                {
                    false
                }
                (_, Rivalry::Longer) => !skips || is_sign && is_keyword[rival.index()],
            };
            for rival in codes.ones().map(|code| Code(code as u16)).filter(matters) {
                found.entry((rival, rivalry)).or_insert((expected, text));
            }
        }
    }
    found.sort_by_key(|&(rival, rivalry), _| (rival != Code::SKIP, rivalry != Rivalry::Tie));
    let warn = |((rival, rivalry), (expected, text)): (_, (_, &Vec<u8>))| {
        warning(grammar, [rival, expected], rivalry, text)
    };
    found.into_iter().take(MAX_WARNINGS).filter_map(warn).collect()
}

/// For a syntax error at a token with this text: an expected terminal that it could have been.
pub fn overlap_help(grammar: &Grammar, text: &[u8], expected: &[TerminalId]) -> Option<String> {
    let is_expected =
        |pattern: &&Pattern| pattern.terminal.is_some_and(|it| expected.contains(&it));
    let patterns: Vec<_> = grammar.patterns.iter().filter(is_expected).collect();
    if !can_be_cured(grammar) || patterns.is_empty() {
        return None;
    }
    let (index, length) = Dfa::numbered(patterns.iter().copied()).ok()?.longest(text)?;
    let name = grammar.terminal_name(patterns[index].terminal?);
    let how = match text[length - 1..] {
        [_] => format!("matches `{name}` too"),
        [last, next, ..] if !(last.is_ascii_alphanumeric() && next.is_ascii_alphanumeric()) => {
            format!("starts with a match of `{name}`")
        }
        _ => return None,
    };
    Some(format!("the text {how}; with {CURE} in the grammar, it is read as that"))
}

fn can_be_cured(grammar: &Grammar) -> bool {
    !grammar.is_contextual && grammar.names.is_none() && grammar.source.dialect() == Dialect::Llp
}

fn warning(
    grammar: &Grammar,
    codes: [Code; 2],
    rivalry: Rivalry,
    text: &[u8],
) -> Option<Diagnostic> {
    let is_match = |pattern: &&Pattern| {
        let longest = Dfa::numbered([*pattern].into_iter()).ok().and_then(|dfa| dfa.longest(text));
        longest.is_some_and(|(_, length)| length == text.len())
    };
    let [rival, expected] = codes.map(|code| {
        let mut own = grammar.patterns.iter().filter(|it| Code::of(it.terminal) == code);
        own.find(|pattern| code != Code::SKIP || is_match(pattern))
    });
    let (rival, expected, text) = (rival?, expected?, text.escape_ascii());
    let name = grammar.terminal_name(expected.terminal?);
    let Some(other) = rival.terminal.map(|terminal| grammar.terminal_name(terminal)) else {
        let warning = Diagnostic::warning(format!("`ignore` can swallow `{name}`"))
            .at(rival.span, format!("this matches `{text}`, and runs on into what follows"))
            .at(expected.span, "so this is skipped");
        return Some(
            warning.help("narrow the pattern; after a `^` it matches only at the start of a line"),
        );
    };
    let how = match rivalry {
        Rivalry::Tie => format!("this matches `{text}` too, and wins the tie"),
        Rivalry::Longer => format!("this can start like `{name}`, and run on into the next token"),
    };
    let warning = Diagnostic::warning(format!("`{other}` can take the place of `{name}`"))
        .at(rival.span, how)
        .at(expected.span, format!("also where this is expected, and `{other}` is not"));
    Some(warning.help(format!("with {CURE}, only the tokens that can come next compete")))
}

/// Whether it is a few fixed spellings, as a keyword or a sign is.
fn is_spelled_out(hir: &Hir) -> bool {
    const MOST_CASES: usize = 3;
    match hir.kind() {
        HirKind::Class(Class::Unicode(class)) => {
            class.iter().map(|it| it.len()).sum::<usize>() <= MOST_CASES
        }
        HirKind::Class(Class::Bytes(class)) => {
            class.iter().map(|it| it.len()).sum::<usize>() <= MOST_CASES
        }
        HirKind::Repetition(repetition) if repetition.max != Some(1) => false,
        other => other.subs().iter().all(is_spelled_out),
    }
}

/// By state: a short text that leads there in the middle of a line, in letters where it can.
fn shortest_texts(patterns: &Patterns) -> Vec<Option<Vec<u8>>> {
    const LONGEST: usize = 64;
    let bytes = || (b'a'..=b'z').chain(b'0'..=b'~').chain(b' '..=u8::MAX).chain(0..b' ');
    let mut texts = vec![None; patterns.readings.len()];
    let mut pending = VecDeque::from([(patterns.mid_line, Vec::new())]);
    while let Some((state, text)) = pending.pop_front().filter(|(_, text)| text.len() < LONGEST) {
        for byte in bytes() {
            let next = patterns.moves.step(state, byte);
            if next != DfaState::DEAD && texts[next.index()].is_none() {
                let longer = [&text[..], &[byte]].concat();
                pending.push_back((next, texts[next.index()].insert(longer).clone()));
            }
        }
    }
    texts
}
