//! The automata that engines run, walked in the plainest way and compared with the oracles.

use llp_compile::{Compiled, Parser};
use llp_grammar::{Method, TerminalId};
use llp_tables::{Machine, Role, Selector, StateId, StepId};
use llp_tests::earley::{recognise, replay};
use llp_tests::random::{self, Rng};

use crate::{build, method, seeded, seeds, window};

/// The left parse, with the state after each token fed.
fn walk(machine: &Machine, fed: &[TerminalId]) -> Option<(Vec<u32>, Vec<StateId>)> {
    let (mut state, mut stack) = (StateId::START, machine.initial_stack.clone());
    let (mut parse, mut states) = (Vec::new(), Vec::new());
    for &terminal in fed {
        let cell =
            Some(machine.cell(state, terminal)).filter(|cell| cell.step() != StepId::FAIL)?;
        let step = &machine.steps[cell.step().index()];
        step.pops.iter().try_for_each(|&wanted| (stack.pop()? == wanted).then_some(()))?;
        stack.extend(&step.pushes);
        parse.extend(step.productions.iter().map(|&number| u32::from(number)));
        state = match &machine.selector {
            Selector::Nested { roles, .. } if roles[terminal.index()] == Role::Closer => {
                StateId(stack.pop()?.into())
            }
            _ => cell.next(),
        };
        states.push(state);
    }
    stack.is_empty().then_some((parse, states))
}

/// A stretch in the middle of a sentence must be able to find its first state.
fn check_selector(machine: &Machine, tokens: &[TerminalId], states: &[StateId]) {
    for (at, (token, state)) in tokens.iter().zip(states).enumerate() {
        match &machine.selector {
            Selector::Window { history, blind, .. } if at + 1 >= *history => {
                let recent = tokens[at + 1 - history..=at].iter();
                assert_eq!(recent.fold(*blind, |from, &id| machine.cell(from, id).next()), *state);
            }
            Selector::Window { .. } => {}
            Selector::Nested { candidates, .. } => {
                assert!(candidates[token.index()].contains(state));
            }
        }
    }
}

fn agrees_with_earley(compiled: &Compiled, rng: &mut Rng) {
    let Compiled { grammar, parser: Parser::Ll(tables), lookback, lookahead, .. } = compiled else {
        panic!("{} is no LL method", compiled.method)
    };
    for size in 0..24 {
        let sentence = random::sentence(grammar, rng, size);
        for tokens in [random::near_miss(grammar, rng, &sentence), sentence] {
            let shown = grammar.show_terminals(&tokens);
            let context = format!("({lookback:?},{lookahead}) {shown}\n{}", grammar.source.text());
            let fed = [&tokens[..], &vec![grammar.end(); *lookahead]].concat();
            let walked = walk(&tables.machine, &fed);
            assert_eq!(walked.is_some(), recognise(grammar, &tokens).is_ok(), "{context}");
            if let Some((parse, states)) = walked {
                replay(grammar, &parse, &tokens).expect(&context);
                check_selector(&tables.machine, &tokens, &states);
            }
        }
    }
}

#[test]
fn llp_machines_accept_exactly_the_sentences() {
    let mut fitting = 0;
    for seed in seeds(1500) {
        let (text, mut rng) = seeded(seed);
        let (q, k) = (rng.usize(..=3), rng.usize(1..=3));
        if crate::llp_table(&llp_tests::grammar(&text), q, k).is_some() {
            agrees_with_earley(&build(&text, &window(q, k)).unwrap(), &mut rng);
            fitting += 1;
        }
    }
    assert!(fitting > 400, "{fitting}");
}

#[test]
fn nested_machines_accept_exactly_the_sentences() {
    let mut fitting = 0;
    for seed in seeds(1500) {
        let (text, mut rng) = seeded(seed);
        if random::is_ll1(&llp_tests::grammar(&text))
            && let Ok(compiled) = build(&text, &method(Method::Nested))
        {
            agrees_with_earley(&compiled, &mut rng);
            fitting += 1;
        }
    }
    assert!(fitting > 400, "{fitting}");
}

#[test]
fn a_guess_that_balances_in_the_wrong_order_is_mended() {
    let text = r#"S -> "[" S "]" "a" "<" S ")" | "f" S | "<" ")" "[" S "]" "f" S | ."#;
    agrees_with_earley(&build(text, &method(Method::Nested)).unwrap(), &mut Rng::with_seed(0));
}

#[test]
fn the_brackets_of_every_bracketed_grammar_are_found() {
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        for text in [random::bracketed_grammar(rng), random::unsynchronised_grammar(rng)] {
            let compiled = build(&text, &method(Method::Nested));
            agrees_with_earley(&compiled.unwrap_or_else(|fault| panic!("{fault}\n{text}")), rng);
        }
    }
}
