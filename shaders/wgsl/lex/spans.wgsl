// Writes the starts and ends of the tokens that the host asks for. A start of 0 is the start of the
// token that was unfinished when the job began.

const STREAMS = 2u;

var<private> token: u32;
var<private> last_cut: u32;

fn on_cut(code: u32, place: u32) {
    if code >= FIRST_TERMINAL {
        if token >= p.first_token && token < p.end_token {
            put_word(0u, p.out + token - p.first_token, last_cut);
            put_word(1u, p.second_out + token - p.first_token, place);
        }
        token++;
    }
    last_cut = place;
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
