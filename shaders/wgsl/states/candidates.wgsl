// A run in the middle of the input starts in one of a set of candidate states, and a *slot* is an
// index into that set. A *function* maps the slots of one run to those of a later one, and is
// packed into words of SLOTS slots.

#import args
#import shared/bits
#import shared/scratch
#import shared/table

const SLOTS = 32u / SLOT_BITS;

struct Candidates {
    // In the table; NONE for the set that is KNOWN.
    at: u32,
    size: u32,
}

fn candidates(sets: Sets, id: u32) -> Candidates {
    if id == KNOWN {
        return Candidates(NONE, 1u);
    }
    return Candidates(cold_table(sets.index + 2u * id), cold_table(sets.index + 2u * id + 1u));
}

fn candidates_of(sets: Sets, run: u32) -> Candidates {
    return candidates(sets, load(sets.of_run + run));
}

// `known` is the state that the job starts in.
fn member(all: Candidates, slot: u32, known: u32) -> u32 {
    if all.at == NONE {
        return known;
    }
    return cold_table(all.at + min(slot, all.size - 1u));
}

// The states for one word of a function.
fn members(all: Candidates, word: u32, known: u32) -> vec4<u32> {
    let first = word * SLOTS;
    return vec4(
        member(all, first, known),
        member(all, first + 1u, known),
        member(all, first + 2u, known),
        member(all, first + 3u, known),
    );
}

// The word of a function that leads to these states. A state that is no candidate gets any slot:
// the input is wrong earlier on, and that is found.
fn slots_of(all: Candidates, states: vec4<u32>) -> u32 {
    var slots = vec4(0u);
    for (var size = all.size; size > 1u; size -= size / 2u) {
        for (var i = 0u; i < SLOTS; i++) {
            let middle = cold_table(all.at + slots[i] + size / 2u);
            slots[i] += select(0u, size / 2u, middle <= states[i]);
        }
    }
    var word = 0u;
    for (var i = 0u; i < SLOTS; i++) {
        word |= slots[i] << (i * SLOT_BITS);
    }
    return word;
}

// The word of the function that changes nothing.
fn same_slots(word: u32) -> u32 {
    var slots = 0u;
    for (var i = 0u; i < SLOTS; i++) {
        slots |= (word * SLOTS + i) << (i * SLOT_BITS);
    }
    return slots;
}

// Maps the first `count` of some slots through the function at `at`, whose words are `stride`
// apart.
fn apply(at: u32, stride: u32, slots: u32, count: u32) -> u32 {
    var word = 0u;
    var loaded = NONE;
    var images = 0u;
    for (var i = 0u; i < count; i++) {
        let slot = (slots >> (i * SLOT_BITS)) & low_bits(SLOT_BITS);
        if slot / SLOTS != loaded {
            loaded = slot / SLOTS;
            word = load(at + loaded * stride);
        }
        images |= ((word >> (slot % SLOTS * SLOT_BITS)) & low_bits(SLOT_BITS)) << (i * SLOT_BITS);
    }
    return images;
}
