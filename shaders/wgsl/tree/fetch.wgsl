// Copies the owners that each run will pop onto its own stack, and the one under them. Its walk
// then needs nothing from other runs. An invocation does one piece of a run's.

#import args
#import scan/ladder
#import shared/runs
#import shared/scratch
#import shared/status
#import tree/search

fn work(args: Args, at: Invocation) {
    let room = runs_of(args.most_tokens, TOKEN_RUN);
    let run = at.index % room;
    let runs = runs_of(token_count(args.most_tokens), TOKEN_RUN);
    if run >= runs || !have_owners_fitted(args.owners) {
        return;
    }
    let depths = depths_of(args.owners.ladder, run);
    let height = min(u32(depths.start - depths.low) + 1u, args.stacks.words);
    var down = at.index / room * args.piece;
    let end = min(down + args.piece, height);
    let top = strip(args.stacks, run) + (height - 1u) * TILE;
    var reader = open_owner_reader(run, depths.start - i32(down));
    while down < end {
        store(top - down * TILE, read_by_search(args.owners, &reader));
        for (down++; down < end && !reader.next.is_lower; down++) {
            store(top - down * TILE, read_at_once(args.owners, &reader));
        }
    }
}
