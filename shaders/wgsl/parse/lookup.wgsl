// LLP: looks up each token's step, and matches the brackets that match within the run. What is
// left is the run's summary: a string of pops, a string of pushes and a count of items.

#import args
#import status
#import parse/feed
#import scan/runs
#import shared/automaton
#import shared/carry
#import shared/runs
#import shared/scratch
#import shared/stack
#import shared/status
#import shared/table
#import shared/units
#if GATHERS
#import lex/gather
#import shared/steps
#else
#import parse/slabs
#import shared/input
#endif

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let tokens = token_count(args.most_tokens);
    let runs = runs_of(tokens, TOKEN_RUN);
    var stack = empty_stack(strip(args.brackets.pushes, run));
    var parser: Parser;
    parser.pops_at = strip(args.pops, run);

    // The state depends only on the last few tokens.
    let start = select(0u, run * TOKEN_RUN, run < runs);
    let history = min(start, args.history);
    parser.state = select(args.blind, carry_word(PARSER_ENTRY), history == start);
#if GATHERS
    var gatherer = open_gatherer(start - history);
#endif
    for (var token = start - history; token < start; token++) {
#if GATHERS
        let terminal = gather(args.lexed, &gatherer, 1u).x;
#else
        let terminal = unit(input_word(token / PER_WORD), token);
#endif
        parser.state = transition(args.automaton.columns, parser.state, terminal).next;
    }

#if GATHERS
    let length = units_in(run, tokens, TOKEN_RUN);
    for (var fed = 0u; fed < length; fed += PER_QUAD) {
        let quad = gather(args.lexed, &gatherer, min(length - fed, PER_QUAD));
        let own_steps = feed_quad(args.automaton, &parser, &stack, quad, length - fed);
        store_steps(run, fed / PER_QUAD, own_steps);
    }
#else
    feed_slabs(args.automaton, &parser, &stack, at, tokens);
#endif

    if parser.unstored.count != 0u {
        store(parser.pops_at + parser.pop_words * TILE, parser.unstored.bits);
    }
    report(parser, at, runs, args.counted, args.items);
    let popped = parser.pop_words * 32u + parser.unstored.count;
    scan_depths(args.brackets.ladder, at, runs, popped, close_stack(&stack));
}
