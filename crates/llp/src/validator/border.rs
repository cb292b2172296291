//! Finds the places at which a text with bad rows can be cut.
//!
//! A *border* is a floor at which a row can start, and which no failed row has read past. What the validator
//! does after it depends only on how the parse stands there. So a text can be taken up at any border by
//! first reading up to an early one that stands alike, the *model*.

use super::Held;
use super::automaton::Standing;
use super::search::{Phase, Search, can_start, next_start};
use crate::input::LineEnds;
use crate::{Error, Grammar, Input};

/// So much is read at first in search of a line, and then twice as much each time.
const FIRST_READ: u64 = 4 << 10;

#[derive(Clone, Copy)]
pub(crate) struct Border {
    pub offset: u64,
    /// Where it is in the text that is left.
    pub at: u64,
    /// Those of the text before it, with the bad rows.
    pub line_ends: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Quest {
    /// Until it has been passed.
    model: Option<u64>,
    /// That of the model.
    pub standing: Option<Standing>,
    from: u64,
    /// From here on every floor is looked at, which skimming would not do.
    pub is_near: bool,
}

impl Quest {
    pub fn new(model: Option<u64>, from: u64) -> Self {
        Self { model, standing: None, from, is_near: false }
    }

    fn goal(self) -> u64 {
        self.model.unwrap_or(self.from)
    }
}

impl Search {
    /// Looks at the floor. `None` if that takes more text.
    pub fn try_as_border(&mut self, text: Held<'_>) -> Option<()> {
        let floor = self.floor;
        if let Some(quest) =
            self.quest.as_mut().filter(|it| it.model.is_some_and(|at| at <= floor.at))
        {
            *quest = Quest { standing: Some(floor.standing), ..Quest::new(None, quest.from) };
        }
        let Some(quest) = self.quest.as_mut().filter(|it| it.goal() <= floor.at) else {
            return Some(());
        };
        quest.is_near = true;
        if can_start(&self.grammar, text, floor.at)?
            && quest.standing.is_none_or(|standing| standing == floor.standing)
            && self.reaches.iter().all(|&reach| reach <= floor.at)
            // Other text will follow a model, so nothing in it may depend on that.
            && (quest.standing.is_some() || self.looked_to <= floor.at)
        {
            (self.quest, self.border) = (None, Some(floor.at));
        }
        Some(())
    }

    /// Has `pass` over the text before the next goal, and from there reads floor by floor.
    pub fn short_of_border(
        &mut self,
        text: Held<'_>,
        pass: impl FnOnce(&mut Self, Held<'_>) -> (Phase, bool),
    ) -> (Phase, bool) {
        let Some(goal) = self.quest.map(Quest::goal).filter(|&goal| goal <= text.end()) else {
            return pass(self, text);
        };
        match pass(self, Held { bytes: text.get(text.offset..goal - 1), is_last: false, ..text }) {
            (_, false) => {
                self.quest.iter_mut().for_each(|quest| quest.is_near = true);
                (self.read_past(self.floor.at), true)
            }
            more => more,
        }
    }
}

/// The first line in `span` at which a row can start, which is a guess at a border. `input` begins with
/// the byte before the span.
pub(crate) fn first_start(
    grammar: &Grammar,
    mut input: Input<'_>,
    span: std::ops::Range<u64>,
) -> Result<Option<u64>, Error> {
    let (mut bytes, mut offset, mut wanted) = (Vec::new(), span.start - 1, FIRST_READ);
    while offset < span.end {
        let more = input.take(wanted)?;
        bytes.extend(&more);
        let (is_last, ends) = ((more.len() as u64) < wanted, LineEnds::of(&grammar.0.grammar));
        let text = Held { bytes: &bytes, offset, is_last, ends };
        match next_start(grammar, text, offset) {
            Ok(line) => return Ok(Some(line).filter(|&line| line < span.end.min(text.end()))),
            Err(at) => drop(bytes.drain(..(at - std::mem::replace(&mut offset, at)) as usize)),
        }
        wanted = FIRST_READ.max(bytes.len() as u64);
    }
    Ok(None)
}
