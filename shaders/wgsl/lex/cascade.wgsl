// Builds the levels of the cascade that `lex functions` could not.

#import args
#import lex/compose
#import shared/runs

fn work(args: Args, at: Invocation) {
    let runs = vec2(at.group, at.group + 1u) * args.runs;
    compose_levels(args.cascade, runs, args.first_level, args.last_level, at.lane);
}
