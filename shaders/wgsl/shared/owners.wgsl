// The owner stack has an entry for each symbol on the LL stack: the node that the symbol belongs to.
//
// A step that replaces a symbol with others of the same owner leaves that entry where it is. So the
// entry of a list stays with the run that made it, however many runs the list goes on for.

// In a parent or an entry that is not known yet. The other bits count down from the top of the
// stack at the start of the run, or in the results, at the start of the job.
const EXTERNAL = 0x80000000u;

struct OwnerStep {
    pops: u32,
    pushes: u32,
    nodes: u32,
    // The owner of each node, then of each push: a node of this step, or EXTERNAL with the depth of
    // an entry before the step.
    recipes: u32,
}

fn owner_step(step: u32) -> OwnerStep {
    let at = p.owner_steps + 4u * step;
    return OwnerStep(table(at), table(at + 1u), table(at + 2u), table(at + 3u));
}

fn owner_entry_at(run: u32, height: u32) -> u32 {
    return part(p.owners, p.owner_words, run) + height * TILE;
}
