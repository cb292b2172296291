// Links each run to the one before, by walking that one from each of its candidate states.

fn walk_quad(before: vec4<u32>, bytes: vec4<u32>) -> vec4<u32> {
    var states = before;
    var quad = bytes;
    var read = 0u;
    loop {
        for (var i = 0u; i < 4u; i++) {
            states = advance(states, table(p.classes + ((quad.x >> (8u * i)) & 0xffu)));
        }
        quad = quad.yzwx;
        read++;
        continuing { break if read == 4u; }
    }
    return states;
}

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
        let quads = select(0u, RUN / 16u, word * SLOTS < earlier.size);
        for (var at = 0u; at < quads; at++) {
            states = walk_quad(states, input_quad((run - 1u) * (RUN / 16u) + at));
        }
    }
    link(run, own, run - 1u, is_certain, word, states);
}
