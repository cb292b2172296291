//! The bytes that stand for each terminal. For text they come from walks in the lexer's DFA.

use std::collections::VecDeque;

use fastrand::Rng;
use llp_grammar::{Grammar, TerminalId};
use llp_tables::lexer::{Code, Dfa, DfaState, Lexer};
use rustc_hash::FxHashMap;

use super::{Error, Format};

/// Walks for one pattern, and for all of them together.
const WALKS: usize = 2048;
const ALL_WALKS: usize = 16_384;
const WALKS_FOR_SKIPPED_TEXT: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Spelling {
    pub bytes: Box<[u8]>,
    /// Where the DFA is after them.
    pub end: DfaState,
}

pub(super) struct Spellings<'a> {
    /// `None` unless the output is text.
    pub dfa: Option<&'a Dfa>,
    /// By the state that a token starts in.
    by_start: Vec<Vocabulary>,
}

#[derive(Default)]
pub(super) struct Vocabulary {
    by_terminal: Vec<Pool>,
    /// Skipped text, the plainest first.
    pub separators: Vec<Spelling>,
}

/// The spellings of one terminal; none if no text lexes as it.
#[derive(Default)]
pub(super) struct Pool {
    pub random: Vec<Spelling>,
    /// The least likely to run into the token before it.
    pub shortest: Option<Spelling>,
}

impl<'a> Spellings<'a> {
    pub fn new(
        grammar: &Grammar,
        lexer: Option<&'a Lexer>,
        format: Format,
        rng: &mut Rng,
    ) -> Result<Self, Error> {
        let count = grammar.terminals.len();
        let width = match (format, lexer) {
            (Format::Text, Some(lexer)) => return Ok(Self::text(grammar, lexer, rng)),
            (Format::Text | Format::Names, _) => 0,
            (Format::U8, _) if count > 256 => return Err(Error::TooManyTerminals(count)),
            (Format::U8, _) => 1,
            (Format::U16 | Format::Npy, _) => 2,
            (Format::U32, _) => 4,
        };
        let only = |bytes: &[u8]| Pool {
            random: vec![Spelling { bytes: bytes.into(), end: DfaState::DEAD }],
            shortest: None,
        };
        let spell = |id: TerminalId| match format {
            Format::Text => Pool::default(),
            Format::Names => only(format!("{}\n", grammar.terminal_name(id)).as_bytes()),
            _ => only(&id.0.to_le_bytes()[..width]),
        };
        let by_terminal = (0..count).map(TerminalId::new).map(spell).collect();
        Ok(Self { dfa: None, by_start: vec![Vocabulary { by_terminal, separators: Vec::new() }] })
    }

    pub fn at(&self, start: DfaState) -> &Vocabulary {
        &self.by_start[start.index() - DfaState::START.index()]
    }

    pub fn can_spell(&self, terminal: TerminalId) -> bool {
        self.by_start.iter().any(|vocabulary| !vocabulary.of(terminal).random.is_empty())
    }

    fn text(grammar: &Grammar, lexer: &'a Lexer, rng: &mut Rng) -> Self {
        let (walker, starts) = (Walker::new(&lexer.dfa), lexer.origins.start_count());
        let vocabulary =
            |start| Vocabulary::new(grammar, &walker, DfaState::new(start), starts, rng);
        Self { dfa: Some(&lexer.dfa), by_start: (1..=starts).map(vocabulary).collect() }
    }
}

impl Vocabulary {
    pub fn of(&self, terminal: TerminalId) -> &Pool {
        &self.by_terminal[terminal.index()]
    }

    /// For one of so many `starts`.
    fn new(
        grammar: &Grammar,
        walker: &Walker<'_>,
        start: DfaState,
        starts: usize,
        rng: &mut Rng,
    ) -> Self {
        let dfa = walker.dfa;
        let patterns = grammar.terminals.iter().filter(|symbol| symbol.literal.is_none()).count();
        let walks = (ALL_WALKS / (starts * patterns).max(1)).clamp(2, WALKS);
        let by_terminal = (Code::FIRST_TERMINAL..).zip(&grammar.terminals).map(|(code, symbol)| {
            walker.spell(start, Code(code), if symbol.literal.is_some() { 1 } else { walks }, rng)
        });
        let by_terminal = by_terminal.collect();
        let blank = |&byte: &u8| Spelling { bytes: [byte].into(), end: dfa.step(start, byte) };
        let mut separators: Vec<Spelling> = b" \n\t".iter().map(blank).collect();
        separators.retain(|blank| dfa.accepts[blank.end.index()] == Code::SKIP);
        let mut others = walker.spell(start, Code::SKIP, WALKS_FOR_SKIPPED_TEXT, rng).random;
        others.sort_by_key(|other| other.bytes.len());
        separators.extend(others);
        Self { by_terminal, separators }
    }
}

struct Walker<'a> {
    dfa: &'a Dfa,
    sources: Vec<Vec<DfaState>>,
    accepting: FxHashMap<Code, Vec<DfaState>>,
    /// By class: its bytes, each with the sum of the weights so far.
    members: Vec<Vec<(u32, u8)>>,
}

impl<'a> Walker<'a> {
    fn new(dfa: &'a Dfa) -> Self {
        let mut sources = vec![Vec::new(); dfa.states()];
        let mut accepting: FxHashMap<Code, Vec<DfaState>> = FxHashMap::default();
        for from in (1..dfa.states()).map(DfaState::new) {
            accepting.entry(dfa.accepts[from.index()]).or_default().push(from);
            for to in dfa.row(from).iter().filter(|&&to| to != DfaState::DEAD) {
                if sources[to.index()].last() != Some(&from) {
                    sources[to.index()].push(from);
                }
            }
        }
        let mut members = vec![Vec::new(); dfa.classes];
        for byte in 0..=u8::MAX {
            let class: &mut Vec<(u32, u8)> =
                &mut members[usize::from(dfa.class_of[usize::from(byte)])];
            class.push((class.last().map_or(0, |last| last.0) + weight(byte), byte));
        }
        Self { dfa, sources, accepting, members }
    }

    /// For the states from which a token can still become `code`, the fewest bytes that takes.
    fn distances(&self, code: Code) -> FxHashMap<DfaState, u32> {
        let goals = self.accepting.get(&code).into_iter().flatten();
        let mut pending: VecDeque<_> = goals.map(|&goal| (goal, 0)).collect();
        let mut distances: FxHashMap<_, _> = pending.iter().copied().collect();
        while let Some((state, distance)) = pending.pop_front() {
            for &source in &self.sources[state.index()] {
                distances.entry(source).or_insert_with(|| {
                    pending.push_back((source, distance + 1));
                    distance + 1
                });
            }
        }
        distances
    }

    fn spell(&self, start: DfaState, code: Code, walks: usize, rng: &mut Rng) -> Pool {
        let distances = self.distances(code);
        let Some(&least) = distances.get(&start) else { return Pool::default() };
        // Long tokens cost more to find and to keep.
        let walks = (walks * 16 / (least as usize).max(16)).max(1);
        let wandering = |_| {
            let longest = if rng.u8(..16) == 0 { 48 } else { 12 };
            self.walk(start, &distances, rng.usize(..longest), rng)
        };
        let mut random: Vec<Spelling> = (0..walks).map(wandering).collect();
        random.sort_unstable();
        random.dedup();
        Pool { random, shortest: Some(self.walk(start, &distances, 0, &mut rng.clone())) }
    }

    /// Wanders for `wander` bytes, then takes a shortest way to the end of the token.
    fn walk(
        &self,
        start: DfaState,
        distances: &FxHashMap<DfaState, u32>,
        wander: usize,
        rng: &mut Rng,
    ) -> Spelling {
        let (mut bytes, mut state) = (Vec::new(), start);
        let mut choices = Vec::new();
        loop {
            let farthest = if bytes.len() < wander { u32::MAX } else { distances[&state] };
            choices.clear();
            let mut total = 0;
            for (to, class) in self.dfa.row(state).iter().zip(&self.members) {
                if *to != DfaState::DEAD && distances.get(to).is_some_and(|&d| d < farthest) {
                    total += class.last().map_or(0, |last| last.0);
                    choices.push((total, class));
                }
            }
            if choices.is_empty() {
                return Spelling { bytes: bytes.into(), end: state };
            }
            let byte = *draw(draw::<&Vec<_>>(&choices, rng), rng);
            bytes.push(byte);
            state = self.dfa.step(state, byte);
        }
    }
}

/// Picks from items that each carry the sum of the weights so far.
fn draw<'a, T>(items: &'a [(u32, T)], rng: &mut Rng) -> &'a T {
    let point = rng.u32(..items[items.len() - 1].0);
    &items[items.partition_point(|item| item.0 <= point)].1
}

/// Mostly readable text. Control characters and byte-order marks come only where nothing else can.
fn weight(byte: u8) -> u32 {
    match byte {
        b' ' | b'0'..=b'9' | b'a'..=b'z' => 4_000_000,
        b'!'..=b'~' => 1_000_000,
        b'\n' | b'\t' => 200_000,
        0x80..=0xbf | 0xc3..=0xee | 0xf0 => 20_000,
        _ => 1,
    }
}
