// Walks each run's spine from its true context, and stores the contexts that the run leaves.

#import args
#import select/program
#import select/spine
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
    var stack = empty_stack(strip(args.pushes, run));
    var context = resolved_state(args.links, run, 0u);
    var left = vertebrae_of(args.spines, run);
    var next = joint(args.spines, run, left);
    while left != 0u {
        let own = next;
        left--;
        next = joint(args.spines, run, left);
        let outcome = outcome_at(args.program, own, context);
        // The next vertebra pops or overwrites the others.
        for (var index = 0u; index < min(own.above - next.above, own.step.pushes); index++) {
            push(&stack, pushed_context(outcome, index), CONTEXT_BITS);
            make_room(&stack);
        }
        context = pushed_context(outcome, select(read_by(own, next), 0u, left == 0u));
    }
    close_stack(&stack);
}
