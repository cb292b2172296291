//! Words that hold several fields. Each has one definition here, from which come the host's `pack`
//! and `unpack`, and the shaders' struct and functions.
//!
//! Fields fill a word from its lowest bit, and one that does not fit starts the next word.

use std::fmt::Write;

use crate::{Constants, LONGEST_TOKEN_RUN};

/// The name, type and width of each field.
struct Layout {
    name: &'static str,
    fields: Vec<(&'static str, &'static str, u32)>,
}

/// Where a field is.
#[derive(Clone, Copy)]
struct Place {
    word: usize,
    shift: u32,
    mask: u32,
}

fn places<const N: usize>(widths: [u32; N]) -> [Place; N] {
    let mut next = 0;
    widths.map(|width| place(&mut next, width))
}

fn place(next_bit: &mut u32, width: u32) -> Place {
    if width == 0 {
        return Place { word: 0, shift: 0, mask: 0 };
    }
    let bit = if *next_bit % 32 + width > 32 { next_bit.next_multiple_of(32) } else { *next_bit };
    *next_bit = bit + width;
    Place { word: bit as usize / 32, shift: bit % 32, mask: u32::MAX >> (32 - width) }
}

trait Field: Into<u32> {
    fn of(bits: u32) -> Self;
}

impl Field for u32 {
    fn of(bits: u32) -> Self {
        bits
    }
}

impl Field for bool {
    fn of(bits: u32) -> Self {
        bits != 0
    }
}

macro_rules! packed {
    ($c:ident => $($(#[$doc:meta])* $name:ident {
        $($(#[$field_doc:meta])* $field:ident: $type:ty = $width:expr,)*
    })*) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
            pub struct $name {
                $($(#[$field_doc])* pub $field: $type,)*
            }

            #[allow(unused_variables, reason = "not all widths depend on the constants")]
            impl $name {
                pub fn words($c: &Constants) -> usize {
                    1 + places([$($width),*]).iter().map(|place| place.word).max().unwrap_or(0)
                }

                pub fn fits(self, $c: &Constants) -> bool {
                    let values = [$(u32::from(self.$field)),*].into_iter();
                    values.zip(places([$($width),*])).all(|(value, place)| value <= place.mask)
                }

                /// # Panics
                /// It does not fit.
                pub fn pack(self, $c: &Constants) -> impl Iterator<Item = u32> + use<> {
                    assert!(self.fits($c), "{self:?} does not fit its fields");
                    let mut words = [0; 4];
                    let values = [$(u32::from(self.$field)),*].into_iter();
                    for (value, place) in values.zip(places([$($width),*])) {
                        words[place.word] |= value << place.shift;
                    }
                    words.into_iter().take(Self::words($c))
                }

                pub fn unpack(words: &[u32], $c: &Constants) -> Self {
                    let [$($field),*] = places([$($width),*])
                        .map(|place| words[place.word] >> place.shift & place.mask);
                    Self { $($field: Field::of($field)),* }
                }
            }
        )*

        fn layouts($c: &Constants) -> Vec<Layout> {
            vec![$(Layout {
                name: stringify!($name),
                fields: vec![$((stringify!($field), stringify!($type), $width)),*],
            },)*]
        }
    };
}

fn pick(is_short: bool, short: u32, long: u32) -> u32 {
    if is_short { short } else { long }
}

const INDEX_BITS: u32 = LONGEST_TOKEN_RUN.ilog2();

packed! { c =>
    /// A transition of the lexer or the parser.
    Cell {
        next: u32 = c.state_bits,
        /// The lexer's code, or the parser's step.
        output: u32 = c.cell_bits - c.state_bits,
    }

    /// In a list of cuts.
    Cut {
        code: u32 = 16,
        /// How many of the bytes read lie after it.
        back: u32 = 16,
    }

    /// How a run finds its slot.
    Link {
        /// The slot if it is resolved, and otherwise the earlier run that decides it.
        to: u32 = 31,
        is_resolved: bool = 1,
    }

    /// A step's work on the stack, or a part of that. The top of the stack is the lowest bit.
    Operation {
        popped: u32 = pick(c.short_operations, 8, 16),
        pushed: u32 = pick(c.short_operations, 8, 16),
        pop_bits: u32 = pick(c.short_operations, 4, 5),
        push_bits: u32 = pick(c.short_operations, 4, 5),
        productions: u32 = pick(c.short_operations, 4, 11),
        nodes: u32 = pick(c.short_operations, 4, 11),
        /// The step's next part, or 0.
        next: u32 = pick(c.chained_operations, 32, 0),
    }

    /// A column of the nested automaton.
    Role {
        is_opener: bool = 1,
        is_closer: bool = 1,
        /// For an opener: the column that leads straight to the state after its closer.
        pair: u32 = 30,
    }

    /// Productions or node kinds of a step.
    ItemList {
        items: u32 = pick(c.short_lists, 24, 32),
        bits: u32 = 6,
        /// The step's next list, or 0.
        next: u32 = pick(c.short_lists, 0, 26),
    }

    /// What a step does to the stack of owners. An entry that it pops and pushes again stays.
    OwnerStep {
        pops: u32 = pick(c.short_recipes, 4, 16),
        pushes: u32 = pick(c.short_recipes, 4, 16),
        nodes: u32 = pick(c.short_recipes, 4, 16),
        /// Where an `Owner` for each push is, bottom first.
        pushed: u32 = pick(c.short_recipes, 20, 32),
    }

    /// An entry that a step or a run leaves on the stack of owners.
    Owner {
        /// How far back the node is from the end of those made, or how far down the other entry is.
        distance: u32 = 31,
        /// It is whatever a lower entry is.
        is_lower: bool = 1,
    }

    /// A part of a step that makes at most one node, and pushes at most two owners.
    Recipe {
        /// Its *source* is the entry this far under the top, or the node this far back.
        reach: u32 = pick(c.short_recipes, 4, 16),
        /// After the source is read.
        pops: u32 = pick(c.short_recipes, 4, 16),
        reaches_node: bool = 1,
        /// A node whose parent is the source.
        makes_node: bool = 1,
        pushes: u32 = 2,
        /// It pushes that node, and not the source.
        pushes_node: bool = 1,
        /// The step's next part, or 0.
        next: u32 = pick(c.short_recipes, 19, 27),
    }

    /// What a step does to the stack of contexts. The last four fields are of its last op.
    SelectStep {
        pops: u32 = 15,
        pushes: u32 = 15,
        has_key: bool = 1,
        /// The context that it reads stays.
        keeps: bool = 1,
        /// Where a `Choice` for each context is.
        choices: u32 = 26,
        /// The key is this many tokens after the step's own.
        key_at: u32 = 6,
        /// The set of contexts that it can read.
        candidates: u32 = 32,
    }

    /// A part of a step that reads at most one context, and pushes at most a word of them.
    SelectOp {
        choices: u32 = 26,
        key_at: u32 = 6,
        /// The contexts that it pops first, unread.
        drops: u32 = 2,
        /// If not, it goes on with the outcome of the part before.
        reads: bool = 1,
        pops_read: bool = 1,
        pushes: u32 = 2,
        /// Its mark is at the step's token, and not just before it.
        consumes: bool = 1,
        /// The step's next part, or 0.
        next: u32 = 25,
    }

    /// Where an outcome is: its action, and then words of the contexts that it pushes.
    Choice {
        at: u32 = 31,
        /// There is one for each class of key, and their words are interleaved.
        by_class: bool = 1,
    }

    KeyClass {
        /// The class, or else the number of the host's answer.
        number: u32 = 31,
        is_asked: bool = 1,
    }

    /// A key that has passed the sieve. Both fields count from the start of its run.
    WaitingKey {
        index: u32 = 16,
        end: u32 = 16,
    }

    /// A step on the spine of a run's contexts.
    Vertebra {
        /// In the run.
        index: u32 = INDEX_BITS,
        /// The entries that the run leaves, from the lowest that this step pushes.
        above: u32 = 32 - INDEX_BITS,
    }

    /// An op that leaves a mark.
    Hit {
        index: u32 = INDEX_BITS,
        consumes: bool = 1,
        action: u32 = 31 - INDEX_BITS,
    }
}

fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    for (index, letter) in name.char_indices() {
        snake.extend((index > 0 && letter.is_uppercase()).then_some('_'));
        snake.push(letter.to_ascii_lowercase());
    }
    snake
}

/// The name and WGSL of every generated item. For `Cell` they are the struct,
/// `unpack_cell` and `pack_cell` for one word, and `read_cell` for the stage's table.
pub(crate) fn declarations(constants: &Constants) -> Vec<(String, String)> {
    let mut all = Vec::new();
    for Layout { name, fields } in layouts(constants) {
        let (snake, mut next_bit) = (snake_case(name), 0);
        let (mut members, mut getters, mut parts) = (String::new(), Vec::new(), Vec::new());
        for (field, kind, width) in fields {
            let Place { word, shift, mask } = place(&mut next_bit, width);
            _ = write!(members, " {field}: {kind},");
            getters.push(format!("{kind}((word{word} >> {shift}u) & {mask:#x}u)"));
            parts.push(format!("(u32(value.{field}) << {shift}u)"));
        }
        let (words, value) = (next_bit.div_ceil(32), format!("{name}({})", getters.join(", ")));
        let loads: String = (0..words.max(1))
            .map(|word| format!("let word{word} = table(first + {words}u * index + {word}u); "))
            .collect();
        let function = |verb: &str, rest: String| {
            (format!("{verb}_{snake}"), format!("fn {verb}_{snake}{rest}\n"))
        };
        all.extend([
            (name.to_owned(), format!("struct {name} {{{members} }}\n")),
            function(
                "read",
                format!("(first: u32, index: u32) -> {name} {{ {loads}return {value}; }}"),
            ),
        ]);
        if words <= 1 {
            all.extend([
                function("unpack", format!("(word0: u32) -> {name} {{ return {value}; }}")),
                function(
                    "pack",
                    format!("(value: {name}) -> u32 {{ return {}; }}", parts.join(" | ")),
                ),
            ]);
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_that_does_not_fit_starts_the_next_word() {
        let step = OwnerStep { pops: 1, pushes: 2, nodes: 3, pushed: 4 };
        for (short_recipes, words) in [(true, &[0x4321][..]), (false, &[0x2_0001, 3, 4])] {
            let constants = Constants { short_recipes, ..Constants::default() };
            assert_eq!(step.pack(&constants).collect::<Vec<_>>(), words);
            assert_eq!(OwnerStep::unpack(words, &constants), step);
            assert_eq!(OwnerStep { nodes: 16, ..step }.fits(&constants), !short_recipes);
        }
    }
}
