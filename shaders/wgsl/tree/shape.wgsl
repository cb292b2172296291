// Counts what each run pops from the owner stack, and leaves on it.

fn work(run: u32, lane: u32) {
    let units = unit_count();
    if run >= runs_for(units) {
        return;
    }
    let length = min(units - run * RUN, RUN);
    let steps_at = part(p.steps, RUN / PER_WORD, run);
    var depth = 0;
    var low = 0;
    for (var word = 0u; word * PER_WORD < length; word++) {
        let steps = load(steps_at + word * TILE);
        for (var i = 0u; i < PER_WORD; i++) {
            let step = owner_step(unit(steps, i));
            depth -= i32(step.pops);
            low = min(low, depth);
            depth += i32(step.pushes);
        }
    }
    store_record(0u, run, depth, low, 0u);
}
