// Writes each hit as a mark: its action, and the low bits of two offsets in the input. At a token
// they are its start and end; just before one, its start and the end of the token before.

#import args
#import packed
#import lex/walker
#import scan/offsets
#import shared/runs
#import shared/scratch
#import shared/status
#import shared/trays

fn work(args: Args, at: Invocation) {
    // An invocation does one piece of a run's hits.
    let room = runs_of(args.most_tokens, TOKEN_RUN);
    let run = at.index % room;
    let first_hit = at.index / room * args.piece;
    let runs = runs_of(token_count(args.most_tokens), TOKEN_RUN);
    let marks = items_within(args.marks, run, runs, args.hits.words, args.out.room);
    let words = MARK_WORDS * min(marks.x + first_hit + vec2(0u, args.piece), vec2(marks.y));
    var finder = open_finder();
    // The token after the last that was found, the span of that one, and the end of the one before.
    var next_token = 0u;
    var span = vec2(0u);
    var earlier_end = 0u;
    var mark = vec3(0u);
    var word = words.x;
    let rounds = open_trays(at.lane, words);
    for (var round = 0u; round < rounds; round++) {
        let end = min(words.y, tray_end(words, round));
        while word < end {
            if word % MARK_WORDS == 0u {
                let number = word / MARK_WORDS - marks.x;
                let hit = unpack_hit(load(strip(args.hits, run) + number * TILE));
                let token = run * TOKEN_RUN + hit.index - args.lag;
                next_token = max(next_token, token - u32(!hit.consumes));
                while next_token < token + 1u {
                    earlier_end = span.y;
                    span = find_span(args.lexed, &finder, next_token);
                    next_token++;
                }
                let places = vec2(span.x, select(earlier_end, span.y, hit.consumes));
                mark = vec3(hit.action, args.origin + places);
            }
            for (var i = 0u; i < MARK_WORDS; i++) {
                if (word % MARK_WORDS == i) & (word < end) {
                    put_word(at.lane, args.out.at, word, mark[i]);
                    word++;
                }
            }
        }
        flush_trays(at.lane, args.out.at, round);
    }
}
