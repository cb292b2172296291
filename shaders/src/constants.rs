//! What is compiled into a pipeline. The shaders get each of these under its name in capitals.

macro_rules! fixed {
    ($($(#[$doc:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: u32 = $value;)*

        pub(crate) const FIXED: &[(&str, u32)] = &[$((stringify!($name), $name),)*];
    };
}

fixed! {
    /// The place of a job's first byte, in the lexer's output. A cut can lie a little before it.
    CUT_BIAS = 64;
    /// The bytes before a run that narrow down its first state. No run of bytes is shorter.
    LOOKBEHIND = 32;
    /// The lexer's code for terminal 0.
    FIRST_TERMINAL = 2;
    /// The tokens and steps that the host gets from each end of a job.
    TAIL = 16;
    /// In a parent: it lies before the job, and the other bits count down the stack of owners.
    EXTERNAL = 1 << 31;
    /// The set of candidates that holds just the state that the job starts in.
    KNOWN = u32::MAX;
    /// The size of the uniform buffer that can hold a table.
    UNIFORM_TABLE_WORDS = 16 << 10;
    /// The most tokens in a run.
    LONGEST_TOKEN_RUN = 512;
    /// What a parser's items are.
    COUNTS_NOTHING = 0;
    COUNTS_PRODUCTIONS = 1;
    COUNTS_NODES = 2;
    /// The words of a mark, and of a key that is unsure.
    MARK_WORDS = 3;
    UNSURE_WORDS = 3;
    /// A token at an end of the job: its terminal, start, end and step.
    EDGE_WORDS = 4;
    /// The sieve multiplies a key's first four bytes by this, and keeps the highest bits.
    SIEVE_FACTOR = 0x9e37_79b1;
    SIEVE_HASH_BITS = 12;
    /// In the trie of keys.
    KEY_DECIDED = 1 << 31;
    KEY_UNSURE = u32::MAX;
}

macro_rules! constants {
    ($($(#[$doc:meta])* $field:ident: $type:ty,)*) => {
        /// Those that depend on the device, the grammar or the job. `#if` tests one for zero.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct Constants {
            $($(#[$doc])* pub $field: $type,)*
        }

        impl Constants {
            /// The name, type and value of each.
            pub(crate) fn all(&self) -> Vec<(String, &'static str, String)> {
                let name = str::to_uppercase;
                vec![$((name(stringify!($field)), stringify!($type), self.$field.to_string()),)*]
            }
        }
    };
}

constants! {
    /// Invocations in a workgroup. It is a power of two, as are the next three.
    workgroup: u32,
    /// Bytes or tokens for one invocation.
    byte_run: u32,
    token_run: u32,
    /// How many runs have their scratch words interleaved.
    tile: u32,
    /// A node of a ladder or a cascade has 2 to this power children.
    fan_bits: u32,
    /// The words of output that a lane stages in workgroup memory; 0 to write directly.
    tray_words: u32,
    /// A workgroup loads its input together, through workgroup memory.
    cooperates: bool,
    /// The device checks no bounds, so the shaders do.
    guards_indices: bool,
    /// The lanes clear workgroup memory before anything else.
    zeroes_memory: bool,
    /// A round of pointer jumping follows up to `legs` times `hops` links; each is from 1 to 8.
    hops: u32,
    legs: u32,

    /// The hot part of the stage's table comes from a uniform buffer.
    uniform_table: bool,
    /// The words of it that are copied into workgroup memory, if the stage has the room.
    group_table_words: u32,
    /// The size of a cell of the table's automaton, 16 or 32, and of the state in it.
    cell_bits: u32,
    state_bits: u32,
    /// The size of an index into a set of candidates: 8 or 16.
    slot_bits: u32,

    /// The size of a terminal, step, production or node kind: 8 or 16.
    unit_bits: u32,
    /// The lexer's table has a column for each byte, and not for each class of bytes.
    by_byte: bool,
    /// Some transition of the lexer makes several cuts, or one further back than a byte.
    cut_lists: bool,

    nested: bool,
    /// The job is text, so its terminals can be gathered from the lexer's runs.
    gathers: bool,
    /// The size of a column of the nested automaton: 8 or 16, and at least `unit_bits`.
    spine_bits: u32,
    /// Each step is one operation that fits a word.
    short_operations: bool,
    /// Some step is several operations.
    chained_operations: bool,
    /// This many steps pop at most 32 bits, and push as many; it divides the units in a word.
    settle_every: u32,
    /// No step has more than 24 bits of items.
    short_lists: bool,
    /// Each of a tree's recipes fits a word.
    short_recipes: bool,
    /// The size of a table's context: 8 or 16.
    context_bits: u32,

    /// Invocations read what others of their workgroup wrote to scratch. The stage sets this.
    shares_scratch: bool,
    /// The workgroup memory that the stage's imports need. The stage sets this too.
    workspace_words: u32,
}
