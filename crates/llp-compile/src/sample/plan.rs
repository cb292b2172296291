//! A grammar arranged for drawing: which bodies to pick from freely, to finish, and to grow.

use std::collections::VecDeque;

use llp_grammar::{
    Grammar, NameRole, NonterminalId, Production, Shortest, Symbol, TerminalId, index_type,
};
use llp_tables::graph;

use super::spelling::Spellings;
use super::{DEFAULT_DEPTH, Error, Format, MAX_DEPTH, Options};

const MAX_SHORTEST_TOKENS: u64 = 1 << 22;
/// An alternative this many tokens longer than the shortest is never picked.
const MAX_EXCESS_TOKENS: u64 = 1 << 14;
/// After this many rounds of breaking cycles, all rules that are still in one count as levels.
const MAX_LEVEL_ROUNDS: usize = 16;

index_type!(BodyId);

#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub symbol: Symbol,
    /// It can lead back to the rule that holds it.
    pub recurs: bool,
    /// It recurs, and more follows it.
    pub nests: bool,
    /// A later nonterminal of the body wants some of the choices too.
    pub shares: bool,
}

#[derive(Default)]
pub(super) struct Rule {
    /// A body is listed more often to make it more likely.
    pub free: Vec<BodyId>,
    /// Those that do not recur, or else the shortest.
    pub finishing: Vec<BodyId>,
    pub shortest: BodyId,
    pub least_tokens: u64,
    /// The bodies that carry the spine on, each with the slot that does.
    pub growing: Vec<(BodyId, usize)>,
    /// Coming back here by nesting is one level of depth.
    pub is_level: bool,
}

pub(super) struct Plan {
    pub start: NonterminalId,
    pub rules: Vec<Rule>,
    pub bodies: Vec<Vec<Slot>>,
    pub depth: u32,
}

/// A rule uses another, at a slot of one of its bodies.
#[derive(Clone, Copy)]
struct Use {
    from: usize,
    to: usize,
    body: BodyId,
    slot: usize,
    is_last: bool,
}

impl Plan {
    pub fn new(
        original: &Grammar,
        spellings: &Spellings<'_>,
        options: &Options,
    ) -> Result<Self, Error> {
        let (grammar, shortest) = usable(original, spellings, options.format)?;
        let count = grammar.nonterminals.len();
        let mut uses = Vec::new();
        for (body, rule) in grammar.productions.iter().enumerate() {
            for (slot, symbol) in rule.rhs.iter().enumerate() {
                let (from, body, is_last) =
                    (rule.lhs.index(), BodyId::new(body), slot + 1 == rule.rhs.len());
                uses.extend(symbol.nonterminal().map(|to| Use {
                    from,
                    to: to.index(),
                    body,
                    slot,
                    is_last,
                }));
            }
        }
        let plain = |&symbol: &Symbol| Slot { symbol, recurs: false, nests: false, shares: false };
        let mut bodies: Vec<Vec<Slot>> =
            grammar.productions.iter().map(|rule| rule.rhs.iter().map(plain).collect()).collect();
        for body in &mut bodies {
            let last = body.iter().rposition(|slot| slot.symbol.nonterminal().is_some());
            body[..last.unwrap_or(0)].iter_mut().for_each(|slot| slot.shares = true);
        }
        let cyclic = on_cycles(count, uses.clone(), |_| true);
        for usage in &cyclic {
            let slot = &mut bodies[usage.body.index()][usage.slot];
            (slot.recurs, slot.nests) = (true, !usage.is_last);
        }
        let mut rules: Vec<Rule> = (0..count).map(|_| Rule::default()).collect();
        for (id, (production, body)) in grammar.productions.iter().zip(&bodies).enumerate() {
            let (rule, id) = (&mut rules[production.lhs.index()], BodyId::new(id));
            rule.free.extend(std::iter::repeat_n(id, if body.is_empty() { 1 } else { 3 }));
            rule.finishing.extend(body.iter().all(|slot| !slot.recurs).then_some(id));
        }
        for (index, rule) in rules.iter_mut().enumerate() {
            rule.shortest = BodyId(shortest.production[index].0);
            rule.least_tokens = shortest.length[index];
            rule.finishing.extend(rule.finishing.is_empty().then_some(rule.shortest));
        }
        let mut plan = Self { start: grammar.start, rules, bodies, depth: DEFAULT_DEPTH };
        plan.mark_levels(cyclic.clone());
        let tails = cyclic.iter().copied().filter(|usage| usage.is_last).collect();
        if !plan.grow_by(&on_cycles(count, tails, |usage| usage.slot > 0), &uses) {
            plan.grow_by(&on_cycles(count, cyclic, |usage| !usage.is_last), &uses);
            plan.depth = MAX_DEPTH;
        }
        plan.depth = options.depth.unwrap_or(plan.depth);
        Ok(plan)
    }

    /// Marks few rules, but one on every cycle that nests, so that a level is what a reader would
    /// call one: a pair of brackets rather than each rule between them.
    fn mark_levels(&mut self, mut uses: Vec<Use>) {
        for round in 0..=MAX_LEVEL_ROUNDS {
            uses = on_cycles(self.rules.len(), uses, |usage| !usage.is_last);
            let component = components(self.rules.len(), &uses);
            let mut broken = vec![false; self.rules.len()];
            uses.sort_by_key(|usage| usage.from);
            for usage in &uses {
                let is_first = !std::mem::replace(&mut broken[component[usage.from]], true);
                self.rules[usage.from].is_level |= is_first || round == MAX_LEVEL_ROUNDS;
            }
            uses.retain(|usage| !self.rules[usage.to].is_level);
        }
    }

    /// Leads the spine round the nearest of `loops`, and says whether the start can reach one.
    fn grow_by(&mut self, loops: &[Use], uses: &[Use]) -> bool {
        let mut users = vec![Vec::new(); self.rules.len()];
        uses.iter().for_each(|usage| users[usage.to].push(usage));
        self.rules.iter_mut().for_each(|rule| rule.growing.clear());
        let mut distance = vec![None; self.rules.len()];
        let mut pending = VecDeque::new();
        for usage in loops {
            self.rules[usage.from].growing.push((usage.body, usage.slot));
            pending.extend(distance[usage.from].replace(0).is_none().then_some((usage.from, 0)));
        }
        while let Some((rule, steps)) = pending.pop_front() {
            for usage in &users[rule] {
                let known = *distance[usage.from].get_or_insert_with(|| {
                    pending.push_back((usage.from, steps + 1));
                    steps + 1
                });
                if known == steps + 1 {
                    self.rules[usage.from].growing.push((usage.body, usage.slot));
                }
            }
        }
        distance[self.start.index()].is_some()
    }
}

fn components(count: usize, uses: &[Use]) -> Vec<usize> {
    let mut edges = vec![Vec::new(); count];
    uses.iter().for_each(|usage| edges[usage.from].push(usage.to));
    graph::components(&edges)
}

/// The uses inside those groups of mutually recursive rules that have a `wanted` one.
fn on_cycles(count: usize, mut uses: Vec<Use>, wanted: impl Fn(&Use) -> bool) -> Vec<Use> {
    let component = components(count, &uses);
    uses.retain(|usage| component[usage.from] == component[usage.to]);
    let mut kept = vec![false; count];
    uses.iter().filter(|usage| wanted(usage)).for_each(|usage| kept[component[usage.from]] = true);
    uses.retain(|usage| kept[component[usage.from]]);
    uses
}

/// The productions that can be written out, with left-recursive lists turned to the right.
/// The `productions` of the nonterminals are not kept up.
fn usable(
    original: &Grammar,
    spellings: &Spellings<'_>,
    format: Format,
) -> Result<(Grammar, Shortest), Error> {
    let mut grammar = original.clone();
    let is_mute = |id: TerminalId| !spellings.can_spell(id);
    // A name that the text defines would change the terminal of a later one spelled alike.
    let roles = original.names.as_ref().filter(|_| format == Format::Text).map(|n| &n.roles);
    let defines = |id| roles.is_some_and(|roles| roles.get(&id) == Some(&NameRole::Define));
    grammar.productions.retain(|rule| {
        !defines(rule.lhs) && !rule.rhs.iter().filter_map(|symbol| symbol.terminal()).any(is_mute)
    });
    turn_lists(&mut grammar);

    let shortest = Shortest::new(&grammar);
    let mut length = vec![None; grammar.nonterminals.len()];
    shortest.order.iter().for_each(|id| length[id.index()] = Some(shortest.length[id.index()]));
    match length[grammar.start.index()] {
        Some(..=MAX_SHORTEST_TOKENS) => {}
        Some(_) => return Err(Error::TooLong),
        None => {
            let used = original.live_productions().flat_map(|(_, rule)| &rule.rhs);
            let mute = used.filter_map(|symbol| symbol.terminal()).find(|&id| is_mute(id));
            let name = mute.map_or("a defined name", |id| original.terminal_name(id));
            return Err(Error::NoText(name.to_owned()));
        }
    }
    grammar.productions.retain(|rule| {
        let mut lengths =
            rule.rhs.iter().map(|s| s.nonterminal().map_or(Some(1), |id| length[id.index()]));
        let total = lengths.try_fold(0_u64, |sum, length| Some(sum.saturating_add(length?)));
        total
            .zip(length[rule.lhs.index()])
            .is_some_and(|(total, least)| total - least <= MAX_EXCESS_TOKENS)
    });
    let shortest = Shortest::new(&grammar);
    Ok((grammar, shortest))
}

/// `A -> A x | y` becomes `A -> y R`, `R -> x R | ε`, which needs no stack to grow.
fn turn_lists(grammar: &mut Grammar) {
    let is_list = |rule: &Production| rule.rhs.first() == Some(&Symbol::Nonterminal(rule.lhs));
    let mut rest_of = vec![None; grammar.nonterminals.len()];
    let mut ends = Vec::new();
    for rule in grammar.productions.iter().filter(|rule| is_list(rule)) {
        rest_of[rule.lhs.index()].get_or_insert_with(|| {
            let lhs = NonterminalId::new(grammar.nonterminals.len());
            let mut twin = grammar.nonterminals[rule.lhs.index()].clone();
            twin.productions.clear();
            grammar.nonterminals.push(twin);
            ends.push(Production { lhs, rhs: Vec::new(), ..rule.clone() });
            lhs
        });
    }
    for rule in &mut grammar.productions {
        let Some(rest) = rest_of[rule.lhs.index()] else { continue };
        if is_list(rule) {
            rule.rhs.remove(0);
            rule.lhs = rest;
        }
        rule.rhs.push(Symbol::Nonterminal(rest));
    }
    grammar.productions.append(&mut ends);
}
