// Nested: links each run to the one that decides the state its spine starts in. That is the run
// with the opener of its last unmatched closer or, if it has none, the run before.

var<private> states: vec4<u32>;
// How many of the parent's unmatched openers lie before the one that matters.
var<private> passed: u32 = NONE;

fn on_entry(column: u32, role: u32) {
    let is_opener = (role & OPENER) != 0u;
    has_arrived = is_opener & (passed == 0u);
    passed -= u32(is_opener);
    states = advance(states, select(column, role >> 2u, has_arrived));
}

fn on_pause() {}

fn work(index: u32, lane: u32) {
    let run = index % p.runs;
    let word = index / p.runs;
    if run >= runs_for(unit_count()) || word >= p.pieces {
        return;
    }
    let own = candidates_of(run);
    let low = low_of(0u, run);
    var parent = run - 1u;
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
        if word * SLOTS < earlier.size {
            walk_spine(parent);
        }
    }
    link(run, own, parent, is_certain, word, states);
}
