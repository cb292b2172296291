// Nested: walks each spine from its resolved state, to find what the run pushes and where it ends.

fn work(run: u32, lane: u32) {
    if run >= runs_for(unit_count()) {
        return;
    }
    spill_at = part(p.pushes, p.push_words, run);
    var state = resolved_state(run);
    for (var left = spine_length(run); left != 0u; left--) {
        let column = spine_entry(run, left - 1u);
        let role = table(p.roles + column);
        if (role & OPENER) != 0u {
            push(next_state(state, role >> 2u), p.symbol_bits);
            if held > 48u {
                spill();
            }
        }
        state = next_state(state, column);
    }
    close_stack();
    store(p.exits + run, state);
}
