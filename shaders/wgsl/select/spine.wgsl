// A run's *spine* is the steps that push what it leaves on the stack of contexts. Each *vertebra*
// reads an entry that the one before it pushed. They are stored last first.

#import args
#import packed
#import select/program
#import shared/scratch
#import shared/steps

// A vertebra with its step.
struct Joint {
    // In the job.
    index: u32,
    above: u32,
    step: SelectStep,
}

fn vertebrae_of(spines: Spines, run: u32) -> u32 {
    return min(load(spines.lengths + run), spines.entries.words);
}

// The first of the `left` last vertebrae. With none left, it stands for the run's end.
fn joint(spines: Spines, run: u32, left: u32) -> Joint {
    var found: Joint;
    if left != 0u {
        let vertebra = unpack_vertebra(load(strip(spines.entries, run) + (left - 1u) * TILE));
        let step = read_select_step(0u, step_at(run, vertebra.index));
        found = Joint(run * TOKEN_RUN + vertebra.index, vertebra.above, step);
    }
    return found;
}

fn outcome_at(program: Program, at: Joint, context: u32) -> Outcome {
    return choose(program, at.step.choices, at.step.key_at, context, at.index);
}

// Which of the contexts that `own` pushes is the one that `next` reads.
fn read_by(own: Joint, next: Joint) -> u32 {
    return own.above - next.above - u32(next.step.keeps);
}
