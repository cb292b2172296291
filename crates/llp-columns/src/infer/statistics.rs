//! What some rows say of a table's columns, as a value that the partitions of an input add up.

use arrow_schema::SchemaRef;
use indexmap::{IndexMap, IndexSet};
use llp_grammar::Message;
use llp_select::Plan;
use serde::{Deserialize, Serialize};

use super::Findings;
use crate::Fault;
use crate::layout::Layout;
use crate::warnings::Occurrences;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Entry {
    findings: Findings,
    /// Some values are known only to fit the type of these, and are not in the findings.
    built_as: Option<Findings>,
    has_cells: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TypeStatistics {
    /// By name, in order of first appearance.
    columns: IndexMap<Vec<u8>, Entry>,
    /// As that of a layout.
    clock: u64,
    /// By place: whether it has occurred.
    places: Vec<bool>,
    header_names: IndexSet<Vec<u8>>,
    has_rows: bool,
}

impl TypeStatistics {
    /// `built` has the findings that batches have been built with.
    pub(crate) fn of(layout: &Layout, built: Option<&Layout>, seen: &Occurrences) -> Self {
        let columns = layout.iter().map(|(id, name, column)| {
            let has_cells = seen.columns.contains(&id);
            let built_as = built.and_then(|it| it.columns.get(name)).filter(|_| has_cells);
            let (findings, built_as) =
                (column.findings.clone(), built_as.map(|it| it.findings.clone()));
            (name.to_vec(), Entry { findings, built_as, has_cells })
        });
        let (places, header_names) = (seen.places.clone(), seen.header_names.clone());
        Self {
            columns: columns.collect(),
            clock: layout.clock,
            places,
            header_names,
            has_rows: seen.has_rows,
        }
    }

    /// Adds that of later rows.
    pub fn add(&mut self, later: &Self) {
        for (name, entry) in &later.columns {
            let own = self.columns.entry(name.clone()).or_default();
            own.findings.add(&entry.findings, self.clock);
            own.findings.limit_size();
            own.has_cells |= entry.has_cells;
        }
        self.clock = self.clock.saturating_add(later.clock);
        self.places.resize(self.places.len().max(later.places.len()), false);
        self.places.iter_mut().zip(&later.places).for_each(|(own, other)| *own |= other);
        self.header_names.extend(later.header_names.iter().cloned());
        self.has_rows |= later.has_rows;
    }

    /// Whether its rows are sure to fit the types of `whole`, which it is part of.
    pub fn fits(&self, whole: &Self) -> bool {
        self.columns.iter().all(|(name, entry)| {
            let both = entry.built_as.as_ref().zip(whole.columns.get(name));
            both.is_none_or(|(built, needed)| built.fits(&needed.findings))
        })
    }

    /// Those of the rows, if their keys are the columns.
    fn of_rows(&self) -> Option<&Findings> {
        let findings = &self.columns.get(&b""[..])?.findings;
        findings.keys.as_ref()?.widths.as_ref().map(|_| findings)
    }

    /// Whether the column of this name is the map that has the keys of the rows.
    pub fn is_map_of_rows(&self, name: &str) -> bool {
        let keys = self.of_rows().and_then(|rows| rows.keys.as_ref()).filter(|keys| keys.is_map());
        keys.is_some_and(|keys| !keys.fields.get(name.as_bytes()).is_some_and(|it| it.is_named))
    }

    /// The layout may have only some of the columns.
    pub(crate) fn add_to(&self, layout: &mut Layout) -> Result<(), Fault> {
        for name in self.columns.keys().filter(|_| layout.is_by_header()).collect::<Vec<_>>() {
            layout.find_or_add(name).ok_or_else(|| layout.too_wide(0..0))?;
        }
        for (name, column) in &mut layout.columns {
            let found = match self.of_rows() {
                rows if column.definition.is_spread() && rows.is_some() => rows,
                Some(rows) => rows.field(name),
                None => self.columns.get(name).map(|entry| &entry.findings),
            };
            column.findings = found.cloned().unwrap_or_default();
        }
        layout.clock = self.clock;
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
        let output = layout.output();
        output.refusal.map_or(Ok(()), Err)?;
        let mut seen = Occurrences::new(plan);
        seen.places.iter_mut().zip(&self.places).for_each(|(own, other)| *own = *other);
        let filled = self.columns.iter().filter(|(_, entry)| entry.has_cells);
        seen.columns = filled.filter_map(|(name, _)| layout.find(name)).collect();
        (seen.header_names, seen.has_rows) = (self.header_names.clone(), self.has_rows);
        Ok((output.schema, seen.warnings(plan, &layout)))
    }
}
