// A table's program: the ops of each step, and what each does in a context.
//
// An op pops `pops` contexts and pushes `pushes`. It reads the last one that it pops or, if it
// `keeps`, the one under those. Only the last op of a step pushes, and only it consumes a token.

// In the class of a key: the other bits are an index into the host's answers.
const ASKED = 0x80000000u;

struct Op {
    pops: u32,
    pushes: u32,
    keeps: u32,
    consumes: bool,
    cells: u32,
}

fn op_at(at: u32) -> Op {
    let counts = table(at + OP_COUNTS);
    let cells = table(at + OP_CELLS);
    let keeps = u32((cells & OP_KEEPS) != 0u);
    // A step must end even where it is no step: the ops lie before the steps' records.
    let consumes = (cells & OP_IS_FOLLOWED) == 0u || at >= p.step_ops;
    return Op(counts & 0xffffu, counts >> 16u, keeps, consumes, cells % OP_KEEPS);
}

fn step_field(step: u32, field: u32) -> u32 {
    return table(p.step_ops + STEP_WORDS * step + field);
}

// Where the action is for the step with this index in the job. The pushes follow it.
fn outcome(op: Op, context: u32, index: u32) -> u32 {
    let cell = table(op.cells + context);
    if cell < BY_CLASS {
        return cell;
    }
    var key_class = load(p.key_classes + index);
    if key_class >= ASKED {
        key_class = load(p.unsure + key_class - ASKED);
    }
    return cell - BY_CLASS + key_class * (1u + op.pushes);
}

// The steps of a run that are to be selected, as indices in the job.
fn selected_steps(run: u32) -> vec2<u32> {
    return clamp(vec2(run, run + 1u) * RUN, vec2(p.first_token), vec2(p.end_token));
}
