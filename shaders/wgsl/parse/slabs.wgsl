// Parses a run whose terminals are in the input buffer, and stores its steps.

#import args
#import parse/feed
#import shared/bits
#import shared/runs
#import shared/slab
#import shared/stack
#import shared/steps
#import shared/units

// The whole workgroup calls this.
fn feed_slabs(
    automaton: Automaton,
    parser: ptr<function, Parser>,
    stack: ptr<function, Stack>,
    at: Invocation,
    tokens: u32,
) {
    let length = units_in(at.index, tokens, TOKEN_RUN);
    let quads = quads_in_slab(RUN_QUADS, 4u);
    for (var first = 0u; first < RUN_QUADS; first += quads) {
        let slab = load_slab(at, RUN_QUADS, quads, first, divide_up(tokens, PER_QUAD));
        for (var quad = first; quad < min(first + quads, divide_up(length, PER_QUAD)); quad++) {
            let left = length - quad * PER_QUAD;
            let own_steps = feed_quad(automaton, parser, stack, slab_quad(slab, quad), left);
            store_steps(at.index, quad, own_steps);
        }
    }
}
