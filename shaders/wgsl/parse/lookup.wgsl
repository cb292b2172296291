// LLP: looks up each token's step, and matches the brackets that match within the run. What is
// left is the run's summary: a string of pops, a string of pushes and a count of items.

var<private> mismatch: u32;
// Unmatched pops since `settle`.
var<private> owed: u32;
var<private> owed_bits: u32;
var<private> pops_at: u32;
var<private> pop_words: u32;

fn next_state(cell: u32) -> u32 {
    return cell & 0xffffu;
}

fn operate(popped: u32, pop_bits: u32, pushed: u32, push_bits: u32) {
    let own = min(pop_bits, held);
    mismatch |= pop(own) ^ (popped & ((1u << own) - 1u));
    owed |= (popped >> own) << owed_bits;
    owed_bits += pop_bits - own;
    push(pushed, push_bits);
}

fn settle() {
    if pack(owed, owed_bits) {
        store(pops_at + pop_words * TILE, full_word);
        pop_words++;
    }
    owed = 0u;
    owed_bits = 0u;
    tend();
}

// The state depends only on the last few tokens.
fn state_before(first: u32) -> u32 {
    let is_near_start = first <= p.history;
    var walked = select(p.blind, p.state, is_near_start);
    for (var at = select(first - p.history, 0u, is_near_start); at < first; at++) {
        let terminal = unit(input_word(at / PER_WORD), at % PER_WORD);
        walked = next_state(table(p.cells + walked * p.columns + terminal));
    }
    return walked;
}

fn work(run: u32, lane: u32) {
    let units = unit_count();
    if run >= runs_for(units) {
        return;
    }
    spill_at = part(p.pushes, p.push_words, run);
    pops_at = part(p.pops, p.pop_words, run);
    state = state_before(run * RUN);
    feed(run, units);
    if pending_bits != 0u {
        store(pops_at + pop_words * TILE, pending);
    }
    store_leaf(run, pop_words * 32u + pending_bits, close_stack(), items);
    if mismatch != 0u {
        fail(run);
    }
}
