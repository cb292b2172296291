// A run reads its input a *slab* at a time. On a GPU that is up to 64 bytes, which the workgroup
// loads together: neighbouring lanes fetch neighbouring quads, and hand them to the lane that owns
// them through workgroup memory. Half of the owners are served at a time, so 32 bytes a lane do.
//
//   lane     0  1  2  3  4  5  6  7      and then for runs 2 and 3, and so on
//   loads    0a 0b 0c 0d 1a 1b 1c 1d     (quad a of run 0, ...)
//
// Otherwise a slab is the whole run, and each lane loads its own quads when it needs them.

#import shared/input
#import shared/runs
#import shared/workspace

#if COOPERATES
struct Slab {
    first: vec4<u32>,
    second: vec4<u32>,
    third: vec4<u32>,
    fourth: vec4<u32>,
}

// `most` is 2 or 4.
fn quads_in_slab(run_quads: u32, most: u32) -> u32 {
    return min(run_quads, most);
}

// Owners are side by side, and turned by the quad, so that neither side has bank conflicts.
fn slab_word_at(owners: u32, owner: u32, quad: u32, word: u32) -> u32 {
    return (4u * quad + word) * owners + (owner + 8u * quad) % owners;
}

fn handed_quad(owners: u32, owner: u32, quad: u32) -> vec4<u32> {
    return vec4(
        workspace_word(slab_word_at(owners, owner, quad, 0u)),
        workspace_word(slab_word_at(owners, owner, quad, 1u)),
        workspace_word(slab_word_at(owners, owner, quad, 2u)),
        workspace_word(slab_word_at(owners, owner, quad, 3u)),
    );
}

// The whole workgroup calls this. The slab starts `first` quads into the run, and the job has
// `end`.
fn load_slab(at: Invocation, run_quads: u32, quads: u32, first: u32, end: u32) -> Slab {
    let owners = WORKGROUP / max(quads / 2u, 1u);
    var slab: Slab;
    for (var served = 0u; served < WORKGROUP; served += owners) {
        for (var turn = 0u; turn < min(quads, 2u); turn++) {
            let owner = (turn * WORKGROUP + at.lane) / quads;
            let quad = (turn * WORKGROUP + at.lane) % quads;
            let index = (at.group * WORKGROUP + served + owner) * run_quads + first + quad;
            var words = vec4(0u);
            if index < end {
                words = input_quad(index);
            }
            for (var word = 0u; word < 4u; word++) {
                set_workspace_word(slab_word_at(owners, owner, quad, word), words[word]);
            }
        }
        workgroupBarrier();
        let owner = at.lane - served;
        if owner < owners {
            slab.first = handed_quad(owners, owner, 0u);
            slab.second = handed_quad(owners, owner, 1u % quads);
            slab.third = handed_quad(owners, owner, 2u % quads);
            slab.fourth = handed_quad(owners, owner, 3u % quads);
        }
        workgroupBarrier();
    }
    return slab;
}

// `index` counts from the start of the run.
fn slab_quad(slab: Slab, index: u32) -> vec4<u32> {
    let is_odd = (index & 1u) != 0u;
    let early = select(slab.first, slab.second, is_odd);
    return select(early, select(slab.third, slab.fourth, is_odd), (index & 2u) != 0u);
}
#else
struct Slab {
    at: u32,
}

fn quads_in_slab(run_quads: u32, most: u32) -> u32 {
    return run_quads;
}

fn load_slab(at: Invocation, run_quads: u32, quads: u32, first: u32, end: u32) -> Slab {
    return Slab(at.index * run_quads);
}

fn slab_quad(slab: Slab, index: u32) -> vec4<u32> {
    return input_quad(slab.at + index);
}
#endif
