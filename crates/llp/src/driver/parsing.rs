//! Gives jobs to the device and tokens to the parser, and finds the token that failed.

use std::ops::Range;
use std::sync::Arc;

use llp_device::{DeviceError, Job, Lexed, Results, Token, Work};
use llp_grammar::TerminalId;

use super::Client;
use super::closers::{Cause, Mismatch};
use super::lr::Context;
use super::{Accepted, Notes, morsels, view};
use super::{Action, Driver, Halt, Meanwhile, Parser, SyntaxError, Trial};
use crate::batch::{ItemStore, Rows, SharedTokens, TokenStore};
use crate::grammar::Naming;
use crate::input::{Flaw, Page};
use crate::{Emit, Error};

/// A fault that halving the chunk this often does not cure is final.
const MAX_RETRIES: u64 = 12;

/// The end of input stands for at most this many of yacc's token 0.
pub(crate) const MOST_ALIASES: usize = 64;

fn false_alarm() -> Halt {
    Error::Device("the device reported a syntax error that is not there".into()).into()
}

impl<'i, C: Client<'i>> Driver<'i, C> {
    pub(super) fn parse(
        &mut self,
        mut tokens: SharedTokens<'i>,
        meanwhile: Meanwhile<'_>,
    ) -> Result<(), Halt> {
        if let (TokenStore::Stream(..), Some(first)) =
            (&tokens.store, tokens.tokens().iter().next())
        {
            self.release(first.start)?;
        }
        let most = match &self.state.parser {
            Parser::Lr(_) => {
                self.make_room_to_grow();
                Context::new(&self.devices, self.budget.room()).most_tokens()
            }
            _ if self.has_announced(tokens.terminals().bytes()) => usize::MAX,
            _ => self.chunk.tokens,
        };
        if tokens.len() > most {
            self.state.do_first([Action::Parse(tokens.slice(most..tokens.len()))]);
            tokens = tokens.slice(0..most);
        }
        if tokens.len() == 0 {
            return Ok(());
        }
        if self.state.parser.carry().is_none() {
            return self.parse_on_host(tokens);
        }
        match self.run_job(Work::Tokens(tokens.terminals()), meanwhile) {
            Ok(Lexed::Through { results, .. }) => self.commit(&results, Some(&tokens)),
            Ok(Lexed::Stuck(_)) => Err(false_alarm()),
            Err(fault) => Ok(self.recover(fault, tokens.len(), Action::Parse(tokens))?),
        }
    }

    fn parse_on_host(&mut self, tokens: SharedTokens<'i>) -> Result<(), Halt> {
        let Self { state, rows, devices, budget, .. } = self;
        let (grammar, mut count) = (&devices.options.grammar, tokens.tokens().len());
        match &mut state.parser {
            Parser::Ll(ll) => {
                let good = ll.feed_in_sequence(grammar, &tokens, &mut state.client, rows);
                if good < tokens.len() {
                    state.queue.push_front(Action::Reject(tokens.tokens().iter().nth(good)));
                }
                count = count.min(good);
            }
            Parser::Lr(lr) => {
                lr.feed(&Context::new(devices, budget.room()), &tokens, state.source.text(), rows)?
            }
            Parser::Any if state.emit == Emit::Tokens => rows.push(Rows::Tokens(tokens.into())),
            Parser::Any => {}
        }
        state.tokens += count as u64;
        Ok(())
    }

    /// Whether a device may have begun on this input. It fitted then, and is best left whole.
    pub(super) fn has_announced(&self, input: &[u8]) -> bool {
        self.announced.as_ref().and_then(Action::input).is_some_and(|it| std::ptr::eq(it, input))
    }

    /// After an error nothing has changed, and the work can be tried again.
    pub(super) fn run_job(
        &mut self,
        work: Work<'_>,
        meanwhile: Meanwhile<'_>,
    ) -> Result<Lexed, DeviceError> {
        let (product, wants_tokens) = (self.state.product(), self.state.wants_tokens());
        let was_upcoming = self.has_announced(work.bytes());
        let Self { state, reader, devices, lease, chunk, announced, .. } = self;
        let lease = lease.as_mut().expect("the sequential backend has no jobs");
        let is_gpu = lease.backend.is_gpu();
        if is_gpu {
            state.cut_next(chunk);
        }
        let is_alike = |next: &&Action<'_>| {
            matches!(
                (work, next),
                (Work::Text { .. }, Action::Lex(_)) | (Work::Tokens(_), Action::Parse(_))
            )
        };
        let looks_ahead = is_gpu && !state.repairs.is_expected() && state.client.is_steady(chunk);
        *announced = state.queue.front().filter(|_| looks_ahead).filter(is_alike).cloned();
        let (carry, upcoming) = (
            state.client.own_jobs().map_or(state.parser.carry(), |jobs| jobs.carry),
            announced.as_ref().and_then(Action::input),
        );
        let job = Job { work, carry, product, wants_tokens, was_upcoming, upcoming };
        // A file is read later, by the threads that the `cpu` backend is using now.
        let mut reads_ahead = !reader.is_unbuffered && (is_gpu || reader.is_serial());
        let prepared = match work {
            Work::Text { bytes, offset, .. } if !is_gpu => {
                reader.take_prepared(offset..offset + bytes.len() as u64)
            }
            _ => None,
        };
        let confirmed =
            prepared.and_then(|it| morsels::confirm(it, &job, devices.workers.threads()));
        let outcome;
        (outcome, self.notes) = match confirmed {
            Some((lexed, notes)) => (Ok(lexed), notes),
            None => {
                let outcome = lease.device.run(job, &mut || {
                    reads_ahead &= meanwhile();
                    if reads_ahead {
                        state.source.prefetch(reader, chunk.units, &devices.workers);
                    }
                });
                (outcome, Notes::default())
            }
        };
        let outcome = outcome.map(|lexed| self.verified(work, lexed));
        let outcome = outcome.and_then(|lexed| self.show_client(&lexed).map(|()| lexed));
        if is_gpu {
            self.fit_chunk();
        }
        self.fill_queue(is_gpu && reads_ahead);
        outcome
    }

    fn show_client(&mut self, lexed: &Lexed) -> Result<(), DeviceError> {
        match (lexed, &mut self.lease, view(&self.devices, &self.state.source, &self.budget)) {
            (Lexed::Through { results, .. }, Some(lease), Some(view)) => {
                self.state.client.visit_device(view, &mut *lease.device, &**results)
            }
            _ => Ok(()),
        }
    }

    /// Queues `action` again, for a smaller job or another device.
    pub(super) fn recover(
        &mut self,
        fault: DeviceError,
        length: usize,
        action: Action<'i>,
    ) -> Result<(), Error> {
        self.state.do_first([action]);
        self.announced = None;
        let reason = match fault {
            DeviceError::Refit => return Ok(()),
            DeviceError::Retry(_) if self.report.retries < MAX_RETRIES => {
                self.report.retries += 1;
                // A fault in a job that happens to be tiny must not make all later ones so.
                self.limit_chunks(length.div_ceil(2).max(self.chunk.units / 8));
                return Ok(());
            }
            DeviceError::Retry(reason) => format!("{reason}, with smaller chunks too"),
            DeviceError::Lost(reason) => reason,
        };
        let adapter = self.report.adapter.as_deref().unwrap_or("the device");
        let message = format!("{adapter} failed: {reason}");
        if !self.may_leave_gpu || !self.report.backend.is_gpu() {
            return Err(Error::Device(message));
        }
        self.report.notes.push(format!("{message}; going on with the CPU"));
        self.explain_backend(message);
        (self.lease, self.trial) = (None, Trial::Over);
        self.go_back_to_cpu();
        Ok(())
    }

    /// Moves the parser past each stretch in turn. `fed` is the job's input, unless that was text.
    pub(super) fn commit(
        &mut self,
        results: &Arc<dyn Results>,
        fed: Option<&SharedTokens<'i>>,
    ) -> Result<(), Halt> {
        let lexed = |index| TokenStore::Device(Arc::clone(results), index).shared();
        let stretches = (0..results.stretches()).map(|index| (index, results.stretch(index)));
        let stretches = stretches.filter(|(_, stretch)| stretch.count > 0);
        let (state, grammar) = (&mut self.state, &self.devices.options.grammar);
        let ll = match &mut state.parser {
            Parser::Ll(ll) if ll.carry().is_some() => ll,
            _ => {
                state.do_first(stretches.map(|(index, _)| Action::Parse(lexed(index))));
                return Ok(());
            }
        };
        let stretches: Vec<_> = stretches.collect();
        let good = stretches.iter().take_while(|(_, stretch)| ll.advance(stretch)).count();
        let total: usize = stretches[..good].iter().map(|(_, stretch)| stretch.count).sum();
        let (mut done, mut accepted) = (0, Vec::new());
        for (index, stretch) in &stretches[..good] {
            let range = done..done + stretch.count;
            done = range.end;
            let tokens = || fed.map_or_else(|| lexed(*index), |fed| fed.slice(range.clone()));
            if C::TAKES_STEPS {
                let note = self.notes.client.get_mut(*index).and_then(Option::take);
                accepted.push(Accepted { index: *index, tokens: tokens(), note });
            }
            if ll.pass_over(stretch.count, total - done) {
                continue;
            }
            let items = ItemStore::Device(Arc::clone(results), *index).shared();
            ll.deliver(grammar, (stretch, items), tokens(), total - done, &mut self.rows);
        }
        state.tokens += fed.map_or(total, |fed| fed.tokens().len().min(total)) as u64;
        // The steps before the one that fails are parsed as a job of their own.
        if let Some((_, failed)) = stretches.get(good) {
            let suspects = match fed {
                Some(fed) => fed.slice(total..total + failed.count),
                None => SharedTokens::collect(failed.tokens.iter(), self.devices.width),
            };
            let bad = ll.first_failure(grammar, suspects.terminals()).ok_or_else(false_alarm)?;
            let reject = Action::Reject(suspects.tokens().iter().nth(bad));
            state.do_first([Action::Parse(suspects.slice(0..bad)), reject]);
        }
        let Some(view) = view(&self.devices, &state.source, &self.budget) else { return Ok(()) };
        Ok(state.client.take_device_steps(view, results, accepted, self.notes.worker)?)
    }

    pub(super) fn preview(&mut self) -> Result<(), Halt> {
        match &mut self.state.parser {
            Parser::Ll(ll) => ll.preview(&self.devices.options.grammar, &mut self.rows),
            _ => Ok(()),
        }
    }

    pub(super) fn reject_token(&mut self, token: Option<Token>) -> Halt {
        let Parser::Ll(ll) = &mut self.state.parser else { return false_alarm() };
        let outcome = ll.explain(&self.devices.options.grammar, Some(token), &mut self.rows);
        outcome.err().unwrap_or_else(false_alarm)
    }

    /// Ends the work, and says what could have come next. A syntax error in the last few tokens comes
    /// first.
    fn give_up(&mut self) -> Result<Vec<TerminalId>, Halt> {
        let grammar = &self.devices.options.grammar;
        match &mut self.state.parser {
            Parser::Ll(ll) => ll.explain(grammar, None, &mut self.rows),
            Parser::Lr(lr) => lr.expected_next(&Context::new(&self.devices, self.budget.room())),
            _ => Ok((0..=grammar.terminal_count()).map(TerminalId::new).collect()),
        }
    }

    pub(super) fn reject_flaw(&mut self, span: Range<u64>, flaw: Flaw) -> Halt {
        self.give_up()
            .map_or_else(|halt| halt, |expected| Halt::Lexical(span, flaw.into(), expected))
    }

    pub(super) fn reject_closer(&mut self, Mismatch { closer, cause }: Mismatch) -> Halt {
        let (token, model) = (self.state.tokens, &self.grammar().0.grammar);
        let message = match cause {
            Cause::Name(message) => Some(message),
            Cause::Length(opener) => Some(Naming::wrong_length(model, closer, &opener)),
            Cause::Forgotten => None,
        };
        match (self.give_up(), message) {
            (Err(halt), _) => halt,
            (Ok(_), None) => Error::over_budget(
                &format!("the name at byte {}", closer.start),
                self.budget.room().1,
            )
            .into(),
            (Ok(expected), reason) => {
                let reason =
                    reason.filter(|_| expected.contains(&TerminalId(closer.terminal.into())));
                Halt::Syntax(SyntaxError { token, found: Some(closer), expected, reason })
            }
        }
    }

    /// yacc's token 0, if the input cannot end here and can go on with that.
    fn missing_alias(&mut self) -> Result<Option<Token>, Halt> {
        let grammar = &self.devices.options.grammar;
        let Some(alias) = grammar.0.grammar.end_alias else { return Ok(None) };
        let expected = match &mut self.state.parser {
            Parser::Ll(ll) => ll.follower(grammar).expected().unwrap_or_default(),
            Parser::Lr(lr) => lr.peek_expected(&Context::new(&self.devices, self.budget.room()))?,
            Parser::Any => Vec::new(),
        };
        let is_missing = expected.contains(&alias) && !expected.contains(&grammar.0.grammar.end());
        let end = self.state.end();
        Ok(is_missing.then_some(Token { terminal: alias.0 as u16, start: end, end }))
    }

    pub(super) fn finish_parsing(&mut self, aliases: usize) -> Result<(), Halt> {
        if let Some(alias) = self.missing_alias()?.filter(|_| aliases < MOST_ALIASES) {
            let alias = SharedTokens::collect([alias].into_iter(), self.devices.width);
            self.state.do_first([Action::Parse(alias), Action::Finish { aliases: aliases + 1 }]);
            return Ok(());
        }
        self.state.do_first([Action::Accept]);
        let (grammar, width) = (&self.devices.options.grammar, self.devices.width);
        match &mut self.state.parser {
            Parser::Ll(_) => {
                let mut ends = vec![0; grammar.lookahead() * width.bytes()];
                width.write(std::iter::repeat(grammar.terminal_count() as u16), &mut ends);
                let ends = TokenStore::Ends(Page::copied(&ends, 0), width).shared();
                self.state.do_first([Action::Parse(ends)]);
            }
            Parser::Lr(lr) => {
                lr.finish(&Context::new(&self.devices, self.budget.room()), &mut self.rows)?
            }
            Parser::Any => {}
        }
        Ok(())
    }

    pub(super) fn accept(&mut self) -> Result<(), Halt> {
        let Self { state, rows, devices, budget, .. } = self;
        match &mut state.parser {
            Parser::Ll(ll) => ll.accept(&devices.options.grammar, rows),
            Parser::Lr(lr) => {
                if lr.send_held(&Context::new(devices, budget.room()), self.chunk.units, rows)? {
                    state.do_first([Action::Accept]);
                }
            }
            Parser::Any => {}
        }
        Ok(())
    }
}
