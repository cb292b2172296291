//! What is compiled into a pipeline.

macro_rules! constants {
    ($($(#[$doc:meta])* $field:ident: $type:ty,)*) => {
        /// Each field is a WGSL constant of the same name in capitals.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct Constants {
            $($(#[$doc])* pub $field: $type,)*
        }

        impl Constants {
            /// Declares only those that `body` mentions, so that equal modules have equal text.
            pub(crate) fn declare_for(&self, body: &str) -> String {
                let all = [$((stringify!($field), stringify!($type), self.$field.to_string()),)*];
                let mut text = String::new();
                for (field, kind, value) in all {
                    let name = field.to_uppercase();
                    let mut words = body.split(|c: char| !c.is_alphanumeric() && c != '_');
                    if words.any(|word| word == name) {
                        text += &format!("const {name}: {kind} = {value};\n");
                    }
                }
                text
            }
        }
    };
}

constants! {
    /// Invocations in a workgroup.
    workgroup: u32,
    /// Bytes or tokens for one invocation; a multiple of 16.
    run: u32,
    /// A node of a scan has 2 to this power children.
    fan_bits: u32,
    /// How many runs have their scratch words interleaved.
    tile: u32,
    /// Workgroup memory for output; 0 to write directly.
    staged_words: u32,
    /// The size of a terminal, step, production or node kind: 8 or 16.
    unit_bits: u32,
    /// The tables that are read for every byte or token come from a uniform buffer.
    small_tables: bool,
    /// Some transition of the lexer makes several cuts, or one further back than a byte.
    cut_lists: bool,
    /// The size of an index into a set of candidate states: 8 or 16.
    slot_bits: u32,
    /// The size of a column of the nested automaton: 8 or 16, and at least `unit_bits`.
    spine_bits: u32,
    /// Each step's operation on the stack and its counts fit one word.
    short_ops: bool,
    /// Some step needs more than one operation on the stack.
    long_ops: bool,
    /// This many steps pop at most 32 bits, and push as many; it divides the units in a word.
    settle_every: u32,
    /// The most bits in the items of a step: 16, 24, 32, 64, or 128 for any more.
    item_bits: u32,
}
