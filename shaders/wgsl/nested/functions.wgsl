// Nested: links each run to the one that decides the state its spine starts in. That is the run
// with the opener of its last unmatched closer or, if it has none, the run before.

#import args
#import packed
#import status
#import nested/spine
#import scan/ladder
#import shared/automaton
#import shared/bits
#import shared/carry
#import shared/runs
#import shared/status
#import shared/table
#import states/candidates
#import states/links

// Walks a spine from four states, as far as the closer of the opener that comes after `openers`
// others.
fn walk_spine(args: Args, run: u32, first: vec4<u32>, openers: u32) -> vec4<u32> {
    var states = first;
    var to_pass = openers;
    var has_arrived = false;
    var left = spine_length(args.spines, run);
    while (left != 0u) & !has_arrived {
        let word = next_spine_word(args.spines, run, &left);
        for (var back = 1u; back <= SPINE_PER_WORD; back++) {
            if (SPINE_PER_WORD - back < word.count) & !has_arrived {
                let column = spine_entry(word, SPINE_PER_WORD - back);
                let role = read_role(args.automaton.roles, column);
                has_arrived = role.is_opener & (to_pass == 0u);
                to_pass -= u32(role.is_opener);
                let taken = select(column, role.pair, has_arrived);
                states = advance_all(args.automaton.columns, states, taken);
            }
        }
    }
    return states;
}

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let links = args.links;
    let stint = stint_of(links, at);
    if stint.run >= runs_of(token_count(args.most_tokens), TOKEN_RUN) {
        return;
    }
    let own = candidates_of(links.sets, stint.run);
    let depths = depths_of(args.brackets.ladder, stint.run);
    let bits = args.automaton.symbol_bits;
    var earlier = select(stint.run - 1u, NONE, own.size == 1u);
    var openers = NONE;
    if own.size != 1u && depths.low != depths.start {
        let pusher = find(args.brackets.ladder, stint.run, depths.low);
        earlier = pusher.run;
        openers = u32(depths.low - pusher.low) / bits;
    }
    if earlier == NONE {
        let wanted = select(bits, 0u, own.size == 1u);
        let carried = carried_bits(args.brackets, u32(-depths.low) - bits, wanted);
        resolve(links, stint, slots_of(own, vec4(carried)));
        return;
    }
    let theirs = candidates_of(links.sets, earlier);
    let known = carry_word(PARSER_ENTRY);
    for (var word = stint.words.x; word < words_end(stint, theirs.size); word++) {
        let states = walk_spine(args, earlier, members(theirs, word, known), openers);
        link_word(links, stint, earlier, theirs.size, word, slots_of(own, states));
    }
}
