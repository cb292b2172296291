// The second half of a scan: one workgroup goes over the totals of all the others. Each lane has a
// range of them, which the plan keeps short.

#import args
#import status
#import scan/ladder
#import shared/bits
#import shared/lanes
#import shared/runs
#import shared/scratch
#import shared/status
#import shared/workspace

// Replaces each total with the sum of those before it. Totals are `stride` words apart.
fn sum_groups(first: u32, stride: u32, lane: u32, range: vec2<u32>, total_at: u32) {
    var own = 0u;
    for (var group = range.x; group < range.y; group++) {
        own += load(first + stride * group);
    }
    var sum = sum_through(lane, own) - own;
    for (var group = range.x; group < range.y; group++) {
        let count = load(first + stride * group);
        store(first + stride * group, sum);
        sum += count;
    }
    if lane + 1u == WORKGROUP {
        set_status(total_at, sum);
    }
}

fn scan_ladder(ladder: Ladder, top_level: u32, lane: u32, groups: u32, range: vec2<u32>) {
    sum_groups(node_at(ladder, GROUP_LEVEL, 0u) + DEPTH, 2u, lane, range, ladder.totals + DEPTH);
    var lowest = 0;
    for (var group = range.x; group < range.y; group++) {
        let at = node_at(ladder, GROUP_LEVEL, group) + LOW;
        let low = group_depth(ladder, group) + i32(load(at));
        store(at, u32(low));
        lowest = min(lowest, low);
    }
    let popped = group_max(lane, u32(-lowest));
    if lane == 0u {
        set_status(ladder.totals + LOW, 0u - popped);
    }
    // A search only looks at nodes that have all their children.
    var nodes = groups;
    for (var level = GROUP_LEVEL + 1u; level <= top_level; level++) {
        storageBarrier();
        nodes >>= FAN_BITS;
        for (var node = lane; node < nodes; node += WORKGROUP) {
            var low = 0x7fffffff;
            for (var child = node << FAN_BITS; child < ((node + 1u) << FAN_BITS); child++) {
                low = min(low, i32(load(node_at(ladder, level - 1u, child) + LOW)));
            }
            store(node_at(ladder, level, node) + LOW, u32(low));
        }
    }
}

fn work(args: Args, at: Invocation) {
    let units = min(status_word(args.units), args.most_units);
    let groups = divide_up(runs_of(units, args.run_length), WORKGROUP);
    let range = min(vec2(at.lane, at.lane + 1u) * divide_up(groups, WORKGROUP), vec2(groups));
    if args.offsets_count != 0u {
        sum_groups(args.offsets.groups, 1u, at.lane, range, args.offsets.total);
    }
    var ladder = args.first;
    for (var done = 0u; done < args.ladder_count; done++) {
        scan_ladder(ladder, args.top_level, at.lane, groups, range);
        ladder = args.second;
    }
}
