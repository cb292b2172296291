//! A stack whose recent changes can be taken back.

pub(super) struct UndoStack<T> {
    items: Vec<T>,
    /// What undoes each recent change: an item to push again, or `None` to pop.
    trail: Vec<Option<T>>,
    forgotten: u64,
}

impl<T> UndoStack<T> {
    pub fn new(items: Vec<T>) -> Self {
        Self { items, trail: Vec::new(), forgotten: 0 }
    }

    pub fn top(&self) -> Option<&T> {
        self.items.last()
    }

    pub fn push(&mut self, item: T) {
        self.items.push(item);
        self.trail.push(None);
    }

    pub fn pop(&mut self, count: usize) {
        self.trail.extend(self.items.drain(self.items.len() - count..).rev().map(Some));
    }

    pub fn changes(&self) -> u64 {
        self.forgotten + self.trail.len() as u64
    }

    pub fn undo_to(&mut self, changes: u64) {
        for change in self.trail.drain((changes - self.forgotten) as usize..).rev() {
            match change {
                Some(item) => self.items.push(item),
                None => _ = self.items.pop(),
            }
        }
    }

    pub fn forget_before(&mut self, changes: u64) {
        self.trail.drain(..(changes - self.forgotten) as usize);
        self.forgotten = changes;
    }
}
