// Nested: reads each run backwards to find its unmatched brackets and its spine. No state is
// needed.

#import args
#import packed
#import nested/spine
#import scan/runs
#import shared/bits
#import shared/input
#import shared/packer
#import shared/runs
#import shared/scratch
#import shared/slab
#import shared/status
#import shared/table
#import shared/units

struct Shape {
    closers: u32,
    openers: u32,
    last_closer: u32,
    packer: Packer,
    spine_at: u32,
    words: u32,
}

// `left` of the tokens are before the run's end.
fn pass_back(roles: u32, shape: ptr<function, Shape>, tokens: u32, left: i32) {
    var entries = 0u;
    var bits = 0u;
    for (var back = 1u; back <= PER_WORD; back++) {
        let is_token = i32(PER_WORD - back) < left;
        let terminal = select(0u, unit(tokens, PER_WORD - back), is_token);
        let role = unpack_role(select(0u, table(roles + terminal), is_token));
        let is_matched = role.is_opener & (shape.closers != 0u);
        shape.last_closer = select(shape.last_closer, terminal, shape.closers == 0u);
        shape.closers += u32(role.is_closer) - u32(is_matched);
        shape.openers += u32(role.is_opener & !is_matched);
        let is_entry = is_token & (shape.closers == 0u);
        entries |= select(0u, select(terminal, role.pair, is_matched), is_entry) << bits;
        bits += select(0u, SPINE_BITS, is_entry);
        if back % SPINE_PER_WORD == 0u {
            var packer = shape.packer;
            let filled = pack(&packer, entries, bits);
            shape.packer = packer;
            if filled.is_full {
                store(shape.spine_at + shape.words * TILE, filled.word);
                shape.words++;
            }
            entries = 0u;
            bits = 0u;
        }
    }
}

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let tokens = token_count(args.most_tokens);
    let runs = runs_of(tokens, TOKEN_RUN);
    let length = units_in(run, tokens, TOKEN_RUN);
    var shape: Shape;
    shape.spine_at = strip(args.spines.entries, run);

    var word = divide_up(length, PER_QUAD) * 4u;
    let quads = quads_in_slab(RUN_QUADS, 4u);
    for (var end = RUN_QUADS; end != 0u; end -= quads) {
        let slab = load_slab(at, RUN_QUADS, quads, end - quads, divide_up(tokens, PER_QUAD));
        while word > 4u * (end - quads) {
            var quad = slab_quad(slab, word / 4u - 1u);
            loop {
                word--;
                pass_back(args.automaton.roles, &shape, quad.w, i32(length - word * PER_WORD));
                quad = quad.wxyz;
                continuing { break if word % 4u == 0u; }
            }
        }
    }

    if run < runs {
        if shape.packer.count != 0u {
            store(shape.spine_at + shape.words * TILE, shape.packer.bits);
        }
        let entries = shape.words * SPINE_PER_WORD + shape.packer.count / SPINE_BITS;
        store(args.spines.lengths + run, entries);
        // The spine starts in one of the states that can follow the token before it.
        var before = select(KNOWN, shape.last_closer, shape.closers != 0u);
        if shape.closers == 0u && run != 0u {
            before = unit(input_word(run * (TOKEN_RUN / PER_WORD) - 1u), PER_WORD - 1u);
        }
        store(args.sets.of_run + run, before);
    }
    let bits = args.automaton.symbol_bits;
    scan_depths(args.brackets, at, runs, shape.closers * bits, shape.openers * bits);
}
