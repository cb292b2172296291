//! The same grammar and tokens through bison and `cc -O3`.

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use llp_grammar::{Associativity, Grammar, Precedence, Symbol};
use tempfile::TempDir;

/// Reads tokens from `tokens`, writes the right parse to `parse` and prints its best time.
const DRIVER: &str = r#"
static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + t.tv_nsec * 1e-9;
}
int main(int argc, char **argv) {
  size_t count = atol(argv[1]), reductions = atol(argv[2]);
  unsigned short *tokens = calloc(count + 1, 2), *parse = malloc(2 * reductions + 2);
  if (fread(tokens, 2, count, fopen("tokens", "rb")) != count) return 2;
  double best = 1e9;
  for (int run = atoi(argv[3]); run > 0; run--) {
    next = tokens, out = parse;
    double start = now();
    if (yyparse()) return 1;
    double time = now() - start;
    if (time < best) best = time;
  }
  fwrite(parse, 2, out - parse, fopen("parse", "wb"));
  printf("%.9f", best);
}
"#;

const PROLOGUE: &str = "%{
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#define YYMAXDEPTH 100000000
static unsigned short *next, *out;
static int yylex(void) { return *next++; }
static void yyerror(const char *message) { fputs(message, stderr); }
%}
%define api.token.raw
%define api.value.type {char}
";

/// With `api.token.raw`, bison keeps the first three numbers for itself.
const FIRST_TOKEN: u16 = 3;

pub struct Bison(TempDir);

impl Bison {
    pub fn new(grammar: &Grammar) -> Result<Self> {
        let bison = Self(tempfile::tempdir()?);
        std::fs::write(bison.0.path().join("parser.y"), yacc_file(grammar))?;
        bison.generate()?;
        bison.run(Command::new("cc").args(["-O3", "-o", "parser", "parser.c"]))?;
        Ok(bison)
    }

    pub fn generate(&self) -> Result<()> {
        self.run(Command::new("bison").args(["-Wnone", "-o", "parser.c", "parser.y"])).map(drop)
    }

    /// The best of `runs`, after checking that the result is `right_parse`.
    pub fn parse(&self, tokens: &[u16], right_parse: &[u16], runs: usize) -> Result<Duration> {
        let numbers = tokens.iter().flat_map(|token| (token + FIRST_TOKEN).to_ne_bytes());
        std::fs::write(self.0.path().join("tokens"), numbers.collect::<Vec<u8>>())?;
        let counts = [tokens.len(), right_parse.len(), runs].map(|count| count.to_string());
        let seconds = self.run(Command::new(self.0.path().join("parser")).args(counts))?;
        let theirs = std::fs::read(self.0.path().join("parse"))?;
        let ours = right_parse.iter().flat_map(|production| production.to_ne_bytes());
        ensure!(ours.eq(theirs), "bison gives another right parse");
        Ok(Duration::from_secs_f64(seconds.parse()?))
    }

    fn run(&self, command: &mut Command) -> Result<String> {
        let output = command.current_dir(&self.0).output();
        let output = output.with_context(|| format!("cannot run {command:?}"))?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Ok(String::from_utf8(output.stdout)?)
    }
}

fn yacc_file(grammar: &Grammar) -> String {
    let mut text = PROLOGUE.to_owned();
    let mut levels: BTreeMap<u32, String> = BTreeMap::new();
    let mut rank = |precedence: Option<Precedence>, name: String| {
        let Some(Precedence { level, associativity }) = precedence else { return };
        let keyword = match associativity {
            Associativity::Left => "%left",
            Associativity::Right => "%right",
            Associativity::NonAssociative => "%nonassoc",
            Associativity::Unspecified => "%precedence",
        };
        *levels.entry(level).or_insert_with(|| format!("{keyword} level{level}")) += &name;
    };
    for (index, terminal) in grammar.terminals.iter().enumerate() {
        text += &format!("%token t{index}\n");
        rank(terminal.precedence, format!(" t{index}"));
    }
    let mut rules = String::new();
    for (id, rule) in grammar.live_productions() {
        rank(rule.precedence, String::new());
        rules += &format!("n{}:", rule.lhs.0);
        rules.extend(rule.rhs.iter().map(|symbol| match symbol {
            Symbol::Terminal(id) => format!(" t{}", id.0),
            Symbol::Nonterminal(id) => format!(" n{}", id.0),
        }));
        rules.extend(rule.precedence.map(|rank| format!(" %prec level{}", rank.level)));
        rules += &format!(" {{ *out++ = {}; }};\n", id.0);
    }
    text.extend(levels.into_values().map(|line| line + "\n"));
    format!("{text}%start n{}\n%%\n{rules}%%\n{DRIVER}", grammar.start.0)
}
