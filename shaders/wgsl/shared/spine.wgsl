// A run's *spine* is what follows its last unmatched closer, with each matched pair of brackets
// cut down to one entry. It alone decides what the run leaves on the stack, and in which state.
//
//   tokens   1 ] , [ 2 , 3 ] , { "a" :
//   spine        , []        , { "a" :
//
// An entry is a column of the automaton. Each opener has a second column, which leads straight to
// the state after its closer. Entries are stored last first.

const SPINE_PER_WORD = 32u / SPINE_BITS;
// A column's role is in two bits, and an opener's second column above them.
const OPENER = 1u;
const CLOSER = 2u;

var<private> spine_word: u32;
var<private> spine_word_index: u32 = NONE;

fn spine_entry(run: u32, index: u32) -> u32 {
    if index / SPINE_PER_WORD != spine_word_index {
        spine_word_index = index / SPINE_PER_WORD;
        spine_word = load(part(p.spines, RUN / SPINE_PER_WORD, run) + spine_word_index * TILE);
    }
    return (spine_word >> (index % SPINE_PER_WORD * SPINE_BITS)) & low_bits(SPINE_BITS);
}

fn spine_length(run: u32) -> u32 {
    return min(load(p.spine_lengths + run), RUN);
}

fn next_state(state: u32, column: u32) -> u32 {
    return table(p.cells + state * p.columns + column) & 0xffffu;
}
