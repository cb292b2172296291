// Goes forwards over the bitmaps of a run of bytes, from token to token.

#import args
#import lex/places
#import scan/ladder
#import scan/offsets
#import shared/bits
#import shared/scratch

struct Walker {
    run: u32,
    // The count of words loaded, and the last of them. The ends that are passed are cleared.
    words: u32,
    cuts: u32,
    ends: u32,
    // The last cut before that word. With none it is 0, where the job's unfinished token starts.
    last_cut: u32,
    // The token of the lowest end.
    token: u32,
}

fn open_walker(lexed: Lexed, run: u32, first_token: u32) -> Walker {
    return Walker(run, 0u, 0u, 0u, u32(-find(lexed.last_cuts, run, -1).low), first_token);
}

fn has_more_words(walker: Walker) -> bool {
    return walker.words < LEAD_WORDS + BYTE_RUN / 32u;
}

fn load_next_word(lexed: Lexed, walker: ptr<function, Walker>) {
    let place = place_of_word(walker.run, walker.words - 1u);
    walker.last_cut = latest_cut(walker.cuts, place, walker.last_cut);
    walker.token += countOneBits(walker.ends);
    walker.cuts = load(strip(lexed.cuts, walker.run) + walker.words * TILE);
    walker.ends = load(strip(lexed.ends, walker.run) + walker.words * TILE);
    walker.words++;
}

// The start and end of the walker's token.
fn present_span(walker: Walker) -> vec2<u32> {
    let place = place_of_word(walker.run, walker.words - 1u);
    let before_end = (walker.ends - 1u) & ~walker.ends;
    return vec2(
        latest_cut(walker.cuts & before_end, place, walker.last_cut),
        place + firstTrailingBit(walker.ends),
    );
}

fn pass_token(walker: ptr<function, Walker>) {
    walker.ends &= walker.ends - 1u;
    walker.token++;
}

// The span of a token of the walker's run, which it has not passed.
fn walk_to(lexed: Lexed, walker: ptr<function, Walker>, token: u32) -> vec2<u32> {
    while token >= walker.token + countOneBits(walker.ends) && has_more_words(*walker) {
        load_next_word(lexed, walker);
    }
    walker.ends = without_lowest(walker.ends, token - walker.token);
    walker.token = token;
    return present_span(*walker);
}

// The same for the tokens of any run, in ascending order.
struct Finder {
    holder: Holder,
    walker: Walker,
}

fn open_finder() -> Finder {
    return Finder(no_holder(), Walker(NONE, 0u, 0u, 0u, 0u, 0u));
}

fn find_span(lexed: Lexed, finder: ptr<function, Finder>, token: u32) -> vec2<u32> {
    var holder = finder.holder;
    var walker = finder.walker;
    seek_item(lexed.tokens, lexed.runs, &holder, token);
    if holder.run != walker.run {
        walker = open_walker(lexed, holder.run, holder.items.x);
    }
    let span = walk_to(lexed, &walker, token);
    *finder = Finder(holder, walker);
    return span;
}
