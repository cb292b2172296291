//! What some rows say of a table's columns, as a value that the partitions of an input add up.

use arrow_schema::SchemaRef;
use indexmap::{IndexMap, IndexSet};
use llp_grammar::Message;
use llp_select::Plan;
use serde::{Deserialize, Serialize};

use crate::layout::{Findings, Layout};
use crate::values::Inferred;
use crate::warnings::Occurrences;
use crate::{Cause, Fault};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Entry {
    findings: Findings,
    /// Some values are known only to fit this type, and are not in the findings.
    built_as: Option<Inferred>,
    has_cells: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TypeStatistics {
    /// By name, in order of first appearance.
    columns: IndexMap<Vec<u8>, Entry>,
    /// By place: whether it has occurred.
    places: Vec<bool>,
    header_names: IndexSet<Vec<u8>>,
    has_rows: bool,
}

impl TypeStatistics {
    pub(crate) fn of(layout: &Layout, built_as: &[Option<Inferred>], seen: &Occurrences) -> Self {
        let columns = layout.iter().map(|(id, name, column)| {
            let has_cells = seen.columns.contains(&id);
            let built_as = built_as.get(id.index()).copied().flatten().filter(|_| has_cells);
            (name.to_vec(), Entry { findings: column.findings, built_as, has_cells })
        });
        let (places, header_names) = (seen.places.clone(), seen.header_names.clone());
        Self { columns: columns.collect(), places, header_names, has_rows: seen.has_rows }
    }

    /// Adds that of later rows.
    pub fn add(&mut self, later: &Self) {
        for (name, entry) in &later.columns {
            let own = self.columns.entry(name.clone()).or_insert(*entry);
            own.findings.add(entry.findings);
            own.has_cells |= entry.has_cells;
        }
        self.places.resize(self.places.len().max(later.places.len()), false);
        self.places.iter_mut().zip(&later.places).for_each(|(own, other)| *own |= other);
        self.header_names.extend(later.header_names.iter().cloned());
        self.has_rows |= later.has_rows;
    }

    /// Whether its rows are sure to fit the types of `whole`, which it is part of. An integer need not
    /// fit a float.
    pub fn fits(&self, whole: &Self) -> bool {
        self.columns.iter().all(|(name, entry)| {
            let needed = whole.columns.get(name).and_then(|it| it.findings.evidence.narrowest());
            entry.built_as.zip(needed).is_none_or(|(built, needed)| built == needed)
        })
    }

    pub(crate) fn add_to(&self, layout: &mut Layout) -> Result<(), Fault> {
        for (name, entry) in &self.columns {
            let id = layout.find_or_add(name).ok_or_else(|| layout.too_wide(0..0))?;
            layout.columns[id.index()].findings = entry.findings;
        }
        layout.add_named();
        Ok(())
    }

    /// The schema of a table that has just these rows, and its warnings.
    ///
    /// # Errors
    /// There are too many columns for the budget, or one can be read in two ways.
    ///
    /// # Panics
    /// If the plan's formats have not been checked.
    pub fn conclude(&self, plan: &Plan, memory: usize) -> Result<(SchemaRef, Vec<Message>), Fault> {
        let mut layout = Layout::new(plan, memory).expect("the formats have been checked");
        self.add_to(&mut layout)?;
        if let Some(message) = layout.ambiguity() {
            return Err(Fault::new(Cause::Ambiguous, 0..0, message));
        }
        let mut seen = Occurrences::new(plan);
        seen.places.iter_mut().zip(&self.places).for_each(|(own, other)| *own = *other);
        let filled = self.columns.iter().filter(|(_, entry)| entry.has_cells);
        seen.columns = filled.filter_map(|(name, _)| layout.find(name)).collect();
        (seen.header_names, seen.has_rows) = (self.header_names.clone(), self.has_rows);
        Ok((layout.schema(), seen.warnings(plan, &layout)))
    }
}
