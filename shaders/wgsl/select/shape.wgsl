// Counts what each run pops and leaves, and finds its spine. It goes backwards, with heights that
// count from the run's end: a step is on the spine if it pushes an entry at or under the frontier,
// and the frontier then moves down to the entry that the step read.

var<private> height: i32;
var<private> low: i32;
var<private> frontier: i32 = -1;
var<private> length: u32;
var<private> candidates: u32 = NONE;

fn pass_back(run: u32, index: u32, step: u32) {
    let counts = step_field(step, STEP_COUNTS);
    let written = height - i32(counts >> 16u);
    height = written + i32(counts & 0xffffu);
    low = min(low, written);
    if counts > 0xffffu && written <= frontier {
        store(vertebra_at(run, length), (step << 16u) | (index % RUN));
        store(vertebra_at(run, length) + TILE, u32(written));
        length++;
        frontier = written - i32(op_at(step_field(step, STEP_LAST_OP)).keeps);
        candidates = step_field(step, STEP_CONTEXTS);
    }
}

fn work(run: u32, lane: u32) {
    if run >= p.runs {
        return;
    }
    let range = selected_steps(run);
    var end = range.y;
    while end > range.x {
        let first = (end - 1u) / PER_QUAD * PER_QUAD;
        let quad = load_steps(run, first % RUN / PER_QUAD);
        while end > max(first, range.x) {
            end--;
            pass_back(run, end, unit(quad[end % PER_QUAD / PER_WORD], end % PER_WORD));
        }
    }
    store_record(0u, run, -height, low - height, 0u);
    store(p.exits + run, u32(low));
    store(p.spine_lengths + run, length);
    store(p.run_sets + run, candidates);
}
