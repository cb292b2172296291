// Writes each node's parent, as far as its own run knows it.

const STREAMS = 1u;
const PAUSE_WORDS = 4u;

var<private> stack_at: u32;
var<private> height: u32;
// The entries of earlier runs that have been popped.
var<private> consumed: u32;
var<private> node: u32;

fn follow(recipe: u32) -> u32 {
    if recipe < EXTERNAL {
        return node + recipe;
    }
    let down = recipe - EXTERNAL;
    if down < height {
        return load(stack_at + (height - 1u - down) * TILE);
    }
    return EXTERNAL | (consumed + down - height);
}

fn on_step(id: u32) {
    let step = owner_step(id);
    for (var i = 0u; i < step.nodes; i++) {
        put_word(0u, p.out + node + i, follow(table(step.recipes + i)));
    }
    let kept = height - min(step.pops, height);
    for (var i = 0u; i < step.pushes; i++) {
        store(stack_at + (kept + i) * TILE, follow(table(step.recipes + step.nodes + i)));
    }
    consumed += step.pops - (height - kept);
    height = kept + step.pushes;
    node += step.nodes;
}

fn on_pause() {}

fn work(run: u32, lane: u32) {
    let units = unit_count();
    let runs = runs_for(units);
    let group = group_items(run - lane, runs);
    window_start.x = p.out + group.x;
    if run < runs {
        stack_at = owner_entry_at(run, 0u);
        node = items_before(run);
        replay(run, min(units - run * RUN, RUN));
    }
    flush_window(0u, lane, 0u, (group.y - group.x) * 32u);
}
