// Writes the productions or node kinds of each step. They are a chain of words, nearly always one.

const PAUSE_WORDS = 4u >> u32(PER_QUAD * ITEM_BITS > 256u);

fn emit_chain(step: u32) {
    var list = step;
    loop {
        let link = table(p.item_lists + 2u * list + 1u);
        put_bits(table(p.item_lists + 2u * list), link & 63u);
        drain();
        let done = list;
        list = link >> 6u;
        continuing { break if list <= done; }
    }
}

fn on_step(step: u32) {
    if ITEM_BITS <= 24u {
        let list = table(p.item_lists + step);
        put_bits(list & 0xffffffu, list >> 24u);
    } else if ITEM_BITS <= 32u {
        put_bits(table(p.item_lists + 2u * step), table(p.item_lists + 2u * step + 1u));
    } else {
        emit_chain(step);
    }
}

fn on_pause() {
    drain();
}

fn emit_run(run: u32, length: u32) {
    replay(run, length);
}
