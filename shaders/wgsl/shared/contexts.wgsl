// The stack of contexts, which is spread over the runs that pushed it and the carry.

// Entry 0 is the one at the run's LOW.
fn left_context_at(run: u32, entry: u32) -> u32 {
    return part(p.owners, p.owner_words, run) + entry * TILE;
}

// `entry` is negative. Under the bottom of the stack there are dead contexts.
fn carried_context(entry: i32) -> u32 {
    let down = u32(-1 - entry);
    if down >= p.carried_contexts {
        return 0u;
    }
    return load(p.carry + down);
}

fn context_under_cursor() -> u32 {
    seek();
    if source.run == NONE {
        return carried_context(position - 1);
    }
    return load(left_context_at(source.run, u32(position - 1 - source.low)));
}
