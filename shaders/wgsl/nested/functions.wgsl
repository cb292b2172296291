// Nested: links each run to the one that decides the state its spine starts in. That is the run
// with the opener of its last unmatched closer or, if it has none, the run before.

fn work(index: u32, lane: u32) {
    let run = index % p.runs;
    let word = index / p.runs;
    if run >= runs_for(unit_count()) || word >= p.pieces {
        return;
    }
    let own = candidates_of(run);
    let low = low_of(0u, run);
    var parent = run - 1u;
    // How many of the parent's unmatched openers lie before the one that matters.
    var passed = NONE;
    var states = vec4(0u);
    var is_certain = own.size == 1u;
    if !is_certain && low != depth_before(run) {
        let opener = find(run, low);
        parent = opener.run;
        passed = u32(low - opener.low) / p.symbol_bits;
        if parent == NONE {
            states.x = carried_bits(u32(-low) - p.symbol_bits, p.symbol_bits);
            is_certain = true;
        }
    }
    if !is_certain {
        let earlier = candidates_of(parent);
        is_certain = earlier.size == 1u;
        states = members(earlier, word);
        var left = select(0u, spine_length(parent), word * SLOTS < earlier.size);
        while left != 0u {
            left--;
            var column = spine_entry(parent, left);
            let role = table(p.roles + column);
            if (role & OPENER) != 0u {
                if passed == 0u {
                    column = role >> 2u;
                    left = 0u;
                }
                passed--;
            }
            for (var slot = 0u; slot < SLOTS; slot++) {
                states[slot] = next_state(states[slot], column);
            }
        }
    }
    link(run, own, parent, is_certain, word, states);
}
