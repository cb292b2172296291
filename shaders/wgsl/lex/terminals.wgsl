// Writes the terminals, packed as the parser reads them.

fn on_cut(code: u32, place: u32) {
    if code >= FIRST_TERMINAL {
        put_bits(code - FIRST_TERMINAL, UNIT_BITS);
    }
}

fn on_pause() {
    drain();
}

fn emit_run(run: u32, length: u32) {
    lex_run(run, length);
}
