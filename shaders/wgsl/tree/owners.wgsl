// Finds the owners that each run leaves, and counts those that it pops. It goes backwards, with
// heights that count from the run's end: an entry is left if no later step goes as low.

#import args
#import packed
#import status
#import scan/runs
#import shared/bits
#import shared/runs
#import shared/scratch
#import shared/status
#import shared/steps
#import shared/table
#import shared/units

struct Heights {
    now: i32,
    low: i32,
    peak: i32,
    later_nodes: u32,
}

fn pass_back(left: Strips, run: u32, heights: ptr<function, Heights>, id: u32) {
    let step = read_owner_step(0u, id);
    let written = heights.now - i32(step.pushes);
    while heights.low > written {
        heights.low--;
        var owner = read_owner(step.pushed, u32(heights.low - written));
        owner.distance += select(heights.later_nodes, 0u, owner.is_lower);
        let down = u32(-1 - heights.low);
        if down < left.words {
            store(strip(left, run) + down * TILE, pack_owner(owner));
        }
    }
    heights.now = written + i32(step.pops);
    heights.peak = max(heights.peak, heights.now);
    heights.later_nodes += step.nodes;
}

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let tokens = token_count(args.most_tokens);
    var heights: Heights;
    var index = divide_up(units_in(run, tokens, TOKEN_RUN), PER_QUAD) * PER_QUAD;
    while index != 0u {
        let quad = load_steps(run, index / PER_QUAD - 1u);
        loop {
            index--;
            pass_back(args.owners.left, run, &heights, unit_in_quad(quad, index));
            continuing { break if index % PER_QUAD == 0u; }
        }
    }
    // `tree parents` needs the most: all that the run ever holds, and the entry under that.
    note_need(RUN_OWNERS, u32(heights.peak - heights.low) + 1u, args.owners.left.words);
    let runs = runs_of(tokens, TOKEN_RUN);
    scan_depths(args.owners.ladder, at, runs, u32(heights.now - heights.low), u32(-heights.low));
}
