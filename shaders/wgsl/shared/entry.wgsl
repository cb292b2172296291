// The entry point of every stage. The stage defines `work`, which all invocations call together.
//
// Software drivers run several invocations in lockstep, and both sides of every branch. A memory
// access costs them time even where no invocation reaches it, so hot loops put off rare accesses.
// A loop that tests at its top costs lavapipe one more turn, so short loops of a fixed count test
// at the bottom. No other loop may: SwiftShader corrupts what an invocation that left it early had
// loaded in its last turn.

#import args
#import status
#import shared/runs
#import shared/status
#import shared/traffic
#import shared/workspace

var<workgroup> group_traffic: atomic<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    // Software drivers fetch a uniform again, lane by lane, wherever control flow may diverge.
    let grid = load_grid();
    let args = load_args();
    if lane == 0u {
        atomicStore(&group_traffic, 0u);
    }
#if ZEROES_MEMORY
    zero_workspace(lane);
#endif
    workgroupBarrier();
    let group = id.y * grid.row + id.x;
    work(args, Invocation(group * WORKGROUP + lane, group, lane));

    // Once Mesa's software drivers have counted 65,535 turns, each loop ends after its first.
    var turns = 0u;
    while turns < grid.turns {
        turns++;
    }
    if turns != grid.turns {
        set_status(CUT_SHORT, 1u);
    }

    atomicAdd(&group_traffic, own_traffic());
    workgroupBarrier();
    if lane == 0u {
        add_to_status(WORDS_MOVED, atomicLoad(&group_traffic));
        add_to_status(STAMPS, 1u);
    }
}
