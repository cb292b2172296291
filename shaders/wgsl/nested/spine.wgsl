// A run's *spine* is what follows its last unmatched closer, with each matched pair of brackets
// cut down to one entry. It alone decides what the run leaves on the stack, and in which state.
//
//   tokens   1 ] , [ 2 , 3 ] , { "a" :
//   spine        , []        , { "a" :
//
// An entry is a column of the automaton. Entries are stored last first.

#import args
#import shared/bits
#import shared/scratch

const SPINE_PER_WORD = 32u / SPINE_BITS;

// A word of a spine, of which the entries before `count` are there.
struct SpineWord {
    entries: u32,
    count: u32,
}

fn spine_length(spines: Spines, run: u32) -> u32 {
    return min(load(spines.lengths + run), TOKEN_RUN);
}

// Takes the next word in the order of the input. `left` counts the entries to come.
fn next_spine_word(spines: Spines, run: u32, left: ptr<function, u32>) -> SpineWord {
    let word = (*left - 1u) / SPINE_PER_WORD;
    let count = *left - word * SPINE_PER_WORD;
    *left -= count;
    return SpineWord(load(strip(spines.entries, run) + word * TILE), count);
}

fn spine_entry(word: SpineWord, index: u32) -> u32 {
    return (word.entries >> (index * SPINE_BITS)) & low_bits(SPINE_BITS);
}
