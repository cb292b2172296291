//! Writes a rule again, in the syntax of a grammar file.

use std::cell::Cell;

use indexmap::IndexMap;
use llp_grammar::{Grammar, NonterminalId, ProductionId, Symbol};
use llp_tables::{Budget, LlConflict, Sets, Word};

use crate::left_recursion::Corner;

/// A rule with more symbols than this would not be read. It also bounds the recursion here.
const MAX_SYMBOLS: usize = 300;
/// Symbols copied while rules are written out.
const MAX_WORK: usize = 20_000;

type Choices = Vec<Vec<Symbol>>;

pub(super) struct Writer<'w> {
    grammar: &'w Grammar,
    first: Sets,
    conflicts: &'w [LlConflict],
    symbols_left: Cell<usize>,
    work_left: Cell<usize>,
}

fn spend(left: &Cell<usize>, amount: usize) -> Option<()> {
    left.get().checked_sub(amount).map(|rest| left.set(rest))
}

impl<'w> Writer<'w> {
    pub fn new(grammar: &'w Grammar, conflicts: &'w [LlConflict]) -> Option<Self> {
        let first = Sets::first(grammar, 1, Budget::default()).ok()?;
        let (symbols_left, work_left) = (MAX_SYMBOLS.into(), MAX_WORK.into());
        Some(Self { grammar, first, conflicts, symbols_left, work_left })
    }

    /// The other rules of a longer cycle are written out first.
    pub fn as_repetition(&self, rule: NonterminalId, cycle: &[Corner]) -> Option<Vec<String>> {
        let mut choices: Choices = self.bodies(rule).cloned().collect();
        for inner in cycle.iter().map(|corner| corner.target).filter(|&inner| inner != rule) {
            choices = self.written_out(choices, inner)?;
        }
        let (loops, starts): (Choices, Choices) =
            choices.into_iter().partition(|it| it.first() == Some(&Symbol::Nonterminal(rule)));
        let rests = loops.iter().filter(|it| it.len() > 1).map(|it| it[1..].to_vec()).collect();
        let parts = [group(self.each(starts)?, ""), group(self.each(rests)?, "*")];
        Some(vec![format!(
            "{} -> {}.",
            self.grammar.nonterminal(rule).name,
            parts.join(" ").trim()
        )])
    }

    /// The alternatives that are in no conflict stay, with their labels.
    pub fn factored(&self, rule: NonterminalId) -> Option<Vec<String>> {
        let is_involved =
            |id: &ProductionId| self.conflicts.iter().any(|it| it.productions.contains(id));
        let (productions, name) = {
            let rule = self.grammar.nonterminal(rule);
            (rule.productions.iter(), &rule.name)
        };
        let involved = productions.clone().filter(|id| is_involved(id));
        let involved: Vec<_> = involved.map(|&id| self.grammar.production(id)).collect();
        let mut by_label = IndexMap::<_, Vec<String>>::new();
        if let [first, ..] = involved[..] {
            let label =
                first.label.as_ref().filter(|_| involved.iter().all(|it| it.label == first.label));
            by_label
                .insert(label, self.factor(involved.iter().map(|it| it.rhs.clone()).collect())?);
        }
        for other in
            productions.filter(|id| !is_involved(id)).map(|&id| self.grammar.production(id))
        {
            by_label.entry(other.label.as_ref()).or_default().push(self.sequence(&other.rhs)?);
        }
        let line = |(label, choices): (Option<&String>, Vec<String>)| {
            let label = label.map(|label| format!(" [{label}]")).unwrap_or_default();
            format!("{name}{label} -> {}.", choices.join(" | "))
        };
        Some(by_label.into_iter().map(line).collect())
    }

    /// Writes out the rules that overlapping choices start with, until those start alike, and then
    /// joins them.
    fn factor(&self, mut choices: Choices) -> Option<Vec<String>> {
        while let Some(rule) = self.overlapping_head(&choices) {
            choices = self.written_out(choices, rule)?;
        }
        let mut families = IndexMap::<_, Choices>::new();
        for choice in &choices {
            let rests = families.entry(choice.first()).or_default();
            let rest = choice[choice.len().min(1)..].to_vec();
            rests.extend((!rests.contains(&rest)).then_some(rest));
        }
        let join = |(head, rests): (Option<&Symbol>, Choices)| {
            let Some(&head) = head else { return Some(String::new()) };
            Some(
                format!("{} {}", self.symbol(head)?, group(self.factor(rests)?, ""))
                    .trim()
                    .to_owned(),
            )
        };
        families.into_iter().map(join).collect()
    }

    /// Of two different symbols that start choices with a terminal in common, the outer.
    fn overlapping_head(&self, choices: &Choices) -> Option<NonterminalId> {
        let starts: Vec<_> = choices.iter().map(|choice| self.starts(choice)).collect();
        let mut pairs = (0..choices.len()).flat_map(|one| (0..one).map(move |other| [one, other]));
        let pair = pairs.find(|&[one, other]| {
            choices[one].first() != choices[other].first()
                && starts[one].iter().any(|word| starts[other].contains(word))
        })?;
        let [one, other] = pair.map(|at| choices[at][0]);
        let outer =
            if self.can_start_with(one, other) || other.terminal().is_some() { one } else { other };
        outer.nonterminal()
    }

    fn can_start_with(&self, outer: Symbol, inner: Symbol) -> bool {
        let mut heads: indexmap::IndexSet<Symbol> = [outer].into();
        let mut done = 0;
        while let Some(head) = heads.get_index(done).map(|head| head.nonterminal()) {
            heads.extend(
                head.into_iter().flat_map(|it| self.bodies(it)).filter_map(|it| it.first()),
            );
            done += 1;
        }
        heads.contains(&inner)
    }

    fn starts(&self, symbols: &[Symbol]) -> Vec<Word> {
        let mut words = Vec::new();
        for &symbol in symbols {
            match symbol {
                Symbol::Terminal(id) => words.push(Word::single(id)),
                Symbol::Nonterminal(id) => words.extend(self.first.of(id)),
            }
            if words.extract_if(.., |word| word.is_empty()).count() == 0 {
                break;
            }
        }
        words
    }

    /// With the bodies of `rule` wherever that comes first.
    fn written_out(&self, choices: Choices, rule: NonterminalId) -> Option<Choices> {
        let mut all = Vec::new();
        for choice in choices {
            match choice.strip_prefix(&[Symbol::Nonterminal(rule)]) {
                Some(rest) => all.extend(self.bodies(rule).map(|body| [body, rest].concat())),
                None => all.push(choice),
            }
            spend(&self.work_left, all.len() + all.last().map_or(0, Vec::len))?;
        }
        Some(all)
    }

    fn bodies(&self, rule: NonterminalId) -> impl Iterator<Item = &'w Vec<Symbol>> + use<'w> {
        let grammar = self.grammar;
        grammar.nonterminal(rule).productions.iter().map(|&id| &grammar.production(id).rhs)
    }

    fn each(&self, choices: Choices) -> Option<Vec<String>> {
        choices.iter().map(|choice| self.sequence(choice)).collect()
    }

    fn sequence(&self, symbols: &[Symbol]) -> Option<String> {
        Some(symbols.iter().map(|&it| self.symbol(it)).collect::<Option<Vec<_>>>()?.join(" "))
    }

    fn symbol(&self, symbol: Symbol) -> Option<String> {
        spend(&self.symbols_left, 1)?;
        let Some(id) = symbol.nonterminal().filter(|&id| self.grammar.nonterminal(id).helper)
        else {
            return Some(self.grammar.symbol_name(symbol).to_owned());
        };
        let mark = if self.bodies(id).any(|body| body.last() == Some(&symbol)) { "*" } else { "" };
        let once = |body: &Vec<Symbol>| body.strip_suffix(&[symbol]).unwrap_or(body).to_vec();
        let choices = self.bodies(id).map(once).collect();
        let has_conflict = self.conflicts.iter().any(|conflict| conflict.nonterminal == id);
        Some(group(if has_conflict { self.factor(choices)? } else { self.each(choices)? }, mark))
    }
}

/// One of `choices`, with `mark` after it.
fn group(mut choices: Vec<String>, mark: &str) -> String {
    let can_skip = choices.extract_if(.., |choice| choice.is_empty()).count() > 0;
    let mark = if mark.is_empty() && can_skip { "?" } else { mark };
    match &choices[..] {
        [] => String::new(),
        [only] if mark.is_empty() || !only.contains(' ') => format!("{only}{mark}"),
        _ => format!("({}){mark}", choices.join(" | ")),
    }
}
