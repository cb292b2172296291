// Writes the productions or node kinds of each step. They are a chain of words, nearly always one.

fn emit_step(step: u32) {
    var list = step;
    loop {
        let link = table(p.item_lists + 2u * list + 1u);
        put_bits(table(p.item_lists + 2u * list), link & 63u);
        if !LONG_ITEMS || (link >> 6u) <= list {
            return;
        }
        list = link >> 6u;
    }
}

fn emit_run(run: u32, length: u32) {
    let steps_at = part(p.steps, RUN / PER_WORD, run);
    for (var word = 0u; word * PER_WORD < length; word++) {
        let steps = load(steps_at + word * TILE);
        for (var i = 0u; i < PER_WORD; i++) {
            emit_step(unit(steps, i));
        }
    }
}
