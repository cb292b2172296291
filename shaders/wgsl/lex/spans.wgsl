// Writes the start and end of every token, from the bitmaps of each run of bytes.

#import args
#import lex/walker
#import scan/offsets
#import shared/runs
#import shared/trays

// Goes on until the token `end`, and writes the starts, the ends or both.
fn put_spans(args: Args, lane: u32, before: Walker, end: u32, wanted: vec2<bool>) -> Walker {
    var walker = before;
    while walker.token < end && (walker.ends != 0u || has_more_words(walker)) {
        if walker.ends == 0u {
            load_next_word(args.lexed, &walker);
        }
        while walker.ends != 0u && walker.token < end {
            let span = present_span(walker);
            if wanted.x {
                put_word(lane, args.starts, walker.token, span.x);
            }
            if wanted.y {
                put_word(lane, args.ends, walker.token, span.y);
            }
            pass_token(&walker);
        }
    }
    return walker;
}

fn work(args: Args, at: Invocation) {
    let lexed = args.lexed;
    let tokens = items_within(lexed.tokens, at.index, lexed.runs, BYTE_RUN + 32u, args.most_tokens);
    var walker: Walker;
    if tokens.x < tokens.y {
        walker = open_walker(lexed, at.index, tokens.x);
    }
    let rounds = open_trays(at.lane, tokens);
    for (var round = 0u; round < rounds; round++) {
        let end = min(tokens.y, tray_end(tokens, round));
#if TRAY_WORDS
        // A lane has one tray, and walking twice costs less than the memory for two.
        put_spans(args, at.lane, walker, end, vec2(true, false));
        flush_trays(at.lane, args.starts, round);
#endif
        walker = put_spans(args, at.lane, walker, end, vec2(TRAY_WORDS == 0u, true));
        flush_trays(at.lane, args.ends, round);
    }
}
