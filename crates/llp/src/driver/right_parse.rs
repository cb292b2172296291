//! Turns a left parse into a right parse as it streams.

use llp_block::Numbers;
use llp_tables::Rules;

use super::{Outlet, Stop};
use crate::{Batch, Productions};

const BATCH: usize = 64 << 10;

/// Uses of one production, each the last open child of the one before, as in a list.
struct Open {
    production: u16,
    /// The nonterminals that the innermost use has not finished.
    unfinished: u32,
    uses: u64,
}

pub(super) struct RightParse<'e> {
    rules: &'e Rules,
    children: Vec<u32>,
    open: Vec<Open>,
    finished: Vec<u16>,
    memory: usize,
}

impl<'e> RightParse<'e> {
    pub fn new(rules: &'e Rules, memory: usize) -> Self {
        Self { rules, children: Vec::new(), open: Vec::new(), finished: Vec::new(), memory }
    }

    pub fn feed(&mut self, left_parse: Numbers<'_>, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        if self.children.is_empty() {
            let count = |rhs: &Vec<llp_grammar::Symbol>| {
                rhs.iter().filter_map(|symbol| symbol.nonterminal()).count() as u32
            };
            self.children = self.rules.rhs.iter().map(count).collect();
        }
        for production in left_parse.iter() {
            let unfinished = self.children[usize::from(production)];
            match self.open.last_mut() {
                Some(top) if top.production == production && top.unfinished == 1 => {
                    (top.unfinished, top.uses) = (unfinished, top.uses + 1);
                }
                _ => self.open.push(Open { production, unfinished, uses: 1 }),
            }
            while let Some(done) = self.open.pop_if(|top| top.unfinished == 0) {
                for _ in 0..done.uses {
                    self.finished.push(done.production);
                    if self.finished.len() == BATCH {
                        self.send(out)?;
                    }
                }
                if let Some(parent) = self.open.last_mut() {
                    parent.unfinished -= 1;
                }
            }
        }
        if size_of_val(&self.open[..]) > self.memory / 2 {
            return Err(Stop::over_budget(
                "the right parse of the open lists and brackets",
                self.memory,
            ));
        }
        self.send(out)
    }

    fn send(&mut self, out: &mut Outlet<'_, '_>) -> Result<(), Stop> {
        if !self.finished.is_empty() {
            out.send(Batch::Productions(Productions(Numbers::U16(&self.finished))))?;
        }
        self.finished.clear();
        Ok(())
    }
}
