// A table's program. Each symbol on the LL stack has a *context*. An op reads one, and chooses an
// *outcome* by it and perhaps by a key: an action, and the contexts to push. Only the last op of a
// step pushes, and only it consumes a token.

#import args
#import packed
#import shared/bits
#import shared/carry
#import shared/scratch
#import shared/table

// In a word of an outcome, where the first is highest.
const CONTEXTS_PER_WORD = 24u / CONTEXT_BITS;

struct Outcome {
    at: u32,
    stride: u32,
}

// `index` is the step's, in the job.
fn choose(program: Program, choices: u32, key_at: u32, context: u32, index: u32) -> Outcome {
    let choice = read_choice(choices, context);
    var key = KeyClass(0u, false);
    if choice.by_class {
        key = unpack_key_class(load(program.key_classes + index + key_at - program.lag));
    }
    if key.is_asked {
        key.number = carry_word(program.answers + key.number);
    }
    return Outcome(choice.at + key.number, select(1u, program.classes, choice.by_class));
}

fn pushed_context(outcome: Outcome, index: u32) -> u32 {
    let word = table(outcome.at + (1u + index / CONTEXTS_PER_WORD) * outcome.stride);
    let later = CONTEXTS_PER_WORD - 1u - index % CONTEXTS_PER_WORD;
    return (word >> (later * CONTEXT_BITS)) & low_bits(CONTEXT_BITS);
}

// The steps of a run that the device selects, counting from the run's start. The host does the
// *seams* at the ends of the job.
fn selected_steps(program: Program, run: u32, tokens: u32) -> vec2<u32> {
    let interior = vec2(1u, max(tokens, program.held + 1u) - program.held) + program.lag;
    let first = run * TOKEN_RUN;
    return clamp(min(interior, vec2(tokens)), vec2(first), vec2(first + TOKEN_RUN)) - first;
}
