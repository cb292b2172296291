// Walks the ops of each run, and notes those that leave a mark.

#import args
#import packed
#import status
#import scan/runs
#import select/program
#import shared/bit_stack
#import shared/bits
#import shared/runs
#import shared/scratch
#import shared/stack
#import shared/status
#import shared/steps
#import shared/table

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let program = args.program;
    let tokens = token_count(args.most_tokens);
    var replay = open_replay(run, selected_steps(program, run, tokens));
    var stack: Stack;
    if replay.index < replay.end {
        // An op that keeps its context reads one that the run does not pop.
        stack = preload(args.contexts, args.stacks, run, CONTEXT_BITS);
    }

    let hits_at = strip(args.hits, run);
    var hits = 0u;
    var outcome: Outcome;
    while replay.index < replay.end {
        refill(&replay);
        while replay.index < replay.quad_end {
            let op = read_select_op(program.ops, present_part(replay));
            pop(&stack, op.drops * CONTEXT_BITS);
            if op.reads {
                let context = stack.top.x & low_bits(CONTEXT_BITS);
                let index = run * TOKEN_RUN + replay.index;
                outcome = choose(program, op.choices, op.key_at, context, index);
                let action = table(outcome.at);
                if (action != 0u) & (hits < args.hits.words) {
                    store(hits_at + hits * TILE, pack_hit(Hit(replay.index, op.consumes, action)));
                }
                hits += u32(action != 0u);
            }
            pop(&stack, select(0u, CONTEXT_BITS, op.pops_read));
            outcome.at += outcome.stride;
            let unused = (CONTEXTS_PER_WORD - op.pushes) * CONTEXT_BITS;
            let contexts = table(outcome.at) & low_bits(CONTEXTS_PER_WORD * CONTEXT_BITS);
            push(&stack, contexts >> unused, op.pushes * CONTEXT_BITS);
            tend(&stack);
            go_to_part(&replay, op.next);
        }
    }
    note_need(RUN_HITS, hits, args.hits.words);
    scan_items(args.marks, at, runs_of(tokens, TOKEN_RUN), hits);
}
