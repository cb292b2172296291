// Where each run's items are among those of the job. A run has its end within its workgroup, and
// after the scan a workgroup has its start.
//
//   counts   3 1 4 1 | 5 9 2 6
//   runs     3 4 8 9 | 5 14 16 22
//   groups   0       | 9

#import args
#import shared/bits
#import shared/scratch

fn items_end(offsets: Offsets, run: u32) -> u32 {
    return load(offsets.groups + run / WORKGROUP) + load(offsets.runs + run);
}

// An empty range for an invocation that has no run.
fn items_of(offsets: Offsets, run: u32, runs: u32) -> vec2<u32> {
    var range = vec2(0u);
    if run < runs {
        if run % WORKGROUP != 0u {
            range.x = load(offsets.runs + run - 1u);
        }
        range.y = load(offsets.runs + run);
        range += load(offsets.groups + run / WORKGROUP);
    }
    return range;
}

// The same, but no more than `most` of them, and none from `room` on.
fn items_within(offsets: Offsets, run: u32, runs: u32, most: u32, room: u32) -> vec2<u32> {
    let range = min(items_of(offsets, run, runs), vec2(room));
    return vec2(range.x, clamp(range.y, range.x, range.x + most));
}

// The run that holds some item.
struct Holder {
    run: u32,
    group_start: u32,
    items: vec2<u32>,
}

fn no_holder() -> Holder {
    return Holder(NONE, 0u, vec2(0u));
}

// Moves forwards to the run of `item`: usually the same or the next, and otherwise by bisection.
fn seek_item(offsets: Offsets, runs: u32, holder: ptr<function, Holder>, item: u32) {
    var found = *holder;
    if item >= found.items.y && (found.run + 1u) % WORKGROUP != 0u && found.run + 1u < runs {
        found.run++;
        found.items = vec2(found.items.y, found.group_start + load(offsets.runs + found.run));
    }
    if item >= found.items.y {
        found = Holder(0u, 0u, vec2(0u));
        for (var stride = 1u << firstLeadingBit(runs); stride != 0u; stride /= 2u) {
            let probe = found.run + stride;
            let is_group = stride >= WORKGROUP;
            if probe < runs {
                let group_at = offsets.groups + probe / WORKGROUP;
                let at = select(offsets.runs + probe - 1u, group_at, is_group);
                let start = load(at) + select(found.group_start, 0u, is_group);
                if start <= item {
                    found = Holder(probe, select(found.group_start, start, is_group), vec2(start));
                }
            }
        }
        found.items.y = found.group_start + load(offsets.runs + found.run);
    }
    *holder = found;
}
