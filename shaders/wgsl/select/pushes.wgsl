// Walks each run's spine from its true context, and stores the contexts that the run leaves.

fn work(run: u32, lane: u32) {
    if run >= p.runs {
        return;
    }
    let length = min(load(p.spine_lengths + run), RUN);
    var context = resolved_state(run);
    for (var done = 0u; done < length; done++) {
        let own = vertebra(run, length - 1u - done);
        if done != 0u {
            context = load(left_context_at(run, own.written - own.op.keeps));
        }
        let at = outcome(own.op, context, own.index);
        // What lies above the entries that are left is overwritten, or never read.
        for (var i = 0u; i < own.op.pushes; i++) {
            store(left_context_at(run, own.written + i), table(at + 1u + i));
        }
    }
}
