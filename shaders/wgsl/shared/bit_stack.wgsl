// Reads a stack of bits that is spread over the runs that pushed it, and the carry.

#import args
#import scan/ladder
#import shared/bits
#import shared/carry
#import shared/cursor
#import shared/scratch
#import shared/stack

// `count` bits that a run left on the stack, from `offset` bits above the lowest of them.
fn pushed_bits(pushes: Strips, run: u32, offset: u32, count: u32) -> u32 {
    let at = strip(pushes, run) + offset / 32u * TILE;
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

// Reads up to 32 bits that the job has pushed.
fn take(stack: BitStack, cursor: ptr<function, Cursor>, count: u32) -> Taken {
    var taken = Taken(0u, 0u);
    while taken.count < count && cursor.pusher.run != NONE {
        seek(stack.ladder, cursor);
        let pusher = cursor.pusher;
        if pusher.run != NONE {
            let here = min(count - taken.count, u32(cursor.position - pusher.low));
            cursor.position -= i32(here);
            let offset = u32(cursor.position - pusher.low);
            taken.bits |= pushed_bits(stack.pushes, pusher.run, offset, here) << taken.count;
            taken.count += here;
        }
    }
    return taken;
}

// Reads up to 32 bits, whoever pushed them.
fn take_all(stack: BitStack, cursor: ptr<function, Cursor>, count: u32) -> u32 {
    let taken = take(stack, cursor, count);
    let carried = carried_bits(stack, u32(-cursor.position), count - taken.count);
    cursor.position -= i32(count - taken.count);
    return taken.bits | (carried << (taken.count % 32u));
}

// A run's own stack, with what it will pop and `more` bits under that. Its walk then needs nothing
// from other runs.
fn preload(spread: BitStack, stacks: Strips, run: u32, more: u32) -> Stack {
    let depths = depths_of(spread.ladder, run);
    var left = min(u32(depths.start - depths.low) + more, stacks.words * 32u);
    var cursor = open_cursor(run, depths.start);
    var stack = Stack(vec3(0u), left % 32u, left / 32u, strip(stacks, run));
    while left != 0u {
        let count = (left - 1u) % 32u + 1u;
        let bits = take_all(spread, &cursor, count);
        left -= count;
        if count == 32u {
            store(stack.spill_at + left / 32u * TILE, bits);
        } else {
            stack.top.x = bits;
        }
    }
    tend(&stack);
    return stack;
}
