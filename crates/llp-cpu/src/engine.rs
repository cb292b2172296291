//! The parallel engine: cuts a job into shares, and lexes and parses each while it is in cache.

use std::sync::Arc;

use llp_device::{
    Allowance, Device, DeviceError, Fit, Job, Lexed, Product, Results, Stretch, Work,
};
use llp_host::{Pool, WorkerId, Workers};
use llp_tables::Tables;
use llp_tables::lexer::{LexState, Lexer};

use crate::lex::{SEGMENT, ShareLexer, WIDE_SEGMENTS};
use crate::parse::ShareParser;
use crate::pass::{Caution, Pass, Scratch};
use crate::share::Share;
use crate::{Simd, Speculator};

/// A share and its results fit the second-level cache. Text fills the 64 lanes of AVX-512.
const SHARE_SEGMENTS: usize = WIDE_SEGMENTS;
pub(crate) const SHARE_BYTES: usize = SHARE_SEGMENTS * SEGMENT;
const TOKEN_SHARE_SEGMENTS: usize = 4;

/// Enough shares in a job that little time is lost at its start and end.
const SHARES_A_THREAD: usize = 8;
/// A table passes over a job's tokens and marks again, which is faster while they are in cache.
const TABLE_SHARES_A_THREAD: usize = 3;

/// The results of the job before are delivered during the next.
const JOBS_HELD: usize = 2;

/// A terminal and its span.
const TOKEN_BYTES: usize = 10;

/// A grammar's tables in the engine's own layout.
#[derive(Clone)]
pub struct Cpu(Arc<Kernels>);

pub(crate) struct Kernels {
    pub parser: Option<ShareParser>,
    pub lexer: Option<ShareLexer>,
}

impl Kernels {
    /// What results take at most. Any byte may be a token.
    pub fn bytes_per_unit(&self, is_text: bool, product: Option<Product>) -> usize {
        let product = product.unwrap_or(Product::Verdict);
        let parsing = self.parser.as_ref().map_or(0, |parser| parser.bytes_per_token(product));
        parsing + if is_text { TOKEN_BYTES } else { 2 }
    }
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

    /// `None` with no lexer, and for the nested method, which parses nothing before it has the stack.
    pub fn speculator(&self, workers: Arc<Workers>) -> Option<Speculator> {
        let is_nested = self.0.parser.as_ref().is_some_and(ShareParser::is_nested);
        (self.0.lexer.is_some() && !is_nested)
            .then(|| Speculator::new(Arc::clone(&self.0), workers))
    }
}

/// The results of one job.
#[derive(Default)]
pub(crate) struct Shares {
    /// Those past `used` are kept for their memory.
    all: Vec<Share>,
    used: usize,
    is_text: bool,
    /// `None` if the job was to lex only.
    parsed_with: Option<Arc<Kernels>>,
}

impl Shares {
    /// Divides a job of `length` bytes or tokens into a first share of one size, and the others of another.
    pub fn cut(
        &mut self,
        length: usize,
        [first, size]: [usize; 2],
        is_text: bool,
        parser: Option<&Arc<Kernels>>,
    ) {
        self.used = usize::from(length > 0) + length.saturating_sub(first).div_ceil(size);
        (self.is_text, self.parsed_with) = (is_text, parser.cloned());
        self.all.resize_with(self.used.max(self.all.len()), Share::default);
        let mut start = 0;
        for (index, share) in self.in_use().iter_mut().enumerate() {
            share.range = start..length.min(first + index * size);
            start = share.range.end;
        }
    }

    pub fn in_use(&mut self) -> &mut [Share] {
        &mut self.all[..self.used]
    }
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
    pool: Pool<Shares>,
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
            shares: shares.in_use(),
            meanwhile: Some(&mut || meanwhile()),
        };
        let (state, token_start) = match job.work {
            Work::Text { bytes, offset, state, token_start } => {
                let lexer = self.kernels.lexer.as_ref();
                let lexer = lexer.ok_or_else(|| DeviceError::Lost("there is no lexer".into()))?;
                let state = match pass.lex(lexer, bytes, state, &mut self.caution) {
                    Ok(state) => state,
                    Err(lane) => {
                        self.pool.lend(shares, WorkerId(0), JOBS_HELD);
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
        Ok(Lexed::Through {
            state,
            token_start,
            results: self.pool.lend(shares, WorkerId(0), JOBS_HELD),
        })
    }

    fn free_buffers(&mut self) {
        (self.pool, self.scratch) = Default::default();
    }

    fn fit(&mut self, allowance: &Allowance) -> Fit {
        let (text, product) = (allowance.is_text, allowance.product.unwrap_or(Product::Verdict));
        let held = JOBS_HELD * self.kernels.bytes_per_unit(text, allowance.product);
        let most = allowance.for_buffers() / held;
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
        let mut shares = self.pool.take(WorkerId(0));
        shares.cut(length, [size; 2], is_text, job.carry.map(|_| &self.kernels));
        shares
    }
}
