//! JSON from random schemas, against `serde_json`, the naive walk and naive inference.

use llp::{Backend, Grammar, Method, RejectionKind};
use llp_grammars::Builtin;
use llp_tests::nested::{Datum, Shape, default_table};
use llp_tests::paths::{Step, Walk};
use llp_tests::random::Rng;
use llp_tests::tables::{header, rows, spec};
use serde_json::{Value, json};

use super::Engines;
use super::queries::{Counts, Queries};
use crate::harness::{builtin, cases};

on_every_backend!(default_tables, random_paths, late_rows);

const KEYS: [&str; 7] = ["a", "b", "c", "é", "d \"e\"", "", "a/b"];
const NO_WORDS: [&str; 0] = [];

enum Schema {
    OneOf(&'static [&'static str]),
    List(Box<Schema>),
    Object(Vec<(&'static str, Schema)>),
    /// Keys are this prefix and a number below the count.
    Ids(&'static str, usize, Box<Schema>),
    Either(Box<[Schema; 2]>),
    /// Inside this text and that.
    Between(String, Box<Schema>, String),
}

impl Schema {
    fn object(rng: &mut Rng, depth: usize) -> Self {
        let count = rng.usize(1..5);
        let keys = rng.choose_multiple(KEYS, count);
        Self::Object(keys.into_iter().map(|key| (key, Self::any(rng, depth))).collect())
    }

    fn any(rng: &mut Rng, depth: usize) -> Self {
        match rng.usize(..if depth == 0 { 5 } else { 16 }) {
            0 => Self::OneOf(&["true", "false"]),
            1 => Self::OneOf(&["0", "-7", "12"]),
            2 => Self::OneOf(&["1", "2.5", "-0.125"]),
            3 => Self::OneOf(&[r#""x""#, r#""\u0078""#, r#""12""#, r#""""#, r#""é\n""#]),
            4 => Self::OneOf(&["1", "1", "1", "true", r#""\t""#, "{}", "[ ]"]),
            5..8 => Self::List(Self::any(rng, depth - 1).into()),
            8..13 => Self::object(rng, depth - 1),
            13 => Self::Ids("", rng.usize(15..20), Self::any(rng, depth - 1).into()),
            14 => Self::Ids("k", 5, Self::object(rng, 0).into()),
            _ => Self::Either([(); 2].map(|()| Self::any(rng, depth - 1)).into()),
        }
    }

    /// About as deep as a type can be.
    fn deep(rng: &mut Rng) -> Self {
        let pairs = (0..rng.usize(29..35)).map(|_| [("[", "]"), ("{\"a\":", "}")][rng.usize(..2)]);
        let (open, close): (String, Vec<_>) = pairs.unzip();
        Self::Between(open, Self::any(rng, 2).into(), close.into_iter().rev().collect())
    }

    fn value(&self, rng: &mut Rng) -> String {
        if rng.usize(..10) == 0 { "null".into() } else { self.filled(rng) }
    }

    fn filled(&self, rng: &mut Rng) -> String {
        let members: Vec<(String, &Self)> = match self {
            Self::OneOf(texts) => return texts[rng.usize(..texts.len())].into(),
            Self::Either(two) => return two[usize::from(rng.usize(..4) == 0)].filled(rng),
            Self::Between(open, inner, close) => {
                return format!("{open}{}{close}", inner.value(rng));
            }
            Self::List(item) => {
                let items = Vec::from_iter((0..rng.usize(..4)).map(|_| item.value(rng)));
                return format!("[{}]", items.join(", "));
            }
            Self::Object(fields) => {
                let mut some = Vec::from_iter(fields.iter().filter(|_| rng.usize(..4) > 0));
                some.extend(rng.choice(fields).filter(|_| rng.usize(..8) == 0));
                rng.shuffle(&mut some);
                some.into_iter().map(|(key, it)| (key.to_string(), it)).collect()
            }
            Self::Ids(prefix, count, value) => (0..rng.usize(..3 + count / 4))
                .map(|_| (format!("{prefix}{}", rng.usize(..*count)), &**value))
                .collect(),
        };
        let member = |(key, schema): (String, &Self)| {
            let key = json!(key).to_string();
            let key =
                if rng.bool() { key.replace('a', "\\u0061").replace('/', "\\/") } else { key };
            format!("{key}:{}", schema.value(rng))
        };
        format!("{{{}}}", Vec::from_iter(members.into_iter().map(member)).join(","))
    }
}

/// A JSON grammar with one method.
struct Format {
    engines: Engines,
    model: llp_grammar::Grammar,
    is_lines: bool,
}

impl Format {
    fn all(backend: Backend) -> Vec<Self> {
        let lr = |name| Grammar::builder().method(Method::Lalr).builtin(name).unwrap();
        let each = ["jsonl", "json"].into_iter().flat_map(|name| {
            let grammars = [builtin(name)].into_iter().chain((!backend.is_gpu()).then(|| lr(name)));
            grammars.map(move |grammar| Self {
                engines: Engines::new(&grammar, backend),
                model: llp_tests::model_of(Builtin::named(name).unwrap().source, &grammar),
                is_lines: name == "jsonl",
            })
        });
        each.collect()
    }

    fn text(&self, records: &[String]) -> String {
        if self.is_lines { records.join("\n") } else { format!("[{}]", records.join(",\n ")) }
    }
}

/// The header and rows of the default table.
fn expect(format: &Format, text: &str, records: &[String]) -> (String, Vec<Value>) {
    let (tree, walk) =
        (format.engines.reference.tree(text).unwrap(), Walk { grammar: &format.model, text });
    let nodes = walk.cells(tree.root(), &[Step::Name("Value".into())]);
    let data = Vec::from_iter(nodes[..records.len()].iter().map(|it| walk.datum(it.node)));
    for (datum, record) in data.iter().zip(records) {
        assert_eq!(plain(datum), record.parse::<Value>().unwrap());
    }
    default_table(&Vec::from_iter(&data))
}

fn plain(datum: &Datum) -> Value {
    match &datum.shape {
        Shape::Null => Value::Null,
        Shape::Text => json!(datum.text),
        Shape::Scalar => datum.text.parse().unwrap(),
        Shape::List(items) => items.iter().map(plain).collect(),
        _ => datum.members().iter().map(|(key, it)| (key, plain(it))).collect(),
    }
}

/// The first has a key, so that the table has a column.
fn records(schema: &Schema, count: usize, rng: &mut Rng) -> Vec<String> {
    let first = r#"{"id":1}"#.to_string();
    [first].into_iter().chain((0..count).map(|_| schema.filled(rng))).collect()
}

fn default_tables(backend: Backend) {
    let (rng, mut counts) = (&mut Rng::with_seed(backend as u64), Counts::default());
    let formats = Format::all(backend);
    for round in 0..cases(backend, 200, 40) as usize {
        let wide = Schema::Ids("k", rng.usize(255..275), Schema::object(rng, 0).into());
        let (schema, count) = match round % 10 {
            0 => (Schema::Object(vec![("a", Schema::deep(rng))]), 5),
            1 => (Schema::Object(vec![("wide", wide)]), 50),
            _ => (Schema::object(rng, 3), rng.usize(1..30)),
        };
        let (format, records) = (rng.choice(&formats).unwrap(), records(&schema, count, rng));
        let (text, limit) = (format.text(&records), rng.usize(1..4 * records.len()));
        let words = Vec::from_iter((limit <= records.len()).then(|| format!("limit={limit}")));
        let wanted = expect(format, &text, &records[..limit.min(records.len())]);
        let pulled = format.engines.pull(&text, &words);
        assert_eq!((&pulled.header, &pulled.rows), (&wanted.0, &wanted.1), "{words:?} on {text}");
        for part in ["wide:map(struct", "map(", "struct(", "[][]", "float", "bool"] {
            counts.add(part, usize::from(wanted.0.contains(part)));
        }
    }
    counts.assert_over(0, &["wide:map(struct", "map(", "struct(", "[][]", "float", "bool"]);
}

fn random_paths(backend: Backend) {
    let (rng, mut counts) = (&mut Rng::with_seed(10 + backend as u64), Counts::default());
    let (formats, keys) = (Format::all(backend), KEYS.map(String::from));
    let names = ["Object", "Array", "Member", "number"].map(String::from);
    for round in 0..cases(backend, 400, 80) {
        let (format, schema) = (rng.choice(&formats).unwrap(), Schema::object(rng, 3));
        let text = format.text(&Vec::from_iter((0..rng.usize(1..8)).map(|_| schema.value(rng))));
        let (engines, walk) = (&format.engines, Walk { grammar: &format.model, text: &text });
        let tree = engines.reference.tree(&text).unwrap();
        let start = Vec::from_iter(format.is_lines.then(|| Step::Name("Value".into())));
        let starts = Vec::from_iter(walk.cells(tree.root(), &start).iter().map(|it| it.node));
        let names = if round % 4 == 0 { &names[..] } else { &[] };
        Queries { engines, walk, names, keys: &keys }.check(&starts, rng, &mut counts);
    }
    counts.assert_over(20, &["name", "items", "key", ".*", "..key", "filter", "^", "[][]"]);
    counts.assert_over(20, &["$key", "$line", "$offset", "null list", "struct", "map"]);
    counts.assert_over(0, &["^^", "decimal", "limit"]);
}

fn late_rows(backend: Backend) {
    let (rng, formats) = (&mut Rng::with_seed(20 + backend as u64), Format::all(backend));
    let mut stopped = 0;
    for round in 0..cases(backend, 8, 4) as usize {
        let (format, schema) = (&formats[round % formats.len()], Schema::object(rng, 3));
        // Few of the first rows have values, so the later ones bring keys and wider types.
        let mut all = records(&schema, 2, rng);
        all.resize(10_000, "{}".into());
        all.extend(records(&schema, 40, rng));
        let text = format.text(&all);
        let (wanted, engines) = (expect(format, &text, &all), &format.engines);
        let spec = spec(engines.reference.grammar(), &NO_WORDS).unwrap();
        for (engine, _) in engines.others.iter().filter(|it| text.len() <= it.1) {
            let table = engine.table(&text, &spec).unwrap();
            let context = format!("{:?} {:?}", &all[..3], &all[10_000..]);
            assert_eq!(header(&table.schema), wanted.0, "{context}");
            assert!(rows(&table.batches) == wanted.1, "{context}");
        }
        let rejection = engines.pull(&text, &NO_WORDS).rejection;
        stopped += usize::from(rejection.is_some_and(|it| it.0 == RejectionKind::Inference));
    }
    assert!(stopped > 1, "{stopped}");
}
