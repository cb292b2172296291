// Gathers what the job leaves on a stack of bits, top first: for the host, and for the next job.

#import args
#import status
#import scan/ladder
#import shared/bit_stack
#import shared/bits
#import shared/cursor
#import shared/output
#import shared/runs
#import shared/status

fn work(args: Args, at: Invocation) {
    let depth = total(args.stack.ladder, DEPTH);
    let left = divide_up(u32(depth - total(args.stack.ladder, LOW)), 32u);
    let first = at.index * args.piece;
    let end = min(first + args.piece, min(max(left, args.least), args.out.room));
    let runs = runs_of(token_count(args.most_tokens), TOKEN_RUN);
    var cursor = open_cursor(runs, depth - i32(first * 32u));
    for (var word = first; word < end; word++) {
        write_word(args.out.at + word, take_all(args.stack, &cursor, 32u));
    }
}
