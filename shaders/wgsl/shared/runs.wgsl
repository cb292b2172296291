// A job is cut into *runs* of bytes or tokens. In most stages an invocation has one.

#import shared/bits

struct Invocation {
    index: u32,
    group: u32,
    lane: u32,
}

// A job with no tokens still has a run, which passes its state on.
fn runs_of(units: u32, run_length: u32) -> u32 {
    return max(divide_up(units, run_length), 1u);
}

fn units_in(run: u32, units: u32, run_length: u32) -> u32 {
    return min(units - min(units, run * run_length), run_length);
}
