// The *cascade*: each run of bytes has a function from its slot to the next run's, and a node above
// them has the composition of its children. A few nodes cover all that lies before any run. With
// two children each, run 7 applies A, B and C:
//
//   level 2   AAAAAAAAAAA
//   level 1   ..... ..... BBBBB
//   level 0   .. .. .. .. .. .. CC
//   run       0  1  2  3  4  5  6  7

#import args
#import shared/scratch
#import states/candidates

const FAN = 1u << FAN_BITS;
const LEVELS_IN_GROUP = countTrailingZeros(WORKGROUP) / FAN_BITS;

fn cascade_stride(cascade: Cascade) -> u32 {
    return 2u * cascade.runs;
}

fn function_at(cascade: Cascade, level: u32, node: u32) -> u32 {
    return cascade.at + cascade_stride(cascade) - (cascade_stride(cascade) >> level) + node;
}

// The whole workgroup calls this. It builds the nodes of some levels that lie within `runs`, and
// that have a run after them.
fn compose_levels(cascade: Cascade, runs: vec2<u32>, first_level: u32, last_level: u32, lane: u32) {
    let stride = cascade_stride(cascade);
    for (var level = first_level; level <= last_level; level++) {
        storageBarrier();
        let range = min(runs, vec2(cascade.runs - 1u)) >> vec2(level * FAN_BITS);
        let nodes = range.y - range.x;
        for (var task = lane; task < nodes * cascade.words; task += WORKGROUP) {
            let node = range.x + task % nodes;
            let word = task / nodes;
            let first_run = node << (level * FAN_BITS);
            if word == 0u || word * SLOTS < candidates_of(cascade.sets, first_run).size {
                let children = function_at(cascade, level - 1u, node * FAN);
                var slots = load(children + word * stride);
                for (var child = 1u; child < FAN; child++) {
                    slots = apply(children + child, stride, slots, SLOTS);
                }
                store(function_at(cascade, level, node) + word * stride, slots);
            }
        }
    }
}

// Once all levels are built.
fn state_at_run(cascade: Cascade, run: u32, known: u32) -> u32 {
    let own = candidates_of(cascade.sets, run);
    var passed = select(0u, run, own.size == 1u);
    var slot = 0u;
    while passed < run {
        let level = firstLeadingBit(run - passed) / FAN_BITS;
        let at = function_at(cascade, level, passed >> (level * FAN_BITS));
        slot = apply(at, cascade_stride(cascade), slot, 1u);
        passed += 1u << (level * FAN_BITS);
    }
    return member(own, slot, known);
}
