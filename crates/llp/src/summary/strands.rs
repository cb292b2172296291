//! A summary under way.
//!
//! Branches that have come to the same state of the lexer read the rest alike, so one *strand* does
//! that for them all. Mostly one is left after the first few lines.
//!
//! ```text
//! outside quotes   ──────────┐
//! inside quotes    ──────────┴───────────────────────
//! after a return   ─ stuck
//! ```

use std::ops::Range;
use std::sync::Arc;

use llp_cpu::Selector;
use llp_device::{Carry, Results, TAIL};
use llp_host::Workers;
use llp_select::{Selection, TextAt};
use llp_tables::lexer::{LOOKBEHIND, LexState, Lexer};

use super::absorbing::Jobs;
use super::branch::Branch;
use super::stepping::{Passage, valid_part};
use super::{BYTE_ORDER_MARK, Basis};
use crate::Grammar;
use crate::input::Page;

/// After so many tokens the lead is full, and most wrong states have failed.
const TOKENS_BEFORE_JOBS: u64 = 2 * TAIL as u64;
/// Less is not worth checking for UTF-8, or waking a thread for.
const LONG_PASSAGE: usize = 1 << 10;
const SHARED_PASSAGE: usize = 256 << 10;

#[derive(Clone)]
struct Strand {
    /// What each branch did before it joined the strand.
    members: Vec<Branch>,
    own: Branch,
    /// How far it has got.
    end: u64,
}

#[derive(Clone)]
pub(crate) struct Strands {
    grammar: Grammar,
    table: Option<(Arc<Selection>, Arc<Selector>)>,
    pub(super) head: Vec<u8>,
    all: Vec<Strand>,
}

/// What a device must do for a strand.
pub(crate) struct Order {
    pub strand: usize,
    pub page_from: usize,
    pub state: LexState,
    pub token_start: u64,
    /// One for each job; `None` to lex only.
    pub carries: Vec<Option<Carry>>,
}

/// Those that are possible after `head`, whatever came before.
pub(super) fn states_after(Lexer { dfa, transducer, .. }: &Lexer, head: &[u8]) -> Vec<LexState> {
    let walk = |from, bytes: &[u8]| {
        bytes.iter().fold(from, |state, &byte| transducer.step(dfa, state, byte))
    };
    let from_any = (0..transducer.states()).map(|state| walk(LexState::new(state), head));
    // The range may start anywhere in a byte-order mark, which the lexer does not read.
    let marks = (0..BYTE_ORDER_MARK.len()).map(|cut| &BYTE_ORDER_MARK[cut..]);
    let after_mark = marks.filter_map(|mark| Some(walk(LexState::START, head.strip_prefix(mark)?)));
    let mut states: Vec<_> =
        from_any.chain(after_mark).filter(|&it| it != LexState::STUCK).collect();
    states.sort_unstable();
    states.dedup();
    states
}

impl Strand {
    fn new(basis: Basis<'_>, members: Vec<Branch>, end: u64) -> Self {
        Self { own: Branch::new(basis, members[0].exit, end), members, end }
    }

    fn into_branches(mut self, basis: Basis<'_>) -> Vec<Branch> {
        self.members.iter_mut().for_each(|member| member.append(basis, &self.own, 0));
        self.members
    }

    /// The rest of a page, of which `valid` is UTF-8.
    fn passage<'p, 't>(
        &self,
        page: &'p Page<'_>,
        text: TextAt<'t>,
        valid: Range<usize>,
    ) -> Passage<'p, 't> {
        let from = page.overlap(&(self.end..page.end())).start;
        let valid = valid.start.saturating_sub(from)..valid.end.saturating_sub(from);
        Passage { bytes: &page.bytes()[from..], offset: self.end, text, valid }
    }

    fn step_over(&mut self, basis: Basis<'_>, passage: &Passage<'_, '_>, enough: u64) {
        self.end += self.own.step_over(basis, passage, enough).unwrap_or(0) as u64;
    }
}

impl Strands {
    pub fn new(grammar: &Grammar, table: Option<(Arc<Selection>, Arc<Selector>)>) -> Self {
        Self { grammar: grammar.clone(), table, head: Vec::new(), all: Vec::new() }
    }

    fn split(&mut self) -> (Basis<'_>, Option<&Selector>, &mut Vec<Strand>) {
        let (selection, selector) =
            self.table.as_ref().map(|(one, other)| (&**one, &**other)).unzip();
        (
            Basis::new(&self.grammar, selection).expect("a summarizer has checked"),
            selector,
            &mut self.all,
        )
    }

    pub fn is_for_table(&self) -> bool {
        self.table.is_some()
    }

    pub fn is_one(&self) -> bool {
        matches!(&self.all[..], [only] if only.own.tokens.ways().len() == 1)
    }

    pub fn bytes(&self) -> usize {
        let branches =
            self.all.iter().flat_map(|strand| strand.members.iter().chain([&strand.own]));
        branches.map(|branch| branch.tokens.bytes() + branch.names.bytes()).sum()
    }

    /// Does what needs no device: the head, and the first tokens of each strand.
    pub fn prepare(&mut self, page: &Page<'_>, text: TextAt<'_>, workers: &Workers) {
        if self.head.len() < LOOKBEHIND {
            self.head.extend(page.bytes().iter().take(LOOKBEHIND - self.head.len()));
            let head = self.head.clone();
            let (basis, _, all) = self.split();
            let states = (head.len() == LOOKBEHIND).then(|| states_after(basis.lexer, &head));
            let branches =
                states.into_iter().flatten().map(|it| Branch::new(basis, it, LOOKBEHIND as u64));
            all.extend(branches.map(|branch| Strand::new(basis, vec![branch], LOOKBEHIND as u64)));
        }
        let (basis, _, all) = self.split();
        let is_new =
            |it: &&mut Strand| it.own.tokens.count < TOKENS_BEFORE_JOBS && it.end < page.end();
        let new: Vec<_> = all.iter_mut().filter(is_new).collect();
        let valid = if new.is_empty() || page.len() < LONG_PASSAGE {
            0..0
        } else {
            valid_part(page.bytes())
        };
        workers.map_if(page.len() >= SHARED_PASSAGE, new, |strand| {
            strand.step_over(basis, &strand.passage(page, text, valid.clone()), TOKENS_BEFORE_JOBS);
        });
        all.retain(|strand| strand.own.exit != LexState::STUCK);
    }

    /// For the next strand that has yet to get to the end of a page.
    pub fn order(&mut self, page: &Page<'_>) -> Option<Order> {
        let (basis, _, all) = self.split();
        let (strand, Strand { own, end, .. }) =
            all.iter().enumerate().find(|(_, it)| it.end < page.end())?;
        let ways = own.tokens.ways().iter();
        let mut carries: Vec<_> = ways.map(|way| Some(own.carry(basis, way, page.len()))).collect();
        carries.resize(carries.len().max(1), None);
        let page_from = (end - page.offset) as usize;
        Some(Order { strand, page_from, state: own.exit, token_start: own.token_start, carries })
    }

    /// Whether the job for a strand's way can be absorbed.
    pub fn is_fitted_by(&self, strand: usize, way: usize, results: &dyn Results) -> bool {
        self.all[strand].own.tokens.ways().get(way).is_none_or(|way| way.is_fitted_by(results))
    }

    pub fn absorb(
        &mut self,
        strand: usize,
        jobs: &Jobs,
        page: &Page<'_>,
        text: TextAt<'_>,
        workers: &Workers,
    ) {
        let (basis, selector, all) = self.split();
        let strand = &mut all[strand];
        strand.own.absorb((basis, selector), jobs, &strand.passage(page, text, 0..0), workers);
        strand.end = page.end();
    }

    /// For a page with an error, or one that closes what was opened before the range.
    pub fn step_over(&mut self, strand: usize, page: &Page<'_>, text: TextAt<'_>) {
        let (basis, _, all) = self.split();
        let passage = all[strand].passage(page, text, 0..0);
        all[strand].step_over(basis, &passage, u64::MAX);
        all.retain(|strand| strand.own.exit != LexState::STUCK);
    }

    /// The lexer is stuck in it.
    pub fn abandon(&mut self, strand: usize) {
        self.all.remove(strand);
    }

    /// Joins the strands that stand alike, and says whether there were any.
    pub fn join(&mut self) -> bool {
        let (basis, _, all) = self.split();
        let (count, place) = (all.len(), |strand: &Strand| (strand.end, strand.own.exit));
        all.sort_by_key(place);
        let mut rest = std::mem::take(all).into_iter().peekable();
        while let Some(mut strand) = rest.next() {
            while let Some(other) = rest.next_if(|other| place(other) == place(&strand)) {
                let end = strand.end;
                let members = [strand, other].into_iter().flat_map(|it| it.into_branches(basis));
                strand = Strand::new(basis, members.collect(), end);
            }
            all.push(strand);
        }
        all.len() < count
    }

    pub(super) fn take_branches(&mut self) -> Vec<Branch> {
        let (basis, _, all) = self.split();
        let mut branches: Vec<_> = all.drain(..).flat_map(|it| it.into_branches(basis)).collect();
        branches.sort_by_key(|branch| branch.entry);
        branches
    }
}
