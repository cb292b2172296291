//! `llp-gen check`: which method a grammar fits and why, or its conflicts.

use std::io::Write;

use crate::escape::json_line;
use anyhow::Result;
use llp_compile::{
    Compiled, Conflict, Example, Options, Parser, Verdict, WayToGpu, compile, overlaps, way_to_gpu,
};
use llp_grammar::{Diagnostic, Dialect, Grammar, Method, Parameter, Source, TerminalId, printable};
use llp_lr::class_name;
use llp_tables::{Role, Selector};
use serde_json::{Value, json};

use crate::generator::args::GrammarArgs;
use crate::generator::messages::{self, Refused};
use crate::generator::rows::terminals;

pub fn run(args: &GrammarArgs, out: &mut dyn Write) -> Result<()> {
    let options = args.options();
    let compiled = messages::load(&args.grammar, &args.settings).and_then(|source| {
        compile(&source, &options).map_err(|failure| Refused::new(&source, failure))
    });
    let mut compiled = match compiled {
        Ok(compiled) => compiled,
        Err(refused) => {
            if let Some(verdict) = refused.failure.verdict() {
                messages::report(&refused.source, &verdict.grammar.warnings);
            }
            if args.json {
                // The status must tell of the grammar, even if the reader has gone.
                let _ = write!(out, "{}", json_line(&refusal_json(&refused)));
            }
            return Err(refused.into());
        }
    };
    compiled.grammar.warnings.extend(window_passed_over(&compiled));
    compiled.grammar.warnings.extend(overlaps(&compiled.grammar));
    messages::report(&compiled.grammar.source, &compiled.grammar.warnings);
    let shown =
        if args.json { json_line(&fit_json(&compiled)) } else { fit_text(&compiled, &options) };
    Ok(writeln!(out, "{}", printable(shown.trim_end()))?)
}

/// A file that states a window is meant to be LLP, so going on to another method is news.
fn window_passed_over(compiled: &Compiled) -> Option<Diagnostic> {
    let params = compiled.grammar.params;
    compiled.note.as_ref()?;
    params.lookback.or(params.lookahead)?;
    let message = match compiled.grammar.source.dialect() {
        Dialect::Alpacc => "the grammar is not LLP at the window that alpacc would use",
        _ => "the grammar is not LLP at the window in its `params`",
    };
    let warning =
        Diagnostic::warning(format!("{message}, so it gets the {} method", compiled.method));
    Some(warning.help("`--method llp` shows the conflicts, and any window that fits"))
}

fn brackets(compiled: &Compiled, wanted: Role) -> Vec<TerminalId> {
    let Parser::Ll(tables) = &compiled.parser else { return Vec::new() };
    let Selector::Nested { roles, .. } = &tables.machine.selector else { return Vec::new() };
    (0..compiled.grammar.terminals.len())
        .filter(|&at| roles[at] == wanted)
        .map(TerminalId::new)
        .collect()
}

fn weakest_lr(compiled: &Compiled) -> Option<Method> {
    if !compiled.method.is_lr() || compiled.note.is_some() {
        return compiled.method.is_lr().then_some(compiled.method);
    }
    let weakest = llp_lr::build(&compiled.grammar, None, llp_lr::Options::default());
    weakest.ok().map(|tables| tables.method())
}

/// The ll method has none.
fn states(compiled: &Compiled) -> Option<usize> {
    match &compiled.parser {
        Parser::Ll(tables) => Some(tables.machine.states()),
        Parser::Lr(tables) => Some(tables.state_count()),
        Parser::Serial(..) => None,
    }
}

/// For a grammar that got a method for the CPU unasked.
fn rewrite(compiled: &Compiled) -> Option<WayToGpu> {
    compiled.note.as_ref().filter(|_| !compiled.method.runs_on_gpu())?;
    way_to_gpu(&compiled.grammar)
}

fn rewrite_text(WayToGpu { rules, unused, class }: WayToGpu) -> String {
    let rules: String = rules.iter().map(|rule| format!("\n    {rule}")).collect();
    let unused = match &unused[..] {
        [] => String::new(),
        names => format!("\n  unused   after that: {}", names.join(", ")),
    };
    format!(
        "in place of the rules with their names, these make it {class}, which runs on the GPU{rules}{unused}"
    )
}

fn reason(compiled: &Compiled, options: &Options) -> String {
    let params = compiled.grammar.params;
    let has_flags = options.lookback.is_some() || options.lookahead.is_some();
    let is_searched = options.lookback.or(params.lookback).is_none()
        || options.lookahead.or(params.lookahead).is_none();
    let reason = match &compiled.note {
        Some(note) => note,
        None if compiled.method == Method::Llp && is_searched => "the smallest window that fits",
        None if has_flags || options.method.is_some() => "the command line asks for it",
        None if compiled.grammar.lexer_only => "the file has only tokens",
        None if compiled.grammar.source.dialect() == Dialect::Alpacc => {
            "the window that alpacc would use"
        }
        None if params != Default::default() => "the file asks for it",
        None => "a `names` block needs an LR method",
    };
    reason.to_owned()
}

fn fit_text(compiled: &Compiled, options: &Options) -> String {
    let Compiled { grammar, method, .. } = compiled;
    let class = match compiled.lookback {
        Some(q) => format!("LLP({q},{})", compiled.lookahead),
        None if method.is_lr() => class_name(*method).to_owned(),
        None if *method == Method::Nested => format!("nested LL({})", compiled.lookahead),
        None => format!("LL({})", compiled.lookahead),
    };
    let backends = if method.runs_on_gpu() { "every backend" } else { "the CPU" };
    let mut lines = vec![
        ("method", format!("{method}, which runs on {backends}")),
        ("why", reason(compiled, options)),
    ];
    if *method == Method::Nested {
        let show = |role| match &brackets(compiled, role)[..] {
            [] => "none".to_owned(),
            ids => grammar.show_terminals(ids),
        };
        lines.extend([("openers", show(Role::Opener)), ("closers", show(Role::Closer))]);
    }
    if let Some(weakest) = weakest_lr(compiled) {
        lines.push((
            "weakest",
            format!("{} is the weakest LR class that fits", class_name(weakest)),
        ));
    }
    let counts = [(grammar.terminals.len(), "terminal"), (grammar.productions.len(), "production")];
    let parser = states(compiled).map(|count| (count, "parser state"));
    let lexer = compiled.lexer.as_ref().map(|lexer| (lexer.dfa.states(), "lexer state"));
    let counted = |(count, unit)| format!("{count} {unit}{}", if count == 1 { "" } else { "s" });
    lines.push((
        "size",
        counts.into_iter().chain(parser).chain(lexer).map(counted).collect::<Vec<_>>().join(", "),
    ));
    if grammar.has_merged_helpers {
        lines.push(("helpers", "merged where those of one rule were in conflict".to_owned()));
    }
    let settings = grammar.parameters.iter().map(|it| format!("{} = {}", it.name, it.value.show()));
    lines.extend(settings.reduce(|all, next| format!("{all}, {next}")).map(|all| ("--set", all)));
    lines.extend(rewrite(compiled).map(|way| ("rewrite", rewrite_text(way))));
    let details: String = lines.iter().map(|(key, text)| format!("\n  {key:9}{text}")).collect();
    format!("{} is {class}{details}", grammar.source.name())
}

fn fit_json(compiled: &Compiled) -> Value {
    let grammar = &compiled.grammar;
    let side = |role| terminals(grammar, brackets(compiled, role));
    let is_nested = compiled.method == Method::Nested;
    let mut fields = json!({
        "fits": true,
        "method": compiled.method.name(),
        "q": compiled.lookback,
        "k": compiled.lookahead,
        "conflicts": [],
        "note": compiled.note,
        "brackets": is_nested.then(|| json!({"openers": side(Role::Opener), "closers": side(Role::Closer)})),
        "weakest_lr": weakest_lr(compiled).map(Method::name),
        "terminals": grammar.terminals.len(),
        "productions": grammar.productions.len(),
        "states": states(compiled),
        "warnings": diagnostics_json(&grammar.source, &grammar.warnings),
    });
    for Parameter { name, value, .. } in &grammar.parameters {
        fields["parameters"][name] = match value {
            llp_grammar::Value::Truth(truth) => (*truth).into(),
            llp_grammar::Value::Text(text) => String::from_utf8_lossy(text).into(),
        };
    }
    if let Some(WayToGpu { rules, unused, class }) = rewrite(compiled) {
        fields["rewrite"] = json!({"rules": rules, "unused": unused, "class": class});
    }
    fields
}

fn refusal_json(Refused { source, failure }: &Refused) -> Value {
    let Some(Verdict { grammar, method, window, conflicts, unlisted, alternative, advice }) =
        failure.verdict()
    else {
        let errors = diagnostics_json(source, failure.diagnostics());
        return json!({"fits": false, "method": null, "q": null, "k": null, "conflicts": [], "errors": errors});
    };
    json!({
        "fits": false,
        "method": method.name(),
        "q": window.map(|window| window.q),
        "k": window.map_or(1, |window| window.k),
        "conflicts": conflicts.iter().map(|conflict| conflict_json(grammar, conflict)).collect::<Value>(),
        "unlisted": unlisted,
        "alternative": alternative.map(|(method, window)| {
            json!({"method": method.name(), "q": window.map(|w| w.q), "k": window.map_or(1, |w| w.k)})
        }),
        "advice": advice,
        "warnings": diagnostics_json(source, &grammar.warnings),
    })
}

fn conflict_json(grammar: &Grammar, conflict: &Conflict) -> Value {
    let names = |ids: &[TerminalId]| terminals(grammar, ids.iter().copied());
    let example =
        |found: &Example| json!({"before": names(&found.before), "after": names(&found.after)});
    let mut value = diagnostic_json(&grammar.source, &conflict.diagnostic);
    value["kind"] = conflict.kind.name().into();
    value["lookback"] = names(&conflict.lookback);
    value["lookahead"] = names(&conflict.lookahead);
    value["productions"] = conflict.productions.iter().map(|id| id.0).collect();
    value["examples"] = conflict.examples.iter().map(example).collect();
    value
}

fn diagnostics_json(source: &Source, diagnostics: &[Diagnostic]) -> Value {
    diagnostics.iter().map(|diagnostic| diagnostic_json(source, diagnostic)).collect()
}

fn diagnostic_json(source: &Source, diagnostic: &Diagnostic) -> Value {
    let labels = diagnostic.labels.iter().map(|label| {
        let (line, column) = source.position(label.span.start);
        json!({"line": line, "column": column, "text": label.text})
    });
    json!({
        "message": diagnostic.message,
        "labels": labels.collect::<Value>(),
        "notes": diagnostic.notes,
        "help": diagnostic.help,
    })
}
