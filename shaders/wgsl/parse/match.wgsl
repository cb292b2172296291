// LLP: compares each run's unmatched pops with the pushes of earlier runs, 32 bits at a time.
// Pops that reach under the job's first token go to the host, top first.

#import args
#import scan/ladder
#import shared/bit_stack
#import shared/bits
#import shared/cursor
#import shared/output
#import shared/runs
#import shared/scratch
#import shared/status

// These bits lie `down` bits under the top of the stack before the job.
fn pass_on(out: List, down: u32, bits: u32, count: u32) {
    let at = out.at + down / 32u;
    let skip = down % 32u;
    if divide_up(down + count, 32u) <= out.room {
        write_masked(at, low_bits(count) << skip, bits << skip);
        if skip + count > 32u {
            write_masked(at + 1u, high_bits(low_bits(count), skip), high_bits(bits, skip));
        }
    }
}

fn work(args: Args, at: Invocation) {
    let run = at.index;
    if run >= runs_of(token_count(args.most_tokens), TOKEN_RUN) {
        return;
    }
    let depths = depths_of(args.brackets.ladder, run);
    let popped = min(u32(depths.start - depths.low), args.pops.words * 32u);
    var cursor = open_cursor(run, depths.start);
    for (var done = 0u; done < popped; done += 32u) {
        let count = min(popped - done, 32u);
        let wanted = load(strip(args.pops, run) + done / 32u * TILE);
        let taken = take(args.brackets, &cursor, count);
        if taken.bits != (wanted & low_bits(taken.count)) {
            fail(run);
        }
        if taken.count < count {
            pass_on(args.out, u32(-cursor.position), wanted >> taken.count, count - taken.count);
            cursor.position -= i32(count - taken.count);
        }
    }
}
