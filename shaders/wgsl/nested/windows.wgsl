// Nested with lookahead: turns each terminal, with the few before it, into a column of the automaton.

#import args
#import status
#import shared/bits
#import shared/carry
#import shared/runs
#import shared/status
#import shared/table
#import shared/trays
#import shared/units
#if GATHERS
#import lex/gather
#else
#import shared/input
#endif

// `recent` has the last terminals, each plus one and the latest lowest.
fn after(windows: Windows, recent: u32, terminal: u32) -> u32 {
    return ((recent << windows.bits) | (terminal + 1u)) & low_bits(windows.lag * windows.bits);
}

fn column_at(windows: Windows, recent: u32, terminal: u32) -> u32 {
    var row = windows.root;
    for (var back = windows.lag; back != 0u; back--) {
        let stored = (recent >> ((back - 1u) * windows.bits)) & low_bits(windows.bits);
        row = cold_table(windows.trie + row * windows.width + stored);
    }
    return cold_table(windows.trie + row * windows.width + terminal + 1u);
}

// Of a word of terminals, `left` are before the run's end.
fn columns_for(windows: Windows, recent: ptr<function, u32>, terminals: u32, left: i32) -> u32 {
    var columns = 0u;
    for (var i = 0u; i < PER_WORD; i++) {
        if i32(i) < left {
            columns |= column_at(windows, *recent, unit(terminals, i)) << (i * UNIT_BITS);
            *recent = after(windows, *recent, unit(terminals, i));
        }
    }
    return columns;
}

fn work(args: Args, at: Invocation) {
    let tokens = token_count(args.most_tokens);
    let runs = runs_of(tokens, TOKEN_RUN);
    let start = select(0u, at.index * TOKEN_RUN, at.index < runs);
    let history = min(start, args.windows.lag);
    var recent = carry_word(RECENT_ENTRY);
#if GATHERS
    var gatherer = open_gatherer(start - history);
#endif
    for (var token = start - history; token < start; token++) {
#if GATHERS
        let terminal = gather(args.lexed, &gatherer, 1u).x;
#else
        let terminal = unit(input_word(token / PER_WORD), token);
#endif
        recent = after(args.windows, recent, terminal);
    }

    let length = units_in(at.index, tokens, TOKEN_RUN);
    let first = at.index * (TOKEN_RUN / PER_WORD);
    let range = vec2(first, first + 4u * divide_up(length, PER_QUAD));
    var word = first;
    let rounds = open_trays(at.lane, range);
    for (var round = 0u; round < rounds; round++) {
        while word < min(range.y, tray_end(range, round)) {
            let left = length - (word - first) * PER_WORD;
#if GATHERS
            let quad = gather(args.lexed, &gatherer, min(left, PER_QUAD));
#else
            let quad = input_quad(word / 4u);
#endif
            for (var i = 0u; i < 4u; i++) {
                let own_left = i32(left - i * PER_WORD);
                let columns = columns_for(args.windows, &recent, word_of(quad, i), own_left);
                put_word(at.lane, 0u, word + i, columns);
            }
            word += 4u;
        }
        flush_trays(at.lane, 0u, round);
    }
    if at.index + 1u == runs {
        set_status(RECENT_EXIT, recent);
    }
}
