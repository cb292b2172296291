// Nested: with its first state and the states it will pop known, each run finds its steps.

#import args
#import status
#import parse/feed
#import scan/runs
#import shared/bit_stack
#import shared/bits
#import shared/carry
#import shared/runs
#import shared/scratch
#import shared/slab
#import shared/stack
#import shared/status
#import shared/steps
#import shared/table
#import shared/units

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let tokens = token_count(args.most_tokens);
    let runs = runs_of(tokens, TOKEN_RUN);
    let length = units_in(run, tokens, TOKEN_RUN);
    var stack: Stack;
    var parser: Parser;
    if run < runs {
        stack = preload(args.brackets, args.stacks, run, 0u);
        parser.state = carry_word(PARSER_ENTRY);
        if run != 0u {
            parser.state = load(args.exits + run - 1u);
        }
    }

    let quads = quads_in_slab(RUN_QUADS, 4u);
    for (var first = 0u; first < RUN_QUADS; first += quads) {
        let slab = load_slab(at, RUN_QUADS, quads, first, divide_up(tokens, PER_QUAD));
        for (var quad = first; quad < min(first + quads, divide_up(length, PER_QUAD)); quad++) {
            let left = length - quad * PER_QUAD;
            store_steps(run, quad, feed_quad(args.automaton, &parser, &stack, slab_quad(slab, quad), left));
        }
    }

    report(parser, run, tokens);
    if args.counted != COUNTS_NOTHING {
        scan_items(args.items, at, runs, select(parser.productions, parser.nodes, args.counted == COUNTS_NODES));
    }
}
