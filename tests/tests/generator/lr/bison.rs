//! yacc files beside bison: what loads, what is warned of, and the language of bison's own parser.

use std::fs;
use std::path::Path;
use std::process::Command;

use llp::{Backend, Dialect, Engine, Grammar, Input, InputFormat};
use llp_tests::random::Rng;

const NAMES: [&str; 3] = ["A", "B", "C"];
const LONGEST: usize = 5;

/// Parses each argument, whose letters are tokens, and prints its verdict.
const DRIVER: &str = r#"%%
#include <stdio.h>
static const char *next;
int yylex(void) { return *next ? (int[]){A, B, C}[*next++ - 'A'] : 0; }
void yyerror(const char *message) {}
int main(int count, char **all) { while (--count) { next = *++all; putchar(yyparse() ? '0' : '1'); } }
"#;

fn words() -> Vec<String> {
    let mut all = vec![String::new()];
    for index in 0.. {
        if all[index].len() == LONGEST {
            break;
        }
        all.extend(NAMES.map(|name| all[index].clone() + name));
    }
    all
}

/// bison's messages, if it loads the file.
fn bison(folder: &Path, text: &[u8]) -> Option<String> {
    fs::write(folder.join("g.y"), text).unwrap();
    let run = Command::new("bison")
        .args(["g.y", "-o", "g.c"])
        .env("LC_ALL", "C")
        .current_dir(folder)
        .output();
    let run = run.expect("these tests need bison");
    run.status.success().then(|| String::from_utf8_lossy(&run.stderr).into_owned())
}

/// Returns bison's messages, or `None` if it does not load the file.
#[track_caller]
fn compare(folder: &Path, text: &str) -> Option<String> {
    let text = format!("%{{ int yylex(void); void yyerror(const char *); %}}\n{text}\n{DRIVER}");
    let said = bison(folder, text.as_bytes())?;
    let compiled = Grammar::builder().dialect(Dialect::Yacc).compile(&text);
    // bison's parser would never end on some input.
    if compiled.as_ref().is_err_and(|error| error.to_string().contains("derives itself")) {
        return None;
    }
    let grammar = compiled.unwrap_or_else(|error| panic!("{error}\n{text}"));
    let warnings = grammar.warnings(false).concat();
    assert_eq!(warnings.is_empty(), !said.contains("warning"), "{text}\n{said}\n{warnings}");
    for count in
        said.lines().filter_map(|line| line.split_once("warning: ")?.1.split_once(" [-Wconflicts"))
    {
        assert!(warnings.contains(count.0), "{text}\n{said}\n{warnings}");
    }
    let gcc = Command::new("gcc").args(["-w", "g.c", "-o", "g"]).current_dir(folder).status();
    assert!(gcc.unwrap().success(), "{text}");
    let wanted = Command::new(folder.join("g")).args(words()).output().unwrap().stdout;
    // Settled conflicts can push empty rules without end, until either parser is out of memory.
    let engine =
        Engine::builder(&grammar).backend(Backend::Sequential).memory(1 << 20).open().unwrap();
    for (word, &verdict) in words().iter().zip(&wanted) {
        let names = String::from_iter(word.chars().flat_map(|name| [name, ' ']));
        let found = engine.check(Input::from(&names).format(InputFormat::Names));
        assert_eq!(found.is_ok(), verdict == b'1', "{word}\n{text}");
    }
    assert_eq!(wanted.len(), words().len());
    Some(said)
}

#[test]
fn random_grammars_have_the_language_of_bisons_parser() {
    let (folder, mut counts) = (tempfile::tempdir().unwrap(), [0; 3]);
    let scale = std::env::var("LLP_BISON_SCALE").map_or(1, |scale| scale.parse().unwrap());
    for seed in 0..60 * scale {
        let rng = &mut Rng::with_seed(seed);
        let mut text = String::from("%token A B C\n");
        for name in NAMES.iter().filter(|_| seed % 2 == 0) {
            let kind = rng.choice(["%left", "%right", "%nonassoc", "%precedence", "//"]).unwrap();
            text += &format!("{kind} {name}\n");
        }
        text += "%%\n";
        for name in ["s", "t", "u"] {
            for _ in 0..rng.usize(1..4) {
                let body = (0..rng.usize(..4))
                    .map(|_| rng.choice(["A", "B", "C", "A", "B", "s", "t", "u"]).unwrap());
                let body = Vec::from_iter(body).join(" ");
                text += &format!(
                    "{name}: {body} {};\n",
                    rng.choice(["", "", "", "%prec A", "{} C"]).unwrap()
                );
            }
        }
        let Some(said) = compare(folder.path(), &text) else { continue };
        for (count, word) in
            counts.iter_mut().zip(["shift/reduce", "reduce/reduce", "useless in grammar"])
        {
            *count += usize::from(said.contains(word));
        }
    }
    assert!(counts.iter().all(|&count| count > 5), "{counts:?}");
}

#[test]
fn every_spelling_that_bison_takes() {
    let folder = tempfile::tempdir().unwrap();
    for text in [
        "%left \"plus\"\n%token A 0x130 _(\"a\") B \"plus\" C\n%%\ns: \"a\" | s \"plus\" s;",
        "%token END 0 \"end of file\" A B C\n%%\ns: line | s line; line: A eol; eol: B | \"end of file\";",
        "%token A B C\n%%\ns: A YYEOF | B C;",
        "%token A B C\n%no-default-prec\n%left B\n%%\ns: A | s B s;",
        "%token A B C\n%binary B\n%%\ns: A | s %prec B B s {} | C %prec UNKNOWN;",
        "%token A B C\n%nterm missing\n%%\ns: A | B missing | C loop; loop: loop A;",
        "%token A B C\n%%\ns: %empty | s item; item: %empty | A;",
        "%token A B C\n%%\ns: A x B | A y C | B x C | B y B; x: A; y: A;",
        "%define lr.type canonical-lr\n%token A B C\n%%\ns: A x B | A y C | B x C | B y B; x: A; y: A;",
        "%token A B C\n%%\ns: x A B | y A C; x: %empty; y: %empty;",
        "%token A B C\n%expect-rr 1\n%%\ns: x | y %dprec 1; x: A; y: A;",
        "%token A \"+\" B C;;\n#line 7 \"x\"\n%{ char *s = \"%}\"; %}\n%%\ns: \"+\" B ; | '+' C { '}'; } {} A;",
    ] {
        assert!(compare(folder.path(), text).is_some(), "{text}");
    }
    assert!(bison(folder.path(), b"/* Andr\xe9 */\n%%\ns: 'a';").is_some());
    assert!(Grammar::open(folder.path().join("g.y")).is_ok());
}
