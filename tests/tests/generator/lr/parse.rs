//! The LR parsers against Earley, and block-parallel parsing against sequential.

use std::sync::LazyLock;

use llp_grammar::{Grammar, Method, TerminalId};
use llp_host::Workers;
use llp_lr::{
    BuildError, Config, NoText, Node, Options, Outline, ParseError, Parser, ReparseError, Tables,
    build,
};
use llp_tests::earley::{self, NodeKind, Rejection};
use llp_tests::grammar;
use llp_tests::random::{self, Rng};

fn by_block() -> Config<'static> {
    static POOL: LazyLock<Workers> = LazyLock::new(|| Workers::new(Some(3)));
    Config { threads: Some(&*POOL), task_tokens: 2, memory: 1 << 20, verdict_only: false }
}

#[derive(Debug, PartialEq)]
struct Run {
    reductions: Vec<u16>,
    error: Option<ParseError>,
}

/// Also returns how many blocks were parsed apart.
fn run(tables: &Tables, config: Config, input: &Input, chunk: usize) -> (Run, usize) {
    let mut parser = Parser::new(tables, config);
    let (mut reductions, mut blocks) = (Vec::new(), 0);
    for (tokens, words) in input.tokens.chunks(chunk).zip(input.words.chunks(chunk)) {
        _ = parser.feed(tokens, &words);
        reductions.extend(parser.reductions().flatten());
        blocks += parser.blocks_parsed();
    }
    let error = parser.finish().err();
    reductions.extend(parser.reductions().flatten());
    (Run { reductions, error }, blocks)
}

fn sequential(tables: &Tables, input: &Input) -> Run {
    run(tables, Config::default(), input, usize::MAX).0
}

struct Input {
    tokens: Vec<u8>,
    words: Vec<String>,
}

impl Input {
    fn of(tokens: &[TerminalId]) -> Self {
        let words = vec![String::new(); tokens.len()];
        Self { tokens: tokens.iter().map(|id| id.0 as u8).collect(), words }
    }

    /// A word that is no literal is the first terminal.
    fn read(grammar: &Grammar, text: &str) -> Self {
        let words: Vec<String> = text.split_whitespace().map(str::to_owned).collect();
        let terminal = |word: &String| {
            let mut literals = grammar.terminals.iter().map(|symbol| symbol.literal.as_deref());
            literals.position(|literal| literal == Some(word.as_bytes())).unwrap_or(0) as u8
        };
        Self { tokens: words.iter().map(terminal).collect(), words }
    }
}

fn weakest(grammar: &Grammar) -> Tables {
    build(grammar, None, Options::default()).unwrap_or_else(|error| {
        panic!("{}", error.diagnostics(grammar)[0].render(&grammar.source, false))
    })
}

fn check_derivation(grammar: &Grammar, tables: &Tables, tokens: &[TerminalId], right: &[u16]) {
    let widen = |parse: &[u16]| parse.iter().copied().map(u32::from).collect::<Vec<_>>();
    let proved = earley::replay(grammar, &widen(&tables.left_parse(right)), tokens).unwrap();
    assert_eq!(widen(right), proved.right_parse);
    let tree = tables.tree(right).unwrap();
    let ours = tree.parents.iter().zip(&tree.labels).map(|(&p, &l)| (p as usize, tables.node(l)));
    assert!(ours.eq(proved.tree.iter().map(|node| match node.kind {
        NodeKind::Production(id) => (node.parent, Node::Production(id)),
        NodeKind::Token(index) => (node.parent, Node::Token(tokens[index])),
    })));
}

#[test]
fn every_class_agrees_with_earley_on_parses_and_errors() {
    let mut rng = Rng::with_seed(4);
    let mut outcomes = [0; 2];
    for round in 0..1000 {
        let text = [random::plain_grammar, random::ebnf_grammar][round % 2](&mut rng);
        let grammar = grammar(&text);
        let classes = [Method::Lr0, Method::Slr, Method::Lalr, Method::Lr1].into_iter();
        let built =
            classes.map(|class| build(&grammar, Some(class), Options { compact: rng.bool() }));
        let all: Vec<Tables> = built.flatten().collect();
        for attempt in 0..if all.is_empty() { 0 } else { 16 } {
            let mut tokens = random::sentence(&grammar, &mut rng, attempt * 2);
            if attempt % 2 == 1 {
                tokens = random::near_miss(&grammar, &mut rng, &tokens);
            }
            let (input, verdict) = (Input::of(&tokens), earley::recognise(&grammar, &tokens));
            let first = sequential(&all[0], &input);
            match (&first.error, &verdict) {
                (None, Ok(())) => check_derivation(&grammar, &all[0], &tokens, &first.reductions),
                (Some(error), Err(Rejection { token, expected })) => {
                    let found = tokens.get(*token).copied().unwrap_or(grammar.end());
                    let (token, expected) = (*token as u64, expected.clone());
                    assert_eq!(*error, ParseError::Syntax { token, found, expected }, "{text}");
                }
                other => panic!("{other:?}: {text}\n{tokens:?}"),
            }
            for (tables, chunk) in all.iter().flat_map(|tables| [1, 3, 99].map(|n| (tables, n))) {
                let again = run(tables, Config::default(), &input, chunk).0;
                assert_eq!(again.error, first.error, "{}: {text}", tables.method());
                let folding = Config { verdict_only: true, ..Config::default() };
                assert_eq!(run(tables, folding, &input, chunk).0.error, first.error, "{text}");
                assert!(first.error.is_some() || again.reductions == first.reductions, "{text}");
            }
            outcomes[usize::from(verdict.is_ok())] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 1000), "{outcomes:?}");
}

#[test]
fn precedence_and_associativity_shape_the_parse() {
    let grammar = grammar(
        r#"n. precedence { nonassoc "<". left "-". right "^". right negation. }
           E -> n | E "<" E | E "-" E | E "^" E | "-" E %prec negation."#,
    );
    let tables = weakest(&grammar);
    let parse = |text| sequential(&tables, &Input::read(&grammar, text));
    assert_eq!(parse("1 - 2 - 3").reductions, [0, 0, 2, 0, 2]);
    assert_eq!(parse("1 ^ 2 ^ 3").reductions, [0, 0, 0, 3, 3]);
    assert_eq!(parse("- 1 ^ 2 < 3 - 4").reductions, [0, 4, 0, 3, 0, 0, 2, 1]);
    let Some(ParseError::Syntax { token: 3, expected, .. }) = parse("1 < 2 < 3").error else {
        panic!("`<` does not associate");
    };
    assert_eq!(grammar.show_terminals(&expected), r#""-" "^" ⊣"#);
}

#[test]
fn numbers_that_are_no_terminal_are_syntax_errors() {
    let tables = weakest(&grammar(r#"S -> "a"."#));
    for stray in [1_u16, 2, u16::MAX] {
        let error = Parser::new(&tables, Config::default()).feed(&[0, stray], &NoText);
        assert_eq!(error.map_err(|error| error.token()), Err(1));
    }
}

#[test]
fn depth_is_limited_only_by_memory() {
    let grammar = grammar(r#"blocks { S } S -> "(" S ")" | "(" ")"."#);
    let tables = weakest(&grammar);
    let input = Input::read(&grammar, &("( ".repeat(200_000) + &") ".repeat(200_000)));
    let deep = sequential(&tables, &input);
    assert_eq!(tables.tree(&deep.reductions).unwrap().parents.len(), 600_000);
    let token = by_block().max_depth() as u64 - 1;
    for threads in [None, by_block().threads] {
        let error = run(&tables, Config { threads, ..by_block() }, &input, usize::MAX).0.error;
        assert_eq!(error, Some(ParseError::TooDeep { token }));
    }
}

#[test]
fn a_verdict_needs_no_room_for_long_lists() {
    let cases = [
        (r#"S -> Sum*. Sum -> "(" n ")"."#, "( n ) "),
        (r#"S -> (Sum ";")*. Sum -> Sum "+" n | n."#, "n + n ; "),
        (r#"S -> ("a" | "b" n | "c" S "d")+."#, "a b n c a a d "),
        (r#"S -> Sum "," S | . Sum -> Sum "+" n | n."#, "n + n , "),
    ];
    for (rules, item) in cases {
        let grammar = grammar(&format!("n. {rules}"));
        let (tables, input) = (weakest(&grammar), Input::read(&grammar, &item.repeat(5000)));
        let error = |verdict_only| {
            let config = Config { memory: 4096, verdict_only, ..Config::default() };
            run(&tables, config, &input, 50).0.error
        };
        assert_eq!(error(true), None, "{rules}");
        assert!(matches!(error(false), Some(ParseError::TooDeep { .. })), "{rules}");
    }
}

#[test]
fn empty_productions_cannot_fill_memory() {
    let rules: String = (0..40).map(|n| format!("A{n} -> A{0} A{0}. ", n + 1)).collect();
    let tables = weakest(&grammar(&format!(r#"S -> A0 "a". {rules} A40 -> ."#)));
    let error = Parser::new(&tables, by_block()).feed(&[0_u8], &NoText);
    assert_eq!(error, Err(ParseError::TooManyReductions { token: 0 }));
}

/// `kind a` makes `a` a kind, `var a` makes it a word again, and `a b ;` needs `a` to be a kind.
const SCOPED: &str = r#"
    word. kind.
    blocks { Block Call }
    names {
      reclassify word kind. name Name. define Kind. hide Variable Parameter.
      scope Block Function Parameters. reopen Head.
    }
    Items -> Items Item | .
    Item -> Kind | Variable | kind word ";" | word Call | Block | Function.
    Kind -> "kind" Name.
    Variable -> "var" Name.
    Name -> word | kind.
    Block -> "{" Items "}" | "{" "!" "}".
    Call -> "(" (word | Call)* ")".
    Function -> "fn" Head Block.
    Head -> Name Parameters.
    Parameters -> "<" Parameter* ">".
    Parameter -> Name.
"#;

#[test]
fn names_follow_declarations_and_scopes() {
    let grammar = grammar(SCOPED);
    let tables = weakest(&grammar);
    let cases = [
        ("a b ;", Some(1)),
        ("kind a a b ;", None),
        ("kind a a ( )", Some(3)),
        ("{ kind a a b ; } a ( )", None),
        ("kind a { var a a ( ) } a b ;", None),
        ("kind a { var a { a b ; } }", Some(7)),
        ("kind a fn f < x a > { a ( ) } a b ;", None),
        ("kind a fn f < x > { a ( ) }", Some(9)),
    ];
    for (text, wrong) in cases {
        for chunk in [1, 2, 99] {
            let (parsed, _) = run(&tables, Config::default(), &Input::read(&grammar, text), chunk);
            assert_eq!(parsed.error.map(|error| error.token()), wrong, "{text}");
        }
    }
}

/// A valid program, since `kinds` tracks which names are kinds.
fn scoped_program(rng: &mut Rng, mut kinds: [bool; 3], depth: usize) -> String {
    let mut text = String::new();
    for _ in 0..rng.usize(..12 - 2 * depth) {
        let name = rng.usize(..3);
        text += &match rng.usize(..6) {
            0 | 1 => {
                kinds[name] = rng.bool();
                format!("{} n{name} ", if kinds[name] { "kind" } else { "var" })
            }
            2 if depth < 4 => format!("{{ {}}} ", scoped_program(rng, kinds, depth + 1)),
            3 if depth < 4 => {
                let mut inner = kinds;
                inner[name] = false;
                format!("fn f < n{name} > {{ {}}} ", scoped_program(rng, inner, depth + 1))
            }
            _ if kinds[name] => format!("n{name} x ; {{ ! }} "),
            _ => format!("n{name} ( x ( ) ) "),
        };
    }
    text
}

#[test]
fn blocks_join_into_the_sequential_result_and_first_error() {
    let grammar = grammar(SCOPED);
    let all = [false, true].map(|compact| build(&grammar, None, Options { compact }).unwrap());
    let mut rng = Rng::with_seed(5);
    let (mut blocks, mut rejected) = (0, 0);
    for round in 0..600 {
        let mut input = Input::read(&grammar, &scoped_program(&mut rng, [false; 3], 0));
        let edits = (round % 3).min(input.tokens.len());
        for _ in 0..edits {
            let at = rng.usize(..input.tokens.len());
            input.tokens[at] = rng.u8(..grammar.terminals.len() as u8);
        }
        let tables = &all[round % 2];
        let expected = sequential(tables, &input);
        assert!(edits > 0 || expected.error.is_none());
        for chunk in [rng.usize(4..80), usize::MAX] {
            let config = Config { task_tokens: rng.usize(1..20), ..by_block() };
            let (parallel, count) = run(tables, config, &input, chunk);
            assert_eq!(parallel, expected, "{}", input.words.join(" "));
            let folded = run(tables, Config { verdict_only: true, ..config }, &input, chunk).0;
            assert_eq!(folded.error, expected.error, "{}", input.words.join(" "));
            blocks += count;
        }
        let outline = Outline::parse(tables, by_block(), &input.tokens, &&input.words[..]);
        match outline {
            Ok(outline) => assert!(outline.reductions().flatten().eq(&expected.reductions)),
            Err(error) => assert_eq!(Some(error), expected.error),
        }
        rejected += usize::from(expected.error.is_some());
    }
    assert!(blocks > 2000 && rejected > 200, "{blocks} blocks, {rejected} rejected");
}

#[test]
fn runs_give_the_sequential_result_whether_or_not_the_guess_is_right() {
    // `kind` changes a name, `pair` has two terminators, and `end` pops the list.
    let rules = r#"
        word. kind.
        names { reclassify word kind. name Name. define Kind. scope Block. }
        blocks { Block }
        File -> Item* ("end" ";" "end" ";" "end" ";")?.
        Item -> Kind ";" | kind word ";" | word "!" ";" | "pair" ";" ";" | Block.
        Kind -> "kind" Name.
        Name -> word | kind.
        Block -> "{" Item* "}".
    "#;
    let mut rng = Rng::with_seed(7);
    let (mut apart, mut rejected) = (0, 0);
    for barrier in ["", r#"unless "kind""#] {
        let grammar = grammar(&format!(r#"runs {{ Item until ";" {barrier}. }} {rules}"#));
        let tables = weakest(&grammar);
        for _ in 0..400 {
            let rare = ["pair ; ; ", "kind b ; ", "b ! ; ", "; ", "end ; end ; end ; ", "b x ; "];
            let items = (0..rng.usize(..60)).map(|_| match rng.usize(..40) {
                0 => rare[rng.usize(..rare.len())],
                other => ["a x ; ", "x ! ; "][other % 2],
            });
            let input = Input::read(&grammar, &format!("kind a ; {}", items.collect::<String>()));
            let expected = sequential(&tables, &input);
            for chunk in [rng.usize(10..80), usize::MAX] {
                let memory = if rng.usize(..8) == 0 { 660 } else { 1 << 20 };
                let config = Config { task_tokens: rng.usize(1..12), memory, ..by_block() };
                let (parallel, count) = run(&tables, config, &input, chunk);
                let (in_order, _) = run(&tables, Config { threads: None, ..config }, &input, chunk);
                assert_eq!(parallel, in_order, "{}", input.words.join(" "));
                apart += count;
            }
            rejected += usize::from(expected.error.is_some());
        }
    }
    assert!(apart > 2000 && rejected > 100, "{apart} runs, {rejected} rejected");
}

#[test]
fn an_edited_block_is_parsed_with_the_names_at_its_place() {
    let grammar = grammar(SCOPED);
    let tables = weakest(&grammar);
    let input = Input::read(&grammar, "kind a { } var a { a ( ) }");
    let mut outline =
        Outline::parse(&tables, by_block(), &input.tokens, &&input.words[..]).unwrap();
    let mut edit = |block, text| {
        let new = Input::read(&grammar, text);
        outline.reparse(&tables, block, &new.tokens, &&new.words[..])
    };
    assert_eq!(edit(0, "{ a b ; }"), Ok(()));
    let Err(ReparseError::Parse(error)) = edit(1, "{ a b ; }") else { panic!("`a` is hidden") };
    assert_eq!(error.token(), 11);
    for text in ["", "{", "{ } { }", "{ { }", "( )"] {
        assert_eq!(edit(1, text), Err(ReparseError::NotOneBlock), "{text}");
    }
    assert_eq!(edit(1, "{ ! }"), Ok(()));
    let whole = sequential(&tables, &Input::read(&grammar, "kind a { a b ; } var a { ! }"));
    assert!(outline.reductions().flatten().eq(&whole.reductions));
    assert!(outline.blocks().eq([2..7, 9..12]));
}

#[test]
fn unsound_blocks_are_refused() {
    let cases = [
        (r#"S -> B. B -> "x" | "{" "}"."#, "must start with one terminal and end with another"),
        (r#"S -> B. B -> "|" "x" "|"."#, "must start with one terminal and end with another"),
        (r#"S -> B. B -> "{" "}" | "[" "]"."#, "other delimiters"),
        (r#"S -> B. B -> "{" X "}". X -> "x" "}"."#, "do not pair up"),
        (r#"S -> B. B -> "{" "}" "{" "}"."#, "do not pair up"),
        (r#"S -> B | "{" "y" "}". B -> "{" "x" "}"."#, "would start the block"),
        (
            r#"w. k. names { reclassify w k. name N. define D. }
               S -> B k. B -> "{" D "}". D -> N. N -> w."#,
            "must be a `scope`",
        ),
    ];
    for (rules, reason) in cases {
        let grammar = grammar(&format!("blocks {{ B }} {rules}"));
        let Err(BuildError::Refused(fault)) = build(&grammar, None, Options::default()) else {
            panic!("not refused: {rules}");
        };
        assert_eq!(fault.message, "`B` cannot be a block");
        assert_eq!(llp_lr::check_blocks(&grammar).unwrap_err().message, fault.message);
        assert!(fault.labels[0].text.contains(reason), "{rules}: {fault:?}");
    }
}
