// Writes each node's parent, once. A run first fetches the owners that it will pop, and the one
// under them, so its walk needs nothing from other runs.

#import args
#import packed
#import scan/ladder
#import scan/offsets
#import shared/cursor
#import shared/runs
#import shared/scratch
#import shared/status
#import shared/steps
#import shared/table
#import shared/trays
#import tree/search

// Returns the height of the run's stack.
fn fetch_owners(args: Args, run: u32) -> u32 {
    let depths = depths_of(args.owners.ladder, run);
    let height = min(u32(depths.start - depths.low) + 1u, args.stacks.words);
    var cursor = open_cursor(run, depths.start);
    for (var left = height; left != 0u; left--) {
        store(strip(args.stacks, run) + (left - 1u) * TILE, owner_under(args.owners, &cursor));
        cursor.position--;
    }
    return height;
}

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let tokens = token_count(args.most_tokens);
    let runs = select(0u, runs_of(tokens, TOKEN_RUN), have_owners_fitted(args.owners));
    let most = TOKEN_RUN * args.most_of_step;
    let nodes = items_within(args.owners.nodes, run, runs, most, args.out.room);
    var height = 0u;
    if nodes.x < nodes.y {
        height = fetch_owners(args, run);
    }

    let stack = strip(args.stacks, run);
    var replay = open_replay(run, vec2(0u, units_in(run, tokens, TOKEN_RUN)));
    var node = nodes.x;
    let rounds = open_trays(at.lane, nodes);
    for (var round = 0u; round < rounds; round++) {
        let end = min(nodes.y, tray_end(nodes, round));
        while replay.index < replay.end && node < end {
            refill(&replay);
            while replay.index < replay.quad_end && node < end {
                let recipe = read_recipe(0u, present_part(replay));
                go_to_part(&replay, recipe.next);
                var source = node - recipe.reach;
                if !recipe.reaches_node {
                    source = load(stack + (height - 1u - recipe.reach) * TILE);
                }
                if recipe.makes_node {
                    put_word(at.lane, args.out.at, node, source);
                }
                height -= recipe.pops;
                let pushed = select(source, node, recipe.pushes_node);
                for (var i = 0u; i < 2u; i++) {
                    if i < recipe.pushes {
                        store(stack + (height + i) * TILE, pushed);
                    }
                }
                height += recipe.pushes;
                node += u32(recipe.makes_node);
            }
        }
        flush_trays(at.lane, args.out.at, round);
    }
}
