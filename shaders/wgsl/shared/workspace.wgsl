// Workgroup memory. Scans, slabs and trays take turns at the first WORKSPACE_WORDS: each ends with
// a barrier, so the next can start at once. The stage's table comes after those.

#import shared/guard

const WORKSPACE_END = max(WORKSPACE_WORDS + GROUP_TABLE_WORDS, 1u);

var<workgroup> workspace: array<u32, WORKSPACE_END>;
var<workgroup> greatest: atomic<u32>;
var<workgroup> agreed: u32;

fn workspace_word(at: u32) -> u32 {
    return workspace[guarded(at, WORKSPACE_END)];
}

// `at` never comes from a buffer.
fn set_workspace_word(at: u32, value: u32) {
    workspace[at] = value;
}

// naga would have one lane do all of this.
fn zero_workspace(lane: u32) {
    if lane == 0u {
        atomicStore(&greatest, 0u);
        agreed = 0u;
    }
    for (var at = lane; at < WORKSPACE_END; at += WORKGROUP) {
        workspace[at] = 0u;
    }
}

// The whole workgroup calls this.
fn group_max(lane: u32, value: u32) -> u32 {
    if lane == 0u {
        atomicStore(&greatest, 0u);
    }
    workgroupBarrier();
    atomicMax(&greatest, value);
    workgroupBarrier();
    if lane == 0u {
        agreed = atomicLoad(&greatest);
    }
    return workgroupUniformLoad(&agreed);
}
