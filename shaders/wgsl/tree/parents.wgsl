// Writes each node's parent, once.

#import args
#import packed
#import scan/ladder
#import scan/offsets
#import shared/runs
#import shared/scratch
#import shared/status
#import shared/steps
#import shared/table
#import shared/trays
#import tree/search

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let tokens = token_count(args.most_tokens);
    let runs = select(0u, runs_of(tokens, TOKEN_RUN), have_owners_fitted(args.owners));
    let most = TOKEN_RUN * args.most_of_step;
    let nodes = items_within(args.owners.nodes, run, runs, most, args.out.room);
    var height = 0u;
    if nodes.x < nodes.y {
        let depths = depths_of(args.owners.ladder, run);
        height = u32(depths.start - depths.low) + 1u;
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
