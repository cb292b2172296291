// A run in the middle of the input starts in one of a set of candidate states, and a *slot* is an
// index into that set. Each run has a link: either RESOLVED with its slot, or an earlier run, with
// a function from that run's slot to its own. A function is packed into words of SLOTS slots.

const RESOLVED = 0x80000000u;
const SLOTS = 32u / SLOT_BITS;
// The set of the first run, which has just the state that the job starts in.
const KNOWN = NONE;

struct Candidates {
    at: u32,
    size: u32,
}

fn candidates_of(run: u32) -> Candidates {
    let id = load(p.run_sets + run);
    if id == KNOWN {
        return Candidates(NONE, 1u);
    }
    return Candidates(tables[p.sets + 2u * id], tables[p.sets + 2u * id + 1u]);
}

fn member(candidates: Candidates, slot: u32) -> u32 {
    if candidates.at == NONE {
        return p.state;
    }
    return tables[candidates.at + min(slot, candidates.size - 1u)];
}

// The states for one word of a function.
fn members(candidates: Candidates, word: u32) -> vec4<u32> {
    let first = word * SLOTS;
    return vec4(
        member(candidates, first),
        member(candidates, first + 1u),
        member(candidates, first + 2u),
        member(candidates, first + 3u),
    );
}

// One transition from each of four states.
fn advance(states: vec4<u32>, column: u32) -> vec4<u32> {
    let at = p.cells + column + states * p.columns;
    return vec4(table(at.x), table(at.y), table(at.z), table(at.w)) & vec4(0xffffu);
}

// A state that is no candidate gets any slot: the input is wrong earlier on, and that is found.
fn slot_of(candidates: Candidates, state: u32) -> u32 {
    var slot = 0u;
    for (var size = candidates.size; size > 1u; size -= size / 2u) {
        slot += select(0u, size / 2u, tables[candidates.at + slot + size / 2u] <= state);
    }
    return slot;
}

// Records that `run` starts in `states` if `parent` starts in the members for `word`.
fn link(run: u32, own: Candidates, parent: u32, is_certain: bool, word: u32, states: vec4<u32>) {
    var slots = 0u;
    for (var i = 0u; i < SLOTS; i++) {
        slots |= slot_of(own, states[i]) << (i * SLOT_BITS);
    }
    if word == 0u {
        store(p.links + run, select(parent, RESOLVED | (slots & low_bits(SLOT_BITS)), is_certain));
    }
    if !is_certain {
        store(p.functions + word * p.runs + run, slots);
    }
}

// Once every link is resolved.
fn resolved_state(run: u32) -> u32 {
    return member(candidates_of(run), load(p.links + run) & ~RESOLVED);
}
