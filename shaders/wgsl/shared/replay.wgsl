// Goes over the stored steps of a run. The stage defines `on_step`, and `on_pause`, which is called
// after every `PAUSE_WORDS` words of steps: 1, 2 or 4.

fn replay(run: u32, length: u32) {
    var word = 0u;
    while word * PER_WORD < length {
        var quad = load_steps(run, word / 4u);
        loop {
            loop {
                for (var i = 0u; i < PER_WORD; i++) {
                    on_step(unit(quad.x, i));
                }
                quad = quad.yzwx;
                word++;
                continuing { break if word % PAUSE_WORDS == 0u; }
            }
            on_pause();
            continuing { break if word % 4u == 0u; }
        }
    }
}
