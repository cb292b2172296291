//! Random rows, columns and types for any text, against the naive walk.

use std::collections::BTreeMap;

use llp::Cursor;
use llp_tests::nested::{Datum, Shape, Type, header};
use llp_tests::paths::{Hit, Path, Step, Walk};
use llp_tests::random::Rng;
use llp_tests::tables::spec;
use serde_json::Value;

use super::Engines;

/// How often each feature had a say in a value.
#[derive(Debug, Default)]
pub struct Counts(BTreeMap<&'static str, usize>);

impl Counts {
    pub fn add(&mut self, feature: &'static str, count: usize) {
        *self.0.entry(feature).or_default() += count;
    }

    #[track_caller]
    pub fn assert_over(&self, least: usize, features: &[&str]) {
        assert!(features.iter().all(|it| self.0.get(it) > Some(&least)), "{self:?}");
    }

    fn add_steps(&mut self, path: &Path, count: usize) {
        for step in &path.0 {
            let feature = match step {
                Step::Name(_) => "name",
                Step::Key(_) => "key",
                Step::EveryKey => ".*",
                Step::KeyBelow(_) => "..key",
                Step::Items(_) => "items",
                Step::Filter(..) => "filter",
            };
            self.add(feature, count);
        }
    }
}

/// A type that takes all the values that `inferred` was found for.
fn loosen(inferred: &Type, rng: &mut Rng) -> Type {
    match (inferred, rng.usize(..8)) {
        (Type::Repeated(_), _) | (_, 0) => Type::Inferred,
        (_, 1) => [Type::Raw, Type::Text][rng.usize(..2)].clone(),
        (Type::Int, 2) => Type::Float,
        (Type::Int, 3) => Type::Decimal,
        (Type::Struct(_), 2) => Type::Map(Type::Raw.into()),
        (Type::Struct(fields), _) => {
            let count = rng.usize(1..4);
            let mut some = rng.choose_multiple(fields, count);
            rng.shuffle(&mut some);
            Type::Struct(some.into_iter().map(|(key, it)| (key.clone(), loosen(it, rng))).collect())
        }
        (Type::Map(value), _) => Type::Map(loosen(value, rng).into()),
        (Type::List(item), _) => Type::List(loosen(item, rng).into()),
        _ => inferred.clone(),
    }
}

pub struct Queries<'q> {
    pub engines: &'q Engines,
    pub walk: Walk<'q>,
    pub names: &'q [String],
    pub keys: &'q [String],
}

impl Queries<'_> {
    fn step(&self, from: &[Cursor<'_>], is_first: bool, rng: &mut Rng) -> Step {
        match (rng.usize(..12), rng.choice(self.keys)) {
            (0..3, Some(key)) => Step::Key(key.clone()),
            (3, Some(key)) => Step::KeyBelow(key.clone()),
            (4, Some(_)) => Step::EveryKey,
            (5, _) if !is_first && !from.is_empty() => {
                let node = *rng.choice(from).unwrap();
                let mut path = self.path(&[node], rng);
                path.0.truncate(2);
                let found = rng.choice(self.walk.cells(node, &path.0));
                let text = found.and_then(|it| self.walk.text(it.node));
                Step::Filter(path, text.filter(|it| it.len() < 60).unwrap_or("null".into()))
            }
            (6 | 7, _) => Step::Items(None),
            (8, _) => Step::Items(Some(rng.usize(..3))),
            _ => rng.choice(self.names).cloned().map_or(Step::EveryKey, Step::Name),
        }
    }

    /// Most of its steps find something.
    fn path(&self, from: &[Cursor<'_>], rng: &mut Rng) -> Path {
        let (mut steps, mut nodes) = (Vec::new(), from[..from.len().min(8)].to_vec());
        for _ in 0..[0, 1, 1, 1, 2, 2, 2, 3, 3, 4][rng.usize(..10)] {
            for tries_left in (0..rng.usize(1..8)).rev() {
                let step = [self.step(&nodes, steps.is_empty(), rng)];
                let found = nodes.iter().flat_map(|&it| self.walk.cells(it, &step));
                let found = Vec::from_iter(found.map(|it| it.node).take(8));
                if !found.is_empty() || tries_left == 0 {
                    steps.extend(step);
                    nodes = found;
                    break;
                }
            }
        }
        Path(steps)
    }

    fn variable(&self, name: &str, hit: &Hit<'_>) -> Datum {
        let offset = hit.node.span().start as usize;
        let (text, shape) = match (name, &hit.key) {
            ("$key", None) => return Datum::default(),
            ("$key", Some(key)) => (key.clone(), Shape::Text),
            ("$offset", _) => (offset.to_string(), Shape::Scalar),
            _ => (self.walk.text[..offset].split('\n').count().to_string(), Shape::Scalar),
        };
        Datum { source: text.clone(), offset: 0, text, shape }
    }

    /// Returns the words of the table, unless its rows were refused.
    pub fn check(
        &self,
        starts: &[Cursor<'_>],
        rng: &mut Rng,
        counts: &mut Counts,
    ) -> Option<Vec<String>> {
        let find = |path: Path| {
            (Vec::from_iter(starts.iter().flat_map(|&it| self.walk.rows(it, &path))), path)
        };
        let drafts = (0..3).map(|_| find(self.path(starts, rng)));
        let (mut rows, path) = drafts.max_by_key(|it| it.0.len().min(3)).unwrap();
        let is_accepted = |words: &[String], found: usize| {
            let Err(refusal) = spec(self.engines.reference.grammar(), words) else { return true };
            let refusal = refusal.to_string();
            assert!(found == 0 && refusal.contains("never match"), "{words:?}: {refusal}");
            false
        };
        let mut words = vec![format!("rows={path}"), "row:raw=.".into()];
        if !is_accepted(&words, rows.len()) {
            return None;
        }
        if rng.usize(..6) == 0 {
            let limit = rng.usize(1..rows.len() + 3);
            words.push(format!("limit={limit}"));
            counts.add("limit", usize::from(limit < rows.len()));
            rows.truncate(limit);
        }
        counts.add_steps(&path, rows.len());

        let mut fields = vec![("row".to_string(), Type::Raw)];
        let mut columns = vec![Vec::from_iter(rows.iter().map(|it| self.walk.datum(it.node)))];
        let most_up = rows.iter().map(|it| it.levels.len()).min().unwrap_or(0);
        for number in 0..8 {
            let up = if rng.usize(..3) == 0 { rng.usize(..=most_up.min(2)) } else { 0 };
            let owners = rows.iter().map(|it| it.levels.get(it.levels.len() - up).unwrap_or(it));
            let nodes = Vec::from_iter(owners.clone().map(|it| it.node));
            // Each row would have a copy.
            if up > 0 && nodes.iter().map(|it| it.span().count()).sum::<usize>() > 30_000 {
                continue;
            }
            let variable = ["$key", "$line", "$offset"].get(rng.usize(..18)).copied();
            // A node with no token can be said to start anywhere between its neighbours.
            let variable = variable.filter(|_| nodes.iter().all(|it| !it.span().is_empty()));
            let path = if variable.is_some() { Path(Vec::new()) } else { self.path(&nodes, rng) };
            let lists = if variable.is_some() { 0 } else { [0, 0, 0, 1, 1, 2, 3][rng.usize(..7)] };
            let data = Vec::from_iter(owners.map(|owner| match variable {
                Some(name) => self.variable(name, owner),
                None => self.walk.column(owner.node, &path.0, lists),
            }));
            let values = Vec::from_iter(&data);
            let in_lists = |item| (0..lists).fold(item, |item, _| Type::List(Box::new(item)));
            let inferred = in_lists(Type::Inferred).settle(&values, 0);
            let item = (0..lists).fold(&inferred, |it, _| match it {
                Type::List(item) => item,
                _ => unreachable!(),
            });
            let named = in_lists(match (variable, rng.usize(..3)) {
                (Some(_), _) | (_, 0) => Type::Inferred,
                (_, 1) => Type::Raw,
                _ => match loosen(item, rng) {
                    // That would go with a step of the path.
                    Type::List(_) | Type::Sole(_) => Type::Inferred,
                    other => other,
                },
            });
            let (name, target) =
                (format!("c{number}"), variable.map_or(path.to_string(), Into::into));
            let colon = if named == Type::Inferred { "" } else { ":" };
            words.push(format!("{name}{colon}{}={}{target}", named.named(), "^".repeat(up)));
            let found = match variable {
                Some(_) => data.iter().filter(|it| !matches!(it.shape, Shape::Null)).count(),
                None => nodes.iter().map(|&it| self.walk.cells(it, &path.0).len()).sum(),
            };
            if !is_accepted(&words, found) {
                counts.add("refused", usize::from(words.pop().is_some()));
                continue;
            }
            let settled = match variable {
                Some("$line" | "$offset") => Type::Int,
                _ => named.settle(&values, 0),
            };
            counts.add_steps(&path, found);
            counts.add(variable.unwrap_or(["", "[]", "[][]", "[][]"][lists]), found);
            counts.add(["", "^", "^^"][up], found);
            let nulls = data.iter().filter(|it| lists > 0 && matches!(it.shape, Shape::Null));
            counts.add("null list", nulls.count());
            for kind in ["struct", "map", "decimal"] {
                counts.add(kind, if settled.shown().contains(kind) { found } else { 0 });
            }
            fields.push((name, settled));
            columns.push(data);
        }

        let pulled = self.engines.pull(self.walk.text, &words);
        let context = format!("{words:?} on {}", self.walk.text);
        assert_eq!((pulled.rejection, pulled.rows.len()), (None, rows.len()), "{context}");
        for (at, ((name, settled), data)) in fields.iter().zip(&columns).enumerate() {
            let found = Value::from_iter(pulled.rows.iter().map(|row| row[at].clone()));
            let wanted = Value::from_iter(data.iter().map(|it| settled.value(it)));
            assert!(found == wanted, "{name} of {context}\n found {found}\nwanted {wanted}");
        }
        assert_eq!(pulled.header, header(&fields), "{context}");
        Some(words)
    }
}
