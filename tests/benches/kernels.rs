//! The CPU's kernels on one thread, with each set of vector instructions, on input that is in cache.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use llp::{Backend, Emit, Engine, Grammar, Input, InputFormat, Method, Simd};

const SAMPLE: &str = include_str!("../../bench-data/sample.json");
const COPIES: usize = 4000;

fn engines(grammar: &Grammar) -> Vec<(&'static str, Engine)> {
    let builder = || Engine::builder(grammar).threads(1);
    let available = Simd::ALL.iter().filter(|simd| simd.is_available());
    let builders = available.map(|&simd| (simd.name(), builder().backend(Backend::Cpu).simd(simd)));
    let builders = builders.chain([("sequential", builder().backend(Backend::Sequential))]);
    builders.map(|(name, builder)| (name, builder.open().expect("the CPU is there"))).collect()
}

fn time(
    criterion: &mut Criterion,
    kernel: &str,
    grammar: &Grammar,
    (bytes, format): (&[u8], InputFormat),
    emit: Emit,
) {
    let mut group = criterion.benchmark_group(kernel);
    let size = bytes.len() as u64;
    group.throughput(if format == InputFormat::Text {
        Throughput::Bytes(size)
    } else {
        Throughput::Elements(size)
    });
    for (name, engine) in engines(grammar) {
        let run = || engine.stream(Input::bytes(bytes).format(format), emit, |_| Ok(()));
        group.bench_function(name, |bencher| bencher.iter(|| run().expect("the input is valid")));
    }
}

fn kernels(criterion: &mut Criterion) {
    let json = |builder: llp::GrammarBuilder| builder.builtin("json").expect("it is built in");
    let text = format!("[{}]", vec![SAMPLE; COPIES].join(","));
    let lexer = json(Grammar::builder().lexer_only(true));
    time(criterion, "lex", &lexer, (text.as_bytes(), InputFormat::Text), Emit::Tokens);

    let tokens = engines(&lexer)[0].1.tokens(&text).expect("the input is valid");
    let terminals: Vec<u8> = tokens.iter().map(|token| token.terminal.0 as u8).collect();
    for method in [Method::Llp, Method::Nested] {
        let grammar = json(Grammar::builder().method(method));
        for (name, emit) in
            [("check", Emit::Check), ("left parse", Emit::LeftParse), ("tree", Emit::Tree)]
        {
            time(
                criterion,
                &format!("{method} {name}"),
                &grammar,
                (&terminals, InputFormat::U8),
                emit,
            );
        }
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
