//! The patterns' DFA, laid out for a lexer that reads one byte at a time.

use llp_tables::lexer::{Code, CodeSet, DfaState, Lexer, Patterns};

/// Where a state's row starts in the table.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Row(u32);

pub(super) const DEAD: Row = Row(0);

pub struct MunchTable {
    class_of: [u8; 256],
    /// A row holds the next row for each class, then the state's code, and then its number.
    cells: Vec<u32>,
    classes: usize,
    row_of: Vec<Row>,
    /// Accepting states have the last rows.
    first_accepting: Row,
    /// `None` for a plain lexer, which needs only the rows.
    pub(super) patterns: Option<Patterns>,
    pub(super) all_codes: CodeSet,
}

impl MunchTable {
    pub fn new(lexer: &Lexer) -> Self {
        let Patterns { moves, readings, .. } = &lexer.patterns;
        let code = |state: DfaState| readings[state.index()].matches.first().copied();
        let mut order: Vec<DfaState> = (0..moves.states()).map(DfaState::new).collect();
        order.sort_by_key(|&state| code(state).is_some());
        let row_at = |place: usize| Row((place * (moves.classes + 2)) as u32);
        let mut row_of = vec![DEAD; order.len()];
        for (place, state) in order.iter().enumerate() {
            row_of[state.index()] = row_at(place);
        }
        let row = |&state: &DfaState| {
            let targets = moves.row(state).iter().map(|to| row_of[to.index()].0);
            targets.chain([code(state).unwrap_or_default().0.into(), state.0])
        };
        Self {
            class_of: moves.class_of,
            cells: order.iter().flat_map(row).collect(),
            classes: moves.classes,
            first_accepting: row_at(order.partition_point(|&state| code(state).is_none())),
            row_of,
            patterns: (!lexer.is_plain).then(|| lexer.patterns.clone()),
            all_codes: (0..lexer.transducer.first_list.into()).collect(),
        }
    }

    #[inline]
    pub(super) fn step(&self, row: Row, byte: u8) -> Row {
        Row(self.cells[row.0 as usize + usize::from(self.class_of[usize::from(byte)])])
    }

    pub(super) fn targets(&self, row: Row) -> impl Iterator<Item = Row> {
        self.cells[row.0 as usize..][..self.classes].iter().copied().map(Row)
    }

    /// Whether any pattern matches.
    #[inline]
    pub(super) fn is_accepting(&self, row: Row) -> bool {
        row >= self.first_accepting
    }

    /// The winner among all patterns.
    #[inline]
    pub(super) fn code(&self, row: Row) -> Code {
        Code(self.cells[row.0 as usize + self.classes] as u16)
    }

    #[inline]
    pub(super) fn state(&self, row: Row) -> DfaState {
        DfaState(self.cells[row.0 as usize + self.classes + 1])
    }

    #[inline]
    pub(super) fn row(&self, state: DfaState) -> Row {
        self.row_of[state.index()]
    }
}
