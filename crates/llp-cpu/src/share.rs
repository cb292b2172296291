//! One task's share of a job, with the buffers that hold its results.

use std::ops::Range;

use llp_device::{Job, Numbers, Product, Stretch, TokenSlice, Work};
use llp_tables::StateId;

use crate::lex::Lexed;
use crate::parse::{Overlay, Parse, ParseScratch, ShareParser};

#[derive(Default)]
pub(crate) struct Share {
    /// Of the job's bytes or tokens.
    pub range: Range<usize>,
    pub lexed: Lexed,
    /// The first few tokens, whose windows reach into the share before.
    head: Parse,
    body: Parse,
}

fn terminals<'a>(job: &Job<'a>, range: &Range<usize>, lexed: &'a Lexed) -> Numbers<'a> {
    match job.work {
        Work::Text { .. } => lexed.tokens.terminals(),
        Work::Tokens(all) => all.slice(range.clone()),
    }
}

impl Share {
    /// Does what needs nothing from the shares before.
    pub fn parse_alone(
        &mut self,
        parser: Option<&ShareParser>,
        job: &Job<'_>,
        scratch: &mut ParseScratch,
    ) {
        let (Some(parser), Some(carry)) = (parser, job.carry) else { return };
        let tokens = terminals(job, &self.range, &self.lexed);
        if parser.is_nested() {
            let lead = if self.range.start == 0 { 0 } else { parser.lag().min(tokens.len()) };
            self.head.count = lead;
            let recent = parser.recent_after(carry.recent, tokens.slice(0..lead));
            return parser.survey(tokens.slice(lead..tokens.len()), recent, &mut self.body);
        }
        let stream = if let Work::Tokens(all) = job.work { Some(all) } else { None };
        let state = (self.range.start == 0).then_some(carry.state);
        self.parse_body(parser, stream, state, job.product, scratch);
    }

    /// LLP: parses all but the head, of which there is none if the `state` is known. The tokens are the
    /// share's own, unless the job is a `stream` of them.
    pub fn parse_body(
        &mut self,
        parser: &ShareParser,
        stream: Option<Numbers<'_>>,
        state: Option<StateId>,
        product: Product,
        scratch: &mut ParseScratch,
    ) {
        let own = self.lexed.tokens.terminals();
        let tokens = stream.map_or(own, |all| all.slice(self.range.clone()));
        (self.head.count, self.body.state) =
            state.map_or_else(|| parser.warm_up(tokens), |state| (0, state));
        parser.parse(tokens.slice(self.head.count..tokens.len()), product, scratch, &mut self.body);
    }

    /// LLP: parses the head from `state`, and returns the state after the share.
    pub fn parse_head(
        &mut self,
        parser: &ShareParser,
        job: &Job<'_>,
        state: StateId,
        scratch: &mut ParseScratch,
    ) -> StateId {
        let tokens = terminals(job, &self.range, &self.lexed).slice(0..self.head.count);
        self.head.state = state;
        parser.parse(tokens, job.product, scratch, &mut self.head);
        if self.body.count == 0 { self.head.state } else { self.body.state }
    }

    /// Nested: takes what the share needs from `overlay`, and moves that past it.
    pub fn resolve(&mut self, parser: &ShareParser, job: &Job<'_>, overlay: &mut Overlay<'_>) {
        if self.head.count > 0 {
            let head = terminals(job, &self.range, &self.lexed).slice(0..self.head.count);
            parser.survey(head, overlay.recent, &mut self.head);
            parser.resolve(overlay, &mut self.head);
        }
        parser.resolve(overlay, &mut self.body);
    }

    /// Nested: parses a resolved share.
    pub fn parse_resolved(
        &mut self,
        parser: &ShareParser,
        job: &Job<'_>,
        scratch: &mut ParseScratch,
    ) {
        let (tokens, lead) = (terminals(job, &self.range, &self.lexed), self.head.count);
        if lead > 0 {
            parser.parse(tokens.slice(0..lead), job.product, scratch, &mut self.head);
        }
        parser.parse(tokens.slice(lead..tokens.len()), job.product, scratch, &mut self.body);
    }

    /// The head or the body. `parser` is `None` if the job was to lex only.
    pub fn stretch(
        &self,
        parser: Option<&ShareParser>,
        is_text: bool,
        is_head: bool,
    ) -> Stretch<'_> {
        let all = if is_text { self.lexed.tokens.as_slice() } else { TokenSlice::default() };
        let Some(parser) = parser else {
            let tokens = if is_head { TokenSlice::default() } else { all };
            return Stretch { count: tokens.len(), tokens, parsed: None };
        };
        let (first, parse) = if is_head { (0, &self.head) } else { (self.head.count, &self.body) };
        let tokens = if is_text { all.slice(first..first + parse.count) } else { all };
        Stretch { count: parse.count, tokens, parsed: parser.view(parse) }
    }
}
