//! The structures that host and shaders share. Their WGSL is generated from the Rust.

use std::mem::offset_of;

use bytemuck::{Pod, Zeroable};

/// The place of a job's first byte, in the lexer's output.
pub const CUT_BIAS: u32 = 64;

/// The bytes before a run that narrow down its first state. No run of bytes is shorter.
pub const LOOKBEHIND: u32 = 32;

/// The size of the uniform buffer that holds small tables.
pub const SMALL_TABLE_WORDS: usize = 16 << 10;

macro_rules! params {
    ($($(#[$doc:meta])* $field:ident,)*) => {
        /// The arguments of one dispatch. Places are indices of words.
        #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
        #[repr(C)]
        pub struct Params {
            $($(#[$doc])* pub $field: u32,)*
        }

        const PARAMS: &str = concat!("struct Params {\n", $("    ", stringify!($field), ": u32,\n",)* "}\n");
    };
}

params! {
    /// Workgroups in a row of the dispatch.
    row,
    /// The turns of the loop that checks that loops still run.
    turns,
    /// Where in the status the count of bytes or tokens is.
    count_at,
    /// A bound on that count; for bytes, the count itself.
    most_units,
    per_run,
    /// The runs for `most_units`.
    runs,
    /// Invocations for each run.
    pieces,
    /// The words or nodes that one of them handles.
    piece,

    /// In scratch: the ladder to fill, scan or search.
    ladder,
    /// A power of two, at least twice `runs`.
    ladder_span,
    level,
    top_level,
    /// In the status: the totals of `ladder`.
    total_at,
    /// In scratch: the ladder that counts items.
    item_ladder,
    item_total_at,

    /// The lexer's or the parser's state at the start of the job.
    state,
    columns,
    /// In the tables: by state and column, the code or step and the next state.
    cells,
    /// In the tables: by set of candidates, the place and count of its members.
    sets,

    /// In the lexer's tables: by byte, its column.
    classes,
    /// In the lexer's tables: the synchroniser's transitions.
    subset_cells,
    /// The code of the first list of cuts.
    first_list,
    /// In the lexer's tables: where each list of cuts starts.
    cut_lists,

    /// In the parser's tables: the operations on the stack.
    ops,
    /// 1 if the items are nodes, 0 if they are productions.
    counts_nodes,
    /// In the parser's tables: the items of each step.
    item_lists,
    /// In the parser's tables: four words for each step's work on the owner stack.
    owner_steps,
    /// A bound on the chain of entries that stand for one owner.
    most_hops,
    /// In the nested parser's tables: by column, its role.
    roles,
    /// LLP: how many tokens decide the state, and the state to walk them from.
    history,
    blind,
    /// The size of an entry of the stack.
    symbol_bits,

    /// In scratch, by run: its set of candidates.
    run_sets,
    /// In scratch: what a round of pointer jumping reads, and what it writes.
    links,
    functions,
    next_links,
    next_functions,
    /// In scratch: what each run leaves on the stack, and the words that each has for it.
    pushes,
    push_words,
    /// In scratch: what each run takes from the stack. The nested method has its own stack here.
    pops,
    pop_words,
    spines,
    spine_lengths,
    /// In scratch, by run: the state after it.
    exits,
    /// In scratch: the top of the stack before the job, top first.
    carry,
    carry_bits,
    /// In scratch: each run's owner stack.
    owners,
    owner_words,

    /// In the output.
    out,
    second_out,
    /// The tokens whose spans are wanted, or the steps that are selected.
    first_token,
    end_token,

    /// In a selection's tables: the record of each step, and the trie of keys.
    step_ops,
    key_starts,
    key_cells,
    /// Step i consumes token i − `lag`.
    lag,
    /// In the buffer of terminals: the spans of all tokens.
    starts,
    ends,
    /// The low bits of the offset of place 0.
    origin,
    /// In scratch, by step: the class of its key.
    key_classes,
    /// In scratch: the keys that are unsure, and then the host's answers.
    unsure,
    carried_contexts,
    /// In scratch: each run's hits.
    hits,
    hit_words,
}

/// A record of a ladder, for a whole job.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Totals {
    pub depth: i32,
    pub low: i32,
    pub items: u32,
}

impl Totals {
    /// The entries that the job takes from the stack before it.
    pub fn popped(self) -> usize {
        self.low.unsigned_abs() as usize
    }

    /// The entries that the job leaves.
    pub fn pushed(self) -> usize {
        self.depth.abs_diff(self.low) as usize
    }
}

/// The few words that the host sets before a job, and reads after each submission.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Status {
    /// The workgroups that have run to their end.
    pub stamps: u32,
    pub words_moved: u32,
    /// The driver ended a loop early.
    pub cut_short: u32,
    pub bytes: u32,
    pub lexer_stuck: u32,
    pub lexer_state: u32,
    pub parser_state: u32,
    /// `u32::MAX` if there is none.
    pub first_bad_run: u32,
    /// Its items are the tokens, and `low` is minus the place of the last cut.
    pub lexed: Totals,
    /// In bits.
    pub brackets: Totals,
    pub nested_items: Totals,
    pub owners: Totals,
    pub unsure_keys: u32,
    pub contexts: Totals,
    pub marks: Totals,
}

macro_rules! word_of {
    ($type:ty, $($field:tt)+) => {
        (offset_of!($type, $($field)+) / 4) as u32
    };
}

impl Status {
    pub const BYTES: u32 = word_of!(Self, bytes);
    pub const TOKENS: u32 = word_of!(Self, lexed.items);
    pub const LEXED: u32 = word_of!(Self, lexed);
    pub const BRACKETS: u32 = word_of!(Self, brackets);
    pub const NESTED_ITEMS: u32 = word_of!(Self, nested_items);
    pub const OWNERS: u32 = word_of!(Self, owners);
    pub const CONTEXTS: u32 = word_of!(Self, contexts);
    pub const MARKS: u32 = word_of!(Self, marks);
}

pub(crate) fn declarations() -> String {
    let constants = [
        ("STAMPS", word_of!(Status, stamps)),
        ("WORDS_MOVED", word_of!(Status, words_moved)),
        ("CUT_SHORT", word_of!(Status, cut_short)),
        ("LEXER_STUCK", word_of!(Status, lexer_stuck)),
        ("LEXER_STATE", word_of!(Status, lexer_state)),
        ("PARSER_STATE", word_of!(Status, parser_state)),
        ("FIRST_BAD_RUN", word_of!(Status, first_bad_run)),
        ("UNSURE_KEYS", word_of!(Status, unsure_keys)),
        ("DEPTH", word_of!(Totals, depth)),
        ("LOW", word_of!(Totals, low)),
        ("ITEMS", word_of!(Totals, items)),
        ("CUT_BIAS", CUT_BIAS),
        ("LOOKBEHIND", LOOKBEHIND),
        ("SMALL_TABLE_WORDS", SMALL_TABLE_WORDS as u32),
    ];
    let lines = constants.iter().chain(crate::program::ALL);
    lines.map(|(name, value)| format!("const {name} = {value}u;\n")).collect::<String>() + PARAMS
}
