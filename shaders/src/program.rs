//! How a table's program is packed. The shaders get each of these as a constant of the same name.

macro_rules! packing {
    ($($(#[$doc:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: u32 = $value;)*

        pub(crate) const ALL: &[(&str, u32)] = &[$((stringify!($name), $name),)*];
    };
}

packing! {
    /// The words of a step's record. Its pops are in the low half, and its pushes in the high half.
    STEP_COUNTS = 0;
    STEP_FIRST_OP = 1;
    STEP_LAST_OP = 2;
    /// The set of contexts that its last op can read.
    STEP_CONTEXTS = 3;
    /// How many tokens after its own the key is; all ones if it has none.
    STEP_KEY = 4;
    STEP_WORDS = 5;

    /// The words of an op's record. The counts are as a step's.
    OP_COUNTS = 0;
    /// Where its cell for each context is, with two flags.
    OP_CELLS = 1;
    OP_WORDS = 2;
    OP_KEEPS = 1 << 30;
    /// It consumes no token, so another op of its step follows.
    OP_IS_FOLLOWED = 1 << 31;

    /// In a cell, which says where an outcome is: there is one for each class of key.
    BY_CLASS = 1 << 31;

    /// The tables start with the sieve: four of the byte that starts an escape, and a bit for each hash.
    SIEVE_ESCAPE = 0;
    SIEVE_BITS = 1;
    /// It hashes two words as (low × factor + high) × factor, and keeps the highest bits.
    SIEVE_FACTOR = 0x9e37_79b1;
    SIEVE_HASH_BITS = 12;

    /// In the trie of keys.
    KEY_DECIDED = 1 << 31;
    KEY_UNSURE = u32::MAX;
}
