//! Finds the transitions after which some rules could pass over a byte that matters.
//!
//! The transducer is run together with the rules' memory, over all texts. Wherever the memory would
//! pass over a byte, the state must stay as it is on that byte and end no token. A transition that
//! can lead anywhere else is *barred*. So a walk over the stops that takes no barred transition has
//! the codes and states of the walk over all bytes, whatever the rules are.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::ops::RangeInclusive;

use llp_tables::lexer::{Code, LexState, Lexer};

use super::rules::{ByteSet, Memory, Quoting, Rules, Side};

const ANY: RangeInclusive<u8> = 0x80..=0xbf;

/// The forms that UTF-8 has beyond ASCII, byte by byte.
const CHARACTERS: [&[RangeInclusive<u8>]; 8] = [
    &[0xc2..=0xdf, ANY],
    &[0xe0..=0xe0, 0xa0..=0xbf, ANY],
    &[0xe1..=0xec, ANY, ANY],
    &[0xed..=0xed, 0x80..=0x9f, ANY],
    &[0xee..=0xef, ANY, ANY],
    &[0xf0..=0xf0, 0x90..=0xbf, ANY, ANY],
    &[0xf1..=0xf3, ANY, ANY, ANY],
    &[0xf4..=0xf4, 0x80..=0x8f, ANY, ANY],
];

/// A transducer, as the proof and the choice of rules read it.
pub(super) struct Graph<'a> {
    pub lexer: &'a Lexer,
    /// By class: one of its bytes, and all of them if they are ASCII.
    pub classes: Vec<(u8, ByteSet)>,
    /// By state: the classes of ASCII on which it stays and ends nothing.
    pub loops: Vec<ByteSet>,
    /// By state: whether it does so on every other character too.
    loops_on_characters: Vec<OnceCell<bool>>,
}

impl<'a> Graph<'a> {
    pub fn new(lexer: &'a Lexer) -> Self {
        let mut classes = vec![(0, ByteSet::EMPTY); lexer.dfa.classes];
        for (byte, &class) in (0..=u8::MAX).zip(&lexer.dfa.class_of) {
            let (member, all) = &mut classes[usize::from(class)];
            (*member, *all) =
                (byte, if byte.is_ascii() { *all | ByteSet::only(byte) } else { ByteSet::EMPTY });
        }
        let loops_on_characters = vec![OnceCell::new(); lexer.transducer.states()];
        let mut graph = Self { lexer, classes, loops: Vec::new(), loops_on_characters };
        let loops = |state| {
            let stays =
                graph.classes.iter().filter(|it| graph.read(state, it.0) == (state, Code::NONE));
            stays.fold(ByteSet::EMPTY, |all, it| all | it.1)
        };
        graph.loops = (0..lexer.transducer.states()).map(LexState::new).map(loops).collect();
        graph
    }

    pub fn read(&self, state: LexState, byte: u8) -> (LexState, Code) {
        self.lexer.transducer.read(&self.lexer.dfa, state, byte)
    }

    fn loops_on_characters(&self, state: LexState) -> bool {
        let advance = |from: Vec<(LexState, Code)>, bytes: &RangeInclusive<u8>| {
            let mut to: Vec<_> = from
                .iter()
                .flat_map(|it| bytes.clone().map(|byte| self.read(it.0, byte)))
                .collect();
            to.sort_unstable();
            to.dedup();
            to.iter().all(|it| it.1 == Code::NONE).then_some(to)
        };
        let start = vec![(state, Code::NONE)];
        let returns =
            |form: &&[_]| form.iter().try_fold(start.clone(), advance).as_ref() == Some(&start);
        *self.loops_on_characters[state.index()].get_or_init(|| CHARACTERS.iter().all(returns))
    }

    /// The index of a transition among the transducer's cells.
    pub fn cell(&self, state: LexState, byte: u8) -> usize {
        state.index() * self.classes.len() + usize::from(self.lexer.dfa.class_of[usize::from(byte)])
    }

    /// The bytes that are a class of their own, and so can be a quote or an escape.
    pub fn loners(&self) -> impl Iterator<Item = u8> {
        self.classes.iter().filter(|(_, all)| all.0.is_power_of_two()).map(|it| it.0)
    }

    /// By state: its side on the way to it with the fewest quotes and escapes, if there is a way.
    pub fn sides(&self, quoting: Option<&Quoting>) -> Vec<Option<Side>> {
        let mut sides = vec![quoting.is_none().then(Side::default); self.loops.len()];
        let mut queue = VecDeque::from([(LexState::START, Side::default())]);
        while let Some((state, side)) = queue.pop_front() {
            if sides[state.index()].is_some() {
                continue;
            }
            sides[state.index()] = Some(side);
            for &(byte, _) in &self.classes {
                let next = (self.read(state, byte).0, side.after(quoting, byte));
                if next.0 != LexState::STUCK && sides[next.0.index()].is_none() {
                    let is_free = next.1.is_inside == side.is_inside && !next.1.is_escaped;
                    if is_free { queue.push_front(next) } else { queue.push_back(next) }
                }
            }
        }
        sides[LexState::STUCK.index()] = None;
        sides
    }

    /// The barred cells, some more than once, in texts that take only these bytes from each state.
    pub fn barred<'g, B: Iterator<Item = u8>>(
        &'g self,
        rules: &'g Rules,
        sides: &'g [Option<Side>],
        bytes: impl Fn(LexState) -> B + 'g,
    ) -> impl Iterator<Item = usize> + 'g {
        let starts = (0..).map(LexState).zip(sides).filter(|it| bytes(it.0).next().is_some());
        let mut open: Vec<(LexState, Memory)> =
            starts.filter_map(|(state, side)| Some((state, rules.begin((*side)?)))).collect();
        let (mut seen, mut barred) = (vec![Vec::new(); sides.len()], Vec::new());
        std::iter::from_fn(move || {
            while barred.is_empty() {
                let (state, memory) = open.pop()?;
                for byte in bytes(state).filter(|&byte| !memory.passed().has(byte)) {
                    let next = self.read(state, byte).0;
                    if next == LexState::STUCK {
                        continue;
                    }
                    let (later, at) = (rules.after(memory, byte), next.index());
                    let is_safe = sides[at] == Some(later.side)
                        && self.loops[at].covers(later.passed())
                        && (!rules.passes_characters(later) || self.loops_on_characters(next));
                    if !is_safe {
                        barred.push(self.cell(state, byte));
                    } else if !seen[at].contains(&later) {
                        seen[at].push(later);
                        open.push((next, later));
                    }
                }
            }
            barred.pop()
        })
    }
}
