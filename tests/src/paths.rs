//! What paths find, by a naive walk over a whole tree.

use std::fmt;

use llp::{Cursor, NodeKind};
use llp_grammar::{Grammar, Keyed, KindId, Kinds, ProductionId, Symbol};

#[derive(Clone, Debug)]
pub enum Step {
    Name(String),
    /// It is compared with the source of the key.
    Key(String),
    Items(Option<usize>),
}

#[derive(Clone, Debug)]
pub struct Path(pub Vec<Step>);

impl fmt::Display for Path {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if self.0.is_empty() { "." } else { "" })?;
        self.0.iter().enumerate().try_for_each(|(index, step)| match step {
            Step::Name(name) => write!(out, "{}{name}", if index == 0 { "" } else { "/" }),
            Step::Key(key) => write!(out, ".\"{key}\""),
            Step::Items(None) => write!(out, "[]"),
            Step::Items(Some(index)) => write!(out, "[{index}]"),
        })
    }
}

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

    fn with_key<'t>(&self, node: Cursor<'t>, key: &str, is_last_only: bool) -> Vec<Cursor<'t>> {
        let is_open = |node| self.items(self.kind(node)).is_none();
        let has_keys = is_open(node) && self.keyed(node).is_none_or(|keyed| keyed.value.is_none());
        let members =
            outermost(node.children().filter(|_| has_keys), |it| self.keyed(it).is_some(), is_open);
        let value = |member: Cursor<'t>| {
            let Keyed { key_at, value, alone } = self.keyed(member).unwrap();
            let mut rest = member.children().skip(*key_at);
            match value {
                _ if rest.next().unwrap().text(self.text) != Some(key) => Vec::new(),
                Some(kinds) if alone.is_none() => self.among(rest, kinds),
                _ => vec![member],
            }
        };
        let mut all = Vec::from_iter(members.into_iter().flat_map(value));
        all.split_off(if is_last_only { all.len().saturating_sub(1) } else { 0 })
    }

    /// Each node with its ordinal among those that the last step found under one node.
    fn step<'t>(
        &self,
        (node, ordinal): (Cursor<'t>, usize),
        step: &Step,
        is_last_only: bool,
    ) -> Vec<(Cursor<'t>, usize)> {
        let (kind, numbered) =
            (self.kind(node), |nodes: Vec<_>| nodes.into_iter().zip(0..).collect());
        match step {
            Step::Name(name) => {
                numbered(outermost(node.children(), |it| self.has_name(it, name), |_| true))
            }
            Step::Key(key) => numbered(self.with_key(node, key, is_last_only)),
            Step::Items(index) => {
                let all: Vec<_> = match self.items(kind) {
                    Some(kinds) => numbered(self.among(node.children(), kinds)),
                    None if self.grammar.meanings.nulls.contains(&kind) => Vec::new(),
                    None if self.may_be_list_or_null(kind, 0) => {
                        return self.step(
                            (node.children().next().unwrap(), ordinal),
                            step,
                            is_last_only,
                        );
                    }
                    None => vec![(node, ordinal)],
                };
                match *index {
                    Some(index) => {
                        all.into_iter().filter(|it| it.1 == index).map(|it| (it.0, 0)).collect()
                    }
                    None => all,
                }
            }
        }
    }

    pub fn rows<'t>(&self, from: Cursor<'t>, path: &Path) -> Vec<Cursor<'t>> {
        self.find(from, path, false)
    }

    pub fn cells<'t>(&self, row: Cursor<'t>, path: &Path) -> Vec<Cursor<'t>> {
        self.find(row, path, self.grammar.meanings.last_key_wins)
    }

    fn find<'t>(&self, from: Cursor<'t>, path: &Path, is_last_only: bool) -> Vec<Cursor<'t>> {
        let apply = |nodes: Vec<_>, step| {
            nodes.into_iter().flat_map(|it| self.step(it, step, is_last_only)).collect()
        };
        path.0.iter().fold(vec![(from, 0)], apply).into_iter().map(|(node, _)| node).collect()
    }

    /// `None` is null.
    pub fn raw(&self, node: Cursor<'_>) -> Option<&str> {
        let (meanings, source) = (&self.grammar.meanings, node.text(self.text).unwrap());
        let inside = |&node: &Cursor<'_>| self.wrapped(self.kind(node)).is_some();
        let chain =
            std::iter::successors(Some(node), |it| it.children().next().filter(|_| inside(it)));
        let is_null = chain.map(|node| self.kind(node)).any(|kind| {
            meanings.nulls.contains(&kind)
                || (source.is_empty() && meanings.nulls_if_empty.contains(&kind))
        });
        (!is_null).then_some(source)
    }
}
