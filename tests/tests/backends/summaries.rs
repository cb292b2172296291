//! Summaries of byte ranges: any cutting and any order of combining gives the same value.

use llp::{Backend, Grammar, Method, Summarizer, Summary, Verdict};
use llp_tests::earley;
use llp_tests::random::{self, Rng};

use crate::harness::{builtin, open};

/// Checks that a random cutting, combined in a random order, equals the whole.
pub fn verdict(grammar: &Grammar, text: &[u8], rng: &mut Rng) -> Verdict {
    let summarizer = Summarizer::new(grammar).unwrap();
    let mut cuts: Vec<usize> = (0..rng.usize(1..8)).map(|_| rng.usize(..=text.len())).collect();
    cuts.extend([0, text.len()]);
    cuts.sort_unstable();
    let mut parts: Vec<Summary> =
        cuts.windows(2).map(|cut| summarizer.summarize(&text[cut[0]..cut[1]])).collect();
    while parts.len() > 1 {
        let at = rng.usize(1..parts.len());
        let next = parts.remove(at);
        summarizer.append(&mut parts[at - 1], &next);
    }
    assert_eq!(parts[0], summarizer.summarize(text), "{} cut at {cuts:?}", text.escape_ascii());
    summarizer.verdict(&parts[0])
}

#[test]
fn verdicts_of_random_grammars_match_earley() {
    let mut counts = [[0; 2]; 2];
    for seed in 0..800 {
        let rng = &mut Rng::with_seed(seed);
        let is_nested = seed % 4 == 0;
        let source = match seed % 8 {
            0 => random::bracketed_grammar(rng),
            4 => random::lookahead_grammar(rng),
            _ => random::ebnf_grammar(rng),
        };
        let method = if is_nested { Method::Nested } else { Method::Llp };
        let Ok(grammar) = Grammar::builder().method(method).compile(&source) else { continue };
        let model = llp_tests::grammar(&source);
        for size in [0, 20, 80, 200].into_iter().filter(|_| !model.terminals.is_empty()) {
            let sentence = random::sentence(&model, rng, size);
            for tokens in [random::near_miss(&model, rng, &sentence), sentence] {
                let found = verdict(&grammar, &random::spell(&model, &tokens), rng);
                let is_sentence = earley::recognise(&model, &tokens).is_ok();
                match found {
                    Verdict::Accepted { tokens: count, .. } => {
                        assert!(is_sentence && count == tokens.len() as u64, "{source}")
                    }
                    other => assert!(!is_sentence && other == Verdict::Rejected, "{source}"),
                }
                counts[usize::from(is_nested)][usize::from(is_sentence)] += 1;
            }
        }
    }
    assert!(counts.as_flattened().iter().all(|&count| count > 50), "{counts:?}");
}

#[test]
fn text_may_be_cut_anywhere() {
    let text = format!("\u{feff}[{}0]", r#"{"é\"": [1.5e3, "]", null]},   "#.repeat(8));
    let (rng, grammar) = (&mut Rng::with_seed(0), builtin("json"));
    let count = open(&grammar, Backend::Sequential).check(&text).unwrap().tokens;
    for _ in 0..200 {
        let found = verdict(&grammar, text.as_bytes(), rng);
        assert!(matches!(found, Verdict::Accepted { tokens, .. } if tokens == count));
    }
    assert_eq!(verdict(&grammar, text.replace("0]", "0}").as_bytes(), rng), Verdict::Rejected);
    assert_eq!(verdict(&grammar, text.replace("0]", "?]").as_bytes(), rng), Verdict::Unlexed);
    assert!(Summarizer::new(&builtin("c")).is_err());
}
