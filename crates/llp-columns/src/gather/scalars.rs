//! Most marks inside a nested cell are a key and a scalar. Those go on their tape without their events.

use llp_select::{Event, Mark, PlaceId, Plan, Reading};

use crate::tape::{Key, TapeWriter};

/// An action, if it has just one of these events.
#[derive(Clone, Copy)]
pub(super) enum OnTape {
    /// With its decoder. It is the whole token.
    Key(PlaceId, u16),
    /// It ends no other node.
    Whole(PlaceId, Reading),
    Other,
}

impl OnTape {
    pub fn new(plan: &Plan, events: &[Event]) -> Self {
        match *events {
            [Event::Key(tape, id)] if plan.decoders.get(id).matched(&[]).is_none() => {
                Self::Key(tape, id.0 as u16)
            }
            [Event::Whole(tape, it)] if plan.tapes.contains(&tape.index()) && !it.is_last => {
                Self::Whole(tape, it)
            }
            _ => Self::Other,
        }
    }

    pub fn tape(self) -> Option<PlaceId> {
        if let Self::Key(tape, _) | Self::Whole(tape, _) = self { Some(tape) } else { None }
    }
}

/// Writes the first of `marks` that are such for this tape, and returns their count.
#[inline(never)]
pub(super) fn write(
    actions: &[OnTape],
    marks: &[Mark],
    origin: u32,
    (tape, writer): (PlaceId, &mut TapeWriter),
) -> usize {
    let (mut rest, mut key) = (marks, writer.key);
    let read = |mark: &Mark| {
        (actions[mark.action as usize], [mark.start, mark.end].map(|it| it.wrapping_sub(origin)))
    };
    loop {
        if let Some((OnTape::Key(own, decoder), [start, end])) = rest.first().map(read)
            && own == tape
        {
            (key, rest) = (Key { start, end, decoder }, &rest[1..]);
        }
        match rest.first().map(read) {
            Some((OnTape::Whole(own, reading), span)) if own == tape => {
                writer.add(span, key, reading)
            }
            _ => break,
        }
        rest = &rest[1..];
    }
    writer.key = key;
    marks.len() - rest.len()
}
