//! The oracles themselves, on answers that can be worked out on paper.

use llp_grammar::{Grammar, TerminalId};
use llp_tests::derivation::{NodeKind, replay};
use llp_tests::munch::{Regex, Rule, TokenSet};
use llp_tests::random::{self, Rng};
use llp_tests::{earley, grammar};

const SUMS: &str = r#"E -> T R. R -> "+" T R | . T -> "a" | "[" E "]"."#;

fn tokens(grammar: &Grammar, text: &str) -> Vec<TerminalId> {
    let number = |c| grammar.terminals.iter().position(|t| t.literal == Some(vec![c])).unwrap();
    text.bytes().map(|c| TerminalId::new(number(c))).collect()
}

#[test]
fn earley_finds_the_first_bad_token_and_what_could_have_come() {
    let cases = [
        (SUMS, "a+[a]", None),
        (SUMS, "", Some((0, r#""a" "[""#))),
        (SUMS, "a]", Some((1, r#""+" ⊣"#))),
        (SUMS, "[a", Some((2, r#""+" "]""#))),
        (r#"S -> S S | "a" | S | ."#, "aaa", None),
        (r#"S -> A A "x". A -> B. B -> | "b"."#, "x", None),
        (r#"S -> A A "x". A -> B. B -> | "b"."#, "bbb", Some((2, r#""x""#))),
        (r#"S -> "a" S "a" | "b" S "b" | ."#, "abba", None),
        (r#"S -> "a" S "a" | "b" S "b" | ."#, "abb", Some((3, r#""a" "b""#))),
    ];
    for (source, text, wanted) in cases {
        let grammar = grammar(source);
        let found = earley::recognise(&grammar, &tokens(&grammar, text)).err();
        let found = found.map(|error| (error.token, grammar.show_terminals(&error.expected)));
        assert_eq!(found, wanted.map(|(at, names)| (at, names.to_owned())), "{source} on {text}");
    }
}

#[test]
fn replay_accepts_only_the_leftmost_derivation() {
    let grammar = grammar(SUMS);
    let input = tokens(&grammar, "a+a");
    assert_eq!(replay(&grammar, &[0, 3, 1, 3, 2], &input).unwrap().right_parse, [3, 3, 2, 1, 0]);
    for wrong in [&[0, 3, 1, 3][..], &[0, 3, 2], &[0, 1, 3, 3, 2], &[0, 3, 1, 3, 2, 2], &[0, 4]] {
        assert!(replay(&grammar, wrong, &input).is_err(), "{wrong:?}");
    }
}

#[test]
fn replay_makes_list_items_siblings() {
    let grammar = grammar(r#"S -> I*. I -> "a"."#);
    let tree = replay(&grammar, &[0, 3, 1, 3, 1, 2], &tokens(&grammar, "aa")).unwrap().tree;
    assert_eq!(tree.iter().map(|node| node.parent).collect::<Vec<_>>(), [0, 0, 1, 0, 3]);
    assert_eq!(tree[4].kind, NodeKind::Token(1));
}

#[test]
fn random_sentences_are_sentences_and_near_misses_often_are_not() {
    let makers: [fn(&mut Rng) -> String; 4] = [
        random::plain_grammar,
        random::ebnf_grammar,
        random::bracketed_grammar,
        random::unsynchronised_grammar,
    ];
    for make in makers {
        let (mut long, mut rejected) = (0, 0);
        for seed in 0..100 {
            let rng = &mut Rng::with_seed(seed);
            let source = make(rng);
            let grammar = grammar(&source);
            let sentence = random::sentence(&grammar, rng, 30);
            assert_eq!(earley::recognise(&grammar, &sentence), Ok(()), "{source}");
            long += usize::from(sentence.len() >= 20);
            let edited = random::near_miss(&grammar, rng, &sentence);
            rejected += usize::from(earley::recognise(&grammar, &edited).is_err());
        }
        assert!(long >= 25 && rejected >= 25, "{long} long, {rejected} rejected");
    }
}

#[test]
fn the_ll1_check_sees_both_kinds_of_conflict() {
    assert!(random::is_ll1(&grammar(SUMS)));
    assert!(!random::is_ll1(&grammar(r#"S -> "a" "b" | "a" "c"."#)));
    assert!(!random::is_ll1(&grammar(r#"S -> A "a". A -> "a" | ."#)));
}

#[test]
fn munch_backs_up_and_breaks_ties() {
    let many_a = || Regex::Repeated(Box::new(Regex::text("a")));
    let set = TokenSet(vec![
        Rule::Pattern(Regex::Sequence(vec![many_a(), Regex::text("b")])),
        Rule::Ignore(Regex::text("é")),
        Rule::Literal("a".into()),
        Rule::Literal("ab".into()),
    ]);
    let lexed = set.lex("aaéabaabc".as_bytes());
    let found: Vec<_> = lexed.tokens.iter().map(|t| (t.terminal, t.start, t.end)).collect();
    assert_eq!(found, [(1, 0, 1), (1, 1, 2), (2, 4, 6), (0, 6, 9)]);
    assert_eq!(lexed.stuck_at, Some(9));
}

#[test]
fn random_token_sets_are_readable_grammars() {
    for seed in 0..200 {
        let set = TokenSet::random(&mut Rng::with_seed(seed));
        let terminals = set.0.iter().filter(|rule| !matches!(rule, Rule::Ignore(_))).count();
        assert_eq!(grammar(&set.source()).terminals.len(), terminals);
    }
}
