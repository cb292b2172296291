// Writes the starts and ends of the tokens that the host asks for. A start of 0 is the start of the
// token that was unfinished when the job began.

const STREAMS = 2u;

var<private> token: u32;
var<private> last_cut: u32;

// The cuts since the last pause, and those of them that end a token, as bits from `first_cut` on.
//
//   bytes    [ 1 2 ,   3 ]
//   cuts     . 1 . 1 1 1 1        a token starts at the cut before the one that ends it
//   ends     . 1 . 1 1 . 1
var<private> first_cut: u32;
var<private> cuts: u32;
var<private> ends: u32;

fn on_cut(code: u32, place: u32) {
    first_cut = select(first_cut, place, cuts == 0u);
    cuts |= 1u << (place - first_cut);
    ends |= u32(code >= FIRST_TERMINAL) << (place - first_cut);
}

fn latest(some_cuts: u32) -> u32 {
    return select(first_cut + firstLeadingBit(some_cuts), last_cut, some_cuts == 0u);
}

fn on_pause() {
    while ends != 0u {
        let end = ends & (0u - ends);
        if (token >= p.first_token) & (token < p.end_token) {
            put_word(0u, p.out + token - p.first_token, latest(cuts & (end - 1u)));
            put_word(1u, p.second_out + token - p.first_token, latest(end));
        }
        token++;
        ends ^= end;
    }
    last_cut = latest(cuts);
    cuts = 0u;
}

fn work(run: u32, lane: u32) {
    let group = clamp(group_items(run - lane, p.runs), vec2(p.first_token), vec2(p.end_token));
    window_start = vec2(p.out, p.second_out) + (group.x - p.first_token);
    if run < p.runs {
        token = items_before(run);
        var end = p.end_token;
        if run + 1u < p.runs {
            end = min(end, items_before(run + 1u));
        }
        if max(token, p.first_token) < end {
            last_cut = u32(-find(run, -1).low);
            lex_run(run, min(p.most_units - run * RUN, RUN));
        }
    }
    flush_window(0u, lane, 0u, (group.y - group.x) * 32u);
    flush_window(1u, lane, 0u, (group.y - group.x) * 32u);
}
