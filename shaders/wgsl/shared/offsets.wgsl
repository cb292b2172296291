// Where the items of a run go, once their counts are scanned.

fn items_before(run: u32) -> u32 {
    return load(p.item_ladder + 3u * run + ITEMS);
}

// The range of items that a workgroup writes. Only staging needs it.
fn group_items(first_run: u32, runs: u32) -> vec2<u32> {
    if STAGED_WORDS == 0u || first_run >= runs {
        return vec2(0u);
    }
    // Every invocation reads the same two words, so they are not counted as traffic.
    let start = scratch[p.item_ladder + 3u * first_run + ITEMS];
    if first_run + WORKGROUP < runs {
        return vec2(start, scratch[p.item_ladder + 3u * (first_run + WORKGROUP) + ITEMS]);
    }
    return vec2(start, atomicLoad(&status[p.item_total_at + ITEMS]));
}
