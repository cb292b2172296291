// Fills in the parents that lie in earlier runs. Within a run they only go down the stack.

fn work(index: u32, lane: u32) {
    let run = index % p.runs;
    let runs = runs_for(unit_count());
    if run >= runs {
        return;
    }
    let first = items_before(run) + index / p.runs * p.piece;
    var end = atomicLoad(&status[p.item_total_at + ITEMS]);
    if run + 1u < runs {
        end = items_before(run + 1u);
    }
    let depth = depth_before(run);
    open_cursor(run, depth);
    var known = 0u;
    var owner = 0u;
    for (var node = first; node < min(end, first + p.piece); node++) {
        let parent = atomicLoad(&output[p.out + node]);
        moved++;
        if parent >= EXTERNAL {
            if parent != known {
                known = parent;
                position = depth - i32(parent - EXTERNAL);
                owner = owner_under_cursor();
            }
            write_word(p.out + node, owner);
        }
    }
}
