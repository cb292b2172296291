// Writes the productions or node kinds of each run at its scanned offset. Only a run's first and
// last word can be shared with other runs.

#import args
#import packed
#import scan/offsets
#import shared/bits
#import shared/output
#import shared/packer
#import shared/pile
#import shared/runs
#import shared/status
#import shared/steps
#import shared/table
#import shared/trays
#import shared/units

// Where the words of a run go. Its first and last may be shared, and the others are `whole`.
struct Writer {
    whole: vec2<u32>,
    packer: Packer,
    // The word that is being filled, and the first once that is full.
    word: u32,
    head: u32,
}

fn put_full(out: List, lane: u32, writer: ptr<function, Writer>, word: u32, value: u32) {
    writer.head = select(writer.head, value, word < writer.whole.x);
    if (word >= writer.whole.x) & (word < writer.whole.y) {
        put_word(lane, out.at, word, value);
    }
}

// Goes on to the end of the replay's quad, or to the word `end`.
fn emit_lists(
    out: List,
    lane: u32,
    writer: ptr<function, Writer>,
    replay: ptr<function, Replay>,
    end: u32,
) {
    var packer = writer.packer;
    while replay.index < replay.quad_end && writer.word < end {
        let list = read_item_list(0u, present_part(*replay));
        go_to_part(replay, list.next);
        let filled = pack(&packer, list.items, list.bits);
        if filled.is_full {
            put_full(out, lane, writer, writer.word, filled.word);
            writer.word++;
        }
    }
    writer.packer = packer;
}

// The same where a step is one list and no tray ends: lookups overlap, and stores are put off.
// Eight steps fill at most six words.
fn emit_quad(out: List, lane: u32, writer: ptr<function, Writer>, replay: ptr<function, Replay>) {
    var packer = writer.packer;
    loop {
        var words: Pile;
        for (var i = 0u; i < 8u; i++) {
            let list = read_item_list(0u, unit_in_quad(replay.quad, (replay.index & ~7u) + i));
            let filled = pack(&packer, list.items, list.bits);
            words = piled(words, filled.word, filled.is_full);
        }
        replay.index += 8u;
        let oldest = writer.word;
        writer.word += words.length;
        while words.length != 0u {
            let value = take_newest(&words);
            put_full(out, lane, writer, oldest + words.length, value);
        }
        continuing { break if replay.index % PER_QUAD == 0u; }
    }
    writer.packer = packer;
}

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let tokens = token_count(args.most_tokens);
    let most = TOKEN_RUN * args.most_of_step;
    let items = items_within(args.items, run, runs_of(tokens, TOKEN_RUN), most, args.out.room);
    let first = divide_up(items.x, PER_WORD);
    let whole = vec2(first, max(first, items.y / PER_WORD));
    let skip = items.x % PER_WORD * UNIT_BITS;

    var replay = open_replay(run, vec2(0u, units_in(run, tokens, TOKEN_RUN)));
    var writer = Writer(whole, Packer(0u, skip), items.x / PER_WORD, 0u);
    let rounds = open_trays(at.lane, whole);
    for (var round = 0u; round < rounds; round++) {
        let end = tray_end(whole, round);
        while replay.index < replay.end && writer.word < end {
            refill(&replay);
            if SHORT_LISTS && TRAY_WORDS == 0u {
                emit_quad(args.out, at.lane, &writer, &replay);
            } else {
                emit_lists(args.out, at.lane, &writer, &replay, end);
            }
        }
        flush_trays(at.lane, args.out.at, round);
    }

    let bits = (items.y - items.x) * UNIT_BITS;
    if skip != 0u && bits != 0u {
        let head = select(writer.head, writer.packer.bits, writer.word < whole.x);
        write_masked(args.out.at + whole.x - 1u, low_bits(bits) << skip, head);
    }
    if items.y > whole.y * PER_WORD {
        write_masked(args.out.at + whole.y, low_bits(writer.packer.count), writer.packer.bits);
    }
}
