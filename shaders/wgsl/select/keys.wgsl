// Finds the class of each key that a step depends on, by walking a trie over its first bytes. The
// output is the buffer of terminals and spans. Keys that it cannot tell are listed for the host.

// Bounds the turns of an invocation.
const LONGEST_WALK = 96u;

fn token_word(at: u32) -> u32 {
    moved++;
    return atomicLoad(&output[at]);
}

fn classify(index: u32, token: u32) {
    let terminal = unit(token_word(token / PER_WORD), token % PER_WORD);
    let start = token_word(p.starts + token);
    let end = token_word(p.ends + token);
    // Such a token began before the job.
    var cell = select(table(p.key_starts + terminal), KEY_UNSURE, start < CUT_BIAS);
    var at = start;
    while cell < KEY_DECIDED && at - start < LONGEST_WALK {
        let byte = (input_word((at - CUT_BIAS) / 4u) >> (at % 4u * 8u)) & 0xffu;
        cell = table(p.key_cells + cell + select(p.columns, table(p.classes + byte), at < end));
        at++;
    }
    var key_class = cell - KEY_DECIDED;
    if cell < KEY_DECIDED || cell == KEY_UNSURE {
        let number = atomicAdd(&status[UNSURE_KEYS], 1u);
        store(p.unsure + 3u * number, terminal);
        store(p.unsure + 3u * number + 1u, start);
        store(p.unsure + 3u * number + 2u, end);
        key_class = ASKED | number;
    }
    store(p.key_classes + index, key_class);
}

fn work(run: u32, lane: u32) {
    let tokens = unit_count();
    let end = min(tokens, (run + 1u) * RUN);
    for (var first = run * RUN; first < end; first += PER_QUAD) {
        let quad = load_steps(run, first % RUN / PER_QUAD);
        // Invocations in lockstep then walk their keys together.
        var keyed = 0u;
        for (var i = 0u; i < PER_QUAD; i++) {
            let step = unit(quad[i / PER_WORD], i % PER_WORD);
            keyed |= u32(step_field(step, STEP_KEY) != NONE) << i;
        }
        while keyed != 0u {
            let i = firstTrailingBit(keyed);
            let ahead = first + i + step_field(unit(quad[i / PER_WORD], i % PER_WORD), STEP_KEY);
            // The first token is in a seam.
            if ahead > p.lag && ahead - p.lag < tokens {
                classify(first + i, ahead - p.lag);
            }
            keyed &= keyed - 1u;
        }
    }
}
