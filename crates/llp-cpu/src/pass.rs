//! The steps of one job: each is parallel over the shares, with a short serial step between.

use std::ops::Range;

use llp_device::Job;
use llp_host::Workers;
use llp_tables::lexer::LexState;

use crate::lex::{Evidence, LexScratch, ShareLexer};
use crate::parse::{Overlay, ParseScratch, ShareParser};
use crate::share::Share;

const LONGEST_PAUSE: u32 = 64;
/// Guesses go badly if more than this fraction of the text is walked again: for near evidence, what
/// far evidence would cost, and for that, what not guessing would.
const NEAR_FRACTION: usize = 32;
const FAR_FRACTION: usize = 4;

/// The lexer's last state, or the part of the text in which it gets stuck.
type Exit = Result<LexState, Range<usize>>;

/// One thread's working memory.
#[derive(Default)]
pub(crate) struct Scratch {
    pub lex: LexScratch,
    pub parse: ParseScratch,
}

/// When guessing the lexer's states goes badly, takes more evidence. If that does not help, stops
/// guessing for a while each time, and for ever longer.
#[derive(Default)]
pub(crate) struct Caution {
    pub evidence: Evidence,
    jobs_left: u32,
    next_pause: u32,
}

impl Caution {
    pub fn is_paused(&self) -> bool {
        self.jobs_left > 0
    }

    /// How many of these bytes may be walked again if guesses go well.
    pub fn most_redone(&self, bytes: usize, lexer: &ShareLexer) -> usize {
        bytes / if self.can_look_further(lexer) { NEAR_FRACTION } else { FAR_FRACTION }
    }

    pub fn may_guess(&mut self) -> bool {
        self.jobs_left.checked_sub(1).map(|left| self.jobs_left = left).is_none()
    }

    fn can_look_further(&self, lexer: &ShareLexer) -> bool {
        self.evidence == Evidence::Near && lexer.has_far_evidence()
    }

    pub fn note(&mut self, went_well: bool, lexer: &ShareLexer) {
        if !went_well && self.can_look_further(lexer) {
            self.evidence = Evidence::Far;
            return;
        }
        self.jobs_left = if went_well { 0 } else { self.next_pause };
        self.next_pause = if went_well { 0 } else { LONGEST_PAUSE.min(4 * self.next_pause + 1) };
    }
}

/// One job under way.
pub(crate) struct Pass<'a> {
    pub job: &'a Job<'a>,
    pub parser: Option<&'a ShareParser>,
    pub workers: &'a Workers,
    pub scratch: &'a mut Vec<Scratch>,
    pub shares: &'a mut [Share],
    /// What the calling thread does during the first parallel step.
    pub meanwhile: Option<&'a mut dyn FnMut()>,
}

impl Pass<'_> {
    fn each(&mut self, task: impl Fn(&mut Scratch, &mut Share) + Sync) {
        let first = || self.meanwhile.take().into_iter().for_each(|meanwhile| meanwhile());
        self.workers.share_out(self.scratch, self.shares.iter_mut(), first, task);
    }

    /// Starts to parse every share of a token stream.
    pub fn parse(&mut self) {
        let (job, parser) = (self.job, self.parser);
        self.each(|scratch, share| share.parse_alone(parser, job, &mut scratch.parse));
    }

    /// Lexes and starts to parse every share.
    pub fn lex(
        &mut self,
        lexer: &ShareLexer,
        text: &[u8],
        first: LexState,
        caution: &mut Caution,
    ) -> Exit {
        let (job, parser) = (self.job, self.parser);
        let work = |scratch: &mut Scratch, share: &mut Share| {
            lexer.lex(text, share.range.clone(), &mut scratch.lex, &mut share.lexed);
            share.parse_alone(parser, job, &mut scratch.parse);
        };
        if caution.may_guess() {
            let evidence = caution.evidence;
            self.each(|scratch, share| {
                share.lexed.enter((share.range.start == 0).then_some(first), evidence);
                work(scratch, share);
            });
            let redone: usize = self.shares.iter().map(|share| share.lexed.redone).sum();
            let last = self.check_guesses(first, evidence, work);
            if evidence == Evidence::Far {
                LexScratch::pool_far_evidence(self.scratch.iter_mut().map(|it| &mut it.lex));
            }
            let most_redone = caution.most_redone(text.len(), lexer);
            caution.note(last.is_some() && redone <= most_redone, lexer);
            if let Some(last) = last {
                return last;
            }
        }
        self.each(|_, share| lexer.survey(text, share.range.clone(), &mut share.lexed));
        let chain = |state, share: &mut Share| {
            lexer.chain(state, &text[share.range.clone()], &mut share.lexed);
            share.lexed.outcome(&share.range)
        };
        let last = self.shares.iter_mut().try_fold(first, chain)?;
        self.each(work);
        Ok(last)
    }

    /// Does the shares again that started in a wrong state; `None` if there are more than a few.
    fn check_guesses(
        &mut self,
        mut state: LexState,
        evidence: Evidence,
        work: impl Fn(&mut Scratch, &mut Share),
    ) -> Option<Exit> {
        let mut repairs_left = 1 + self.shares.len() / self.workers.threads() / 8;
        for share in self.shares.iter_mut() {
            if share.lexed.entry() != state {
                repairs_left = repairs_left.checked_sub(1)?;
                share.lexed.enter(Some(state), evidence);
                work(&mut self.scratch[0], share);
            }
            match share.lexed.outcome(&share.range) {
                Ok(exit) => state = exit,
                stuck => return Some(stuck),
            }
        }
        Some(Ok(state))
    }

    /// Does the parsing that had to wait for the shares before.
    pub fn join(&mut self) {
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
