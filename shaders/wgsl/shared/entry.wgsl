// The entry point of every stage. A stage defines `work`, which each invocation calls once.
//
// Software drivers run several invocations in lockstep, and both sides of every branch. A memory
// access costs them time even where no invocation reaches it, so hot loops put off rare accesses.
// A loop that tests at its top costs lavapipe one more turn, so short loops of a fixed count test
// at the bottom. No other loop may: SwiftShader corrupts what an invocation that left it early had
// loaded in its last turn.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> status: array<atomic<u32>>;
@group(0) @binding(2) var<storage, read_write> scratch: array<u32>;

const NONE = 0xffffffffu;

// Software drivers fetch a uniform again, lane by lane, wherever control flow may diverge.
var<private> p: Params;
// Words of global memory that this invocation has read or written.
var<private> moved: u32;
var<workgroup> group_moved: atomic<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    p = params;
    if lane == 0u {
        atomicStore(&group_moved, 0u);
    }
    workgroupBarrier();
    work((group.y * p.row + group.x) * WORKGROUP + lane, lane);

    // Once Mesa's software drivers have counted 65,535 turns, each loop ends after its first.
    var turns = 0u;
    while turns < p.turns {
        turns++;
    }
    if turns != p.turns {
        atomicStore(&status[CUT_SHORT], 1u);
    }

    atomicAdd(&group_moved, moved);
    workgroupBarrier();
    if lane == 0u {
        atomicAdd(&status[WORDS_MOVED], atomicLoad(&group_moved));
        atomicAdd(&status[STAMPS], 1u);
    }
}

fn load(at: u32) -> u32 {
    moved++;
    return scratch[at];
}

fn store(at: u32, value: u32) {
    moved++;
    scratch[at] = value;
}

// Where a run's part of a region starts, if each run has `words` words. The words of neighbouring
// runs are interleaved, so word i is `i * TILE` further on and accesses coalesce.
fn part(region: u32, words: u32, run: u32) -> u32 {
    return region + run / TILE * words * TILE + run % TILE;
}

// The job's bytes or tokens. The host does not know how many tokens a text has.
fn unit_count() -> u32 {
    return min(atomicLoad(&status[p.count_at]), p.most_units);
}

fn runs_for(units: u32) -> u32 {
    return max((units + p.per_run - 1u) / p.per_run, 1u);
}

// `count` is from 0 to 32.
fn low_bits(count: u32) -> u32 {
    return select((1u << count) - 1u, 0xffffffffu, count >= 32u);
}

// `value >> (32 - count)`, for a count from 0 to 31.
fn high_bits(value: u32, count: u32) -> u32 {
    return (value >> 1u) >> (31u - count);
}

// There is a syntax error in this run, or before it.
fn fail(run: u32) {
    atomicMin(&status[FIRST_BAD_RUN], run);
}
