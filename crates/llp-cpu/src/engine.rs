//! The parallel engine: cuts a job into shares, and lexes and parses each while it is in cache.

use std::sync::Arc;

use llp_block::{Block, Device, DeviceError, Job, Lexed, Product, Work};
use llp_tables::Tables;
use llp_tables::lexer::{LexState, Lexer};

use crate::lex::{BlockLexer, LexScratch, SEGMENT};
use crate::parse::{BlockParser, Overlay, ParseScratch};
use crate::share::Share;
use crate::{Simd, Workers};

/// A share and its results fit the second-level cache.
const SHARE_SEGMENTS: usize = 8;
const TOKEN_SHARE_SEGMENTS: usize = 4;

/// Enough shares in a job that little time is lost at its start and end.
const SHARES_A_THREAD: usize = 24;

/// After guesses have gone badly, this many jobs do without them.
const CAREFUL_JOBS: u32 = 64;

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
        Self(Arc::new(Kernels {
            parser: tables.map(BlockParser::new),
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
            careful_jobs: 0,
        })
    }
}

#[derive(Default)]
struct Scratch {
    lex: LexScratch,
    parse: ParseScratch,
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
    careful_jobs: u32,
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
                let state = pass.lex(lexer, bytes, state, &mut self.careful_jobs);
                if state == LexState::STUCK {
                    self.current.used = 0;
                    return Ok(Lexed::Stuck);
                }
                let place = |start, share: &mut Share| {
                    share.lexed.place(offset + share.range.start as u64, start)
                };
                Lexed::Through {
                    state,
                    token_start: pass.shares.iter_mut().fold(token_start, place),
                }
            }
            Work::Tokens(_) => {
                let parser = pass.parser;
                pass.each(|scratch, share| {
                    parser
                        .into_iter()
                        .for_each(|parser| share.parse_alone(parser, &job, &mut scratch.parse))
                });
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
        let best = self.workers.threads() * SHARES_A_THREAD * segments_a_share(text) * SEGMENT;
        (best, if most > SEGMENT { most - most % SEGMENT } else { most })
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
        let segments = length / SEGMENT / self.workers.threads() / 4;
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

/// One job under way.
struct Pass<'a> {
    job: &'a Job<'a>,
    parser: Option<&'a BlockParser>,
    workers: &'a Workers,
    scratch: &'a mut Vec<Scratch>,
    shares: &'a mut [Share],
    /// What the calling thread does during the first parallel step.
    meanwhile: Option<&'a mut dyn FnMut()>,
}

impl Pass<'_> {
    fn each(&mut self, task: impl Fn(&mut Scratch, &mut Share) + Sync) {
        let first = || self.meanwhile.take().into_iter().for_each(|meanwhile| meanwhile());
        self.workers
            .share_out(self.scratch, self.shares, first, |scratch, _, share| task(scratch, share));
    }

    /// Lexes and starts to parse every share. Returns the lexer's last state.
    fn lex(
        &mut self,
        lexer: &BlockLexer,
        text: &[u8],
        first: LexState,
        careful_jobs: &mut u32,
    ) -> LexState {
        let (job, parser) = (self.job, self.parser);
        let work = |scratch: &mut Scratch, share: &mut Share| {
            lexer.lex(text, share.range.clone(), &mut scratch.lex, &mut share.lexed);
            parser
                .into_iter()
                .for_each(|parser| share.parse_alone(parser, job, &mut scratch.parse));
        };
        if *careful_jobs == 0 {
            self.each(|scratch, share| {
                share.lexed.enter((share.range.start == 0).then_some(first));
                work(scratch, share);
            });
            if self.shares.iter().map(|share| share.lexed.redone).sum::<usize>() > text.len() / 8 {
                *careful_jobs = CAREFUL_JOBS;
            }
            if let Some(last) = self.check_guesses(first, work) {
                return last;
            }
            *careful_jobs = CAREFUL_JOBS;
        }
        *careful_jobs -= 1;
        self.each(|_, share| lexer.survey(text, share.range.clone(), &mut share.lexed));
        let chain = |state, share: &mut Share| {
            lexer.chain(state, &text[share.range.clone()], &mut share.lexed)
        };
        let last = self.shares.iter_mut().fold(first, chain);
        if last != LexState::STUCK {
            self.each(work);
        }
        last
    }

    /// Does the shares again that started in a wrong state; `None` if there are more than a few.
    fn check_guesses(
        &mut self,
        mut state: LexState,
        work: impl Fn(&mut Scratch, &mut Share),
    ) -> Option<LexState> {
        let mut repairs_left = 1 + self.shares.len() / self.workers.threads() / 8;
        for share in self.shares.iter_mut() {
            if share.lexed.entry() != state {
                repairs_left = repairs_left.checked_sub(1)?;
                share.lexed.enter(Some(state));
                work(&mut self.scratch[0], share);
            }
            state = share.lexed.exit;
            if state == LexState::STUCK {
                break;
            }
        }
        Some(state)
    }

    /// Does the parsing that had to wait for the shares before.
    fn join(&mut self) {
        let job = self.job;
        let (Some(parser), Some(carry)) = (self.parser, job.carry) else { return };
        if parser.is_nested() {
            let mut overlay = Overlay::new(carry);
            self.shares.iter_mut().for_each(|share| share.resolve(parser, job, &mut overlay));
            self.each(|scratch, share| share.parse_resolved(parser, job, &mut scratch.parse));
        } else {
            let scratch = &mut self.scratch[0].parse;
            self.shares
                .iter_mut()
                .fold(carry.state, |state, share| share.parse_head(parser, job, state, scratch));
        }
    }
}
