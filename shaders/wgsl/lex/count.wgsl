// Counts each run's tokens. A leaf's LOW is minus the place of its last cut, so the ladder also
// finds the last cut before any run.

var<private> tokens: u32;
var<private> last_cut: u32;

fn on_cut(code: u32, place: u32) {
    tokens += u32(code >= FIRST_TERMINAL);
    last_cut = place;
}

fn on_pause() {}

fn work(run: u32, lane: u32) {
    if run >= p.runs {
        return;
    }
    let state = lex_run(run, min(p.most_units - run * RUN, RUN));
    store_record(0u, run, 0, -i32(last_cut), tokens);
    if state == 0u {
        atomicStore(&status[LEXER_STUCK], 1u);
    }
    if run + 1u == p.runs {
        atomicStore(&status[LEXER_STATE], state);
    }
}
