// Writes the terminals in one array, a run of tokens for each invocation.

#import args
#import lex/gather
#import shared/bits
#import shared/runs
#import shared/status
#import shared/trays
#import shared/units

fn work(args: Args, at: Invocation) {
    let length = units_in(at.index, token_count(args.most_tokens), TOKEN_RUN);
    let first = at.index * (TOKEN_RUN / PER_WORD);
    let range = vec2(first, first + 4u * divide_up(length, PER_QUAD));
    var gatherer = open_gatherer(at.index * TOKEN_RUN);
    var word = first;
    let rounds = open_trays(at.lane, range);
    for (var round = 0u; round < rounds; round++) {
        while word < min(range.y, tray_end(range, round)) {
            let left = length - (word - first) * PER_WORD;
            let quad = gather(args.lexed, &gatherer, min(left, PER_QUAD));
            for (var i = 0u; i < 4u; i++) {
                put_word(at.lane, args.out, word + i, quad[i]);
            }
            word += 4u;
        }
        flush_trays(at.lane, args.out, round);
    }
}
