// Counts the words of global memory that an invocation reads and writes.

var<private> words_moved: u32;

fn count_traffic(words: u32) {
    words_moved += words;
}

fn own_traffic() -> u32 {
    return words_moved;
}
