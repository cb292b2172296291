//! The input of each size: a random sentence, or a prefix of the user's file.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use crate::{input, messages};
use anyhow::{Context, Result, anyhow, ensure};
use llp::internal::{stream_of, within};
use llp::{Grammar, InputFormat};
use llp_compile::sample::{self, Format};
use llp_host::Meter;
use llp_tables::lexer::Lexer;

use crate::bench::args::{Args, LARGEST};

const SMALLEST: usize = 4 << 10;
const LARGEST_SAMPLE: usize = 64 << 20;

pub struct Workload<'a> {
    pub bytes: Cow<'a, [u8]>,
    /// It is parsed to its end, and may be rejected there.
    pub is_prefix: bool,
}

struct Sampler {
    grammar: llp_grammar::Grammar,
    lexer: Option<Lexer>,
    options: sample::Options,
}

enum Origin {
    File(Vec<u8>),
    Random(Box<Sampler>),
}

pub struct Workloads {
    /// Ascending. A random sentence comes only close to its size.
    pub sizes: Vec<usize>,
    origin: Origin,
}

impl Workloads {
    pub fn new(args: &Args, grammar: &Grammar) -> Result<Self> {
        let ladder = std::iter::successors(Some(SMALLEST), |size| size.checked_mul(4));
        let mut sizes = args.sizes.clone();
        let origin = if let Some(path) = &args.file {
            let bytes = read(args, grammar, path)?;
            if sizes.is_empty() {
                sizes = ladder
                    .take_while(|&size| size <= bytes.len() / 2)
                    .chain([bytes.len()])
                    .collect();
            } else if sizes.iter().any(|&size| size > bytes.len()) {
                messages::note("sizes beyond INPUT's are cut to it");
            }
            // An LR parser leaves most of its work undone on a prefix.
            let least = if grammar.method().is_lr() { bytes.len() } else { 1 };
            sizes.iter_mut().for_each(|size| *size = (*size).clamp(least, bytes.len()));
            Origin::File(bytes)
        } else {
            if sizes.is_empty() {
                sizes = ladder.take_while(|&size| size <= LARGEST_SAMPLE).collect();
            }
            Origin::Random(Box::new(Sampler::new(args)?))
        };
        sizes.sort_unstable();
        sizes.dedup();
        Ok(Self { sizes, origin })
    }

    pub fn whole_file(&self) -> Option<&[u8]> {
        match &self.origin {
            Origin::File(bytes) => Some(bytes),
            Origin::Random(_) => None,
        }
    }

    pub fn get(&self, size: usize) -> Result<Workload<'_>> {
        Ok(match &self.origin {
            Origin::File(bytes) => {
                Workload { bytes: bytes[..size].into(), is_prefix: size < bytes.len() }
            }
            Origin::Random(sampler) => {
                Workload { bytes: sampler.sentence(size)?.into(), is_prefix: false }
            }
        })
    }
}

fn read(args: &Args, grammar: &Grammar, path: &Path) -> Result<Vec<u8>> {
    let name = input::name(path);
    let failed = || format!("cannot read {name}");
    let too_large = || format!("{name} is over the limit of 2 GiB, since it is held in memory");
    let size = input::size(path).with_context(failed)?;
    ensure!(size.is_none_or(|size| size <= LARGEST as u64), too_large());
    let input = within(args.input.open(path), &Meter::new(args.engine.memory));
    let (reader, mut bytes) = (stream_of(input, grammar).with_context(failed)?, Vec::new());
    reader.take(LARGEST as u64 + 1).read_to_end(&mut bytes).with_context(failed)?;
    ensure!(bytes.len() <= LARGEST, too_large());
    ensure!(!bytes.is_empty(), "{name} is empty, so there is nothing to time");
    Ok(bytes)
}

impl Sampler {
    fn new(args: &Args) -> Result<Self> {
        ensure!(args.input.encoding.is_none(), "--encoding needs an INPUT");
        let source =
            llp_compile::load(&args.grammar.grammar).map_err(|fault| anyhow!(fault.message))?;
        let source = source.with_settings(&args.grammar.settings.all);
        let mut grammar = llp_compile::read(&source, args.grammar.lexer_only)?;
        let format = match args.input.format {
            InputFormat::Names => Format::Names,
            InputFormat::U8 => Format::U8,
            InputFormat::U16 => Format::U16,
            InputFormat::U32 => Format::U32,
            InputFormat::Npy => Format::Npy,
            _ => Format::Text,
        };
        let lexer =
            if format == Format::Text { llp_compile::build_lexer(&mut grammar)? } else { None };
        Ok(Self {
            grammar,
            lexer,
            options: sample::Options { seed: args.seed, format, ..Default::default() },
        })
    }

    fn sentence(&self, size: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let options = sample::Options { size: size as u64, ..self.options };
        sample::write(&self.grammar, self.lexer.as_ref(), &options, &mut bytes)
            .map_err(|error| anyhow!("{error}; give an INPUT, or time tokens with --input u16"))?;
        Ok(bytes)
    }
}
