// A *cut* is the end of a token or of skipped text. A run has two bitmaps, with a bit for each
// place:
//
//   bytes    [ 1 2 ,   3 ]
//   cuts     . 1 . 1 1 1 1        a token starts at the cut before the one that ends it
//   ends     . 1 . 1 1 . 1
//
// With CUT_LISTS a run can cut up to 32 places before its first byte, so its bitmaps start there.

const LEAD_WORDS = u32(CUT_LISTS);

// The place of the lowest bit of a word.
fn place_of_word(run: u32, word: u32) -> u32 {
    return CUT_BIAS + run * BYTE_RUN + 32u * (word - LEAD_WORDS);
}

fn latest_cut(cuts: u32, place: u32, otherwise: u32) -> u32 {
    return select(place + firstLeadingBit(cuts), otherwise, cuts == 0u);
}
