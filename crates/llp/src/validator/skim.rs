//! Passes over good text by the trail of a survey, and raises the floor behind it.

use std::ops::Range;

use llp_host::Workers;

use super::Held;
use super::automaton::{Language, Row};
use super::levels::Rest;
use super::search::{Floor, Phase, SURVEYS, Search, can_start};
use super::trail::{BLOCK, Passage};

/// A place, and the automaton's state there.
#[derive(Clone, Copy)]
pub(super) struct Point(pub u64, pub Row);

impl Point {
    /// The later of the two.
    fn or(self, other: Self) -> Self {
        if self.0 > other.0 { self } else { other }
    }
}

impl Search {
    /// Takes one survey's worth of text. Also says whether there is more to do.
    pub fn skim(
        &mut self,
        text: Held<'_>,
        next: Point,
        settled: Point,
        workers: &Workers,
    ) -> (Phase, bool) {
        let limit = self.limit();
        let end = text.end().min(limit);
        if !self.trail.span().contains(&next.0) && end - next.0 >= BLOCK as u64 {
            let bytes = text.get(next.0..end.min(next.0 + self.survey_length as u64));
            let rows = [next.1, self.automaton.row(self.floor.standing)];
            self.trail.survey(&self.automaton, (bytes, next.0, text.ends), rows, workers);
            self.survey_length = SURVEYS.end.min(4 * self.survey_length);
        }
        let stop =
            if self.trail.span().contains(&next.0) { end.min(self.trail.span().end) } else { end };
        let outcome = self.follow(text, next, stop);
        let reached = outcome.map_or_else(|trouble| trouble, |next| next.0);
        let settled = self.settle(text, settled, next.0..reached);
        match outcome {
            Ok(next) if next.0 < text.end() && next.0 < self.limit() => {
                (Phase::Skimming { next, settled }, true)
            }
            Ok(next) if next.0 < self.limit() && !text.is_last => {
                (Phase::Skimming { next, settled }, false)
            }
            _ => (self.read_past(reached), true),
        }
    }

    /// Goes on to `stop`, or gives the offset at which the automaton gets lost. Each block that it
    /// enters has its true entry afterwards.
    fn follow(
        &mut self,
        text: Held<'_>,
        Point(mut at, mut row): Point,
        stop: u64,
    ) -> Result<Point, u64> {
        let mut language = Language::new(&self.grammar, &mut self.prefixes, self.counted);
        let (trail, is_surveyed) = (self.trail.span(), self.trail.span().contains(&at));
        while at < stop {
            let (mut block, last) = (self.trail.block(at), self.trail.block(stop));
            let is_at_block = is_surveyed && at == self.trail.offset(block);
            if is_at_block {
                for passage in &self.trail.passages[block..last] {
                    if passage.entry != row || passage.exit == Row::LOST {
                        break;
                    }
                    (row, block) = (passage.exit, block + 1);
                }
                at = self.trail.offset(block);
            }
            let end = if is_surveyed { stop.min(self.trail.offset(block + 1)) } else { stop };
            let exit = self.automaton.learn(&mut language, row, text.get(at..end));
            if is_at_block && at < trail.end {
                let is_whole = end - at == BLOCK as u64;
                self.trail.passages[block] = Passage {
                    entry: row,
                    exit: exit.ok().filter(|_| is_whole).unwrap_or(Row::LOST),
                };
            }
            (at, row) = (end, exit.map_err(|good| at + good as u64)?);
        }
        Ok(Point(at, row))
    }

    /// Raises the floor through the text that has just been `followed`, and says how far it has got.
    fn settle(&mut self, text: Held<'_>, mut from: Point, followed: Range<u64>) -> Point {
        // Nothing before a boundary at which a row can start matters, so the last of those is sought.
        let first = self.trail.block(followed.start + BLOCK as u64 - 1);
        let last = self.trail.block(followed.end + BLOCK as u64 - 1).min(self.trail.passages.len());
        let is_surveyed = self.trail.span().contains(&followed.start);
        for block in (first..last).rev().filter(|_| is_surveyed) {
            let mut point = Point(self.trail.offset(block), self.trail.passages[block].entry);
            let (end, mut found) = (followed.end.min(self.trail.offset(block + 1)), None);
            while let Some(line) = self.next_line(text, point, end) {
                let standing = self.automaton.standing(line.1);
                if self.language().rest(standing) > Rest::Inside
                    && can_start(&self.grammar, text, line.0) == Some(true)
                {
                    found = Some(Floor { at: line.0, standing, has_start: false });
                }
                point = line;
            }
            if let Some(floor) = found {
                (self.floor, from) = (floor, Point(floor.at, self.automaton.row(floor.standing)));
                break;
            }
        }
        while let Some(line) = self.next_line(text, from, followed.end) {
            if self.visit(text, line.0, Some(self.automaton.standing(line.1))).is_none() {
                return from;
            }
            from = line;
        }
        // A long line is not searched again. Its last byte may be half of its end.
        let end = from.0.max(followed.end.saturating_sub(1));
        match end - from.0 > (16 * BLOCK) as u64 && is_surveyed && last > first + 1 {
            true => {
                Point(self.trail.offset(last - 2), self.trail.passages[last - 2].entry).or(from)
            }
            false if end - from.0 > (16 * BLOCK) as u64 => {
                Point(end, self.automaton.run(from.1, text.get(from.0..end)))
            }
            false => from,
        }
    }

    /// The start of the next line, if that is no later than `end`.
    fn next_line(&self, text: Held<'_>, Point(at, row): Point, end: u64) -> Option<Point> {
        let line = text.next_line(at..end)?;
        Some(Point(line, self.automaton.run(row, text.get(at..line))))
    }
}
