//! `llp-gen show`: the sets and tables of a grammar.

mod automata;
mod paths;

use std::io::Write;

use anyhow::Result;
use llp_compile::{Options, Window, likely_window, llp_window};
use llp_grammar::{Diagnostic, Grammar, Method, NonterminalId, ProductionId};
use llp_tables::{Budget, Exceeded, Goal, Items, LlTable, LlpTable, Sets, Word};
use serde_json::Value;

use crate::generator::args::{GrammarArgs, What};
use crate::generator::messages::{self, Refused};
use crate::generator::rows::{Printer, symbols, terminals};

pub fn run(what: What, args: &GrammarArgs, out: &mut dyn Write) -> Result<()> {
    let source = messages::load(&args.grammar, &args.settings)?;
    let grammar = llp_compile::read_as_compiled(&source, &args.options())
        .map_err(|fault| Refused::new(&source, fault))?;
    let view = View { grammar: &grammar, options: args.options(), budget: Budget::default() };
    let printer = &mut Printer { out, json: args.json };
    let method = view.options.named_method(&grammar);
    match what {
        What::Terminals => view.terminals(printer),
        What::Productions => view.productions(printer),
        What::Paths => Ok(paths::print(&grammar, printer)?),
        What::First | What::Follow | What::Last | What::Before => view.sets(what, printer),
        What::Ll => view.ll(printer),
        What::Items => view.items(printer),
        What::Psls => view.psls(printer),
        What::Table => match method {
            Some(Method::Nested) => view.nested_table(printer),
            Some(Method::Ll) => view.ll(printer),
            Some(method) if method.is_lr() => view.lr_table(printer),
            _ => view.table(printer),
        },
        What::States if method == Some(Method::Nested) => view.nested_states(printer),
        What::States => view.lr_states(printer),
    }
}

struct View<'g> {
    grammar: &'g Grammar,
    options: Options,
    budget: Budget,
}

impl<'g> View<'g> {
    fn or_refuse<T>(&self, result: Result<T, llp_compile::Failure>) -> Result<T, Refused> {
        result.map_err(|failure| Refused::new(&self.grammar.source, failure))
    }

    fn within_limits<T>(&self, result: Result<T, Exceeded>) -> Result<T, Refused> {
        self.or_refuse(result.map_err(|exceeded| exceeded.diagnostic(self.grammar).into()))
    }

    fn window(&self) -> Result<Window, Refused> {
        self.or_refuse(likely_window(self.grammar, &self.options))
    }

    fn word(&self, word: Word) -> Value {
        terminals(self.grammar, word.terminals())
    }

    fn name(&self, id: NonterminalId) -> Value {
        self.grammar.nonterminal(id).name.as_str().into()
    }

    fn nonterminals(&self) -> impl Iterator<Item = NonterminalId> {
        let all = (0..self.grammar.nonterminals.len()).map(NonterminalId::new);
        all.filter(|&id| self.grammar.nonterminal(id).reachable)
    }

    fn terminals(&self, printer: &mut Printer<'_>) -> Result<()> {
        let mut written = vec![None; self.grammar.terminals.len()];
        for pattern in &self.grammar.patterns {
            if let Some(id) = pattern.terminal {
                written[id.index()] = self.grammar.source.text().get(pattern.span.range());
            }
        }
        let rows = self.grammar.terminals.iter().zip(written).enumerate();
        let rows = rows.map(|(number, (terminal, pattern))| {
            [number.into(), terminal.name.as_str().into(), pattern.into()]
        });
        Ok(printer.print(["number", "name", "pattern"], rows)?)
    }

    fn productions(&self, printer: &mut Printer<'_>) -> Result<()> {
        let grammar = self.grammar;
        let rows = grammar.productions.iter().enumerate().map(|(number, rule)| {
            let node = (!grammar.nonterminal(rule.lhs).helper)
                .then(|| grammar.node_name(ProductionId::new(number)));
            [number.into(), node.into(), self.name(rule.lhs), symbols(grammar, &rule.rhs)]
        });
        Ok(printer.print(["number", "node", "lhs", "rhs"], rows)?)
    }

    fn sets(&self, what: What, printer: &mut Printer<'_>) -> Result<()> {
        let (grammar, budget, Window { q, k }) = (self.grammar, self.budget, self.window()?);
        let backwards = matches!(what, What::Last | What::Before);
        let mut sets = if backwards {
            Sets::last(grammar, q, budget)
        } else {
            Sets::first(grammar, k, budget)
        };
        if matches!(what, What::Follow | What::Before) {
            sets = sets.and_then(|inner| inner.around(grammar, budget));
        }
        let sets = self.within_limits(sets)?;
        let rows = self.nonterminals().flat_map(|id| {
            let mut words: Vec<Word> = sets
                .of(id)
                .iter()
                .map(|&word| if backwards { word.reversed() } else { word })
                .collect();
            words.sort_unstable();
            words.into_iter().map(move |word| [self.name(id), self.word(word)])
        });
        Ok(printer.print(["nonterminal", "word"], rows)?)
    }

    fn ll_table(&self, k: usize) -> Result<LlTable, Refused> {
        let first = Sets::first(self.grammar, k, self.budget);
        self.within_limits(first.and_then(|first| LlTable::new(self.grammar, &first, self.budget)))
    }

    fn ll(&self, printer: &mut Printer<'_>) -> Result<()> {
        let ll = self.ll_table(self.window()?.k)?;
        if ll.conflicts().next().is_some() {
            let message =
                format!("the grammar is not LL({}), so some lookaheads have several rows", ll.k());
            messages::report_plain(Diagnostic::warning(message));
        }
        let rows =
            self.nonterminals().flat_map(|id| ll.row(id).iter().map(move |entry| (id, entry)));
        let rows = rows.map(|(id, &(word, production))| {
            let rhs = symbols(self.grammar, &self.grammar.production(production).rhs);
            [self.name(id), self.word(word), production.0.into(), rhs]
        });
        Ok(printer.print(["nonterminal", "lookahead", "production", "rhs"], rows)?)
    }

    fn collection(&self, window: Window, goal: Goal) -> Result<Items<'g>, Refused> {
        let (grammar, budget) = (self.grammar, self.budget);
        let last = self.within_limits(Sets::last(grammar, window.q, budget))?;
        let first = self.within_limits(Sets::first(grammar, window.k, budget))?;
        let items = self.within_limits(Items::new(grammar, &last, &first, budget, goal))?;
        if !items.is_llp() {
            let message = format!(
                "the grammar is not {window}, so the list may stop after its first conflicts"
            );
            messages::report_plain(Diagnostic::warning(message));
        }
        Ok(items)
    }

    fn items(&self, printer: &mut Printer<'_>) -> Result<()> {
        let grammar = self.grammar;
        let items = self.collection(self.window()?, Goal::Listing)?;
        let rows = items.listed().flat_map(|item| {
            // Without a production, the LR item's form leaves `⊢` out of its count.
            let dot = item.dot - usize::from(item.production.is_none());
            let shown = llp_lr::Item { production: item.production, dot, lookaheads: Vec::new() }
                .show(grammar);
            let (lookahead, prefix) = (self.word(item.lookahead), symbols(grammar, &item.prefix));
            item.lookbacks.into_iter().map(move |lookback| {
                let production = item.production.map(|id| id.0).into();
                [
                    production,
                    shown.as_str().into(),
                    self.word(lookback),
                    lookahead.clone(),
                    prefix.clone(),
                ]
            })
        });
        Ok(printer.print(["production", "item", "lookback", "lookahead", "prefix"], rows)?)
    }

    fn psls(&self, printer: &mut Printer<'_>) -> Result<()> {
        let items = self.collection(self.window()?, Goal::Causes)?;
        let all = items.psls();
        let rows = all.chunk_by(|one, other| one.0 == other.0).map(|group| {
            let prefixes = group.iter().map(|&(_, id)| symbols(self.grammar, &items.prefix(id)));
            [self.word(group[0].0.lookback), self.word(group[0].0.lookahead), prefixes.collect()]
        });
        Ok(printer.print(["lookback", "lookahead", "prefixes"], rows)?)
    }

    fn table(&self, printer: &mut Printer<'_>) -> Result<()> {
        let grammar = self.grammar;
        let window = self.or_refuse(llp_window(grammar, &self.options))?;
        let (ll, items) = (self.ll_table(window.k)?, self.collection(window, Goal::Verdict)?);
        let table =
            self.within_limits(LlpTable::new(grammar, window.q, &ll, &items, self.budget))?;
        let rows = table.entries.iter().map(|entry| {
            let step = &table.steps[entry.step];
            let (lookback, lookahead) =
                (self.word(entry.pair.lookback), self.word(entry.pair.lookahead));
            let productions = step.productions.iter().map(|id| id.0).collect();
            [
                lookback,
                lookahead,
                symbols(grammar, &step.pop),
                symbols(grammar, &step.push),
                productions,
            ]
        });
        Ok(printer.print(["lookback", "lookahead", "pop", "push", "productions"], rows)?)
    }
}
