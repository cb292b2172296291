//! One input with its grammar, and the ways llp is run on it.

use std::hint::black_box;

use anyhow::{Context, Result, anyhow, ensure};
use llp::{Backend, Batch, Emit, Engine, Grammar, Input, InputFormat, Report};
use llp_grammar::{Dialect, Source};

use crate::timing::Figure;

pub struct Case {
    pub name: String,
    pub grammar_name: &'static str,
    pub grammar: Grammar,
    pub text: String,
    /// The text's terminals, one byte each.
    pub tokens: Vec<u8>,
}

impl Case {
    pub fn new(name: &str, grammar_name: &'static str, text: String) -> Result<Self> {
        let grammar = Grammar::builtin(grammar_name)?;
        ensure!(grammar.terminal_count().max(grammar.production_count()) <= 256);
        let mut tokens = Vec::new();
        let engine = roomy(&grammar, Backend::Sequential)?;
        let lexed = engine.stream(&text, Emit::Tokens, |batch| {
            if let Batch::Tokens(batch) = batch {
                tokens.extend(batch.iter().map(|token| token.terminal.0 as u8));
            }
            Ok(())
        });
        lexed.with_context(|| format!("{name} is not valid {grammar_name}"))?;
        Ok(Self { name: name.to_owned(), grammar_name, grammar, text, tokens })
    }

    pub fn is_json(&self) -> bool {
        self.grammar_name == "json"
    }

    pub fn engine(&self, backend: Backend) -> Result<Engine> {
        Ok(Engine::open(&self.grammar, backend)?)
    }

    pub fn megabytes_per(&self, seconds: Figure) -> Figure {
        Figure::from(self.text.len() as f64 / 1e6) / seconds
    }

    pub fn megatokens_per(&self, seconds: Figure) -> Figure {
        Figure::from(self.tokens.len() as f64 / 1e6) / seconds
    }
}

/// An engine for deep input, whose stack the default budget would refuse.
pub fn roomy(grammar: &Grammar, backend: Backend) -> Result<Engine> {
    Ok(Engine::builder(grammar).backend(backend).memory(16 << 30).open()?)
}

/// The productions and patterns of a built-in grammar, for writing it out for a peer.
pub fn model(name: &str) -> Result<llp_grammar::Grammar> {
    let builtin = llp_grammars::Builtin::named(name).context("no such built-in grammar")?;
    let source = Source::new(name, builtin.source, Dialect::Llp);
    llp_grammar::read(&source).map_err(|faults| anyhow!("{faults:?}"))
}

pub fn token_input(tokens: &[u8]) -> Input<'_> {
    Input::bytes(tokens).format(InputFormat::U8)
}

/// Builds the whole result in host memory, a chunk at a time, and drops it.
pub fn stream<'a>(engine: &Engine, input: impl Into<Input<'a>>, emit: Emit) -> Result<Report> {
    Ok(engine.stream(input, emit, |batch| {
        black_box(batch);
        Ok(())
    })?)
}

/// Keeps the whole left or right parse, reusing the memory of `out`.
pub fn keep_parse<P: Number>(
    engine: &Engine,
    tokens: &[u8],
    emit: Emit,
    out: &mut Vec<P>,
) -> Result<()> {
    out.clear();
    engine.stream(token_input(tokens), emit, |batch| {
        if let Batch::Productions(batch) = batch {
            out.extend(batch.iter().map(|production| P::narrow(production.0)));
        }
        Ok(())
    })?;
    Ok(())
}

/// The left parse that `engine` gives, once it is known to equal that of `sequential`.
pub fn checked_left_parse(engine: &Engine, tokens: &[u8]) -> Result<Vec<u8>> {
    let (mut wanted, mut found) = (Vec::<u8>::new(), Vec::new());
    let sequential = roomy(engine.grammar(), Backend::Sequential)?;
    keep_parse(&sequential, tokens, Emit::LeftParse, &mut wanted)?;
    keep_parse(engine, tokens, Emit::LeftParse, &mut found)?;
    ensure!(found == wanted, "the left parse differs from that of `sequential`");
    Ok(found)
}

/// A type for production numbers, the same in llp's output and in bison's.
pub trait Number: Copy + Default + PartialEq {
    const C_TYPE: &str;

    fn narrow(number: u32) -> Self;
}

impl Number for u8 {
    const C_TYPE: &str = "uint8_t";

    fn narrow(number: u32) -> Self {
        number as u8
    }
}

impl Number for u16 {
    const C_TYPE: &str = "uint16_t";

    fn narrow(number: u32) -> Self {
        number as u16
    }
}

/// A GPU backend with its adapter, and a warning if that is no GPU.
pub fn device_label(report: &Report) -> String {
    let Some(adapter) = &report.adapter else { return format!("`{}`", report.backend) };
    let lower = adapter.to_lowercase();
    let software = ["llvmpipe", "lavapipe", "swiftshader", "basic render"];
    match software.iter().find(|name| lower.contains(*name)) {
        Some(name) => format!("`{}` on {name} (software driver)", report.backend),
        None => format!("`{}` on {adapter}", report.backend),
    }
}
