//! The arguments of each stage. The WGSL structs are generated from these, and a stage knows its
//! own as `Args`. Places are indices of words, in scratch unless a comment says otherwise.

use std::fmt::Write;

use bytemuck::{Pod, Zeroable};

type Fields = &'static [(&'static str, &'static str)];

macro_rules! structs {
    ($($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $type:ty,)* })*) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
            #[repr(C)]
            pub struct $name {
                $($(#[$field_doc])* pub $field: $type,)*
            }

            const _: () = assert!(size_of::<Grid>() + size_of::<$name>() <= UNIFORM_BYTES);
        )*

        const STRUCTS: &[(&str, Fields)] =
            &[$((stringify!($name), &[$((stringify!($field), stringify!($type)),)*]),)*];
    };
}

/// A dispatch's uniform buffer is a `Grid` and then its arguments. Every device can offset a
/// binding by this much.
pub const UNIFORM_BYTES: usize = 256;

structs! {
    Grid {
        /// Workgroups in a row of the dispatch.
        row: u32,
        /// The turns of the loop that checks that loops still run.
        turns: u32,
    }

    /// So many words for each run, interleaved in tiles.
    Strips { at: u32, words: u32, }

    /// In the output: room for so many of something.
    List { at: u32, room: u32, }

    /// Where each run's items start and end.
    Offsets {
        runs: u32,
        groups: u32,
        /// In the status.
        total: u32,
    }

    /// Each run's depths on a stack, under a tree of minima.
    Ladder {
        at: u32,
        /// Twice the runs of whole workgroups.
        span: u32,
        /// In the status.
        totals: u32,
    }

    /// A stack whose entries are strings of bits, spread over the runs that pushed them.
    BitStack {
        ladder: Ladder,
        pushes: Strips,
        /// In the carry: the top of the stack before the job, top first.
        carry: u32,
        carry_bits: u32,
    }

    /// Sorted sets of states.
    Sets {
        /// In the table: by set, the place and count of its members.
        index: u32,
        /// By run: its set.
        of_run: u32,
    }

    /// The functions from each run of bytes to the next, under a tree of their compositions.
    Cascade {
        sets: Sets,
        at: u32,
        runs: u32,
        /// Of a function over the largest set.
        words: u32,
    }

    /// A link and a function for each run of tokens.
    Links {
        sets: Sets,
        at: u32,
        functions: u32,
        /// How many have room.
        runs: u32,
        /// The words of a function that one invocation works on.
        stint: u32,
    }

    /// In the lexer's table, which starts with its cells.
    Lexer {
        /// The count of classes.
        columns: u32,
        /// By byte: its class, four to a word.
        classes: u32,
        /// The code of the first list of cuts, and where each list starts.
        first_list: u32,
        lists: u32,
    }

    /// What the lexer leaves for each of its runs.
    Lexed {
        runs: u32,
        /// A bit for each place: there is a cut, and that cut ends a token.
        cuts: Strips,
        ends: Strips,
        terminals: Strips,
        tokens: Offsets,
        /// A run's low is minus the place of its last cut.
        last_cuts: Ladder,
    }

    /// In the parser's table, which starts with its cells.
    Automaton {
        columns: u32,
        operations: u32,
        roles: u32,
        /// The size of an entry of the stack.
        symbol_bits: u32,
    }

    Spines { entries: Strips, lengths: u32, }

    /// The stack of owners.
    Owners {
        ladder: Ladder,
        /// What each run leaves, top first.
        left: Strips,
        nodes: Offsets,
        /// A bound on the chain of entries that stand for one owner.
        most_hops: u32,
    }

    /// In a selection's table, which starts with a `SelectStep` for each step.
    Program {
        ops: u32,
        /// Step i consumes token i − `lag`.
        lag: u32,
        /// The last tokens, which the host selects.
        held: u32,
        classes: u32,
        /// In scratch, by token: the class of a key.
        key_classes: u32,
        /// In the carry: the host's classes for the keys that were unsure.
        answers: u32,
    }

    /// In the table of keys, which starts with the sieve.
    Trie {
        /// Four of the byte that starts an escape.
        escapes: u32,
        /// By byte, its column; the column after those is for a token's end.
        columns: u32,
        end: u32,
        /// By terminal, its first cell; or if keys are of one terminal, that terminal.
        starts: u32,
        only_terminal: u32,
        cells: u32,
    }

    /// For the nested method with lookahead.
    Windows {
        /// The terminals before the last of a window, and the bits that each is kept in.
        lag: u32,
        bits: u32,
        /// In the table, by row and then terminal plus one: the next row, which at last is a column.
        trie: u32,
        root: u32,
        width: u32,
    }

    Scan {
        /// In the status: the count of bytes or tokens.
        units: u32,
        most_units: u32,
        run_length: u32,
        /// How many of the fields below there are.
        offsets_count: u32,
        ladder_count: u32,
        offsets: Offsets,
        first: Ladder,
        second: Ladder,
        top_level: u32,
    }

    Jump { most_tokens: u32, links: Links, next: Links, }

    LexFunctions {
        lexer: Lexer,
        /// In the table: the synchroniser's transitions.
        subsets: u32,
        cascade: Cascade,
        /// The words of a function that one invocation works on.
        stint: u32,
    }

    LexCascade {
        cascade: Cascade,
        /// Each workgroup builds these levels over this many runs.
        runs: u32,
        first_level: u32,
        last_level: u32,
    }

    LexCuts { bytes: u32, lexer: Lexer, cascade: Cascade, lexed: Lexed, }

    LexTerminals { most_tokens: u32, lexed: Lexed, out: u32, }

    LexSpans { most_tokens: u32, lexed: Lexed, starts: u32, ends: u32, }

    Lookup {
        most_tokens: u32,
        lexed: Lexed,
        automaton: Automaton,
        /// How many tokens decide the state, and the state to walk them from.
        history: u32,
        blind: u32,
        brackets: BitStack,
        pops: Strips,
        /// One of the `COUNTS_` constants.
        counted: u32,
        items: Offsets,
    }

    Match { most_tokens: u32, brackets: BitStack, pops: Strips, out: List, }

    Leftovers {
        most_tokens: u32,
        stack: BitStack,
        /// It writes at least this many words, with what lies under the job's pushes.
        least: u32,
        /// The words for one invocation.
        piece: u32,
        out: List,
    }

    Edges {
        most_tokens: u32,
        lexed: Lexed,
        /// 1 for the last tokens, and 2 for the first as well.
        sides: u32,
        out: u32,
    }

    Emit { most_tokens: u32, most_of_step: u32, items: Offsets, out: List, }

    NestedWindows { most_tokens: u32, lexed: Lexed, windows: Windows, }

    NestedShape {
        most_tokens: u32,
        automaton: Automaton,
        spines: Spines,
        sets: Sets,
        brackets: Ladder,
    }

    NestedFunctions {
        most_tokens: u32,
        automaton: Automaton,
        spines: Spines,
        brackets: BitStack,
        links: Links,
    }

    NestedSpines {
        most_tokens: u32,
        automaton: Automaton,
        spines: Spines,
        links: Links,
        pushes: Strips,
        /// By run: the state after it.
        exits: u32,
    }

    NestedSteps {
        most_tokens: u32,
        automaton: Automaton,
        brackets: BitStack,
        exits: u32,
        stacks: Strips,
        counted: u32,
        items: Offsets,
    }

    TreeOwners { most_tokens: u32, owners: Owners, }

    TreeFetch { most_tokens: u32, owners: Owners, stacks: Strips, piece: u32, }

    TreeParents { most_tokens: u32, most_of_step: u32, owners: Owners, stacks: Strips, out: List, }

    TreeLeftovers { most_tokens: u32, owners: Owners, piece: u32, out: List, }

    SelectShape {
        most_tokens: u32,
        program: Program,
        spines: Spines,
        sets: Sets,
        contexts: Ladder,
        /// A bit for each step: it has a key.
        keyed: u32,
    }

    SelectKeys {
        most_tokens: u32,
        lexed: Lexed,
        trie: Trie,
        keyed: u32,
        lag: u32,
        key_at: u32,
        key_classes: u32,
        unsure: List,
    }

    SelectFunctions {
        most_tokens: u32,
        program: Program,
        spines: Spines,
        contexts: BitStack,
        links: Links,
    }

    SelectPushes {
        most_tokens: u32,
        program: Program,
        spines: Spines,
        links: Links,
        pushes: Strips,
    }

    SelectHits {
        most_tokens: u32,
        program: Program,
        contexts: BitStack,
        stacks: Strips,
        hits: Strips,
        marks: Offsets,
    }

    SelectMarks {
        most_tokens: u32,
        lexed: Lexed,
        lag: u32,
        hits: Strips,
        marks: Offsets,
        /// The marks for one invocation.
        piece: u32,
        /// The low bits of the offset of place 0.
        origin: u32,
        out: List,
    }
}

/// An expression that builds a value from the uniform words from `word` on.
fn load(kind: &str, word: &mut usize) -> String {
    match STRUCTS.iter().find(|(name, _)| *name == kind) {
        Some((_, fields)) => {
            let values: Vec<_> = fields.iter().map(|(_, kind)| load(kind, word)).collect();
            format!("{kind}({})", values.join(", "))
        }
        None => {
            *word += 1;
            format!("uniforms[{}][{}]", (*word - 1) / 4, (*word - 1) % 4)
        }
    }
}

/// The name and WGSL of every generated item, for the stage whose arguments are `own`.
pub(crate) fn declarations(own: &str) -> Vec<(String, String)> {
    let mut all = Vec::new();
    for (name, fields) in STRUCTS {
        let mut text = format!("struct {name} {{");
        fields.iter().for_each(|(field, kind)| _ = write!(text, " {field}: {kind},"));
        all.push(((*name).to_owned(), text + " }\n"));
    }
    let mut word = 0;
    let (grid, args, vectors) = (load("Grid", &mut word), load(own, &mut word), UNIFORM_BYTES / 16);
    let items = [
        ("Args", format!("alias Args = {own};\n")),
        (
            "uniforms",
            format!("@group(0) @binding(0) var<uniform> uniforms: array<vec4<u32>, {vectors}>;\n"),
        ),
        ("load_grid", format!("fn load_grid() -> Grid {{ return {grid}; }}\n")),
        ("load_args", format!("fn load_args() -> Args {{ return {args}; }}\n")),
    ];
    all.extend(items.map(|(name, text)| (name.to_owned(), text)));
    all
}
