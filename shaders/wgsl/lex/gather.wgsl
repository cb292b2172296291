// Reads the job's terminals in order, from the runs of bytes that hold them.

#import args
#import scan/offsets
#import shared/bits
#import shared/scratch
#import shared/units

struct Gatherer {
    token: u32,
    holder: Holder,
    // The word that was loaded last, and from where.
    word: u32,
    word_at: u32,
}

fn open_gatherer(token: u32) -> Gatherer {
    return Gatherer(token, no_holder(), 0u, NONE);
}

// The next `count` terminals, up to a quad of them.
fn gather(lexed: Lexed, gatherer: ptr<function, Gatherer>, count: u32) -> vec4<u32> {
    var own = *gatherer;
    var quad = vec4(0u);
    var filled = 0u;
    while filled < count {
        var holder = own.holder;
        seek_item(lexed.tokens, lexed.runs, &holder, own.token);
        own.holder = holder;
        let end = filled + clamp(holder.items.y - own.token, 1u, count - filled);
        let terminals = strip(lexed.terminals, holder.run);
        while filled < end {
            let index = own.token - holder.items.x;
            let at = terminals + index / PER_WORD * TILE;
            if at != own.word_at {
                own.word = load(at);
                own.word_at = at;
            }
            let here = min(PER_WORD - index % PER_WORD, end - filled);
            let bits = (own.word >> (index % PER_WORD * UNIT_BITS)) & low_bits(here * UNIT_BITS);
            let skip = filled % PER_WORD * UNIT_BITS;
            let apart = vec4(0u, 1u, 2u, 3u) - filled / PER_WORD;
            quad |= select(vec4(0u), vec4(bits << skip), apart == vec4(0u));
            quad |= select(vec4(0u), vec4(high_bits(bits, skip)), apart == vec4(1u));
            filled += here;
            own.token += here;
        }
    }
    *gatherer = own;
    return quad;
}
