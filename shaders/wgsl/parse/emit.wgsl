// Writes the productions or node kinds of each step. They are a chain of lists, each of a word.

const PAUSE_WORDS = clamp(256u / (PER_WORD * ITEM_BITS), 1u, 4u);

// Returns the next list of the chain. The last is followed by list 0, which is empty.
fn emit_list(list: u32) -> u32 {
    let link = table(p.item_lists + 2u * list + 1u);
    put_bits(table(p.item_lists + 2u * list), link & 63u);
    return select(0u, link >> 6u, (link >> 6u) > list);
}

fn on_step(step: u32) {
    if ITEM_BITS <= 24u {
        let list = table(p.item_lists + step);
        put_bits(list & 0xffffffu, list >> 24u);
    } else if ITEM_BITS <= 32u {
        emit_list(step);
    } else if ITEM_BITS <= 64u {
        emit_list(emit_list(step));
    } else {
        var list = step;
        while list != 0u {
            list = emit_list(emit_list(list));
            drain();
        }
    }
}

fn on_pause() {
    drain();
}

fn emit_run(run: u32, length: u32) {
    replay(run, length);
}
