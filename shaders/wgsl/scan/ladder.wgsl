// A ladder has a leaf for each run, with its DEPTH at its end and its LOW, the lowest that it
// reaches. Above them is a tree of minima. One level has a node for each workgroup, whose DEPTH is
// that at its start once it is scanned. The levels under that count from there.
//
// Stack entry d (from 0) was pushed by the nearest earlier run whose LOW is at most d.

#import args
#import status
#import shared/bits
#import shared/scratch
#import shared/status

const GROUP_BITS = countTrailingZeros(WORKGROUP);
const GROUP_LEVEL = (GROUP_BITS + FAN_BITS - 1u) / FAN_BITS;

// A node of this level stands for 2 to this power runs.
fn level_bits(level: u32) -> u32 {
    let from_groups = GROUP_BITS + (level - GROUP_LEVEL) * FAN_BITS;
    return select(from_groups, level * FAN_BITS, level < GROUP_LEVEL);
}

fn node_at(ladder: Ladder, level: u32, node: u32) -> u32 {
    return ladder.at + 2u * (ladder.span - (ladder.span >> level) + node);
}

fn group_depth(ladder: Ladder, group: u32) -> i32 {
    return i32(load(node_at(ladder, GROUP_LEVEL, group) + DEPTH));
}

fn depth_after(ladder: Ladder, run: u32) -> i32 {
    return group_depth(ladder, run / WORKGROUP) + i32(load(node_at(ladder, 0u, run) + DEPTH));
}

struct Depths {
    start: i32,
    low: i32,
}

fn depths_of(ladder: Ladder, run: u32) -> Depths {
    let base = group_depth(ladder, run / WORKGROUP);
    var start = base;
    if run % WORKGROUP != 0u {
        start += i32(load(node_at(ladder, 0u, run - 1u) + DEPTH));
    }
    return Depths(start, base + i32(load(node_at(ladder, 0u, run) + LOW)));
}

fn total(ladder: Ladder, field: u32) -> i32 {
    return i32(status_word(ladder.totals + field));
}

struct Pusher {
    run: u32,
    low: i32,
}

// The nearest run before `before` whose LOW is at most `entry`, or NONE. It climbs past subtrees
// that stay higher, and then descends into the first that does not.
fn find(ladder: Ladder, before: u32, entry: i32) -> Pusher {
    var end = select(before, 0u, entry < total(ladder, LOW));
    var level = 0u;
    var may_climb = true;
    var group = NONE;
    var base = 0;
    var found = Pusher(NONE, 0);
    while end != 0u {
        end--;
        let is_in_group = level < GROUP_LEVEL;
        let first_run = end << level_bits(level);
        if is_in_group && first_run / WORKGROUP != group {
            group = first_run / WORKGROUP;
            base = group_depth(ladder, group);
        }
        let low = i32(load(node_at(ladder, level, end) + LOW)) + select(0, base, is_in_group);
        if low > entry {
            if (first_run & low_bits(level_bits(level + 1u))) == 0u {
                level++;
                // Only a scan that was cut short leaves a subtree without its minimum.
                end = select(0u, first_run >> level_bits(level), may_climb);
            }
        } else if level == 0u {
            found = Pusher(end, low);
            end = 0u;
        } else {
            end = (end + 1u) << (level_bits(level) - level_bits(level - 1u));
            level--;
            may_climb = false;
        }
    }
    return found;
}
