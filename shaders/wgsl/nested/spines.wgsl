// Nested: walks each spine from its resolved state, to find what the run pushes and where it ends.

var<private> state: u32;

fn next_state(column: u32) -> u32 {
    return table(p.cells + state * p.columns + column) & 0xffffu;
}

fn on_entry(column: u32, role: u32) {
    if (role & OPENER) != 0u {
        push(next_state(role >> 2u), p.symbol_bits);
    }
    state = next_state(column);
}

fn on_pause() {
    make_room();
}

fn work(run: u32, lane: u32) {
    if run < runs_for(unit_count()) {
        spill_at = part(p.pushes, p.push_words, run);
        state = resolved_state(run);
        walk_spine(run);
        close_stack();
        store(p.exits + run, state);
    }
}
