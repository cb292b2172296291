//! The parallel engine: cuts a job into shares, and lexes and parses each while it is in cache.

use std::sync::Arc;

use llp_block::{Block, Device, DeviceError, Job, Lexed, Product, Work};
use llp_tables::Tables;
use llp_tables::lexer::{LexState, Lexer};

use crate::lex::{BlockLexer, SEGMENT};
use crate::parse::BlockParser;
use crate::pass::{Caution, Pass, Scratch};
use crate::share::Share;
use crate::{Simd, Workers};

/// A share and its results fit the second-level cache. Text fills the 64 lanes of AVX-512.
const SHARE_SEGMENTS: usize = 8;
const TOKEN_SHARE_SEGMENTS: usize = 4;

/// Enough shares in a job that little time is lost at its start and end.
const SHARES_A_THREAD: usize = 8;

/// A terminal and its span.
const TOKEN_BYTES: usize = 10;

/// A grammar's tables in the engine's own layout.
#[derive(Clone)]
pub struct Cpu(Arc<Kernels>);

struct Kernels {
    parser: Option<BlockParser>,
    lexer: Option<BlockLexer>,
}

impl Cpu {
    /// # Panics
    /// If this CPU does not have `simd`.
    pub fn new(tables: Option<&Tables>, lexer: Option<&Lexer>, simd: Simd) -> Self {
        assert!(simd.is_available(), "this CPU does not have {simd}");
        Self(Arc::new(Kernels {
            parser: tables.map(|tables| BlockParser::new(tables, simd)),
            lexer: lexer.map(|lexer| BlockLexer::new(lexer, simd)),
        }))
    }

    pub fn device(&self, workers: Arc<Workers>) -> Box<dyn Device> {
        let (current, previous, scratch) = Default::default();
        Box::new(CpuDevice {
            kernels: Arc::clone(&self.0),
            workers,
            current,
            previous,
            scratch,
            caution: Caution::default(),
        })
    }
}

/// The results of one job.
#[derive(Default)]
struct Results {
    /// Those past `used` are kept for their memory.
    shares: Vec<Share>,
    used: usize,
    is_text: bool,
    is_parsed: bool,
}

impl Results {
    fn blocks(&self, kernels: &Kernels) -> Vec<Block<'_>> {
        let parser = kernels.parser.as_ref().filter(|_| self.is_parsed);
        let mut blocks = Vec::with_capacity(2 * self.used);
        self.shares[..self.used]
            .iter()
            .for_each(|share| share.list(parser, self.is_text, &mut blocks));
        blocks
    }
}

struct CpuDevice {
    kernels: Arc<Kernels>,
    workers: Arc<Workers>,
    current: Results,
    previous: Results,
    scratch: Vec<Scratch>,
    caution: Caution,
}

impl Device for CpuDevice {
    fn run(
        &mut self,
        job: Job<'_>,
        meanwhile: &mut dyn FnMut(&[Block<'_>]),
    ) -> Result<Lexed, DeviceError> {
        std::mem::swap(&mut self.current, &mut self.previous);
        self.cut_into_shares(&job);
        let mut pass = Pass {
            job: &job,
            parser: self.kernels.parser.as_ref(),
            workers: &self.workers,
            scratch: &mut self.scratch,
            shares: &mut self.current.shares[..self.current.used],
            meanwhile: Some(&mut || meanwhile(&self.previous.blocks(&self.kernels))),
        };
        let lexed = match job.work {
            Work::Text { bytes, offset, state, token_start } => {
                let lexer = self
                    .kernels
                    .lexer
                    .as_ref()
                    .ok_or_else(|| DeviceError::Lost("there is no lexer".into()))?;
                let state = pass.lex(lexer, bytes, state, &mut self.caution);
                if state == LexState::STUCK {
                    self.current.used = 0;
                    return Ok(Lexed::Stuck);
                }
                let place = |start, share: &mut Share| {
                    share.lexed.tokens.place(offset + share.range.start as u64, start)
                };
                Lexed::Through {
                    state,
                    token_start: pass.shares.iter_mut().fold(token_start, place),
                }
            }
            Work::Tokens(_) => {
                pass.parse();
                Lexed::Through { state: LexState::START, token_start: 0 }
            }
        };
        pass.join();
        Ok(lexed)
    }

    fn blocks(&self) -> Vec<Block<'_>> {
        self.current.blocks(&self.kernels)
    }

    fn job_sizes(&self, text: bool, product: Product, memory: usize) -> (usize, usize) {
        let parsing =
            self.kernels.parser.as_ref().map_or(0, |parser| parser.bytes_per_token(product));
        // The results of two jobs are held at once, and any byte may be a token.
        let most = memory / (2 * (parsing + if text { TOKEN_BYTES } else { 2 }));
        let share = segments_a_share(text) * SEGMENT;
        let round = self.workers.threads() * share;
        (SHARES_A_THREAD * round, most - if most > round { most % round } else { 0 })
    }
}

fn segments_a_share(is_text: bool) -> usize {
    if is_text { SHARE_SEGMENTS } else { TOKEN_SHARE_SEGMENTS }
}

impl CpuDevice {
    fn cut_into_shares(&mut self, job: &Job<'_>) {
        let (length, is_text) = match job.work {
            Work::Text { bytes, .. } => (bytes.len(), true),
            Work::Tokens(tokens) => (tokens.len(), false),
        };
        // Smaller shares keep many threads busy on a small job.
        let segments = (length / SEGMENT).div_ceil(self.workers.threads());
        let size = segments.clamp(2, segments_a_share(is_text)) * SEGMENT;
        let results = &mut self.current;
        (results.used, results.is_text, results.is_parsed) =
            (length.div_ceil(size), is_text, job.carry.is_some());
        results.shares.resize_with(results.used.max(results.shares.len()), Share::default);
        for (index, share) in results.shares[..results.used].iter_mut().enumerate() {
            share.range = index * size..length.min((index + 1) * size);
        }
    }
}
