// Walks each run from its true state. This is the one pass that finds cuts: it leaves their bitmaps
// and the run's terminals, and counts those.

#import args
#import packed
#import status
#import lex/compose
#import lex/places
#import lex/transducer
#import scan/runs
#import shared/bits
#import shared/carry
#import shared/packer
#import shared/pile
#import shared/runs
#import shared/scratch
#import shared/slab
#import shared/status
#import shared/table
#import shared/units

struct Cutter {
    state: u32,
    // Of the 32 bytes that are being read, and of those before them: cuts, then ends.
    bitmaps: vec2<u32>,
    earlier: vec2<u32>,
    packer: Packer,
    // Where the next word of terminals goes.
    word_at: u32,
}

// What 16 bytes give if none of them makes a list of cuts.
struct Quad {
    cutter: Cutter,
    // Full words of terminals.
    words: Pile,
    has_list: bool,
}

// `first` is the bit for the first of the bytes, and `left` of them are before the run's end.
fn cut_quickly(lexer: Lexer, cutter: Cutter, bytes: vec4<u32>, first: u32, left: i32) -> Quad {
    var quad = Quad(cutter, Pile(), false);
    var rest = bytes;
    var read = 0u;
    loop {
        var terminals = 0u;
        var bits = 0u;
        for (var i = 0u; i < 4u; i++) {
            let cell = read_byte(lexer, quad.cutter.state, byte_of(rest.x, i));
            let code = select(0u, cell.output, i32(read) < left);
            let is_token = code >= FIRST_TERMINAL;
            quad.cutter.state = select(quad.cutter.state, cell.next, i32(read) < left);
            let bit = vec2(1u << (first + read));
            quad.cutter.bitmaps |= select(vec2(0u), bit, vec2(code != 0u, is_token));
            quad.has_list |= code >= lexer.first_list;
            terminals |= select(0u, code - FIRST_TERMINAL, is_token) << bits;
            bits += select(0u, UNIT_BITS, is_token);
            read++;
            if (i + 1u) % PER_WORD == 0u {
                var packer = quad.cutter.packer;
                let filled = pack(&packer, terminals, bits);
                quad.cutter.packer = packer;
                quad.words = piled(quad.words, filled.word, filled.is_full);
                terminals = 0u;
                bits = 0u;
            }
        }
        rest = rest.yzwx;
        continuing { break if read == 16u; }
    }
    return quad;
}

fn store_terminals(quad: Quad) -> Cutter {
    var cutter = quad.cutter;
    var words = quad.words;
    // With four to a word there are at most four, and this lets a compiler drop the others.
    words.older = select(words.older, vec4(0u), PER_WORD == 4u);
    while words.length != 0u {
        let word = take_newest(&words);
        store(cutter.word_at + words.length * TILE, word);
    }
    cutter.word_at += quad.words.length * TILE;
    return cutter;
}

#if CUT_LISTS
// The same bytes, one cut at a time.
fn cut_slowly(lexer: Lexer, before: Cutter, bytes: vec4<u32>, first: u32, count: u32) -> Cutter {
    var cutter = before;
    var packer = before.packer;
    for (var read = 0u; read < count; read++) {
        let cell = read_byte(lexer, cutter.state, byte_of(word_of(bytes, read / 4u), read % 4u));
        cutter.state = cell.next;
        let is_list = cell.output >= lexer.first_list;
        let list = lexer.lists + select(0u, cell.output - lexer.first_list, is_list);
        let single = vec2(0u, u32(cell.output != 0u));
        let range = select(single, vec2(table(list), table(list + 1u)), is_list);
        for (var at = range.x; at < min(range.y, range.x + 32u); at++) {
            var cut = Cut(cell.output, 1u);
            if is_list {
                cut = unpack_cut(table(at));
            }
            let is_token = cut.code >= FIRST_TERMINAL;
            let bit = 32u + first + read + 1u - cut.back;
            let marks = vec2(1u, u32(is_token)) << vec2(bit % 32u);
            cutter.bitmaps |= select(vec2(0u), marks, bit >= 32u);
            cutter.earlier |= select(marks, vec2(0u), bit >= 32u);
            let terminal = select(0u, cut.code - FIRST_TERMINAL, is_token);
            let filled = pack(&packer, terminal, select(0u, UNIT_BITS, is_token));
            if filled.is_full {
                store(cutter.word_at, filled.word);
                cutter.word_at += TILE;
            }
        }
    }
    cutter.packer = packer;
    return cutter;
}
#endif

fn cut_quad(lexer: Lexer, before: Cutter, bytes: vec4<u32>, first: u32, left: i32) -> Cutter {
    var quad = cut_quickly(lexer, before, bytes, first, left);
    quad.words.length = select(quad.words.length, 0u, CUT_LISTS && quad.has_list);
    var cutter = store_terminals(quad);
#if CUT_LISTS
    if quad.has_list {
        cutter = cut_slowly(lexer, before, bytes, first, u32(min(left, 16)));
    }
#endif
    return cutter;
}

// Returns the run's last cut so far.
fn store_bitmaps(lexed: Lexed, run: u32, word: u32, bitmaps: vec2<u32>, last_cut: u32) -> u32 {
    store(strip(lexed.cuts, run) + word * TILE, bitmaps.x);
    store(strip(lexed.ends, run) + word * TILE, bitmaps.y);
    return latest_cut(bitmaps.x, place_of_word(run, word), last_cut);
}

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let lexed = args.lexed;
    let length = units_in(run, args.bytes, BYTE_RUN);
    var cutter: Cutter;
    cutter.word_at = strip(lexed.terminals, run);
    if run < lexed.runs {
        cutter.state = state_at_run(args.cascade, run, carry_word(LEXER_ENTRY));
    }

    var read = 0u;
    var last_cut = 0u;
    // Wide terminals and lists together leave too few registers for a whole slab.
    let quads = quads_in_slab(BYTE_RUN / 16u, select(4u, 2u, CUT_LISTS && PER_WORD == 2u));
    let slab_bytes = 16u * quads;
    for (var first = 0u; first < BYTE_RUN; first += slab_bytes) {
        let slab = load_slab(at, BYTE_RUN / 16u, quads, first / 16u, divide_up(args.bytes, 16u));
        while read < min(length, first + slab_bytes) {
            loop {
                let bytes = slab_quad(slab, read / 16u);
                cutter = cut_quad(args.lexer, cutter, bytes, read % 32u, i32(length - read));
                read += 16u;
                continuing { break if read % 32u == 0u; }
            }
            // With lists, a word is complete only after the next one.
            let complete = select(cutter.bitmaps, cutter.earlier, CUT_LISTS);
            last_cut = store_bitmaps(lexed, run, read / 32u - 1u, complete, last_cut);
            cutter.earlier = cutter.bitmaps;
            cutter.bitmaps = vec2(0u);
        }
    }

    if run < lexed.runs {
        if CUT_LISTS {
            last_cut = store_bitmaps(lexed, run, read / 32u, cutter.earlier, last_cut);
        }
        if cutter.packer.count != 0u {
            store(cutter.word_at, cutter.packer.bits);
        }
        if cutter.state == 0u {
            note_first(FIRST_STUCK_RUN, run);
        }
        if run + 1u == lexed.runs {
            set_status(LEXER_EXIT, cutter.state);
        }
    }
    let words = (cutter.word_at - strip(lexed.terminals, run)) / TILE;
    scan_items(lexed.tokens, at, lexed.runs, words * PER_WORD + cutter.packer.count / UNIT_BITS);
    scan_depths(lexed.last_cuts, at, lexed.runs, last_cut, last_cut);
}
