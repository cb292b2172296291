// Writes the last TAIL tokens and steps, and then the first. The host needs no others for a verdict
// or a table.

#import args
#import shared/output
#import shared/runs
#import shared/status
#import shared/steps
#if GATHERS
#import lex/gather
#import lex/walker
#endif

fn work(args: Args, at: Invocation) {
    let tokens = token_count(args.most_tokens);
    let count = min(tokens, TAIL);
    if at.index >= args.sides * TAIL || at.index % TAIL >= count {
        return;
    }
    let token = select(tokens - count, 0u, at.index >= TAIL) + at.index % TAIL;
    let out = args.out + at.index * EDGE_WORDS;
#if GATHERS
    var gatherer = open_gatherer(token);
    var finder = open_finder();
    let span = find_span(args.lexed, &finder, token);
    write_word(out, gather(args.lexed, &gatherer, 1u).x);
    write_word(out + 1u, span.x);
    write_word(out + 2u, span.y);
#endif
    write_word(out + 3u, step_at(token / TOKEN_RUN, token % TOKEN_RUN));
}
