// Nested: walks each spine from its resolved state, to find what the run pushes and where it ends.

#import args
#import packed
#import status
#import nested/spine
#import shared/automaton
#import shared/carry
#import shared/runs
#import shared/scratch
#import shared/stack
#import shared/status
#import shared/table
#import states/links

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    if run >= runs_of(token_count(args.most_tokens), TOKEN_RUN) {
        return;
    }
    let automaton = args.automaton;
    var stack = empty_stack(strip(args.pushes, run));
    var state = resolved_state(args.links, run, carry_word(PARSER_ENTRY));
    var left = spine_length(args.spines, run);
    while left != 0u {
        let word = next_spine_word(args.spines, run, &left);
        for (var back = 1u; back <= SPINE_PER_WORD; back++) {
            if SPINE_PER_WORD - back < word.count {
                let column = spine_entry(word, SPINE_PER_WORD - back);
                let role = read_role(automaton.roles, column);
                if role.is_opener {
                    let after_closer = transition(automaton.columns, state, role.pair).next;
                    push(&stack, after_closer, automaton.symbol_bits);
                }
                state = transition(automaton.columns, state, column).next;
            }
            if back % min(SETTLE_EVERY, SPINE_PER_WORD) == 0u {
                make_room(&stack);
            }
        }
    }
    close_stack(&stack);
    store(args.exits + run, state);
}
