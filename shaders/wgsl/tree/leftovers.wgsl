// Gathers the owners that the job leaves on the stack, top first, for the host.

#import args
#import status
#import scan/ladder
#import shared/cursor
#import shared/output
#import shared/runs
#import shared/status
#import tree/search

fn work(args: Args, at: Invocation) {
    if !have_owners_fitted(args.owners) {
        return;
    }
    let depth = total(args.owners.ladder, DEPTH);
    let left = min(u32(depth - total(args.owners.ladder, LOW)), args.out.room);
    let first = at.index * args.piece;
    var cursor = open_cursor(runs_of(token_count(args.most_tokens), TOKEN_RUN), depth - i32(first));
    for (var down = first; down < min(first + args.piece, left); down++) {
        write_word(args.out.at + down, owner_under(args.owners, &cursor));
        cursor.position--;
    }
}
