use fastrand::Rng;
use llp_grammar::{Dialect, Source};
use llp_grammars::Builtin;
use llp_tables::lexer::Code;

use super::choice::Choice;
use super::rules::{ByteSet, MOST_REACH, MOST_STREAKS, Quoting, Rules, Side, Streak};
use super::stops::Finder;
use super::*;
use crate::lex::tokens::Tokens;

fn lexer(source: &str) -> Lexer {
    let grammar = llp_grammar::read(&Source::new("test", source, Dialect::Llp)).unwrap();
    Lexer::new(&grammar, &mut Vec::new()).unwrap()
}

fn builtin(name: &str) -> Lexer {
    lexer(Builtin::named(name).unwrap().source)
}

fn available() -> impl Iterator<Item = Simd> {
    Simd::ALL.iter().copied().filter(|simd| simd.is_available())
}

/// Any rules at all, whose sets are made of these.
fn random_rules(rng: &mut Rng, loners: &[u8], sets: &[ByteSet]) -> Rules {
    let set = |rng: &mut Rng| {
        let [a, b] = [(); 2].map(|()| sets[rng.usize(..sets.len())]);
        [a, a | b, a & b][rng.usize(..3)]
    };
    let mut rules = Rules::default();
    if let Some(&quote) = rng.choice(loners).filter(|_| rng.u8(..4) > 0) {
        let escape = rng.choice(loners).copied().filter(|&byte| byte != quote && rng.bool());
        let escape = escape.map(|byte| (byte, rng.u8(1..=MOST_REACH)));
        let filling =
            set(rng) - ByteSet::only(quote) - ByteSet::only(escape.map_or(quote, |it| it.0));
        let quoting = Quoting { quote, escape, filling, has_characters: rng.bool() };
        rules.quoting = (filling != ByteSet::EMPTY).then_some(quoting);
    }
    for _ in 0..rng.usize(..=MOST_STREAKS) {
        let streak = Streak { bytes: set(rng) - rules.taken(), lead: rng.u8(1..=2) };
        rules.streaks.extend(Some(streak).filter(|it| it.bytes != ByteSet::EMPTY));
    }
    rules
}

#[test]
fn vectors_find_the_stops_that_the_rules_define() {
    const BYTES: &[u8] = b"\"\\\0 az09~\x7f";
    let characters: Vec<char> =
        BYTES.iter().map(|&it| it.into()).chain("¢\u{71c}東😀".chars()).collect();
    let sets: Vec<_> = BYTES
        .windows(3)
        .map(|it| it.iter().fold(ByteSet::EMPTY, |all, &it| all | ByteSet::only(it)))
        .collect();
    let (sets, stops) = (&[&sets[..], &[ByteSet(u128::MAX)]].concat(), &mut Stops::default());
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let rules = random_rules(rng, &BYTES[..4], sets);
        let longest = [2, 5, 90][rng.usize(..3)];
        let streaks = (0..1500)
            .flat_map(|_| vec![characters[rng.usize(..characters.len())]; rng.usize(..longest)]);
        let text = &streaks.collect::<String>().into_bytes()[seed as usize % 4..];
        let side = Side {
            is_inside: rules.quoting.is_some() && rng.bool(),
            is_escaped: rules.reach() > 0 && rng.bool(),
        };
        for simd in available() {
            let (count, length) =
                Finder::new(&rules, ByteSet(u128::MAX), simd).find(side, text, stops).unwrap();
            let most = text.len().min(SPAN) / 64 * 64;
            assert!(count == ROUND || !text[length..most].iter().any(u8::is_ascii));
            let (mut memory, mut wanted) = (rules.begin(side), Vec::new());
            for (place, &byte) in text[..length].iter().enumerate() {
                if !memory.passed().has(byte)
                    && (byte.is_ascii() || !rules.passes_characters(memory))
                {
                    wanted.push(place as u16);
                    memory = rules.after(memory, byte);
                }
                assert_eq!(
                    stops.is_inside_after(place),
                    memory.side.is_inside,
                    "seed {seed}, {simd}"
                );
            }
            assert!(stops.places[..count] == wanted, "seed {seed}, {simd}: {rules:?}");
        }
    }
}

/// A random walk that likes to stay where it is. It keeps clear of the `barred` cells but for a few.
fn random_text(rng: &mut Rng, graph: &Graph<'_>, barred: &[usize], length: usize) -> Vec<u8> {
    let (mut state, mut text) = (LexState::START, Vec::new());
    while text.len() < length {
        let (is_bold, stays) = (rng.usize(..length) < 2, rng.u8(..4) > 0);
        let mut bytes: Vec<u8> = graph.classes.iter().map(|class| class.0).collect();
        rng.shuffle(&mut bytes);
        let rank = |&byte: &u8| {
            let next = graph.read(state, byte).0;
            let is_barred = barred.binary_search(&graph.cell(state, byte)).is_ok();
            (next == LexState::STUCK, is_barred != is_bold, (next == state) != stays)
        };
        let byte = bytes.into_iter().min_by_key(rank).unwrap();
        text.push(byte);
        state = graph.read(state, byte).0;
    }
    text
}

type Outcome = Option<(LexState, Vec<(u16, u64, u64)>)>;

fn byte_by_byte(graph: &Graph<'_>, text: &[u8]) -> Outcome {
    let (mut state, mut start, mut tokens) = (LexState::START, 0, Vec::new());
    for (read, &byte) in (1..).zip(text) {
        let code: Code;
        (state, code) = graph.read(state, byte);
        for cut in graph.lexer.transducer.cuts(code) {
            let end = read - u64::from(cut.back);
            tokens.extend(cut.code.terminal().map(|terminal| (terminal.0 as u16, start, end)));
            start = end;
        }
    }
    (state != LexState::STUCK).then_some((state, tokens))
}

fn by_leaps(lexer: &Lexer, gait: &Gait, simd: Simd, text: &[u8], log: &mut Log) -> Outcome {
    let (mut codes, mut cuts, mut tokens): (_, _, Tokens) = Default::default();
    let means = &mut Means { lexer, simd, codes: &mut codes, cuts: &mut cuts, tokens: &mut tokens };
    let state = gait.lex(LexState::START, text, (means, &mut Stops::default()), log)?;
    tokens.place(0, 0);
    Some((state, tokens.as_slice().iter().map(|it| (it.terminal, it.start, it.end)).collect()))
}

#[test]
fn any_rules_give_the_same_tokens() {
    let keywords: String = (0..300).map(|n| format!("\"k{n}!\" | ")).collect();
    let wide = format!(
        "ignore = / +/. text = /'[^']*'/. dots = /a(\\.\\.b)?/. S -> ({keywords} \".\" | text | dots)*."
    );
    let lexers =
        ["json", "csv", "sexp", "xml", "fastq", "pgn", "access-log", "turtle"].map(builtin);
    let (mut leaping, mut detouring, mut refused) = (0, 0, 0);
    for lexer in lexers.iter().chain([&lexer(&wide)]) {
        let graph = Graph::new(lexer);
        let mut loners: Vec<u8> = graph.loners().collect();
        loners.retain(|byte| b"\"'\\\n(".contains(byte));
        let sets: Vec<_> =
            graph.loops[1..].iter().copied().filter(|&it| it != ByteSet::EMPTY).collect();
        for seed in 0..40 {
            let rng = &mut Rng::with_seed(seed);
            let rules = random_rules(rng, &loners, &sets);
            let sides = graph.sides(rules.quoting.as_ref());
            let mut barred: Vec<_> =
                graph.barred(&rules, &sides, |_| graph.classes.iter().map(|it| it.0)).collect();
            barred.sort_unstable();
            let mut text = random_text(rng, &graph, &barred, [300, 1000, 6000][seed as usize % 3]);
            if seed % 4 == 0 {
                let place = rng.usize(..text.len());
                text[place] = rng.u8(..);
            }
            let (wanted, excerpts) =
                (byte_by_byte(&graph, &text), [(LexState::START, &text[..200])]);
            for simd in available() {
                let choice = Choice { rules: rules.clone(), sides: sides.clone(), density: 0.0 };
                let gait = Gait::new(&graph, &Habits::new(&graph, &excerpts, simd), choice, simd);
                let log = &mut Log::default();
                let found = by_leaps(lexer, &gait, simd, &text, log);
                let has_given_up = found.is_none()
                    && (log.detours.len() > gait::MOST_DETOURS || str::from_utf8(&text).is_err());
                assert!(found == wanted || has_given_up, "seed {seed}, {simd}: {rules:x?}");
                if simd == Simd::Portable {
                    leaping += usize::from(found.is_some() && log.work < text.len() * 3 / 4);
                    detouring += usize::from(found.is_some() && !log.detours.is_empty());
                    refused += usize::from(wanted.is_none());
                }
            }
        }
    }
    assert!(leaping > 60 && detouring > 60 && refused > 20, "{leaping}, {detouring}, {refused}");
}

#[test]
fn the_choice_suits_the_text() {
    let cases = [
        (
            "json",
            "{\n        \"name\": \"a long text, with \\\"quotes\\\" and \\u00e9 and more and more words\"\n},",
            true,
            0.42,
        ),
        ("json", "[-65.613616999999977,43.420273000000009,0],", false, 0.45),
        ("csv", "a plain field,\"quoted, with \"\" and a\nbreak\",1234567\r\n", true, 0.3),
        ("csv", "a 5\" disk in a plain field,another plain field\n", false, 0.2),
    ];
    for (name, line, has_quoting, most_density) in cases {
        let (lexer, text) = (builtin(name), line.repeat(40));
        let (graph, excerpts) = (Graph::new(&lexer), [(LexState::START, text.as_bytes())]);
        for simd in available() {
            let habits = Habits::new(&graph, &excerpts, simd);
            let choice = habits.choose(&mut Stops::default()).unwrap();
            assert_eq!(choice.rules.quoting.is_some(), has_quoting, "{line}");
            assert!(choice.density < most_density, "{line}: {}", choice.density);
            let (gait, log) = (Gait::new(&graph, &habits, choice, simd), &mut Log::default());
            let found = by_leaps(&lexer, &gait, simd, text.as_bytes(), log);
            assert!(found.is_some() && found == byte_by_byte(&graph, text.as_bytes()));
            assert_eq!(log.detours, []);
        }
    }
}
