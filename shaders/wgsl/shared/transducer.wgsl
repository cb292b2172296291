// Walks the lexer's transducer over a run. The stage defines `on_cut`.
//
// A cut is the end of a token or of skipped text. It can lie a little before the job's first byte,
// so places count from CUT_BIAS.

const FIRST_TERMINAL = 2u;

// Returns the state after the run.
fn lex_run(run: u32, length: u32) -> u32 {
    var state = resolved_state(run);
    for (var word = 0u; word * 4u < length; word++) {
        let bytes = input_word(run * (RUN / 4u) + word);
        for (var i = 0u; i < 4u; i++) {
            let column = table(p.classes + ((bytes >> (8u * i)) & 0xffu));
            let is_byte = word * 4u + i < length;
            let cell = select(state, table(p.cells + state * p.columns + column), is_byte);
            state = cell & 0xffffu;
            make_cuts(cell >> 16u, CUT_BIAS + run * RUN + word * 4u + i);
        }
    }
    return state;
}

fn make_cuts(code: u32, place: u32) {
    if CUT_LISTS && code >= p.first_list {
        let list = p.cut_lists + code - p.first_list;
        let end = tables[list + 1u];
        for (var at = tables[list]; at < end; at++) {
            on_cut(tables[at] & 0xffffu, place + 1u - (tables[at] >> 16u));
        }
    } else if code != 0u {
        on_cut(code, place);
    }
}
