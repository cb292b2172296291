// Writes the productions or node kinds of each run at its scanned offset. Only a run's first and
// last word can be shared with other runs.

#import args
#import packed
#import scan/offsets
#import shared/bits
#import shared/output
#import shared/packer
#import shared/rows
#import shared/runs
#import shared/status
#import shared/steps
#import shared/table
#import shared/units

// The next list of items, which is at most a word.
fn next_list(replay: ptr<function, Replay>) -> ItemList {
    var list = read_item_list(0u, present_part(*replay));
    go_to_part(replay, list.next);
    if ITEM_BITS <= 16u {
        let second = read_item_list(0u, unit_in_quad(replay.quad, replay.index));
        list.items |= second.items << list.bits;
        list.bits += second.bits;
        replay.index++;
    }
    return list;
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
    var packer = Packer(0u, skip);
    var word = items.x / PER_WORD;
    var head = 0u;
    let rounds = open_rows(at.lane, whole);
    for (var round = 0u; round < rounds; round++) {
        let end = row_end(whole, round);
        while replay.index < replay.end && word < end {
            refill(&replay);
            while replay.index < replay.quad_end && word < end {
                let list = next_list(&replay);
                let filled = pack(&packer, list.items, list.bits);
                head = select(head, filled.word, word < whole.x);
                if filled.is_full & (word >= whole.x) & (word < whole.y) {
                    put_word(at.lane, args.out.at, word, filled.word);
                }
                word += u32(filled.is_full);
            }
        }
        flush_rows(at.lane, args.out.at, round);
    }

    let bits = (items.y - items.x) * UNIT_BITS;
    if skip != 0u && bits != 0u {
        write_masked(args.out.at + whole.x - 1u, low_bits(bits) << skip, head);
    }
    if items.y > whole.y * PER_WORD {
        write_masked(args.out.at + whole.y, low_bits(packer.count), packer.bits);
    }
}
