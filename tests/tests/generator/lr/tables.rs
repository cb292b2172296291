//! LR table generation against the textbook, known answers and bison.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use llp_grammar::{
    Dialect, Grammar, Method, NonterminalId, ProductionId, Source, Symbol, TerminalId,
};
use llp_lr::{Action, BuildError, ConflictKind, Conflicts, Options, StateId, Tables, build};
use llp_tests::random::{self, Rng};
use llp_tests::{earley, grammar};

const CLASSES: [Method; 4] = [Method::Lr0, Method::Slr, Method::Lalr, Method::Lr1];

fn tables(grammar: &Grammar, method: Method) -> Result<Tables, Conflicts> {
    build(grammar, Some(method), Options::default()).map_err(|error| match error {
        BuildError::Conflicts(conflicts) => conflicts,
        BuildError::Refused(fault) => panic!("{}", fault.render(&grammar.source, false)),
    })
}

fn refusal(text: &str, method: Option<Method>) -> String {
    match build(&grammar(text), method, Options::default()) {
        Err(BuildError::Refused(fault)) => fault.message,
        other => panic!("not refused: {:?}", other.map(|tables| tables.method())),
    }
}

#[test]
fn known_grammars_separate_the_four_classes() {
    let cases = [
        r#"Sum -> Sum "+" Atom | Atom. Atom -> "n" | "(" Sum ")"."#,
        r#"Sum -> Sum "+" Product | Product. Product -> Product "*" "n" | "n"."#,
        r#"Line -> Place "=" Value | Value. Place -> "*" Value | "x". Value -> Place."#,
        r#"S -> "a" P "a" | "a" Q "b" | "b" P "b" | "b" Q "a". P -> "x". Q -> "x"."#,
        r#"S -> P "x" "a" | Q "x" "b". P -> "y". Q -> "y"."#,
    ];
    for (weakest, text) in cases.into_iter().enumerate() {
        let grammar = grammar(text);
        for (strength, method) in CLASSES.into_iter().enumerate() {
            assert_eq!(tables(&grammar, method).is_ok(), strength >= weakest, "{method}: {text}");
        }
        let chosen = build(&grammar, None, Options::default()).ok().map(|tables| tables.method());
        assert_eq!(chosen, CLASSES.get(weakest).copied(), "{text}");
    }
}

#[test]
fn a_conflict_is_explained_with_a_shortest_sentence() {
    let grammar = grammar(r#"S -> "if" S | "if" S "else" S | "x"."#);
    let conflicts = tables(&grammar, Method::Lalr).unwrap_err();
    let [conflict] = &conflicts.list[..] else { panic!("{conflicts:?}") };
    assert_eq!(conflict.kind, ConflictKind::ShiftReduce);
    assert_eq!(conflict.productions, [ProductionId(0), ProductionId(1)]);
    let shown = conflict.diagnostic(&grammar).render(&grammar.source, false);
    assert!(shown.contains(r#"not LALR(1): shift/reduce conflict on "else""#), "{shown}");
    assert!(shown.contains(r#""if" "if" "x" • "else" "x""#), "{shown}");
}

#[test]
fn conflict_examples_are_sentences() {
    let mut rng = Rng::with_seed(1);
    let mut examples = 0;
    for _ in 0..300 {
        let text = random::plain_grammar(&mut rng);
        let grammar = grammar(&text);
        for conflict in
            CLASSES.iter().filter_map(|&m| tables(&grammar, m).err()).flat_map(|c| c.list)
        {
            let example = conflict.example.unwrap_or_else(|| panic!("no example: {text}"));
            let next = example.after.first().copied().unwrap_or(grammar.end());
            if matches!(conflict.method, Method::Lalr | Method::Lr1) {
                assert_eq!(next, conflict.terminal, "{text}");
            }
            let sentence = [example.before, example.after].concat();
            assert_eq!(earley::recognise(&grammar, &sentence), Ok(()), "{text}");
            examples += 1;
        }
    }
    assert!(examples > 500, "{examples}");
}

#[test]
fn precedence_does_not_settle_what_only_a_weak_class_sees_as_a_conflict() {
    // FOLLOW(Value) holds "=", but no sentence reduces to Value before the "=" of a Line.
    let grammar = grammar(
        r#"precedence { left "=". left high. }
           Line -> Place "=" Value | Value. Place -> "*" Value | "x". Value -> Place %prec high."#,
    );
    assert_eq!(build(&grammar, None, Options::default()).unwrap().method(), Method::Lalr);
}

#[test]
fn a_cycle_is_refused_even_when_precedence_settles_its_conflicts() {
    let text = r#"precedence { left "b". } S -> A "b". A -> A %prec "b" | "a"."#;
    assert_eq!(refusal(text, None), "`A` derives itself");
}

#[test]
fn an_exponential_automaton_is_refused() {
    // A state has to remember which of the letters it has seen.
    let letters = 0..24;
    let mut text: String = letters.clone().map(|i| format!("S -> A{i}.\n")).collect();
    for i in letters.clone() {
        text.extend(
            letters.clone().filter(|&j| j != i).map(|j| format!("A{i} -> \"a{j}\" A{i}.\n")),
        );
        text += &format!("A{i} -> \"b{i}\".\n");
    }
    assert!(refusal(&text, None).contains("the limit of"));
}

type Item = (usize, usize, TerminalId);
type Core = BTreeSet<(usize, usize)>;

/// Knuth's construction with nothing clever in it. The last production is the added one.
struct Textbook<'a> {
    grammar: &'a Grammar,
    bodies: Vec<Vec<Symbol>>,
    nullable: Vec<bool>,
    first: Vec<BTreeSet<TerminalId>>,
}

impl<'a> Textbook<'a> {
    fn new(grammar: &'a Grammar) -> Self {
        let mut bodies: Vec<_> = grammar.productions.iter().map(|rule| rule.rhs.clone()).collect();
        bodies.push(vec![Symbol::Nonterminal(grammar.start), Symbol::Terminal(grammar.end())]);
        let first = vec![BTreeSet::new(); grammar.nonterminals.len()];
        let mut book = Self { grammar, bodies, nullable: earley::nullable(grammar), first };
        for _ in 0..=grammar.nonterminals.len() {
            for rule in &grammar.productions {
                let first = book.first(&rule.rhs, None);
                book.first[rule.lhs.index()].extend(first);
            }
        }
        book
    }

    fn first(&self, symbols: &[Symbol], then: Option<TerminalId>) -> BTreeSet<TerminalId> {
        match symbols.split_first() {
            None => then.into_iter().collect(),
            Some((Symbol::Terminal(id), _)) => [*id].into(),
            Some((Symbol::Nonterminal(id), rest)) if self.nullable[id.index()] => {
                &self.first[id.index()] | &self.first(rest, then)
            }
            Some((Symbol::Nonterminal(id), _)) => self.first[id.index()].clone(),
        }
    }

    fn closure(&self, mut pending: Vec<Item>) -> BTreeSet<Item> {
        let mut items = BTreeSet::new();
        while let Some(item @ (rule, dot, ahead)) = pending.pop() {
            if let (true, Some(Symbol::Nonterminal(id))) =
                (items.insert(item), self.bodies[rule].get(dot))
            {
                for ahead in self.first(&self.bodies[rule][dot + 1..], Some(ahead)) {
                    let rules = &self.grammar.nonterminal(*id).productions;
                    pending.extend(rules.iter().map(|rule| (rule.index(), 0, ahead)));
                }
            }
        }
        items
    }

    fn states(&self) -> BTreeSet<BTreeSet<Item>> {
        let mut states = BTreeSet::new();
        let mut pending = vec![self.closure(vec![(self.bodies.len() - 1, 0, self.grammar.end())])];
        while let Some(state) = pending.pop() {
            let mut successors: BTreeMap<Symbol, Vec<Item>> = BTreeMap::new();
            for &(rule, dot, ahead) in &state {
                if let Some(&symbol) = self.bodies[rule].get(dot) {
                    successors.entry(symbol).or_default().push((rule, dot + 1, ahead));
                }
            }
            if states.insert(state) {
                pending.extend(successors.into_values().map(|kernel| self.closure(kernel)));
            }
        }
        states
    }

    /// For each LR(0) kernel, what it reduces on each terminal: by merging LR(1) states for LALR,
    /// and for SLR on whatever follows the left-hand side in any of them.
    fn reductions(&self, method: Method) -> BTreeMap<Core, BTreeSet<(TerminalId, usize)>> {
        let states = self.states();
        let added = self.bodies.len() - 1;
        let is_complete =
            |&&(rule, dot, _): &&Item| rule != added && dot == self.bodies[rule].len();
        let lhs = |rule: usize| self.grammar.productions[rule].lhs;
        let all = states.iter().flatten().filter(is_complete);
        let follow: BTreeSet<_> = all.map(|&(rule, _, ahead)| (lhs(rule), ahead)).collect();
        let mut merged: BTreeMap<Core, BTreeSet<_>> = BTreeMap::new();
        for state in &states {
            let kernel = state.iter().filter(|item| item.1 > 0 || item.0 == added);
            let entries = merged.entry(kernel.map(|item| (item.0, item.1)).collect()).or_default();
            for &(rule, _, ahead) in state.iter().filter(is_complete) {
                entries.insert((ahead, rule));
                let others =
                    follow.iter().filter(|pair| method == Method::Slr && pair.0 == lhs(rule));
                entries.extend(others.map(|pair| (pair.1, rule)));
            }
        }
        merged
    }
}

fn terminals(grammar: &Grammar) -> impl Iterator<Item = TerminalId> + use<> {
    (0..=grammar.end().0).map(TerminalId)
}

#[test]
fn tables_filled_by_column_equal_the_textbook_construction() {
    let mut rng = Rng::with_seed(2);
    let mut compared = 0;
    for round in 0..800 {
        let text = [random::plain_grammar, random::ebnf_grammar][round % 2](&mut rng);
        let grammar = grammar(&text);
        let book = Textbook::new(&grammar);
        for method in [Method::Slr, Method::Lalr] {
            let Ok(tables) = tables(&grammar, method) else { continue };
            let describe = |state: StateId| {
                let rule =
                    |id: Option<ProductionId>| id.map_or(book.bodies.len() - 1, |p| p.index());
                let items = tables.items(state).into_iter();
                let reduces =
                    terminals(&grammar).filter_map(|id| match tables.action(state, id)? {
                        Action::Reduce(production) => Some((id, production.index())),
                        _ => None,
                    });
                (items.map(|item| (rule(item.production), item.dot)).collect(), reduces.collect())
            };
            let ours: BTreeMap<Core, BTreeSet<_>> = tables.states().map(describe).collect();
            assert_eq!(ours, book.reductions(method), "{method}: {text}");
            compared += 1;
        }
        if let Ok(tables) = tables(&grammar, Method::Lr1) {
            assert_eq!(tables.state_count(), book.states().len(), "{text}");
        }
    }
    assert!(compared > 300, "{compared}");
}

#[test]
fn the_compact_c_table_has_every_entry_of_the_full_one_in_far_less_space() {
    let grammar = grammar(llp_grammars::Builtin::named("c").unwrap().source);
    let [full, compact] = [false, true]
        .map(|compact| build(&grammar, Some(Method::Lalr), Options { compact }).unwrap());
    for state in full.states() {
        assert!(terminals(&grammar).all(|id| full.action(state, id) == compact.action(state, id)));
        let mut nonterminals = (0..grammar.nonterminals.len()).map(NonterminalId::new);
        assert!(nonterminals.all(|id| full.goto(state, id) == compact.goto(state, id)));
    }
    assert!(compact.sizes().compact.unwrap() * 4 < full.sizes().full, "{:?}", compact.sizes());
}

/// The grammar as a yacc file, with its terminals ranked at random if `ranked`.
fn as_yacc(grammar: &Grammar, rng: &mut Rng, ranked: bool) -> String {
    let mut text = String::new();
    for index in 0..grammar.terminals.len() {
        let kinds = ["token", "left", "right", "nonassoc", "precedence"];
        text += &format!("%{} t{index}\n", kinds[if ranked { rng.usize(..5) } else { 0 }]);
    }
    text += "%%\n";
    for (_, rule) in grammar.live_productions() {
        let name = |symbol: &Symbol| match symbol {
            Symbol::Terminal(id) => format!(" t{}", id.0),
            Symbol::Nonterminal(id) => format!(" n{}", id.0),
        };
        text += &format!("n{} :{} ;\n", rule.lhs.0, rule.rhs.iter().map(name).collect::<String>());
    }
    text
}

#[test]
fn verdicts_agree_with_bison() {
    let folder = tempfile::tempdir().unwrap();
    let bison_accepts = |text: &str, kind: &str| {
        std::fs::write(folder.path().join("random.y"), text).unwrap();
        let mut bison = Command::new("bison");
        bison.current_dir(&folder).env("LC_ALL", "C");
        bison.args([
            "-fsyntax-only",
            "-Wnone",
            "-Wconflicts-sr",
            "-Wconflicts-rr",
            kind,
            "random.y",
        ]);
        let output = bison.output().expect("these tests need bison");
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{messages}\n{text}");
        !messages.contains("reduce conflict")
    };
    let mut rng = Rng::with_seed(3);
    let mut verdicts = [0; 2];
    for round in 0..240 {
        let draft = grammar(&[random::plain_grammar, random::ebnf_grammar][round % 2](&mut rng));
        let text = as_yacc(&draft, &mut rng, round % 3 == 0);
        let source = Source::new("random.y", &format!("%expect 0\n{text}"), Dialect::Yacc);
        let grammar = llp_grammar::read(&source).unwrap();
        for (method, kind) in
            [(Method::Lalr, "-Dlr.type=lalr"), (Method::Lr1, "-Dlr.type=canonical-lr")]
        {
            let built = build(&grammar, Some(method), Options::default());
            let fits = !matches!(built, Err(BuildError::Conflicts(_)));
            assert_eq!(fits, bison_accepts(&text, kind), "{method}:\n{text}");
            verdicts[usize::from(fits)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 80), "{verdicts:?}");
}
