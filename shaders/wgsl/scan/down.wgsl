// Scans one level of a ladder, from the scanned level above it.
//
//   DEPTH   2 -1  3 -4   ->   0  2  1  4
//   LOW     0 -2  0 -4   ->   0  0  1  0

fn work(node: u32, lane: u32) {
    let children = nodes_at(p.level, runs_for(unit_count()));
    if node * FAN >= children {
        return;
    }
    var depth = i32(load(record(p.level + 1u, node) + DEPTH));
    var items = load(record(p.level + 1u, node) + ITEMS);
    for (var child = node * FAN; child < min(node * FAN + FAN, children); child++) {
        let at = record(p.level, child);
        let change = i32(load(at + DEPTH));
        let count = load(at + ITEMS);
        store_record(p.level, child, depth, depth + i32(load(at + LOW)), items);
        depth += change;
        items += count;
    }
}
