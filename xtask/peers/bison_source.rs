//! Writes an llp grammar for bison, production for production.

use llp_grammar::{Associativity, Grammar, NonterminalId, Production, Symbol};

/// What a reduction does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Actions {
    /// Appends the production's number.
    Productions,
    /// Links the children under a new node; a helper hands its children on.
    Tree,
}

/// How `X*` is written. Which of the two bison parses faster depends on the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lists {
    /// `H: X H`, as in llp.
    Right,
    /// `H: H X`, as bison's users write it, which keeps the stack shallow.
    Left,
}

impl Lists {
    /// Whether the productions of `id` differ from llp's.
    pub fn turns(self, grammar: &Grammar, id: NonterminalId) -> bool {
        let (symbol, again) = (grammar.nonterminal(id), Symbol::Nonterminal(id));
        let loops =
            symbol.productions.iter().any(|&p| grammar.production(p).rhs.ends_with(&[again]));
        self == Self::Left && symbol.helper && loops
    }
}

pub fn write(grammar: &Grammar, actions: Actions, lists: Lists) -> String {
    // Raw tokens spare bison a table lookup.
    let mut text = String::from("%define api.pure full\n%define api.token.raw\n");
    text += match actions {
        Actions::Productions => {
            "%define api.value.type {char}\n%parse-param {const uint8_t *next_token} \
             {const uint8_t *end_of_tokens} {PRODUCTION *next_production}\n"
        }
        Actions::Tree => "%define api.value.type {siblings}\n",
    };
    for index in 0..grammar.terminals.len() {
        text += &format!("%token t{index}\n");
    }
    text += &precedence_levels(grammar);
    let finish = if actions == Actions::Productions { "{ FINISH; }" } else { "" };
    text += &format!("%%\ninput: n{} {finish};\n", grammar.start.index());
    for (id, rule) in grammar.live_productions() {
        let mut body: Vec<String> = rule.rhs.iter().map(|&symbol| name(symbol) + " ").collect();
        if lists.turns(grammar, rule.lhs) && !body.is_empty() {
            body.rotate_right(1);
        }
        let level = named_precedence(rule).map(|p| format!("%prec level{} ", p.level));
        // It gives way to a greedy terminal, if that has any precedence.
        let level = level.or((!rule.not_before.is_empty()).then(|| "%prec lowest ".into()));
        let action = match actions {
            Actions::Productions => format!("EMIT({});", id.0),
            Actions::Tree => link_children(grammar, id.0, rule),
        };
        let (lhs, body) = (rule.lhs.index(), body.concat());
        text += &format!("n{lhs}: {body}{}{{ {action} }};\n", level.unwrap_or_default());
    }
    text
}

fn name(symbol: Symbol) -> String {
    match symbol {
        Symbol::Terminal(id) => format!("t{}", id.0),
        Symbol::Nonterminal(id) => format!("n{}", id.0),
    }
}

fn named_precedence(rule: &llp_grammar::Production) -> Option<llp_grammar::Precedence> {
    if let llp_grammar::Rank::Named(precedence) = rule.rank { precedence } else { None }
}

fn precedence_levels(grammar: &Grammar) -> String {
    let of_terminals = grammar.terminals.iter().filter_map(|terminal| terminal.precedence);
    let of_rules = grammar.productions.iter().filter_map(named_precedence);
    let mut levels: Vec<_> = of_terminals.chain(of_rules).collect();
    levels.sort_by_key(|precedence| precedence.level);
    levels.dedup();
    let mut text = String::from("%precedence lowest\n");
    for precedence in levels {
        text += match precedence.associativity {
            Associativity::Left => "%left",
            Associativity::Right => "%right",
            Associativity::NonAssociative => "%nonassoc",
            Associativity::Unspecified => "%precedence",
        };
        for (index, terminal) in grammar.terminals.iter().enumerate() {
            if terminal.precedence == Some(precedence) {
                text += &format!(" t{index}");
            }
        }
        text += &format!(" level{}\n", precedence.level);
    }
    text
}

fn link_children(grammar: &Grammar, production: u32, rule: &Production) -> String {
    let first = if rule.rhs.is_empty() { "NO_SIBLINGS" } else { "$1" };
    let children =
        (2..=rule.rhs.len()).fold(first.to_owned(), |list, at| format!("join({list}, ${at})"));
    if grammar.nonterminal(rule.lhs).helper {
        format!("$$ = {children};")
    } else {
        format!("$$ = branch({production}, {children});")
    }
}
