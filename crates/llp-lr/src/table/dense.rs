//! Table entries, and the full table: one row a state, one column a symbol.

use llp_grammar::ProductionId;

use crate::StateId;

/// A state in the form that its table looks up fastest. The default is the first state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Row(pub u32);

/// Positive: the row to go to. Negative: the complement of a production to reduce. Zero is an
/// error, since nothing leads back to the first state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Entry(i32);

impl Entry {
    pub const ERROR: Self = Self(0);

    #[inline]
    pub fn go(row: Row) -> Self {
        Self(row.0 as i32)
    }

    #[inline]
    pub fn reduce(production: ProductionId) -> Self {
        Self(!(production.0 as i32))
    }

    #[inline]
    pub fn target(self) -> Option<Row> {
        (self.0 > 0).then_some(Row(self.0 as u32))
    }

    #[inline]
    pub fn production(self) -> Option<ProductionId> {
        (self.0 < 0).then_some(ProductionId(!self.0 as u32))
    }

    pub fn is_error(self) -> bool {
        self == Self::ERROR
    }
}

/// A table as a parser sees it. It is passed by value so that its slices stay in registers.
pub(crate) trait Lookup: Copy + Send + Sync {
    fn entry(self, row: Row, column: usize) -> Entry;

    /// The target of an entry that is known to be a shift or a goto.
    fn go(self, row: Row, column: usize) -> Row;

    fn row(self, state: StateId) -> Row;

    fn state(self, row: Row) -> StateId;
}

/// A row is the offset of its first entry, which saves a multiplication in every step.
#[derive(Clone, Debug)]
pub(crate) struct Dense {
    entries: Vec<Entry>,
    width: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct DenseView<'a> {
    entries: &'a [Entry],
    width: u32,
}

impl Dense {
    pub fn new(states: usize, width: usize) -> Self {
        Self { entries: vec![Entry::ERROR; states * width], width }
    }

    pub fn set(&mut self, state: StateId, column: usize, entry: Entry) {
        self.entries[state.index() * self.width + column] = entry;
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Entry]> {
        self.entries.chunks(self.width)
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }

    pub fn view(&self) -> DenseView<'_> {
        DenseView { entries: &self.entries, width: self.width as u32 }
    }
}

impl Lookup for DenseView<'_> {
    #[inline]
    fn entry(self, row: Row, column: usize) -> Entry {
        self.entries[row.0 as usize + column]
    }

    #[inline]
    fn go(self, row: Row, column: usize) -> Row {
        Row(self.entry(row, column).0 as u32)
    }

    fn row(self, state: StateId) -> Row {
        Row(state.0 * self.width)
    }

    fn state(self, row: Row) -> StateId {
        StateId(row.0 / self.width)
    }
}
