// Nested: with its first state and the states it will pop known, each run finds its steps.

// A closer's cell has no next state. Going by that spares a wait for the step's operation.
fn next_state(cell: u32) -> u32 {
    return select(cell & 0xffffu, top.x & low_bits(p.symbol_bits), (cell & 0xffffu) == 0u);
}

fn operate(popped: u32, pop_bits: u32, pushed: u32, push_bits: u32) {
    pop(min(pop_bits, held));
    push(pushed, push_bits);
}

fn settle() {
    tend();
}

fn take_or_carried(count: u32) -> u32 {
    var taken = take(count);
    if taken.count < count {
        taken.bits |= carried_bits(u32(-position), count - taken.count) << taken.count;
        position -= i32(count - taken.count);
    }
    return taken.bits;
}

// Copies what the run will pop onto its own stack, so that the walk needs nothing from other runs.
fn preload(run: u32) {
    let depth = depth_before(run);
    let bits = min(u32(depth - low_of(0u, run)), p.pop_words * 32u);
    open_cursor(run, depth);
    spill_at = part(p.pops, p.pop_words, run);
    held = bits % 32u;
    spilled = bits / 32u;
    top.x = take_or_carried(held);
    for (var word = spilled; word != 0u; word--) {
        store(spill_at + (word - 1u) * TILE, take_or_carried(32u));
    }
    tend();
}

fn work(run: u32, lane: u32) {
    let units = unit_count();
    if run >= runs_for(units) {
        return;
    }
    preload(run);
    state = p.state;
    if run != 0u {
        state = load(p.exits + run - 1u);
    }
    feed(run, units);
    let leaf = p.item_ladder + 3u * run;
    store(leaf + DEPTH, 0u);
    store(leaf + LOW, 0u);
    store(leaf + ITEMS, items);
}
