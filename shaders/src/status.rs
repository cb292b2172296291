//! The few words that the host sets before a submission, and reads after it.

use std::mem::offset_of;

use bytemuck::{Pod, Zeroable};

/// What a whole job does to a stack.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Totals {
    pub depth: i32,
    pub low: i32,
}

impl Totals {
    /// What the job takes from the stack before it.
    pub fn popped(self) -> usize {
        self.low.unsigned_abs() as usize
    }

    /// What the job leaves.
    pub fn pushed(self) -> usize {
        self.depth.abs_diff(self.low) as usize
    }
}

/// The states in which a job ends. The carry of the next job starts with them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Exit {
    pub lexer: u32,
    pub parser: u32,
    /// The last terminals, for the nested method with lookahead.
    pub recent: u32,
}

impl Exit {
    pub const WORDS: u32 = (size_of::<Self>() / 4) as u32;
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Status {
    /// Tells this submission's status from one that an earlier submission left in the same place.
    pub serial: u32,
    /// The workgroups that have run to their end.
    pub stamps: u32,
    pub words_moved: u32,
    /// The driver ended a loop early.
    pub cut_short: u32,
    pub exit: Exit,
    /// The first run of bytes in which the lexer is stuck, and the first of tokens with a syntax
    /// error; `u32::MAX` if there is none.
    pub first_stuck_run: u32,
    pub first_bad_run: u32,
    pub bytes: u32,
    pub tokens: u32,
    /// Its `low` is minus the place of the last cut.
    pub cuts: Totals,
    /// In bits, as `contexts` is.
    pub brackets: Totals,
    pub owners: Totals,
    pub contexts: Totals,
    pub items: u32,
    pub unsure_keys: u32,
    pub marks: u32,
    /// The most that a run needs of each list, if that is over half its room.
    pub run_owners: u32,
    pub run_vertebrae: u32,
    pub run_hits: u32,
}

macro_rules! words {
    ($($name:ident = $type:ident.$($field:ident).+,)*) => {
        /// The indices of words.
        impl Status {
            $(pub const $name: u32 = (offset_of!($type, $($field).+) / 4) as u32;)*

            pub(crate) const WORDS: &[(&str, u32)] = &[$((stringify!($name), Self::$name),)*];
        }
    };
}

words! {
    STAMPS = Status.stamps,
    WORDS_MOVED = Status.words_moved,
    CUT_SHORT = Status.cut_short,
    EXIT = Status.exit,
    LEXER_EXIT = Status.exit.lexer,
    PARSER_EXIT = Status.exit.parser,
    RECENT_EXIT = Status.exit.recent,
    FIRST_STUCK_RUN = Status.first_stuck_run,
    FIRST_BAD_RUN = Status.first_bad_run,
    BYTES = Status.bytes,
    TOKENS = Status.tokens,
    CUTS = Status.cuts,
    BRACKETS = Status.brackets,
    OWNERS = Status.owners,
    CONTEXTS = Status.contexts,
    ITEMS = Status.items,
    UNSURE_KEYS = Status.unsure_keys,
    MARKS = Status.marks,
    RUN_OWNERS = Status.run_owners,
    RUN_VERTEBRAE = Status.run_vertebrae,
    RUN_HITS = Status.run_hits,
    DEPTH = Totals.depth,
    LOW = Totals.low,
    LEXER_ENTRY = Exit.lexer,
    PARSER_ENTRY = Exit.parser,
    RECENT_ENTRY = Exit.recent,
}
