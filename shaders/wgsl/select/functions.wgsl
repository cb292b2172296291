// Links each run to the one that pushed the context that its spine starts from, by walking the
// spine of that one from each of its candidates.

// The contexts that a run leaves at `entry`, counting from its LOW.
fn walk_spine(run: u32, first: vec4<u32>, entry: u32) -> vec4<u32> {
    var contexts = first;
    var left = load(p.spine_lengths + run);
    var next = vertebra(run, max(left, 1u) - 1u);
    while left != 0u {
        let own = next;
        left--;
        next = vertebra(run, max(left, 1u) - 1u);
        left = select(0u, left, next.written <= entry);
        let slot = 1u + select(next.written - next.op.keeps, entry, left == 0u) - own.written;
        for (var i = 0u; i < 4u; i++) {
            contexts[i] = table(outcome(own.op, contexts[i], own.index) + slot);
        }
    }
    return contexts;
}

fn work(index: u32, lane: u32) {
    let run = index % p.runs;
    let word = index / p.runs;
    if word >= p.pieces {
        return;
    }
    let own = candidates_of(run);
    var contexts = vec4(0u);
    var parent = NONE;
    var is_certain = own.size == 1u;
    if !is_certain {
        let entry = low_of(0u, run) - i32(vertebra(run, load(p.spine_lengths + run) - 1u).op.keeps);
        let pusher = find(run, entry);
        parent = pusher.run;
        if parent == NONE {
            contexts.x = carried_context(entry);
            is_certain = true;
        } else {
            let earlier = candidates_of(parent);
            is_certain = earlier.size == 1u;
            if word * SLOTS < earlier.size {
                contexts = walk_spine(parent, members(earlier, word), u32(entry - pusher.low));
            }
        }
    }
    link(run, own, parent, is_certain, word, contexts);
}
