//! Tables on every backend, against a naive walk over the tree and against other parsers.

mod builtin_cases;
mod corners;
mod cutting;
mod dialects;
mod inference;
mod known;
mod limits;
mod meanings;
mod overlap;
mod parents;
mod queries;
mod random;
mod random_json;
mod random_xml;
mod skipping;
mod sniffing;
mod values;

use std::cell::Cell;

use llp::{
    Backend, Engine, EngineBuilder, Error, Grammar, Input, Reject, RejectionKind, Simd, TableSpec,
};
use llp_gpu::{Preset, Settings};
use llp_tests::random::Rng;
use llp_tests::tables::{header, rows, spec};
use serde_json::Value;

use crate::harness::Trickle;

/// All that a caller who pulls the batches sees.
#[derive(Debug, Default, PartialEq)]
struct Pulled {
    header: String,
    rows: Vec<Value>,
    warnings: Vec<String>,
    notes: Vec<String>,
    rejects: Vec<Reject>,
    rejection: Option<(RejectionKind, u64, String)>,
}

impl Pulled {
    fn of(engine: &Engine, input: Input<'_>, spec: &TableSpec) -> Self {
        let (mut pulled, mut rejects) = (Self::default(), Vec::new());
        let input = input.on_skip(|reject| {
            rejects.push(reject);
            Ok(())
        });
        let outcome = engine.table_batches(input, spec).and_then(|mut batches| {
            pulled.header = header(&batches.schema());
            batches.try_for_each(|batch| batch.map(|batch| pulled.rows.extend(rows([&batch]))))?;
            pulled.warnings = batches.warnings().iter().map(ToString::to_string).collect();
            Ok(batches.report().unwrap().clone())
        });
        match outcome {
            Ok(report) => {
                assert_eq!(report.skipped, rejects.len() as u64);
                pulled.notes = report.notes;
            }
            Err(Error::Rejected(it)) => {
                pulled.rejection = Some((it.kind, it.offset, it.to_string()))
            }
            Err(other) => panic!("{other}"),
        }
        Self { rejects, ..pulled }
    }
}

/// One backend under the settings that must not change a table.
struct Engines {
    reference: Engine,
    /// Each with the longest input that is worth its time.
    others: Vec<(Engine, usize)>,
    is_gpu: bool,
    /// Seeds the cutting of the next text.
    turn: Cell<u64>,
}

impl Engines {
    fn new(grammar: &Grammar, backend: Backend) -> Self {
        // Some methods run on no GPU, which is tested elsewhere.
        let backend = if backend.is_gpu() && !grammar.method().runs_on_gpu() {
            Backend::Cpu
        } else {
            backend
        };
        let builder = || Engine::builder(grammar).backend(backend);
        let mut all: Vec<(EngineBuilder, usize)> = vec![(builder(), usize::MAX)];
        let (sizes, most_chunks): (&[usize], _) = match backend.is_gpu() {
            true => (&[1, 3, 19, 40, 301, 70_001], 16),
            false => (&[1, 2, 3, 18, 37, 64, 1001, 70_001], 400),
        };
        for (&size, threads) in sizes.iter().zip([1, 2, 3].into_iter().cycle()) {
            all.push((builder().chunk_size(size).threads(threads), size * most_chunks));
        }
        if backend == Backend::Cpu {
            all.push((builder().simd(Simd::Portable).threads(4), usize::MAX));
        } else if backend.is_gpu() {
            for (preset, lowered_limits) in [(Preset::Hardware, false), (Preset::Software, true)] {
                let settings =
                    Settings { preset: Some(preset), lowered_limits, ..Settings::default() };
                all.push((
                    builder().gpu_settings(settings),
                    if lowered_limits { 30_000 } else { usize::MAX },
                ));
            }
        }
        Self {
            reference: Engine::open(grammar, Backend::Sequential).unwrap(),
            others: all
                .into_iter()
                .map(|(builder, longest)| (builder.open().unwrap(), longest))
                .collect(),
            is_gpu: backend.is_gpu(),
            turn: Cell::new(0),
        }
    }

    /// Every setting gives the same, which is returned. Every other one reads a pipe, and one also reads
    /// the text in partitions, unless there is a limit.
    #[track_caller]
    fn pull(&self, text: impl AsRef<[u8]>, words: &[impl AsRef<str>]) -> Pulled {
        let (text, spec) = (text.as_ref(), spec(self.reference.grammar(), words).unwrap());
        let has_limit = words.iter().any(|it| it.as_ref().starts_with("limit="));
        let wanted = Pulled::of(&self.reference, text.into(), &spec);
        for (index, (engine, _)) in
            self.others.iter().enumerate().filter(|(_, it)| text.len() <= it.1)
        {
            let input =
                if index % 2 == 1 { Input::reader(Trickle::new(text)) } else { text.into() };
            let found = Pulled::of(engine, input, &spec);
            let same = found.rows.iter().zip(&wanted.rows).take_while(|(a, b)| a == b).count();
            let words: Vec<_> = words.iter().map(AsRef::as_ref).collect();
            let context = || {
                format!("{words:?} on {engine:?}\n{}", text[..text.len().min(400)].escape_ascii())
            };
            assert_eq!(found.rows.get(same), wanted.rows.get(same), "row {same} of {}", context());
            let rest = |it: &Pulled| {
                let warnings = it.warnings.clone();
                (it.header.clone(), warnings, it.notes.clone(), it.rejection.clone())
            };
            let same =
                found.rejects.iter().zip(&wanted.rejects).take_while(|(a, b)| a == b).count();
            assert_eq!(found.rejects.get(same), wanted.rejects.get(same), "{}", context());
            assert_eq!(rest(&found), rest(&wanted), "{}", context());
        }
        let turn = self.turn.replace(self.turn.get() + 1);
        let rng = &mut Rng::with_seed(turn + text.len() as u64);
        let fitting = Vec::from_iter(self.others.iter().filter(|it| text.len() <= it.1));
        let (engine, _) = rng.choice(fitting).unwrap();
        if !has_limit && (!self.is_gpu || turn.is_multiple_of(3)) {
            let block = 1 + text.len() / rng.usize(2..if self.is_gpu { 5 } else { 12 });
            cutting::check(engine, &self.reference, text, &spec, block);
        }
        wanted
    }

    /// `wanted` is the header, and then the rows as JSON.
    #[track_caller]
    fn gives(&self, text: &str, words: &[&str], wanted: &str) {
        let Pulled { header, rows, rejection, .. } = self.pull(text, words);
        assert_eq!(rejection, None, "{words:?} on {text}");
        assert_eq!(format!("{header} {}", Value::from(rows)), wanted, "{words:?} on {text}");
    }
}
