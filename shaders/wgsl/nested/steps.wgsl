// Nested: with its first state and the states it will pop known, each run finds its steps.

#import args
#import status
#import parse/feed
#import parse/slabs
#import shared/bit_stack
#import shared/carry
#import shared/runs
#import shared/scratch
#import shared/stack
#import shared/status
#import shared/table

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let tokens = token_count(args.most_tokens);
    let runs = runs_of(tokens, TOKEN_RUN);
    var stack: Stack;
    var parser: Parser;
    if run < runs {
        stack = preload(args.brackets, args.stacks, run, 0u);
        parser.state = carry_word(PARSER_ENTRY);
        if run != 0u {
            parser.state = load(args.exits + run - 1u);
        }
    }
    feed_slabs(args.automaton, &parser, &stack, at, tokens);
    report(parser, at, runs, args.counted, args.items);
}
