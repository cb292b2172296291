// One round of pointer jumping: each run skips three of its ancestors, by composing their functions
// with its own. After log4(runs) rounds every link is resolved.
//
//   run     0  1  2  3  4  5  6  7  8
//   before  R  0  1  2  3  4  5  6  7
//   after   R  R  R  R  0  1  2  3  4

fn apply(run: u32, slots: u32, count: u32) -> u32 {
    var word = 0u;
    var word_index = NONE;
    var images = 0u;
    for (var i = 0u; i < count; i++) {
        let slot = (slots >> (i * SLOT_BITS)) & low_bits(SLOT_BITS);
        if slot / SLOTS != word_index {
            word_index = slot / SLOTS;
            word = load(p.functions + word_index * p.runs + run);
        }
        images |= ((word >> (slot % SLOTS * SLOT_BITS)) & low_bits(SLOT_BITS)) << (i * SLOT_BITS);
    }
    return images;
}

fn work(index: u32, lane: u32) {
    let run = index % p.runs;
    let word = index / p.runs;
    if run >= runs_for(unit_count()) || word >= p.pieces {
        return;
    }
    // The runs passed so far, the furthest first.
    var path = vec4(run);
    var passed = 0u;
    var next = load(p.links + run);
    while next < RESOLVED && passed < 3u {
        path = vec4(next, path.xyz);
        passed++;
        next = load(p.links + next);
    }
    let is_resolved = next >= RESOLVED;
    if is_resolved && word != 0u {
        return;
    }
    var slots = next & ~RESOLVED;
    if !is_resolved {
        slots = load(p.functions + word * p.runs + path.x);
        store(p.next_functions + word * p.runs + run, compose(path, passed, slots, SLOTS));
    } else {
        next = RESOLVED | compose(path, passed, slots, 1u);
    }
    if word == 0u {
        store(p.next_links + run, next);
    }
}

// Maps slots of the furthest run on the path to slots of the nearest.
fn compose(whole_path: vec4<u32>, passed: u32, furthest: u32, count: u32) -> u32 {
    var path = whole_path;
    var slots = furthest;
    for (var i = 0u; i < passed; i++) {
        path = path.yzwx;
        slots = apply(path.x, slots, count);
    }
    return slots;
}
