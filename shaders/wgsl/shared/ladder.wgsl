// A ladder is a tree of records (DEPTH, LOW, ITEMS) with one leaf for each run.
//
//                        before the scan               after it
//   DEPTH   the change in depth over the run    the depth at its start
//   LOW     its lowest depth, from its start    its lowest depth
//   ITEMS   the count of items it makes         the count before it
//
// Stack entry d (from 0) was pushed by the nearest earlier run whose LOW is at most d, so after the
// scan the upper levels serve as a tree of minima.

const FAN = 1u << FAN_BITS;

fn record(level: u32, node: u32) -> u32 {
    return p.ladder + 3u * (p.ladder_span - (p.ladder_span >> level) + node);
}

fn store_record(level: u32, node: u32, depth: i32, low: i32, items: u32) {
    let at = record(level, node);
    store(at + DEPTH, u32(depth));
    store(at + LOW, u32(low));
    store(at + ITEMS, items);
}

fn store_leaf(run: u32, popped: u32, pushed: u32, items: u32) {
    store_record(0u, run, i32(pushed) - i32(popped), -i32(popped), items);
}

fn nodes_at(level: u32, runs: u32) -> u32 {
    return ((runs - 1u) >> (level * FAN_BITS)) + 1u;
}

fn depth_before(run: u32) -> i32 {
    return i32(load(record(0u, run) + DEPTH));
}

fn low_of(level: u32, node: u32) -> i32 {
    return i32(load(record(level, node) + LOW));
}

fn total(field: u32) -> i32 {
    return i32(atomicLoad(&status[p.total_at + field]));
}

struct Source {
    run: u32,
    low: i32,
}

// The nearest run before `before` whose LOW is at most `entry`, or NONE. It climbs past subtrees
// that stay higher, then descends into the first that does not: at most 2 * FAN probes a level.
fn find(before: u32, entry: i32) -> Source {
    var end = before;
    var level = 0u;
    var may_climb = true;
    var found = Source(NONE, 0);
    while end != 0u {
        if may_climb && end % FAN == 0u && end != before {
            end /= FAN;
            level++;
            continue;
        }
        end--;
        let low = low_of(level, end);
        if low > entry {
            // Only a scan that was cut short leaves a subtree without its minimum.
            end = select(end, 0u, !may_climb && end % FAN == 0u);
        } else if level == 0u {
            found = Source(end, low);
            end = 0u;
        } else {
            may_climb = false;
            level--;
            end = (end + 1u) * FAN;
        }
    }
    return found;
}
