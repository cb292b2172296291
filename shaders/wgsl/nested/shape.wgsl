// Nested: reads each run backwards to find its unmatched brackets and its spine. No state is needed.

var<private> closers: u32;
var<private> openers: u32;
var<private> last_closer: u32;
var<private> spine_at: u32;
var<private> words: u32;

// `left` of the tokens are before the run's end.
fn read_word(tokens: u32, left: i32) {
    var entries = 0u;
    var entry_bits = 0u;
    for (var back = 1u; back <= PER_WORD; back++) {
        let is_token = i32(PER_WORD - back) < left;
        let terminal = select(0u, unit(tokens, PER_WORD - back), is_token);
        let role = select(0u, table(p.roles + terminal), is_token);
        let is_opener = (role & OPENER) != 0u;
        let is_matched = is_opener & (closers != 0u);
        last_closer = select(last_closer, terminal, closers == 0u);
        closers += u32((role & CLOSER) != 0u) - u32(is_matched);
        openers += u32(is_opener & !is_matched);
        let is_entry = is_token & (closers == 0u);
        entries |= select(0u, select(terminal, role >> 2u, is_matched), is_entry) << entry_bits;
        entry_bits += select(0u, SPINE_BITS, is_entry);
        if back % SPINE_PER_WORD == 0u {
            if pack(entries, entry_bits) {
                store(spine_at + words * TILE, full_word);
                words++;
            }
            entries = 0u;
            entry_bits = 0u;
        }
    }
}

fn work(run: u32, lane: u32) {
    let units = unit_count();
    if run >= runs_for(units) {
        return;
    }
    let length = min(units - run * RUN, RUN);
    spine_at = part(p.spines, RUN / SPINE_PER_WORD, run);
    var word = (length + PER_QUAD - 1u) / PER_QUAD * 4u;
    while word != 0u {
        var quad = input_quad(run * (RUN / PER_QUAD) + word / 4u - 1u);
        loop {
            word--;
            read_word(quad.w, i32(length - word * PER_WORD));
            quad = quad.wxyz;
            continuing { break if word % 4u == 0u; }
        }
    }
    if pending_bits != 0u {
        store(spine_at + words * TILE, pending);
    }
    store(p.spine_lengths + run, words * SPINE_PER_WORD + pending_bits / SPINE_BITS);
    store_leaf(run, closers * p.symbol_bits, openers * p.symbol_bits, 0u);

    // The spine starts in one of the states that can follow the token before it.
    var before = select(KNOWN, last_closer, closers != 0u);
    if closers == 0u && run != 0u {
        before = unit(input_word(run * (RUN / PER_WORD) - 1u), PER_WORD - 1u);
    }
    store(p.run_sets + run, before);
}
