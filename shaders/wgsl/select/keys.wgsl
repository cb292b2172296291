// Finds the class of each key that a step depends on. A sieve rules out most by their first eight
// bytes, and the others walk a trie afterwards, so that no invocation waits for another's long key.
// The output is the buffer of terminals and spans. Keys that it cannot tell are listed for the host.

// Bounds the turns of an invocation.
const LONGEST_WALK = 96u;

fn token_word(at: u32) -> u32 {
    moved++;
    return atomicLoad(&output[at]);
}

// Four bytes of a token from `at` on, with zeros past its end.
fn bytes_at(low: u32, high: u32, at: u32, end: u32) -> u32 {
    let skip = at % 4u * 8u;
    return ((low >> skip) | ((high << 1u) << (31u - skip))) & low_bits(8u * (clamp(end, at, at + 4u) - at));
}

fn has_zero_byte(word: u32) -> bool {
    return ((word - 0x01010101u) & ~word & 0x80808080u) != 0u;
}

fn passes_sieve(token: u32) -> bool {
    let start = token_word(p.starts + token);
    let end = token_word(p.ends + token);
    let at = (max(start, CUT_BIAS) - CUT_BIAS) / 4u;
    let last = (max(end, CUT_BIAS + 1u) - CUT_BIAS - 1u) / 4u;
    let words = vec3(input_word(at), input_word(min(at + 1u, last)), input_word(min(at + 2u, last)));
    let low = bytes_at(words.x, words.y, start, end);
    let high = bytes_at(words.y, words.z, start + 4u, end);
    let hash = ((low * SIEVE_FACTOR + high) * SIEVE_FACTOR) >> (32u - SIEVE_HASH_BITS);
    let escape = table(SIEVE_ESCAPE);
    let is_wanted = ((table(SIEVE_BITS + hash / 32u) >> (hash % 32u)) & 1u) != 0u;
    return is_wanted || start < CUT_BIAS || has_zero_byte(low ^ escape) || has_zero_byte(high ^ escape);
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
    // The spines are not found yet, so their room holds each step and token that has passed.
    let passed = part(p.spines, 2u * RUN, run);
    var count = 0u;
    for (var first = run * RUN; first < end; first += PER_QUAD) {
        let quad = load_steps(run, first % RUN / PER_QUAD);
        // Invocations in lockstep then sift their keys together.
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
                store(p.key_classes + first + i, 0u);
                if passes_sieve(ahead - p.lag) {
                    store(passed + count * TILE, (((first + i) % RUN) << 16u) | (ahead - run * RUN));
                    count++;
                }
            }
            keyed &= keyed - 1u;
        }
    }
    for (var number = 0u; number < count; number++) {
        let places = load(passed + number * TILE);
        classify(run * RUN + (places >> 16u), run * RUN + (places & 0xffffu) - p.lag);
    }
}
