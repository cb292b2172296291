// The step of each token, with the quads of neighbouring runs interleaved. A run's last quad is
// filled up with step 0, which does nothing.

#import args
#import shared/guard
#import shared/scratch
#import shared/traffic
#import shared/units

@group(0) @binding(7) var<storage, read_write> steps: array<vec4<u32>>;

fn quad_at(run: u32, quad: u32) -> u32 {
    let at = strip(Strips(0u, RUN_QUADS), run) + quad * TILE;
    return guarded(at, arrayLength(&steps));
}

fn store_steps(run: u32, quad: u32, value: vec4<u32>) {
    count_traffic(4u);
    steps[quad_at(run, quad)] = value;
}

fn load_steps(run: u32, quad: u32) -> vec4<u32> {
    count_traffic(4u);
    return steps[quad_at(run, quad)];
}

fn step_at(run: u32, index: u32) -> u32 {
    count_traffic(1u);
    return unit(steps[quad_at(run, index / PER_QUAD)][index / PER_WORD % 4u], index);
}

// Goes over a run's steps, each of which is a chain of parts in the table. Lanes keep pace by the
// part and not by the step, so one with a long step holds up no other.
struct Replay {
    run: u32,
    // The next step, and the end of them all.
    index: u32,
    end: u32,
    // The step's next part, or 0 at its start.
    part: u32,
    quad: vec4<u32>,
    quad_end: u32,
}

fn open_replay(run: u32, range: vec2<u32>) -> Replay {
    return Replay(run, range.x, range.y, 0u, vec4(0u), range.x);
}

// Makes sure that the next step is before `quad_end`, if there is one.
fn refill(replay: ptr<function, Replay>) {
    if replay.index >= replay.quad_end {
        replay.quad = load_steps(replay.run, replay.index / PER_QUAD);
        replay.quad_end = min(replay.end, (replay.index / PER_QUAD + 1u) * PER_QUAD);
    }
}

// A step's first part has the step's number.
fn present_part(replay: Replay) -> u32 {
    return select(replay.part, unit_in_quad(replay.quad, replay.index), replay.part == 0u);
}

// Parts lead forwards, so a chain ends whatever the table holds.
fn go_to_part(replay: ptr<function, Replay>, next: u32) {
    replay.part = select(0u, next, next > replay.part);
    replay.index += u32(replay.part == 0u);
}
