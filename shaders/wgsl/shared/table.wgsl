// The stage's table. Its *hot* part, which is read for every byte or token, comes first. A GPU
// copies that into workgroup memory if it fits. Software drivers read a uniform buffer much faster
// than anything else, where a GPU would serialise divergent reads.

#import shared/guard
#import shared/workspace

@group(0) @binding(3) var<storage, read> whole_table: array<u32>;
#if UNIFORM_TABLE
@group(0) @binding(4) var<uniform> uniform_table: array<vec4<u32>, UNIFORM_TABLE_WORDS / 4u>;
#endif

fn cold_table(at: u32) -> u32 {
    return whole_table[guarded(at, arrayLength(&whole_table))];
}

// The whole workgroup calls this before `table`.
fn load_table(lane: u32) {
#if GROUP_TABLE_WORDS
    for (var at = lane; at < min(GROUP_TABLE_WORDS, arrayLength(&whole_table)); at += WORKGROUP) {
        set_workspace_word(WORKSPACE_WORDS + at, whole_table[at]);
    }
    workgroupBarrier();
#endif
}

fn table(at: u32) -> u32 {
#if GROUP_TABLE_WORDS
    return workspace_word(WORKSPACE_WORDS + at);
#else
#if UNIFORM_TABLE
    return uniform_table[at % UNIFORM_TABLE_WORDS / 4u][at % 4u];
#else
    return cold_table(at);
#endif
#endif
}
