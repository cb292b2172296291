// Goes along a run's spine. The stage defines `on_entry` and `on_pause`, which is called after at
// most SETTLE_EVERY entries, and it may set `has_arrived` to stop.

var<private> has_arrived: bool;

fn walk_spine(run: u32) {
    let length = min(load(p.spine_lengths + run), RUN);
    let spine_at = part(p.spines, RUN / SPINE_PER_WORD, run);
    var word = (length + SPINE_PER_WORD - 1u) / SPINE_PER_WORD;
    while (word != 0u) & !has_arrived {
        word--;
        let entries = load(spine_at + word * TILE);
        for (var back = 1u; back <= SPINE_PER_WORD; back++) {
            let i = SPINE_PER_WORD - back;
            if (word * SPINE_PER_WORD + i < length) & !has_arrived {
                let column = (entries >> (i * SPINE_BITS)) & low_bits(SPINE_BITS);
                on_entry(column, table(p.roles + column));
            }
            if i % SETTLE_EVERY == 0u {
                on_pause();
            }
        }
    }
}
