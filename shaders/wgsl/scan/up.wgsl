// Reduces one level of a ladder into the next. The top level goes to the status as well.

fn work(node: u32, lane: u32) {
    let children = nodes_at(p.level, runs_for(unit_count()));
    if node * FAN >= children {
        return;
    }
    var depth = 0;
    var low = 0;
    var items = 0u;
    for (var child = node * FAN; child < min(node * FAN + FAN, children); child++) {
        let at = record(p.level, child);
        low = min(low, depth + i32(load(at + LOW)));
        depth += i32(load(at + DEPTH));
        items += load(at + ITEMS);
    }
    if p.level + 1u == p.top_level {
        atomicStore(&status[p.total_at + DEPTH], u32(depth));
        atomicStore(&status[p.total_at + LOW], u32(low));
        atomicStore(&status[p.total_at + ITEMS], items);
        store_record(p.top_level, 0u, 0, low, 0u);
    } else {
        store_record(p.level + 1u, node, depth, low, items);
    }
}
