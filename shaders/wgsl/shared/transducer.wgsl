// Walks the lexer's transducer over a run. The stage defines `on_cut`, and `on_pause`, which is
// called after every 16 bytes, and after each cut that lies further back than one byte.
//
// A cut is the end of a token or of skipped text. It can lie a little before the job's first byte,
// so places count from CUT_BIAS.

const FIRST_TERMINAL = 2u;

// Returns the state after the run.
fn lex_run(run: u32, length: u32) -> u32 {
    var state = resolved_state(run);
    var read = 0u;
    while read < length {
        var quad = input_quad(run * (RUN / 16u) + read / 16u);
        loop {
            for (var i = 0u; i < 4u; i++) {
                let column = table(p.classes + ((quad.x >> (8u * i)) & 0xffu));
                let cell = select(state, table(p.cells + state * p.columns + column), read < length);
                state = cell & 0xffffu;
                make_cuts(cell >> 16u, CUT_BIAS + run * RUN + read);
                read++;
            }
            quad = quad.yzwx;
            continuing { break if read % 16u == 0u; }
        }
        on_pause();
    }
    return state;
}

fn make_cuts(code: u32, place: u32) {
    if CUT_LISTS && code >= p.first_list {
        let list = p.cut_lists + code - p.first_list;
        let first = table(list);
        let end = min(table(list + 1u), first + CUT_BIAS);
        for (var at = first; at < end; at++) {
            let cut = table(at);
            on_cut(cut & 0xffffu, place + 1u - (cut >> 16u));
            on_pause();
        }
    } else if code != 0u {
        on_cut(code, place);
    }
}
