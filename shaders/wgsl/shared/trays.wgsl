// Writes a range of words for each lane, in rounds. In a round every lane fills one aligned *tray*
// in workgroup memory, and then neighbouring lanes write neighbouring words of each tray.
//
//   range of a lane      . . . a b c d e | f g h i j k l m | n o . . . . . .
//   round                0                 1                 2
//
// With no TRAY_WORDS there is one round, and words go straight to the output.

#import shared/bits
#import shared/output
#import shared/workspace

#if TRAY_WORDS
const RANGES_AT = TRAY_WORDS * WORKGROUP;

// Turned by the lane, against bank conflicts.
fn tray_word_at(lane: u32, word: u32) -> u32 {
    return lane * TRAY_WORDS + (word + lane * TRAY_WORDS / 32u) % TRAY_WORDS;
}

// The whole workgroup calls this. Returns the count of rounds, which is at least 1.
fn open_trays(lane: u32, range: vec2<u32>) -> u32 {
    set_workspace_word(RANGES_AT + lane, range.x);
    set_workspace_word(RANGES_AT + WORKGROUP + lane, range.y);
    return group_max(lane, max(divide_up(range.y, TRAY_WORDS) - range.x / TRAY_WORDS, 1u));
}

// The word before which a lane must stop in this round; NONE from its last tray on.
fn tray_end(range: vec2<u32>, round: u32) -> u32 {
    let end = (range.x / TRAY_WORDS + round + 1u) * TRAY_WORDS;
    return select(end, NONE, end >= range.y);
}

// `out` is where word 0 is in the output.
fn put_word(lane: u32, out: u32, word: u32, value: u32) {
    set_workspace_word(tray_word_at(lane, word), value);
}

// The whole workgroup calls this.
fn flush_trays(lane: u32, out: u32, round: u32) {
    workgroupBarrier();
    for (var owner = lane / TRAY_WORDS; owner < WORKGROUP; owner += WORKGROUP / TRAY_WORDS) {
        let first = workspace_word(RANGES_AT + owner);
        let word = (first / TRAY_WORDS + round) * TRAY_WORDS + lane % TRAY_WORDS;
        if word >= first && word < workspace_word(RANGES_AT + WORKGROUP + owner) {
            write_word(out + word, workspace_word(tray_word_at(owner, word)));
        }
    }
    workgroupBarrier();
}
#else
fn open_trays(lane: u32, range: vec2<u32>) -> u32 {
    return 1u;
}

fn tray_end(range: vec2<u32>, round: u32) -> u32 {
    return NONE;
}

fn put_word(lane: u32, out: u32, word: u32, value: u32) {
    write_word(out + word, value);
}

fn flush_trays(lane: u32, out: u32, round: u32) {}
#endif
