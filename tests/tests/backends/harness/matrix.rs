//! One backend under every setting that must not change a result.

use std::cell::Cell;

use llp::{Backend, Emit, Engine, EngineBuilder, Grammar, Simd};

use super::{Outcome, Sample};

pub const EMITS: [Emit; 5] =
    [Emit::Tree, Emit::LeftParse, Emit::Tokens, Emit::RightParse, Emit::Check];

pub fn open(grammar: &Grammar, backend: Backend) -> Engine {
    opened(Engine::builder(grammar).backend(backend))
}

fn opened(builder: EngineBuilder) -> Engine {
    builder.open().unwrap_or_else(|error| panic!("cannot open an engine: {error}"))
}

struct Setting {
    name: String,
    engine: Engine,
    /// Longer inputs would take too many chunks.
    longest_input: usize,
}

pub struct Matrix {
    /// Printed with a failure: the grammar, and the seed if there is one.
    context: String,
    reference: Engine,
    /// The first has the default options.
    settings: Vec<Setting>,
    turn: Cell<usize>,
}

impl Matrix {
    pub fn new(grammar: &Grammar, backend: Backend, context: &str) -> Self {
        let mut settings = Vec::new();
        let mut add = |name: String, builder: EngineBuilder, longest_input| {
            let (name, engine) = (format!("{backend}, {name}"), opened(builder.backend(backend)));
            settings.push(Setting { name, engine, longest_input });
        };
        let builder = || Engine::builder(grammar);
        add("defaults".into(), builder(), usize::MAX);
        let (sizes, most_chunks): (&[usize], usize) = match backend {
            Backend::Sequential => (&[1, 2, 3, 7, 1000], 2000),
            Backend::Cpu => (&[1, 2, 3, 5, 64, 1001, 70_001], 200),
            _ => (&[1, 3, 17, 1001, 70_001], 16),
        };
        for (&size, threads) in sizes.iter().zip([1, 2, 3].into_iter().cycle()) {
            let name = format!("chunks of {size}, {threads} threads");
            add(name, builder().chunk_size(size).threads(threads), size * most_chunks);
        }
        if backend == Backend::Cpu {
            let available = Simd::ALL.iter().filter(|simd| simd.is_available());
            for (&simd, threads) in available.zip([3, 1, 4].into_iter().cycle()) {
                add(
                    format!("{simd}, {threads} threads"),
                    builder().simd(simd).threads(threads),
                    usize::MAX,
                );
            }
        }
        let reference = open(grammar, Backend::Sequential);
        Self { context: context.to_owned(), reference, settings, turn: Cell::new(0) }
    }

    /// What `sequential` gives for the whole input in memory.
    pub fn reference(&self, sample: Sample<'_>, emit: Emit) -> Outcome {
        Outcome::of(&self.reference, sample.input(false), emit)
    }

    /// Checks that every setting gives the reference's results, and returns its tree or rejection.
    ///
    /// The defaults build every kind of result. The other settings take turns at the kinds, and at
    /// reading from memory or a pipe.
    pub fn agree<'a>(&self, sample: impl Into<Sample<'a>>) -> Outcome {
        let (sample, turn) = (sample.into(), self.turn.replace(self.turn.get() + 1));
        let wanted = EMITS.map(|emit| self.reference(sample, emit));
        for other in &wanted[1..] {
            assert_eq!(other.failure(), wanted[0].failure(), "{}\n{sample}", self.context);
        }
        for (index, Setting { name, engine, longest_input }) in self.settings.iter().enumerate() {
            if sample.bytes.len() > *longest_input {
                continue;
            }
            let own = (turn + index) % EMITS.len();
            let piped = index > 0 && (turn + index) % 2 == 1;
            for kind in if index == 0 { 0..EMITS.len() } else { own..own + 1 } {
                let found = Outcome::of(engine, sample.input(piped), EMITS[kind]);
                assert!(
                    found == wanted[kind],
                    "{:?} differs on {name}, piped: {piped}\n{}\n{sample}\n{}",
                    EMITS[kind],
                    self.context,
                    found.difference(&wanted[kind]),
                );
            }
        }
        let [tree, ..] = wanted;
        tree
    }
}
