//! Runs one input under many settings, and holds every result against the oracles.

mod matrix;
mod oracle;
mod outcome;
mod transcript;

pub use matrix::{EMITS, Matrix, open};
pub use oracle::Subject;
pub use outcome::{Failure, Outcome, Sample, Trickle};
pub use transcript::{Row, Transcript};

use llp::{Backend, Grammar, Method};
use llp_tests::contextual::Language;
use llp_tests::random::Rng;

/// Makes three tests of each function that takes a backend.
macro_rules! on_every_backend {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            #[test]
            fn sequential() {
                super::$name(llp::Backend::Sequential);
            }

            #[test]
            fn cpu() {
                super::$name(llp::Backend::Cpu);
            }

            #[test]
            fn gpu() {
                super::$name($crate::harness::gpu());
            }
        }
    )*};
}

pub fn gpu() -> Backend {
    let native = if cfg!(target_os = "macos") { "metal" } else { "vulkan" };
    let name = std::env::var("LLP_TEST_BACKEND").unwrap_or_else(|_| native.to_owned());
    let backend = name.parse().ok().filter(|backend: &Backend| backend.is_gpu());
    backend.expect("LLP_TEST_BACKEND must be vulkan, metal, dx12 or gl")
}

/// The count of random cases: fewer on the GPU, where a chunk costs a millisecond.
pub fn cases(backend: Backend, on_cpu: u64, on_gpu: u64) -> u64 {
    if backend.is_gpu() { on_gpu } else { on_cpu }
}

pub fn builtin(name: &str) -> Grammar {
    Grammar::builtin(name).unwrap_or_else(|error| panic!("{error}"))
}

/// Random `rules` over tokens that overlap, drawn until they fit `method`.
pub fn contextual_language(
    rng: &mut Rng,
    rules: fn(&mut Rng) -> String,
    method: Method,
) -> (Language, Grammar) {
    let builder = Grammar::builder().method(method);
    std::iter::repeat_with(|| Language::new(&rules(rng), rng))
        .find_map(|it| builder.compile(&it.source).ok().map(|grammar| (it, grammar)))
        .unwrap()
}
