//! Random grammars and token sets, with limits so low that every input spans many runs.

use llp::{Emit, Grammar, InputFormat, Method};
use llp_tests::munch::TokenSet;
use llp_tests::random::{self, Rng};

use crate::rig::{Rig, as_u16};

/// Tries drafts until `wanted` of them fit the method.
fn sentences_agree(method: Method, wanted: usize, draft: fn(&mut Rng) -> String) {
    let compile = |seed| {
        let mut rng = Rng::with_seed(seed);
        let source = draft(&mut rng);
        let grammar = Grammar::builder().method(method).compile(&source).ok()?;
        Some((seed, rng, source, grammar))
    };
    let mut tried = 0;
    for (seed, mut rng, source, grammar) in (0..5000).filter_map(compile) {
        let rules = llp_tests::grammar(&source);
        let sentence = random::sentence(&rules, &mut rng, 400);
        if sentence.len() < 100 {
            continue;
        }
        let chunk = (seed % 2 == 0).then_some(131);
        let rig = Rig::with_limits(&grammar, &format!("seed {seed}\n{source}"), &[true], chunk);
        let near_miss = random::near_miss(&rules, &mut rng, &sentence);
        let [sentence, near_miss] =
            [sentence, near_miss].map(|tokens| as_u16(tokens.iter().map(|id| id.0)));
        assert!(rig.agree(&sentence, InputFormat::U16).0);
        rig.agree(&near_miss, InputFormat::U16);
        tried += 1;
        if tried == wanted {
            return;
        }
    }
    panic!("only {tried} grammars fit");
}

#[test]
fn llp_grammars() {
    sentences_agree(Method::Llp, 20, random::plain_grammar);
    sentences_agree(Method::Llp, 20, random::ebnf_grammar);
}

#[test]
fn bracketed_grammars() {
    sentences_agree(Method::Nested, 15, random::bracketed_grammar);
    sentences_agree(Method::Nested, 15, random::unsynchronised_grammar);
}

#[test]
fn token_sets() {
    let mut lexed_on_the_device = 0;
    for seed in 0..50 {
        let mut rng = Rng::with_seed(seed);
        let set = TokenSet::random(&mut rng);
        let grammar = Grammar::builder().lexer_only(true).compile(&set.source()).unwrap();
        let chunk = (seed % 2 == 0).then_some(333);
        let mut rig =
            Rig::with_limits(&grammar, &format!("seed {seed}\n{}", set.source()), &[true], chunk);
        rig.emits = &[Emit::Tokens];
        lexed_on_the_device +=
            usize::from(rig.agree(&set.input(&mut rng, 900), InputFormat::Text) == (true, 0));
    }
    assert!(lexed_on_the_device >= 20, "the host lexed all but {lexed_on_the_device}");
}
