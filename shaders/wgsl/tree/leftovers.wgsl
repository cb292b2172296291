// Gathers the owners that the job leaves on the stack, top first, for the host.

#import args
#import status
#import scan/ladder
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
    var down = at.index * args.piece;
    let end = min(down + args.piece, left);
    let runs = runs_of(token_count(args.most_tokens), TOKEN_RUN);
    var reader = open_owner_reader(runs, depth - i32(down));
    while down < end {
        write_word(args.out.at + down, read_by_search(args.owners, &reader));
        for (down++; down < end && !reader.next.is_lower; down++) {
            write_word(args.out.at + down, read_at_once(args.owners, &reader));
        }
    }
}
