// Walks the parser's automaton over a run, and stores the step of each token.
//
// A step's work on the stack is a chain of operations, nearly always of one. The stage defines
// `operate`, and `settle`, which is called before more than 16 bits have been popped or pushed.

var<private> state: u32;
var<private> items: u32;

fn do_step(step: u32) {
    var op = step;
    loop {
        let bits = table(p.ops + 4u * op);
        let counts = table(p.ops + 4u * op + 1u);
        operate(bits & 0xffffu, counts & 31u, bits >> 16u, (counts >> 5u) & 31u);
        items += (counts >> p.item_shift) & 0x7ffu;
        if !LONG_OPS {
            return;
        }
        settle();
        let next = table(p.ops + 4u * op + 2u);
        if next <= op {
            return;
        }
        op = next;
    }
}

fn feed(run: u32, units: u32) {
    let length = min(units - run * RUN, RUN);
    let steps_at = part(p.steps, RUN / PER_WORD, run);
    var has_failed = false;
    for (var word = 0u; word * PER_WORD < length; word++) {
        let tokens = input_word(run * (RUN / PER_WORD) + word);
        var steps = 0u;
        for (var i = 0u; i < PER_WORD; i++) {
            // Past the end, the state stays, and step 0 does nothing.
            let is_token = word * PER_WORD + i < length;
            let terminal = select(0u, unit(tokens, i), is_token);
            let cell = select(state, table(p.cells + state * p.columns + terminal), is_token);
            let step = cell >> 16u;
            state = cell & 0xffffu;
            has_failed |= is_token & (step == 0u);
            steps |= step << (i * UNIT_BITS);
            do_step(step);
            if !LONG_OPS && (i + 1u) % SETTLE_EVERY == 0u {
                settle();
            }
        }
        store(steps_at + word * TILE, steps);
    }
    if has_failed {
        fail(run);
    }
    if run + 1u == runs_for(units) {
        atomicStore(&status[PARSER_STATE], state);
    }
}
