// Counts what each run pops from the owner stack, and leaves on it.

const PAUSE_WORDS = 4u;

var<private> depth: i32;
var<private> lowest: i32;

fn on_step(id: u32) {
    let step = owner_step(id);
    depth -= i32(step.pops);
    lowest = min(lowest, depth);
    depth += i32(step.pushes);
}

fn on_pause() {}

fn work(run: u32, lane: u32) {
    let units = unit_count();
    if run < runs_for(units) {
        replay(run, min(units - run * RUN, RUN));
        store_record(0u, run, depth, lowest, 0u);
    }
}
