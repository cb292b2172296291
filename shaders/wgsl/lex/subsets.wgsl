// Narrows down the state that each run starts in, from the bytes just before it.

fn work(run: u32, lane: u32) {
    if run >= p.runs {
        return;
    }
    var subset = KNOWN;
    if run != 0u {
        subset = 0u;
        for (var word = (run * RUN - LOOKBEHIND) / 4u; word < run * RUN / 4u; word++) {
            let bytes = input_word(word);
            for (var i = 0u; i < 4u; i++) {
                let column = table(p.classes + ((bytes >> (8u * i)) & 0xffu));
                subset = tables[p.subset_cells + subset * p.columns + column];
            }
        }
    }
    store(p.run_sets + run, subset);
}
