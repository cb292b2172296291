// Narrows down the state that each run starts in, from the bytes just before it. Where that leaves
// the next run in doubt, it walks the run from each of its own candidates.

#import args
#import status
#import lex/compose
#import lex/transducer
#import shared/automaton
#import shared/bits
#import shared/carry
#import shared/input
#import shared/lanes
#import shared/runs
#import shared/scratch
#import shared/table
#import states/candidates

// KNOWN unless it `is_wanted`.
fn set_before(args: Args, run: u32, is_wanted: bool) -> u32 {
    var subset = select(KNOWN, 0u, is_wanted);
    var word = select(LOOKBEHIND / 4u, 0u, is_wanted);
    while word < LOOKBEHIND / 4u {
        var quad = input_quad((run * BYTE_RUN - LOOKBEHIND) / 16u + word / 4u);
        loop {
            for (var i = 0u; i < 4u; i++) {
                let column = class_of(args.lexer, byte_of(quad.x, i));
                subset = cold_table(args.subsets + subset * args.lexer.columns + column);
            }
            quad = quad.yzwx;
            word++;
            continuing { break if word % 4u == 0u; }
        }
    }
    return subset;
}

fn walk_run(lexer: Lexer, run: u32, first: vec4<u32>, is_wanted: bool) -> vec4<u32> {
    var states = first;
    var word = select(BYTE_RUN / 4u, 0u, is_wanted);
    while word < BYTE_RUN / 4u {
        var quad = input_quad(run * (BYTE_RUN / 16u) + word / 4u);
        loop {
            for (var i = 0u; i < 4u; i++) {
                let column = column_of(lexer, byte_of(quad.x, i));
                states = advance_all(columns_of(lexer), states, column);
            }
            quad = quad.yzwx;
            word++;
            continuing { break if word % 4u == 0u; }
        }
    }
    return states;
}

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let cascade = args.cascade;
    // A lexer with very many candidates has several workgroups for the same runs.
    let padded = divide_up(cascade.runs, WORKGROUP) * WORKGROUP;
    let first_word = at.index / padded * args.stint;
    let run = select(cascade.runs, at.index % padded, first_word < cascade.words);

    let own_set = set_before(args, run, run != 0u && run < cascade.runs);
    let is_last_lane = at.lane + 1u == WORKGROUP;
    let beyond = set_before(args, run + 1u, is_last_lane && run + 1u < cascade.runs);
    let next_set = select(of_next_lane(at.lane, own_set), beyond, is_last_lane);
    if run < cascade.runs && first_word == 0u {
        store(cascade.sets.of_run + run, own_set);
    }
    if run + 1u < cascade.runs {
        let own = candidates(cascade.sets, own_set);
        let next = candidates(cascade.sets, next_set);
        let known = carry_word(LEXER_ENTRY);
        let end = min(first_word + args.stint, divide_up(own.size, SLOTS));
        for (var word = first_word; word < end; word++) {
            let states = walk_run(args.lexer, run, members(own, word, known), next.size != 1u);
            let word_at = function_at(cascade, 0u, run) + word * cascade_stride(cascade);
            store(word_at, slots_of(next, states));
        }
    }
    if args.stint >= cascade.words {
        let runs = vec2(at.group, at.group + 1u) * WORKGROUP;
        compose_levels(cascade, runs, 1u, LEVELS_IN_GROUP, at.lane);
    }
}
