//! Explains why an LL(k) grammar does not fit the nested method.

use llp_grammar::{Diagnostic, Grammar, Symbol};
use llp_tables::Exceeded;
use llp_tables::nested::Refusal;

use super::{Causes, Conflict, ConflictKind, brief};

pub(super) fn cause(grammar: &Grammar, refusal: &Refusal) -> Result<Causes, Exceeded> {
    let conflict = match *refusal {
        Refusal::Budget(ref exceeded) => return Err(exceeded.clone()),
        Refusal::Recursion { production, position, gave_up } => {
            let rule = grammar.production(production);
            let (outer, inner) =
                (&grammar.nonterminal(rule.lhs).name, grammar.symbol_name(rule.rhs[position]));
            let rest = brief(&grammar.show_symbols(&rule.rhs[position + 1..]));
            let way = if outer == inner {
                "recurs".to_owned()
            } else {
                format!("leads back to `{outer}`")
            };
            let mut fault = Diagnostic::error(format!("not nested: `{outer}` recurses outside brackets"))
                .at(rule.span, format!("`{inner}` {way} while `{rest}` waits on the stack"))
                .note("a bracket is a token that opens, or one that closes, wherever it is used")
                .help(format!("enclose `{inner}` in tokens that are used only as brackets, or make it the last symbol"));
            if gave_up {
                fault = fault.help("the search for brackets reached its limit; declare any that it missed in a `brackets` block");
            }
            Conflict::new(ConflictKind::Recursion, vec![production], fault)
        }
        Refusal::Unbalanced(production) => {
            let rule = grammar.production(production);
            let name = &grammar.nonterminal(rule.lhs).name;
            let mut fault =
                Diagnostic::error(format!("not nested: the brackets of `{name}` do not balance"))
                    .at(rule.span, "this opens or closes a bracket too many");
            for &(opener, closer, span) in &grammar.brackets {
                if rule.rhs.iter().any(|s| s.terminal().is_some_and(|t| t == opener || t == closer))
                {
                    fault = fault.at(span, "declared here");
                    break;
                }
            }
            let help = "a declared bracket cannot be used as a plain token as well";
            Conflict::new(ConflictKind::Brackets, vec![production], fault.help(help))
        }
        Refusal::Trailing { closer, production } => {
            let name = grammar.terminal_name(closer);
            let rule =
                &grammar.nonterminal(grammar.written_in(grammar.production(production).lhs)).name;
            let fault = Diagnostic::error(format!(
                "not nested: more follows a {name} in `{rule}`, apart from its opener"
            ))
            .at(
                grammar.production(production).span,
                format!("what comes after {name} depends on the choice here"),
            )
            .note("after a closer, the parser goes on as it had decided to at the opener")
            .help(format!("write the opener, its {name} and what follows in one alternative"));
            Conflict::new(ConflictKind::Brackets, vec![production], fault)
        }
        Refusal::Stray(terminal) => {
            let name = grammar.terminal_name(terminal);
            let mut fault = Diagnostic::error(format!(
                "not nested: the bracket {name} does not always pair up"
            ));
            let declared =
                grammar.brackets.iter().filter(|pair| pair.0 == terminal || pair.1 == terminal);
            for &(_, _, span) in declared.take(2) {
                fault = fault.at(span, "declared here");
            }
            let users = grammar
                .live_productions()
                .filter(|(_, rule)| rule.rhs.contains(&Symbol::Terminal(terminal)));
            let users: Vec<_> = users.map(|(id, _)| id).take(2).collect();
            for &id in &users {
                fault = fault.at(grammar.production(id).span, "used here");
            }
            let help =
                "a token either opens or closes; write each opener in one rule with its closer";
            Conflict::new(ConflictKind::Brackets, users, fault.help(help))
        }
    };
    Ok(Causes { listed: vec![conflict], unlisted: 0 })
}
