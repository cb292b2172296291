// The first half of a scan, which a stage does for its own workgroup. The whole workgroup calls
// these, and a lane that has no run gives zeros.

#import args
#import status
#import scan/ladder
#import shared/lanes
#import shared/runs
#import shared/scratch

fn scan_items(offsets: Offsets, at: Invocation, runs: u32, count: u32) {
    let end = sum_through(at.lane, count);
    if at.index < runs {
        store(offsets.runs + at.index, end);
    }
    if at.lane + 1u == WORKGROUP && at.group * WORKGROUP < runs {
        store(offsets.groups + at.group, end);
    }
}

fn scan_depths(ladder: Ladder, at: Invocation, runs: u32, popped: u32, pushed: u32) {
    let depth = sum_through(at.lane, pushed - popped);
    if at.index < runs {
        store(node_at(ladder, 0u, at.index) + DEPTH, depth);
    }
    if at.lane + 1u == WORKGROUP && at.group * WORKGROUP < runs {
        store(node_at(ladder, GROUP_LEVEL, at.group) + DEPTH, depth);
    }
    var low = i32(depth - pushed);
    for (var level = 0u; level <= GROUP_LEVEL; level++) {
        let bits = level_bits(level);
        if level != 0u {
            let below = level_bits(level - 1u);
            low = least_from(at.lane, low, 1u << below, 1u << (bits - below));
        }
        if at.index % (1u << bits) == 0u && at.index < runs {
            store(node_at(ladder, level, at.index >> bits) + LOW, u32(low));
        }
    }
}
