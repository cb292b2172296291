// A run's *spine* is the steps that push what it leaves on the stack, and what those read. Each
// *vertebra* reads an entry that the one before it pushed. They are stored last first.

struct Vertebra {
    index: u32,
    op: Op,
    // The lowest entry that it pushes, counting from the run's LOW.
    written: u32,
}

fn vertebra_at(run: u32, number: u32) -> u32 {
    return part(p.spines, 2u * RUN, run) + 2u * number * TILE;
}

fn vertebra(run: u32, number: u32) -> Vertebra {
    let word = load(vertebra_at(run, number));
    let written = load(vertebra_at(run, number) + TILE) - load(p.exits + run);
    let op = op_at(step_field(word >> 16u, STEP_LAST_OP));
    return Vertebra(run * RUN + (word & 0xffffu), op, written);
}
