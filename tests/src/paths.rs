//! What paths find, by a naive walk over a whole tree.

use std::collections::BTreeSet;
use std::fmt;

use llp::{Cursor, NodeKind};
use llp_grammar::{Grammar, Keyed, KindId, Kinds, ProductionId, Symbol};
use serde_json::json;

use crate::nested::{Datum, Shape};

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Name(String),
    Key(String),
    EveryKey,
    KeyBelow(String),
    Items(Option<usize>),
    Filter(Path, String),
}

impl Step {
    pub fn makes_list(&self) -> bool {
        matches!(self, Self::Items(None) | Self::EveryKey)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Path(pub Vec<Step>);

impl fmt::Display for Path {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if self.0.is_empty() { "." } else { "" })?;
        self.0.iter().enumerate().try_for_each(|(index, step)| match step {
            Step::Name(name) => write!(out, "{}{name}", if index == 0 { "" } else { "/" }),
            Step::Key(key) => write!(out, ".{}", json!(key)),
            Step::EveryKey => write!(out, ".*"),
            Step::KeyBelow(key) => write!(out, "..{}", json!(key)),
            Step::Items(None) => write!(out, "[]"),
            Step::Items(Some(index)) => write!(out, "[{index}]"),
            Step::Filter(path, text) => write!(out, "[{path}=={}]", json!(text)),
        })
    }
}

/// A node that a path has found.
#[derive(Clone)]
pub struct Hit<'t> {
    pub node: Cursor<'t>,
    /// Among those that the last step found under one node.
    ordinal: usize,
    pub key: Option<String>,
    /// The nearest levels above it, from the top.
    pub levels: Vec<Hit<'t>>,
}

impl<'t> From<Cursor<'t>> for Hit<'t> {
    fn from(node: Cursor<'t>) -> Self {
        Self { node, ordinal: 0, key: None, levels: Vec::new() }
    }
}

/// The only quotes and escapes that it knows are those of JSON.
pub struct Walk<'w> {
    pub grammar: &'w Grammar,
    pub text: &'w str,
}

/// The first nodes on each way down that are `wanted`, going only through those that are `open`.
fn outermost<'t>(
    nodes: impl Iterator<Item = Cursor<'t>>,
    wanted: impl Fn(Cursor<'t>) -> bool,
    open: impl Fn(Cursor<'t>) -> bool,
) -> Vec<Cursor<'t>> {
    let (mut found, mut pending): (_, Vec<_>) = (Vec::new(), nodes.collect());
    pending.reverse();
    while let Some(node) = pending.pop() {
        if wanted(node) {
            found.push(node);
        } else if open(node) {
            pending.extend(node.children().collect::<Vec<_>>().into_iter().rev());
        }
    }
    found
}

impl Walk<'_> {
    fn kind(&self, node: Cursor<'_>) -> KindId {
        match node.kind() {
            NodeKind::Rule(production) => KindId(production.0),
            NodeKind::Token(terminal) => KindId(self.grammar.productions.len() as u32 + terminal.0),
        }
    }

    fn has_name(&self, node: Cursor<'_>, name: &str) -> bool {
        let rule = self.grammar.productions.get(self.kind(node).index());
        node.name() == name || rule.is_some_and(|it| self.grammar.nonterminal(it.lhs).name == name)
    }

    fn keyed(&self, node: Cursor<'_>) -> Option<&Keyed> {
        self.grammar.meanings.keyed.get(&ProductionId(self.kind(node).0))
    }

    fn items(&self, kind: KindId) -> Option<&Kinds> {
        self.grammar.meanings.lists.get(&ProductionId(kind.0))
    }

    /// What the only child can be, if every node of this kind has exactly one.
    fn wrapped(&self, kind: KindId) -> Option<Vec<KindId>> {
        match self.grammar.productions.get(kind.index())?.rhs[..] {
            [Symbol::Terminal(id)] => {
                Some(vec![KindId(self.grammar.productions.len() as u32 + id.0)])
            }
            [Symbol::Nonterminal(id)] => {
                let rule = self.grammar.nonterminal(id);
                let kinds = rule.productions.iter().map(|id| KindId(id.0));
                let each = kinds
                    .map(|kind| if rule.helper { self.wrapped(kind) } else { Some(vec![kind]) });
                each.collect::<Option<Vec<_>>>().map(|all| all.concat())
            }
            _ => None,
        }
    }

    fn may_be_list_or_null(&self, kind: KindId, depth: usize) -> bool {
        let inside = self.wrapped(kind).filter(|_| depth < self.grammar.nonterminals.len());
        self.items(kind).is_some()
            || self.grammar.meanings.nulls.contains(&kind)
            || inside.into_iter().flatten().any(|it| self.may_be_list_or_null(it, depth + 1))
    }

    fn among<'t>(&self, nodes: impl Iterator<Item = Cursor<'t>>, kinds: &Kinds) -> Vec<Cursor<'t>> {
        outermost(nodes, |node| kinds.contains(&self.kind(node)), |_| true)
    }

    fn is_open(&self, kind: KindId) -> bool {
        let keyed = self.grammar.meanings.keyed.get(&ProductionId(kind.0));
        self.items(kind).is_none() && keyed.is_none_or(|keyed| keyed.value.is_none())
    }

    /// Whether any node of this kind can have a member.
    fn may_have_keys(&self, kind: KindId) -> bool {
        let (mut pending, mut seen) = (vec![kind], BTreeSet::new());
        while let Some(kind) = pending.pop() {
            let production = self.grammar.productions.get(kind.index());
            for symbol in production.iter().filter(|_| self.is_open(kind)).flat_map(|it| &it.rhs) {
                let &Symbol::Nonterminal(id) = symbol else { continue };
                for id in &self.grammar.nonterminal(id).productions {
                    if self.grammar.meanings.keyed.contains_key(id) {
                        return true;
                    }
                    pending.extend(seen.insert(id.0).then_some(KindId(id.0)));
                }
            }
        }
        false
    }

    fn key(&self, member: Cursor<'_>) -> Option<String> {
        Some(self.decoded(member.children().nth(self.keyed(member)?.key_at).unwrap()))
    }

    /// What the member's key finds.
    fn given<'t>(&self, member: Cursor<'t>) -> Vec<(Cursor<'t>, Option<String>)> {
        let Keyed { key_at, value, alone } = self.keyed(member).unwrap();
        let nodes = match value {
            Some(kinds) if alone.is_none() => self.among(member.children().skip(key_at + 1), kinds),
            _ => vec![member],
        };
        nodes.into_iter().map(|node| (node, self.key(member))).collect()
    }

    fn members<'t>(&self, node: Cursor<'t>) -> Vec<(Cursor<'t>, Option<String>)> {
        let is_open = |node| self.is_open(self.kind(node));
        let children = node.children().filter(|_| is_open(node));
        let members = outermost(children, |it| self.keyed(it).is_some(), is_open);
        members.into_iter().flat_map(|it| self.given(it)).collect()
    }

    fn step<'t>(&self, hit: &Hit<'t>, step: &Step, is_last_only: bool) -> Vec<Hit<'t>> {
        let (node, kind) = (hit.node, self.kind(hit.node));
        let keyless = |nodes: Vec<_>| nodes.into_iter().map(|it| (it, self.key(it))).collect();
        let numbered = |nodes: Vec<_>| {
            let found = |(ordinal, (node, key))| Hit { node, ordinal, key, ..hit.clone() };
            Vec::from_iter(nodes.into_iter().enumerate().map(found))
        };
        match step {
            Step::Name(name) => numbered(keyless(outermost(
                node.children(),
                |it| self.has_name(it, name),
                |_| true,
            ))),
            Step::EveryKey => numbered(self.members(node)),
            Step::Key(key) => {
                let mut all = self.members(node);
                all.retain(|it| it.1.as_ref() == Some(key));
                numbered(all.split_off(if is_last_only { all.len().saturating_sub(1) } else { 0 }))
            }
            Step::KeyBelow(key) => {
                let members =
                    outermost(node.children(), |it| self.key(it).as_ref() == Some(key), |_| true);
                numbered(members.into_iter().flat_map(|it| self.given(it)).collect())
            }
            Step::Filter(..) => vec![hit.clone()],
            Step::Items(index) => {
                let all = match self.items(kind) {
                    Some(kinds) => numbered(keyless(self.among(node.children(), kinds))),
                    None if self.grammar.meanings.nulls.contains(&kind) => Vec::new(),
                    None if self.may_be_list_or_null(kind, 0) => {
                        let inner = Hit { node: node.children().next().unwrap(), ..hit.clone() };
                        return self.step(&inner, step, is_last_only);
                    }
                    None => vec![Hit { key: self.key(node), ..hit.clone() }],
                };
                match *index {
                    Some(index) => {
                        let chosen = all.into_iter().filter(|it| it.ordinal == index);
                        chosen.map(|it| Hit { ordinal: 0, ..it }).collect()
                    }
                    None => all,
                }
            }
        }
    }

    /// One step, and the filters after it.
    fn advance<'t>(&self, hits: &[Hit<'t>], steps: &[Step], is_last_only: bool) -> Vec<Hit<'t>> {
        let mut found =
            Vec::from_iter(hits.iter().flat_map(|it| self.step(it, &steps[0], is_last_only)));
        for step in steps {
            let Step::Filter(path, text) = step else { continue };
            let has_text = |it: &Hit<'_>| self.text(it.node).as_ref() == Some(text);
            let mut passed = 0;
            found.retain_mut(|hit| {
                let passes = self.cells(hit.node, &path.0).iter().any(has_text);
                hit.ordinal = if hit.ordinal == 0 { 0 } else { passed };
                passed = hit.ordinal + usize::from(passes);
                passes
            });
        }
        found
    }

    pub fn rows<'t>(&self, from: Cursor<'t>, path: &Path) -> Vec<Hit<'t>> {
        let (mut hits, mut is_level) = (vec![Hit { key: self.key(from), ..from.into() }], true);
        for steps in path.0.chunk_by(|_, next| matches!(next, Step::Filter(..))) {
            for hit in hits.iter_mut().filter(|_| is_level) {
                let is_list =
                    self.chain(hit.node).iter().any(|&it| self.items(self.kind(it)).is_some());
                if matches!(steps[0], Step::Items(_)) && !is_list {
                    // It is one level or two, by whether another node in its place could be a list.
                    hit.levels.clear();
                } else {
                    let level = Hit { levels: Vec::new(), ..hit.clone() };
                    hit.levels.push(level);
                }
            }
            is_level = matches!(steps[0], Step::Items(_) | Step::EveryKey | Step::Name(_));
            hits = self.advance(&hits, steps, false);
        }
        hits
    }

    pub fn cells<'t>(&self, row: Cursor<'t>, steps: &[Step]) -> Vec<Hit<'t>> {
        self.follow(&row.into(), steps)
    }

    fn follow<'t>(&self, from: &Hit<'t>, steps: &[Step]) -> Vec<Hit<'t>> {
        let is_last_only = self.grammar.meanings.last_key_wins;
        let groups = steps.chunk_by(|_, next| matches!(next, Step::Filter(..)));
        groups.fold(vec![from.clone()], |hits, steps| self.advance(&hits, steps, is_last_only))
    }

    /// The value of a column whose type ends in so many `[]`.
    pub fn column(&self, row: Cursor<'_>, steps: &[Step], lists: usize) -> Datum {
        self.lists(&row.into(), steps, lists, false)
    }

    fn lists(&self, from: &Hit<'_>, steps: &[Step], lists: usize, is_item: bool) -> Datum {
        if lists == 0 {
            return self
                .follow(from, steps)
                .first()
                .map(|it| self.datum(it.node))
                .unwrap_or_default();
        }
        let mut places = (0..steps.len()).filter(|&at| steps[at].makes_list());
        let (before, end) = match places.next() {
            Some(first) => (first, places.next_back().filter(|_| lists == 1).unwrap_or(first) + 1),
            None if steps.iter().any(|it| matches!(it, Step::Name(_) | Step::KeyBelow(_))) => {
                (steps.len(), steps.len())
            }
            None => {
                return self.lists(from, &[steps, &[Step::Items(None)]].concat(), lists, is_item);
            }
        };
        let past_filters = |at: usize| {
            at + steps[at..].iter().take_while(|it| matches!(it, Step::Filter(..))).count()
        };
        let end = past_filters(end);
        let last =
            steps[..before].iter().rposition(|it| matches!(it, Step::Key(_) | Step::Items(_)));
        let holders = self.follow(from, &steps[..last.map_or(0, |at| past_filters(at + 1))]);
        let may_be_null = last.is_some() || is_item || before == 0;
        // Where every match makes the list, a null among them is an item.
        let are_items = before == end && last.is_some_and(|at| past_filters(at + 1) == end);
        if may_be_null && holders.iter().all(|it| !are_items && self.text(it.node).is_none()) {
            return Datum::default();
        }
        let items = self.follow(from, &steps[..end]);
        let items = items.iter().map(|it| self.lists(it, &steps[end..], lists - 1, true));
        Datum { shape: Shape::List(items.collect()), ..Datum::default() }
    }

    /// The node, and each that a rule with one symbol passes its meaning on from.
    fn chain<'t>(&self, node: Cursor<'t>) -> Vec<Cursor<'t>> {
        let inner = |it: &Cursor<'t>| self.wrapped(self.kind(*it)).and(it.children().next());
        std::iter::successors(Some(node), inner).collect()
    }

    fn decoded(&self, node: Cursor<'_>) -> String {
        let source = node.text(self.text).unwrap();
        serde_json::from_str(source).unwrap_or_else(|_| source.into())
    }

    /// `None` is null.
    pub fn text(&self, node: Cursor<'_>) -> Option<String> {
        let meanings = &self.grammar.meanings;
        let is_null = self.chain(node).into_iter().map(|node| self.kind(node)).any(|kind| {
            meanings.nulls.contains(&kind)
                || (node.span().is_empty() && meanings.nulls_if_empty.contains(&kind))
        });
        (!is_null).then(|| self.decoded(node))
    }

    pub fn datum(&self, node: Cursor<'_>) -> Datum {
        let Some(text) = self.text(node) else { return Datum::default() };
        let (source, chain) = (node.text(self.text).unwrap().to_string(), self.chain(node));
        let list = chain.iter().find_map(|&it| Some((it, self.items(self.kind(it))?)));
        let mut members = Vec::new();
        for (value, key) in self.members(node) {
            let key = key.unwrap();
            let earlier = members.iter().position(|it: &(String, _)| it.0 == key);
            match earlier.filter(|_| self.grammar.meanings.last_key_wins) {
                Some(at) => members[at].1 = self.datum(value),
                None => members.push((key, self.datum(value))),
            }
        }
        let shape = match list {
            _ if chain[1..].iter().any(|&it| self.keyed(it).is_some())
                && self.is_open(self.kind(node)) =>
            {
                Shape::Keyed(members)
            }
            Some((list, kinds)) => {
                let items = self.among(list.children(), kinds);
                Shape::List(items.into_iter().map(|it| self.datum(it)).collect())
            }
            None if self.may_have_keys(self.kind(*chain.last().unwrap())) => Shape::Keyed(members),
            None if text != source => Shape::Text,
            None => Shape::Scalar,
        };
        Datum { source, offset: node.span().start as usize, text, shape }
    }
}
