// Counts the contexts that each run pops and leaves, and finds its spine. It goes backwards, with
// heights that count from the run's end: a step is on the spine if it pushes an entry at or under
// the frontier, and the frontier then moves down to the entry that the step read.

#import args
#import packed
#import status
#import scan/runs
#import select/keyed
#import select/program
#import shared/bits
#import shared/runs
#import shared/scratch
#import shared/status
#import shared/steps
#import shared/table
#import shared/units

struct Shape {
    height: i32,
    low: i32,
    frontier: i32,
    vertebrae: u32,
    // The step of the first of them.
    first_step: u32,
    keyed: u32,
}

fn pass_back(spines: Spines, run: u32, shape: ptr<function, Shape>, index: u32, id: u32) {
    let step = read_select_step(0u, id);
    let written = shape.height - i32(step.pushes);
    shape.height = written + i32(step.pops);
    shape.low = min(shape.low, written);
    shape.keyed = (shape.keyed << 1u) | u32(step.has_key);
    if (step.pushes != 0u) & (written <= shape.frontier) {
        if shape.vertebrae < spines.entries.words {
            let at = strip(spines.entries, run) + shape.vertebrae * TILE;
            store(at, pack_vertebra(Vertebra(index, u32(-written))));
        }
        shape.vertebrae++;
        shape.frontier = written - i32(step.keeps);
        shape.first_step = id;
    }
}

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let tokens = token_count(args.most_tokens);
    let runs = runs_of(tokens, TOKEN_RUN);
    let selected = selected_steps(args.program, run, tokens);
    var shape = Shape(0, 0, -1, 0u, 0u, 0u);
    var index = divide_up(units_in(run, tokens, TOKEN_RUN), PER_QUAD) * PER_QUAD;
    while index != 0u {
        let quad = load_steps(run, index / PER_QUAD - 1u);
        loop {
            index--;
            let is_selected = (index >= selected.x) & (index < selected.y);
            let step = select(0u, unit_in_quad(quad, index), is_selected);
            pass_back(args.spines, run, &shape, index, step);
            continuing { break if index % PER_QUAD == 0u; }
        }
        if index % KEYED_PER_WORD == 0u {
            store(args.keyed + (run * TOKEN_RUN + index) / KEYED_PER_WORD, shape.keyed);
            shape.keyed = 0u;
        }
    }

    if run < runs {
        store(args.spines.lengths + run, shape.vertebrae);
        let first = read_select_step(0u, shape.first_step);
        store(args.sets.of_run + run, select(first.candidates, KNOWN, shape.vertebrae == 0u));
    }
    note_need(RUN_VERTEBRAE, shape.vertebrae, args.spines.entries.words);
    let popped = u32(shape.height - shape.low);
    scan_depths(args.contexts, at, runs, popped * CONTEXT_BITS, u32(-shape.low) * CONTEXT_BITS);
}
