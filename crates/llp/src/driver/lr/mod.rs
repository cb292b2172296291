//! An LR parser as part of the driver's state.

pub(crate) mod held;
pub(crate) mod text;

use llp_device::{Numbers, Token, TokenSlice, Width};
use llp_grammar::TerminalId;
use llp_host::Workers;
use llp_lr::{Config, Lexemes, NoText, ParseError, Parser, ParserState, Tables};

use self::held::{Held, TreeRows};
use self::text::SliceText;
use crate::batch::{Rows, SharedItems, SharedTokens};
use crate::devices::Devices;
use crate::driver::{Footprint, Halt, Need, SyntaxError};
use crate::input::Text;
use crate::{Advice, Emit, Error, Message, Setting};

/// Tokens parsed at a time in sequence, so that their reductions stay in cache.
const SEQUENTIAL_TOKENS: usize = 8 << 10;
/// Tokens parsed at a time by block. A block that lies across two slices gets no task.
const PARALLEL_TOKENS: usize = 256 << 10;
/// The budget kept for each token of a slice, which may all be pushed before a list is folded.
const BYTES_PER_TOKEN: usize = 256;
/// A name is put together from its pages, noted as pending, and entered in a table that is copied.
const NAME_COPIES: usize = 2 + TABLE_COPIES;
/// The table of names is copied for a task, and doubles as it grows.
const TABLE_COPIES: usize = 3;
/// Copies of such a name are too small to count.
const SHORT_NAME: usize = 256 << 10;

const STACK: &str = "the LR stack of open lists and brackets";
const NAMES: &str = "the table of declared names";
const REDUCTIONS: &str = "the right parse of one chunk";

/// What the engine at hand gives an LR parser.
pub(crate) struct Context<'e> {
    tables: &'e Tables,
    workers: &'e Workers,
    /// The bytes that the parser's state may take.
    room: usize,
    budget: usize,
}

impl<'e> Context<'e> {
    pub fn new(devices: &'e Devices, (room, budget): (usize, usize)) -> Self {
        let tables = devices.options.grammar.lr_tables();
        let tables = tables.expect("a state goes on with its own grammar");
        Self { tables, workers: &devices.workers, room, budget }
    }

    /// The most tokens to feed at once.
    pub fn most_tokens(&self) -> usize {
        let most = if self.is_by_block() { PARALLEL_TOKENS } else { SEQUENTIAL_TOKENS };
        most.min(self.budget / BYTES_PER_TOKEN)
    }

    fn is_by_block(&self) -> bool {
        self.tables.has_blocks() && self.workers.threads() > 1
    }

    pub fn config(&self, held_bytes: usize, verdict_only: bool) -> Config<'e> {
        let (threads, memory) =
            (self.is_by_block().then_some(self.workers), self.room.saturating_sub(held_bytes));
        Config { threads, memory, verdict_only, ..Config::default() }
    }

    pub fn outgrown(&self, error: &ParseError) -> Error {
        let what = match error {
            ParseError::TooManyNames { .. } => NAMES,
            ParseError::TooManyReductions { .. } => REDUCTIONS,
            _ => STACK,
        };
        Error::over_budget(what, self.budget)
    }
}

#[derive(Clone)]
pub(crate) struct Lr {
    emit: Emit,
    state: ParserState,
    /// The count of tokens before the current slice.
    fed: u64,
    /// For results in preorder, which start with the last reduction.
    held: Held,
    /// What `held` becomes for a tree, once the input is accepted.
    tree: Option<TreeRows>,
}

impl Lr {
    pub fn new(emit: Emit) -> Self {
        Self { emit, state: ParserState::default(), fed: 0, held: Held::default(), tree: None }
    }

    pub fn footprint(&self) -> Footprint<3> {
        let (name, held) = self.held.footprint(self.emit);
        let built = self.tree.as_ref().map_or(0, TreeRows::bytes);
        [
            (STACK, self.state.stack_bytes()),
            (NAMES, TABLE_COPIES * self.state.name_bytes()),
            (name, held + built),
        ]
    }

    /// An LR parser reports an error while its token is being fed, so only a tree looks back.
    pub fn held_text(&self, floor: u64) -> Option<Need> {
        let start = u64::from(*self.held.places.starts.first()?);
        let required_for = Some("an LR parser cannot stream a tree, and its text");
        Some(Need { span: start..floor, required_for })
    }

    pub fn feed<'i>(
        &mut self,
        context: &Context<'_>,
        shared: &SharedTokens<'i>,
        text: Option<&Text<'_>>,
        out: &mut Vec<Rows<'i>>,
    ) -> Result<(), Halt> {
        fn shift(
            parser: &mut Parser<'_>,
            terminals: Numbers<'_>,
            text: &impl Lexemes,
        ) -> Result<(), ParseError> {
            match terminals {
                Numbers::U8(terminals) => parser.feed(terminals, text),
                Numbers::U16(terminals) => parser.feed(terminals, text),
            }
        }
        let tokens = shared.tokens();
        let taken: usize = self.footprint().iter().map(|(_, bytes)| bytes).sum();
        let longest = (context.room.saturating_sub(taken) / NAME_COPIES).max(SHORT_NAME) as u64;
        let names = context.tables.name_terminals().zip(text).map(|(names, text)| {
            SliceText::new(tokens, names, text, longest)
                .ok_or_else(|| name_too_long(tokens.get(0).start))
        });
        let names = names.transpose()?;
        self.step(context, Some(shared), out, |parser| match &names {
            Some(names) => shift(parser, tokens.terminals, names),
            None => shift(parser, tokens.terminals, &NoText),
        })
    }

    /// The input has ended.
    pub fn finish(&mut self, context: &Context<'_>, out: &mut Vec<Rows<'_>>) -> Result<(), Halt> {
        self.step(context, None, out, |parser| parser.finish())
    }

    /// As `expected_next`, but the parse can go on. That costs a copy of the state.
    pub fn peek_expected(&mut self, context: &Context<'_>) -> Result<Vec<TerminalId>, Halt> {
        let state = self.state.clone();
        let expected = self.expected_next(context);
        self.state = state;
        expected
    }

    /// What could follow the tokens fed. This ends the parse.
    pub fn expected_next(&mut self, context: &Context<'_>) -> Result<Vec<TerminalId>, Halt> {
        const NO_TERMINAL: u16 = u16::MAX;
        match self.parser(context).feed(&[NO_TERMINAL], &NoText) {
            Err(ParseError::Syntax { expected, .. }) => Ok(expected),
            Err(limit) => Err(context.outgrown(&limit).into()),
            Ok(()) => unreachable!("no grammar has that many terminals"),
        }
    }

    /// Sends a left parse, or about `count` nodes of a tree. Returns whether more are to come.
    pub fn send_held(
        &mut self,
        context: &Context<'_>,
        count: usize,
        out: &mut Vec<Rows<'_>>,
    ) -> Result<bool, Error> {
        self.state = ParserState::default();
        let Held { right_parse, places, .. } = std::mem::take(&mut self.held);
        match (self.emit, &self.tree) {
            (Emit::LeftParse, _) => {
                let left_parse = context.tables.left_parse(&right_parse);
                out.push(Rows::Productions(SharedItems::productions(left_parse)));
            }
            (Emit::Tree, None) => {
                let places = Some(places).filter(|places| places.len() > 0);
                self.tree = Some(TreeRows::new(context.tables, &right_parse, places)?);
            }
            _ => {}
        }
        let Some(tree) = &mut self.tree else { return Ok(false) };
        out.extend(tree.take(count, context.workers));
        Ok(!tree.is_empty())
    }

    /// It has the state until that is put back.
    fn parser<'e>(&mut self, context: &Context<'e>) -> Parser<'e> {
        let verdict_only = matches!(self.emit, Emit::Check | Emit::Tokens);
        let config = context.config(self.held.footprint(self.emit).1, verdict_only);
        Parser::resume(context.tables, config, std::mem::take(&mut self.state))
    }

    /// Sends or holds what `parse` makes of `shared`, as far as the error if there is one.
    fn step<'i>(
        &mut self,
        context: &Context<'_>,
        shared: Option<&SharedTokens<'i>>,
        out: &mut Vec<Rows<'i>>,
        parse: impl FnOnce(&mut Parser<'_>) -> Result<(), ParseError>,
    ) -> Result<(), Halt> {
        let (mut parser, tokens) =
            (self.parser(context), shared.map(SharedTokens::tokens).unwrap_or_default());
        let outcome = parse(&mut parser);
        let count = match &outcome {
            Ok(()) => tokens.len(),
            Err(ParseError::Syntax { token, .. }) => (token - self.fed) as usize,
            Err(limit) => return Err(context.outgrown(limit).into()),
        };
        self.fed += count as u64;
        // A list's end gives all its reductions at once, and they are about to be copied.
        let reductions: usize = parser.reductions().map(size_of_val).sum();
        if self.emit != Emit::Check && self.emit != Emit::Tokens && reductions > context.room / 3 {
            return Err(Error::over_budget(REDUCTIONS, context.budget).into());
        }
        match (self.emit, shared) {
            (Emit::LeftParse | Emit::Tree, _) => self.held.add(
                context.tables,
                self.emit,
                tokens.slice(0..count),
                parser.reductions(),
            )?,
            (Emit::RightParse, _) => {
                let all = parser.reductions().collect::<Vec<_>>().concat();
                out.push(Rows::Productions(SharedItems::productions(all)));
            }
            (Emit::Tokens, Some(shared)) => {
                let named = reclassified(context.tables, &parser, tokens.slice(0..count));
                out.push(Rows::Tokens(named.unwrap_or_else(|| shared.slice(0..count)).into()));
            }
            _ => {}
        }
        self.state = parser.into_state();
        let Err(ParseError::Syntax { token, found, expected }) = outcome else { return Ok(()) };
        let found =
            tokens.iter().nth(count).map(|place| Token { terminal: found.0 as u16, ..place });
        Err(Halt::Syntax(SyntaxError { token, found, expected, reason: None }))
    }
}

/// The tokens with the terminals that declarations gave them; `None` if none has changed.
fn reclassified<'i>(
    tables: &Tables,
    parser: &Parser<'_>,
    tokens: TokenSlice<'_>,
) -> Option<SharedTokens<'i>> {
    let ((_, bound), _) = tables.name_terminals().zip(parser.reclassified().next())?;
    let mut terminals: Vec<u16> = tokens.terminals.iter().collect();
    for index in parser.reclassified().filter(|&index| index < tokens.len()) {
        terminals[index] = bound.0 as u16;
    }
    let named = TokenSlice { terminals: Numbers::U16(&terminals), ..tokens };
    Some(SharedTokens::collect(named.iter(), Width::U16))
}

fn name_too_long(start: u64) -> Error {
    let message = format!(
        "the name at byte {start} is longer than the memory budget has room for, or than 4 GiB"
    );
    Error::Limit(Message::from(message).cured_by(Advice::Change(Setting::Memory)))
}
