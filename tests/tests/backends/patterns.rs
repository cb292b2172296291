//! Fragments, literals in any case, `^` and nested text, on inputs whose tokens are written out.

use llp::{Backend, Emit, Grammar, RejectionKind};

use crate::harness::{Matrix, Outcome, builtin, open};

on_every_backend!(known_tokens, nested_text_of_any_depth, dots_after_names_need_no_repair);

fn matrix(source: &str, backend: Backend) -> (Grammar, Matrix) {
    let grammar = Grammar::compile(source).unwrap_or_else(|error| panic!("{error}"));
    let matrix = Matrix::new(&grammar, backend, source);
    (grammar, matrix)
}

/// Each token as `name:text`, or the offset of the error.
fn tokens((grammar, matrix): &(Grammar, Matrix), text: &str) -> String {
    if let Some(failure) = matrix.agree(text).failure() {
        return format!("error at {}", failure.offset);
    }
    let Outcome::Tokens(tokens) = matrix.reference(text.into(), Emit::Tokens) else { panic!() };
    let show = |token: &llp::Token| {
        let spelling = &text[token.span.start as usize..token.span.end as usize];
        format!("{}:{spelling}", grammar.terminal_name(token.terminal))
    };
    tokens.iter().map(show).collect::<Vec<_>>().join(" ")
}

fn known_tokens(backend: Backend) {
    let cases: [(&str, &[(&str, &str)]); 6] = [
        (
            r#"fragment digit = /[0-9]/. fragment sign = /\+|-/. fragment dot = ".".
            fragment hex = /[{digit}a-f]/. ignore = / /.
            number = /{sign}?{digit}+({dot}{digit}{2})?/. colour = /#{hex}{3}/. set = /[{x}]\p{Lu}/."#,
            &[
                ("+1.50 -2 #0af {É", "number:+1.50 number:-2 colour:#0af set:{É"),
                ("+", "error at 0"),
                ("1x50", "error at 1"),
            ],
        ),
        (
            r#"fragment = /f/. fragment unit = "kb"i. size = /[0-9]{unit}s/."#,
            &[("f1Kbs", "fragment:f size:1Kbs"), ("1kbS", "error at 0")],
        ),
        (
            r#"ignore = / /. name = /\w+/. S -> ("ask"i | "é"i | "End" | name)*."#,
            &[
                (
                    "ASK aSk asks É End end",
                    r#""ask"i:ASK "ask"i:aSk name:asks "é"i:É "End":End name:end"#,
                ),
                // The Kelvin sign is no capital `k` to any format.
                ("as\u{212a}", "name:as\u{212a}"),
            ],
        ),
        // Where a terminal is named `i`, the two may stand side by side.
        (r#"i = /[0-9]/. S -> "a"i."#, &[("a1", r#""a":a i:1"#), ("A1", "error at 0")]),
        (
            r#"ignore = /[ \r\n]/. title = /^#[a-z]*/. tag = /#[a-z]*/. ignore = /^%.*/."#,
            &[
                ("#a #b\r\n#c\n% #d\n#e#f", "title:#a tag:#b title:#c title:#e tag:#f"),
                ("#a %", "error at 3"),
            ],
        ),
        (
            r#"ignore = nested "/*" "*/". note = nested "(" ")". S -> ("/" | "*" | note)*."#,
            &[
                ("*/* /*/ ( */ */(a(b)/*)/", r#""*":* note:(a(b)/*) "/":/"#),
                ("*/* /* */", "error at 1"),
                ("())", "error at 2"),
            ],
        ),
    ];
    for (source, inputs) in cases {
        let subject = matrix(source, backend);
        for (text, wanted) in inputs {
            assert_eq!(tokens(&subject, text), *wanted, "{source}");
        }
    }
}

fn nested_text_of_any_depth(backend: Backend) {
    let (grammar, matrix) = matrix(r#"ignore = nested "(*" "*)". S -> "x"*."#, backend);
    let engine = open(&grammar, backend);
    for depth in [1, 4, 5, 40, 200_000] {
        let text = format!("x{}x{}x", "(*x".repeat(depth), "x*)".repeat(depth));
        let report = engine.check(&text).unwrap();
        assert_eq!(report.tokens, 2);
        assert_eq!(report.lexer_repairs, u64::from(depth > 4 && backend != Backend::Sequential));
        let unclosed = matrix.agree(&text[..text.len() - 2]);
        let failure = unclosed.failure().unwrap();
        assert_eq!((failure.kind, failure.offset), (RejectionKind::Lexical, 1));
    }
}

fn dots_after_names_need_no_repair(backend: Backend) {
    let plain = r#"ignore = /\s+/. name = /:[a-z]([a-z.]*[a-z])?/. S -> (name name name ".")*."#;
    for grammar in [builtin("turtle"), Grammar::compile(plain).unwrap()] {
        let report = open(&grammar, backend).check(":s :p :o. :s :p :o.x.\n:s :p :o.").unwrap();
        assert_eq!((report.tokens, report.lexer_repairs), (12, 0));
    }
}
