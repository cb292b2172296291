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
