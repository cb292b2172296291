// Links each run to the one that pushed the context that its spine starts from, by walking the
// spine of that one from each of its candidates.

#import args
#import scan/ladder
#import select/program
#import select/spine
#import shared/bits
#import shared/carry
#import shared/runs
#import shared/status
#import shared/table
#import states/candidates
#import states/links

// What a run leaves at `entry`, counting from its LOW, if it starts from each of `count` contexts.
fn walk_spine(args: Args, run: u32, first: vec4<u32>, count: u32, entry: u32) -> vec4<u32> {
    var contexts = first;
    var left = vertebrae_of(args.spines, run);
    var next = joint(args.spines, run, left);
    // The entries from that one up.
    let above = next.above - entry;
    while left != 0u {
        let own = next;
        next = joint(args.spines, run, left - 1u);
        let has_arrived = next.above < above;
        left = select(left - 1u, 0u, has_arrived);
        let index = select(read_by(own, next), own.above - above, has_arrived);
        for (var i = 0u; i < SLOTS; i++) {
            if i < count {
                contexts[i] = pushed_context(outcome_at(args.program, own, contexts[i]), index);
            }
        }
    }
    return contexts;
}

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let links = args.links;
    let stint = stint_of(links, at);
    if stint.run >= runs_of(token_count(args.most_tokens), TOKEN_RUN) {
        return;
    }
    let own = candidates_of(links.sets, stint.run);
    if own.size == 1u {
        resolve(links, stint, 0u);
        return;
    }
    let first = joint(args.spines, stint.run, vertebrae_of(args.spines, stint.run));
    let low = depths_of(args.contexts.ladder, stint.run).low;
    let entry = low - select(0, i32(CONTEXT_BITS), first.step.keeps);
    let pusher = find(args.contexts.ladder, stint.run, entry);
    if pusher.run == NONE {
        let carried = carried_bits(args.contexts, u32(-entry) - CONTEXT_BITS, CONTEXT_BITS);
        resolve(links, stint, slots_of(own, vec4(carried)));
        return;
    }
    let theirs = candidates_of(links.sets, pusher.run);
    for (var word = stint.words.x; word < words_end(stint, theirs.size); word++) {
        let count = theirs.size - word * SLOTS;
        let from_low = u32(entry - pusher.low) / CONTEXT_BITS;
        let contexts = walk_spine(args, pusher.run, members(theirs, word, 0u), count, from_low);
        link_word(links, stint, pusher.run, theirs.size, word, slots_of(own, contexts));
    }
}
