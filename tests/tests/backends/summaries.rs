//! Summaries of byte ranges: any cutting and any order of combining gives the same value.

use llp::{Backend, Engine, Error, Grammar, Input, Method, Summarizer, Summary, Verdict};
use llp_tests::earley;
use llp_tests::random::{self, Rng};

use crate::harness::{Trickle, builtin, cases, gpu, open};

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

/// Every engine gives the value that comes of appending ranges too short for any job.
fn engines_agree(backend: Backend, grammar: &Grammar, text: &[u8], rng: &mut Rng) {
    let summarizer = Summarizer::new(grammar).unwrap();
    let range = &text[rng.usize(..=text.len() / 2)..text.len() - rng.usize(..=text.len() / 8)];
    let mut wanted = Summary::default();
    range.chunks(31).for_each(|bytes| summarizer.append(&mut wanted, &summarizer.summarize(bytes)));
    for (threads, chunk) in [(2, 1 << 24), (3, 1 + range.len() / rng.usize(2..20))] {
        let builder = Engine::builder(grammar).backend(backend).threads(threads).chunk_size(chunk);
        let input = if threads == 2 { range.into() } else { Input::reader(Trickle::new(range)) };
        let found = builder.open().unwrap().summarize(input).unwrap();
        assert!(
            found == wanted,
            "{grammar:?} in chunks of {chunk}: {}",
            range[..range.len().min(300)].escape_ascii()
        );
        assert!(summarizer.load(&summarizer.store(&found)).unwrap() == wanted);
    }
}

fn engines_make_the_same_summaries(backend: Backend) {
    let rng = &mut Rng::with_seed(1);
    for name in ["json", "jsonl", "csv", "xml", "fastq", "pgn", "sexp", "turtle", "vcf"] {
        let path = format!("{}/../bench-data/sample.{name}", env!("CARGO_MANIFEST_DIR"));
        let sample = std::fs::read(path).unwrap();
        let mut text = sample.repeat(300_000 / sample.len() + 1);
        engines_agree(backend, &builtin(name), &sample, rng);
        engines_agree(backend, &builtin(name), &text, rng);
        text[200_000] = b'"';
        engines_agree(backend, &builtin(name), &text, rng);
    }
    let (json, xml) = (builtin("json"), builtin("xml"));
    let nested = Grammar::builder().method(Method::Nested).builtin("json").unwrap();
    let hills = format!("{}1{},", "[{\"a\":".repeat(9000), "}]".repeat(9000)).repeat(3);
    engines_agree(backend, &json, hills.as_bytes(), rng);
    engines_agree(backend, &nested, hills.as_bytes(), rng);
    let long = "n".repeat(2000);
    for odd in
        ["<b></c>", "<!-- é - -->", "<![CDATA[ ] é ]]>", &format!("<b></c><{long}></{long}>")]
    {
        let rows = "<a k='日本'>x - y?</a>".repeat(4000);
        engines_agree(backend, &xml, format!("{rows}{rows}{odd}{rows}").as_bytes(), rng);
    }
    for round in 0..cases(backend, 120, 12) {
        let (make, method): (fn(&mut Rng) -> String, _) = match round % 3 {
            0 => (random::bracketed_grammar, Method::Nested),
            1 => (random::lookahead_grammar, Method::Nested),
            _ => (random::ebnf_grammar, Method::Llp),
        };
        let source = make(rng);
        let Ok(grammar) = Grammar::builder().method(method).compile(&source) else { continue };
        let model = llp_tests::grammar(&source);
        let text = random::spell(&model, &random::sentence(&model, rng, 6000));
        engines_agree(backend, &grammar, &text, rng);
    }
}

#[test]
fn engines_make_the_same_summaries_on_cpu() {
    engines_make_the_same_summaries(Backend::Cpu);
}

mod engines_make_the_same_summaries {
    #[test]
    fn gpu() {
        super::engines_make_the_same_summaries(super::gpu());
    }
}

#[test]
fn a_stored_summary_that_is_damaged_or_foreign_is_refused() {
    let (json, jsonl) = (builtin("json"), builtin("jsonl"));
    let summarizer = Summarizer::new(&json).unwrap();
    let stored = summarizer.store(&summarizer.summarize(STORED_TEXT));
    let refusal = |summarizer: Summarizer<'_>, bytes: &[u8]| match summarizer.load(bytes) {
        Err(Error::Usage(message)) => message,
        other => panic!("{other:?}"),
    };
    for at in 0..stored.len() {
        let mut changed = stored.clone();
        changed[at] ^= 1 << (at % 8);
        let wanted = if at < 4 {
            "these bytes are no stored summary"
        } else {
            "the stored summary is damaged"
        };
        assert_eq!([&changed, &stored[..at]].map(|it| refusal(summarizer, it)), [wanted; 2]);
    }
    let foreign = refusal(Summarizer::new(&jsonl).unwrap(), &stored);
    assert_eq!(foreign, "the stored summary is for another grammar or table");
    let semicolons = Grammar::builder().set("delimiter", ";").builtin("csv").unwrap();
    let of_csv = Summarizer::new(&semicolons).unwrap().store(&Summary::default());
    assert_eq!(refusal(Summarizer::new(&builtin("csv")).unwrap(), &of_csv), foreign);
    assert_eq!(
        refusal(summarizer, include_bytes!("../../cases/stored/version-2.summary")),
        "the stored summary has version 2, and this llp reads version 1"
    );
    let error = open(&json, Backend::Sequential).summarize("1").unwrap_err();
    assert_eq!(error.setting(), Some(llp::Setting::Backend));
}

const STORED_TEXT: &[u8] = br#"{"a long key, to fill the head": [1, {"b": [true, "x"]}, [nu"#;

/// If this fails, the tables of `json` or the stored form have changed, and what users have stored is lost.
#[test]
fn a_summary_of_version_1_still_loads() {
    let json = builtin("json");
    let summarizer = Summarizer::new(&json).unwrap();
    let mut summary =
        summarizer.load(include_bytes!("../../cases/stored/version-1.summary")).unwrap();
    assert_eq!(summary, summarizer.summarize(STORED_TEXT));
    summarizer.append(&mut summary, &summarizer.summarize(b"ll]]}"));
    assert!(matches!(summarizer.verdict(&summary), Verdict::Accepted { tokens: 21, .. }));
}
