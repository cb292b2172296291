// Finds the class of each key in a run of bytes. A sieve rules out most by their first four bytes,
// and the others walk a trie. Keys that it cannot tell are listed for the host.

#import args
#import packed
#import status
#import lex/walker
#import scan/offsets
#import select/keyed
#import shared/bits
#import shared/input
#import shared/output
#import shared/pile
#import shared/runs
#import shared/scratch
#import shared/status
#import shared/table
#import shared/units

// Bounds the turns of an invocation.
const LONGEST_WALK = 96u;

// The first four bytes of a token that lies in the job, with zeros past its end.
fn first_bytes(span: vec2<u32>) -> u32 {
    let start = span.x - CUT_BIAS;
    let length = min(span.y - span.x, 4u);
    var high = 0u;
    if start % 4u + length > 4u {
        high = input_word(start / 4u + 1u);
    }
    return bits_across(input_word(start / 4u), high, start % 4u * 8u) & low_bits(8u * length);
}

fn passes_sieve(trie: Trie, bytes: u32) -> bool {
    let hash = (bytes * SIEVE_FACTOR) >> (32u - SIEVE_HASH_BITS);
    // Subtracting 1 sets the high bit of a byte that is zero.
    let differences = bytes ^ trie.escapes;
    let has_escape = ((differences - 0x01010101u) & ~differences & 0x80808080u) != 0u;
    return has_escape | (((table(hash / 32u) >> (hash % 32u)) & 1u) != 0u);
}

// Returns a cell that is decided, or KEY_UNSURE.
fn walk_trie(trie: Trie, first_cell: u32, span: vec2<u32>) -> u32 {
    var cell = first_cell;
    var at = span.x;
    var word = 0u;
    while cell < KEY_DECIDED && at - span.x < LONGEST_WALK {
        if at < span.y && (at == span.x || at % 4u == 0u) {
            word = input_word((at - CUT_BIAS) / 4u);
        }
        let column = table(trie.columns + ((word >> (at % 4u * 8u)) & 0xffu));
        cell = table(trie.cells + cell + select(trie.end, column, at < span.y));
        at++;
    }
    return select(cell, KEY_UNSURE, cell < KEY_DECIDED);
}

fn ask_host(unsure: List, terminal: u32, span: vec2<u32>) -> KeyClass {
    let number = add_to_status(UNSURE_KEYS, 1u);
    if number < unsure.room {
        let at = unsure.at + UNSURE_WORDS * number;
        write_word(at, terminal);
        write_word(at + 1u, span.x);
        write_word(at + 2u, span.y);
    }
    return KeyClass(number, true);
}

// `index` is the token's, in its run.
fn classify(args: Args, run: u32, index: u32, span: vec2<u32>) -> KeyClass {
    var terminal = args.trie.only_terminal;
    if terminal == NONE {
        terminal = unit(load(strip(args.lexed.terminals, run) + index / PER_WORD * TILE), index);
    }
    // The text of a token that began before the job is not here.
    let first_cell = select(KEY_UNSURE, table(args.trie.starts + terminal), span.x >= CUT_BIAS);
    let cell = walk_trie(args.trie, first_cell, span);
    if cell == KEY_UNSURE {
        return ask_host(args.unsure, terminal, span);
    }
    return KeyClass(cell - KEY_DECIDED, false);
}

fn work(args: Args, at: Invocation) {
    load_table(at.lane);
    let run = at.index;
    let count = token_count(args.most_tokens);
    let tokens = items_within(args.lexed.tokens, run, args.lexed.runs, BYTE_RUN + 32u, count);
    // Those whose keys would be these tokens.
    let steps = min(max(tokens + args.lag, vec2(args.key_at)) - args.key_at, vec2(count));
    if steps.x >= steps.y {
        return;
    }
    var walker = open_walker(args.lexed, run, tokens.x);
    var first = steps.x - steps.x % KEYED_PER_WORD;
    var keyed = load(args.keyed + first / KEYED_PER_WORD) & ~low_bits(steps.x - first);
    keyed &= low_bits(steps.y - first);
    while keyed != 0u || first + KEYED_PER_WORD < steps.y {
        // Keys that pass wait here, so that few invocations wait for another's walk.
        var starts: Pile;
        var waiting: Pile;
        while (keyed != 0u || first + KEYED_PER_WORD < steps.y) && waiting.length < 8u {
            if keyed == 0u {
                first += KEYED_PER_WORD;
                keyed = load(args.keyed + first / KEYED_PER_WORD) & low_bits(steps.y - first);
            }
            if keyed != 0u {
                let token = first + firstTrailingBit(keyed) + args.key_at - args.lag;
                let span = walk_to(args.lexed, &walker, token);
                let passes = span.x < CUT_BIAS || passes_sieve(args.trie, first_bytes(span));
                starts = piled(starts, span.x, passes);
                let key = WaitingKey(token - tokens.x, span.y - run * BYTE_RUN);
                waiting = piled(waiting, pack_waiting_key(key), passes);
                if !passes {
                    store(args.key_classes + token, pack_key_class(KeyClass(0u, false)));
                }
                keyed &= keyed - 1u;
            }
        }
        while waiting.length != 0u {
            let key = unpack_waiting_key(take_newest(&waiting));
            let span = vec2(take_newest(&starts), run * BYTE_RUN + key.end);
            let found = classify(args, run, key.index, span);
            store(args.key_classes + tokens.x + key.index, pack_key_class(found));
        }
    }
}
