// Links each run to the one before, by walking that one from each of its candidate states.

fn work(index: u32, lane: u32) {
    let run = index % p.runs;
    let word = index / p.runs;
    if word >= p.pieces {
        return;
    }
    let own = candidates_of(run);
    var states = vec4(0u);
    var is_certain = own.size == 1u;
    if !is_certain {
        let earlier = candidates_of(run - 1u);
        is_certain = earlier.size == 1u;
        states = members(earlier, word);
        let words = select(0u, RUN / 4u, word * SLOTS < earlier.size);
        for (var at = 0u; at < words; at++) {
            let bytes = input_word((run - 1u) * (RUN / 4u) + at);
            for (var i = 0u; i < 4u; i++) {
                let column = p.cells + table(p.classes + ((bytes >> (8u * i)) & 0xffu));
                for (var slot = 0u; slot < SLOTS; slot++) {
                    states[slot] = table(column + states[slot] * p.columns) & 0xffffu;
                }
            }
        }
    }
    link(run, own, run - 1u, is_certain, word, states);
}
