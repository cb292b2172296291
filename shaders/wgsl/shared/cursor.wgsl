// Reads down the stack as it stood at the start of a run. Its entries are spread over the earlier
// runs that pushed them.

// The count of entries under the cursor, less those from before the job; it can be negative.
var<private> position: i32;
var<private> source: Source;

fn open_cursor(run: u32, depth: i32) {
    source = Source(run, 0x7fffffff);
    position = depth;
}

// Makes `source` the run that pushed the entry just under the cursor.
fn seek() {
    if source.run != NONE && position <= source.low {
        source = find(source.run, position - 1);
    }
}

// `count` bits that a run left on the stack, from `offset` bits above the lowest of them.
fn pushed_bits(run: u32, offset: u32, count: u32) -> u32 {
    let at = part(p.pushes, p.push_words, run) + offset / 32u * TILE;
    let skip = offset % 32u;
    var bits = load(at) << skip;
    if skip + count > 32u {
        bits |= high_bits(load(at + TILE), skip);
    }
    return bits >> (32u - count);
}

struct Taken {
    // The top of the stack is the lowest bit.
    bits: u32,
    // Fewer than were asked for, if the rest is from before the job.
    count: u32,
}

// For a stack whose entries are bits: reads up to 32 of them.
fn take(count: u32) -> Taken {
    var taken = Taken(0u, 0u);
    while taken.count < count && source.run != NONE {
        seek();
        if source.run != NONE {
            let here = min(count - taken.count, u32(position - source.low));
            position -= i32(here);
            taken.bits |= pushed_bits(source.run, u32(position - source.low), here) << taken.count;
            taken.count += here;
        }
    }
    return taken;
}
