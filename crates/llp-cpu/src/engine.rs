//! The parallel engine: cuts a job into shares, and lexes and parses each while it is in cache.

use std::sync::Arc;

use llp_device::{
    Allowance, Device, DeviceError, Fit, Job, Lexed, Pool, Product, Results, Stretch, Work,
};
use llp_host::Workers;
use llp_tables::Tables;
use llp_tables::lexer::{LexState, Lexer};

use crate::Simd;
use crate::lex::{SEGMENT, ShareLexer};
use crate::parse::ShareParser;
use crate::pass::{Caution, Pass, Scratch};
use crate::share::Share;

/// A share and its results fit the second-level cache. Text fills the 64 lanes of AVX-512.
const SHARE_SEGMENTS: usize = 8;
const TOKEN_SHARE_SEGMENTS: usize = 4;

/// Enough shares in a job that little time is lost at its start and end.
const SHARES_A_THREAD: usize = 8;
/// A table passes over a job's tokens and marks again, which is faster while they are in cache.
const TABLE_SHARES_A_THREAD: usize = 3;

/// A terminal and its span.
const TOKEN_BYTES: usize = 10;

/// A grammar's tables in the engine's own layout.
#[derive(Clone)]
pub struct Cpu(Arc<Kernels>);

struct Kernels {
    parser: Option<ShareParser>,
    lexer: Option<ShareLexer>,
}

impl Cpu {
    /// # Panics
    /// If this CPU does not have `simd`.
    pub fn new(tables: Option<&Tables>, lexer: Option<&Lexer>, simd: Simd) -> Self {
        assert!(simd.is_available(), "this CPU does not have {simd}");
        Self(Arc::new(Kernels {
            parser: tables.map(|tables| ShareParser::new(tables, simd)),
            lexer: lexer.map(|lexer| ShareLexer::new(lexer, tables.map(|it| &it.machine), simd)),
        }))
    }

    pub fn device(&self, workers: Arc<Workers>) -> Box<dyn Device> {
        let (pool, scratch, caution) = Default::default();
        Box::new(CpuDevice { kernels: Arc::clone(&self.0), workers, pool, scratch, caution })
    }
}

/// The results of one job.
#[derive(Default)]
struct Shares {
    /// Those past `used` are kept for their memory.
    all: Vec<Share>,
    used: usize,
    is_text: bool,
    /// `None` if the job was to lex only.
    parsed_with: Option<Arc<Kernels>>,
}

impl Results for Shares {
    fn stretches(&self) -> usize {
        2 * self.used
    }

    fn stretch(&self, index: usize) -> Stretch<'_> {
        let parser = self.parsed_with.as_ref().and_then(|kernels| kernels.parser.as_ref());
        self.all[index / 2].stretch(parser, self.is_text, index.is_multiple_of(2))
    }
}

struct CpuDevice {
    kernels: Arc<Kernels>,
    workers: Arc<Workers>,
    pool: Pool<Shares, 2>,
    scratch: Vec<Scratch>,
    caution: Caution,
}

impl Device for CpuDevice {
    fn run(&mut self, job: Job<'_>, meanwhile: &mut dyn FnMut()) -> Result<Lexed, DeviceError> {
        let mut shares = self.cut_into_shares(&job);
        let mut pass = Pass {
            job: &job,
            parser: self.kernels.parser.as_ref(),
            workers: &self.workers,
            scratch: &mut self.scratch,
            shares: &mut shares.all[..shares.used],
            meanwhile: Some(&mut || meanwhile()),
        };
        let (state, token_start) = match job.work {
            Work::Text { bytes, offset, state, token_start } => {
                let lexer = self.kernels.lexer.as_ref();
                let lexer = lexer.ok_or_else(|| DeviceError::Lost("there is no lexer".into()))?;
                let state = match pass.lex(lexer, bytes, state, &mut self.caution) {
                    Ok(state) => state,
                    Err(lane) => {
                        self.pool.lend(shares);
                        return Ok(Lexed::Stuck(lane));
                    }
                };
                let place = |start, share: &mut Share| {
                    share.lexed.tokens.place(offset + share.range.start as u64, start)
                };
                (state, pass.shares.iter_mut().fold(token_start, place))
            }
            Work::Tokens(_) => {
                pass.parse();
                (LexState::START, 0)
            }
        };
        pass.join();
        Ok(Lexed::Through { state, token_start, results: self.pool.lend(shares) })
    }

    fn free_buffers(&mut self) {
        (self.pool, self.scratch) = Default::default();
    }

    fn fit(&mut self, allowance: &Allowance) -> Fit {
        let (text, product) = (allowance.is_text, allowance.product.unwrap_or(Product::Verdict));
        let parsing =
            self.kernels.parser.as_ref().map_or(0, |parser| parser.bytes_per_token(product));
        // The results of two jobs are held at once, and any byte may be a token.
        let most = allowance.for_buffers() / (2 * (parsing + if text { TOKEN_BYTES } else { 2 }));
        let share = segments_a_share(text) * SEGMENT;
        let round = self.workers.threads() * share;
        let most = most - if most > round { most % round } else { 0 };
        let rounds =
            if product == Product::Steps { TABLE_SHARES_A_THREAD } else { SHARES_A_THREAD };
        allowance.fit_worst(rounds * round, most)
    }
}

fn segments_a_share(is_text: bool) -> usize {
    if is_text { SHARE_SEGMENTS } else { TOKEN_SHARE_SEGMENTS }
}

impl CpuDevice {
    fn cut_into_shares(&mut self, job: &Job<'_>) -> Shares {
        let (length, is_text) = match job.work {
            Work::Text { bytes, .. } => (bytes.len(), true),
            Work::Tokens(tokens) => (tokens.len(), false),
        };
        // Smaller shares keep many threads busy on a small job.
        let segments = (length / SEGMENT).div_ceil(self.workers.threads());
        let size = segments.clamp(2, segments_a_share(is_text)) * SEGMENT;
        let mut shares = self.pool.take();
        (shares.used, shares.is_text) = (length.div_ceil(size), is_text);
        shares.parsed_with = job.carry.map(|_| Arc::clone(&self.kernels));
        shares.all.resize_with(shares.used.max(shares.all.len()), Share::default);
        for (index, share) in shares.all[..shares.used].iter_mut().enumerate() {
            share.range = index * size..length.min((index + 1) * size);
        }
        shares
    }
}
