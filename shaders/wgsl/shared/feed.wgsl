// Walks the parser's automaton over a run, and stores the step of each token.
//
// A step's work on the stack is a chain of operations, nearly always of one. The stage defines
// `next_state`, `operate`, and `settle`, which is called before more than 32 bits have been popped
// or pushed.

var<private> state: u32;
var<private> items: u32;
var<private> has_failed: bool;

fn do_operation(op: u32) {
    if SHORT_OPS {
        let all = table(p.ops + op);
        operate(all & 0xffu, (all >> 16u) & 15u, (all >> 8u) & 0xffu, (all >> 20u) & 15u);
        items += (all >> (24u + 4u * p.counts_nodes)) & 15u;
    } else {
        let bits = table(p.ops + 3u * op);
        let counts = table(p.ops + 3u * op + 1u);
        operate(bits & 0xffffu, counts & 31u, bits >> 16u, (counts >> 5u) & 31u);
        items += (counts >> (10u + 11u * p.counts_nodes)) & 0x7ffu;
    }
}

fn do_chain(step: u32) {
    var op = step;
    while op != NONE {
        do_operation(op);
        settle();
        let next = table(p.ops + 3u * op + 2u);
        op = select(NONE, next, next > op);
    }
}

// Returns the steps for a word of tokens, of which `left` are before the run's end.
fn feed_word(tokens: u32, left: i32) -> u32 {
    var word = 0u;
    for (var i = 0u; i < PER_WORD; i++) {
        let is_token = i32(i) < left;
        let terminal = select(0u, unit(tokens, i), is_token);
        let cell = select(0u, table(p.cells + state * p.columns + terminal), is_token);
        let step = cell >> 16u;
        state = select(state, next_state(cell), is_token);
        has_failed |= is_token & (step == 0u);
        word |= step << (i * UNIT_BITS);
        if LONG_OPS {
            do_chain(step);
        } else {
            do_operation(step);
            if (i + 1u) % SETTLE_EVERY == 0u {
                settle();
            }
        }
    }
    return word;
}

fn feed(run: u32, units: u32) {
    let length = min(units - run * RUN, RUN);
    var word = 0u;
    while word * PER_WORD < length {
        // Tokens leave the quad at the front as their steps enter it at the back.
        var quad = input_quad(run * (RUN / PER_QUAD) + word / 4u);
        loop {
            quad = vec4(quad.yzw, feed_word(quad.x, i32(length - word * PER_WORD)));
            word++;
            continuing { break if word % 4u == 0u; }
        }
        store_steps(run, word / 4u - 1u, quad);
    }
    if has_failed {
        fail(run);
    }
    if run + 1u == runs_for(units) {
        atomicStore(&status[PARSER_STATE], state);
    }
}
