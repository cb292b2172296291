// A run's own stack, as a string of bits. The top is in three registers; the rest is spilled to
// scratch, 32 bits at a time with the deepest bit highest.
//
//   spilled words             top.z    top.y    top.x
//   [aaabbbcc] [cdddeeef]     ........ .....ffg gghhhiii      i is on top
//
// Between calls of `tend`, at most 32 bits may be popped and 32 pushed.

#import shared/bits
#import shared/scratch

struct Stack {
    top: vec3<u32>,
    held: u32,
    spilled: u32,
    spill_at: u32,
}

fn empty_stack(spill_at: u32) -> Stack {
    return Stack(vec3(0u), 0u, 0u, spill_at);
}

// `count` is below 32.
fn push(stack: ptr<function, Stack>, bits: u32, count: u32) {
    let top = stack.top;
    stack.top = (top << vec3(count)) | vec3(bits, high_bits(top.x, count), high_bits(top.y, count));
    stack.held += count;
}

// `count` is below 32, and at most `held`.
fn pop(stack: ptr<function, Stack>, count: u32) -> u32 {
    let top = stack.top;
    stack.top = (top >> vec3(count)) | ((vec3(top.yz, 0u) << vec3(1u)) << vec3(31u - count));
    stack.held -= count;
    return top.x & ((1u << count) - 1u);
}

fn spill(stack: ptr<function, Stack>, word: u32) {
    store(stack.spill_at + stack.spilled * TILE, word);
    stack.spilled++;
}

// Enough for a stack that is never popped.
fn make_room(stack: ptr<function, Stack>) {
    if stack.held > 64u {
        let top = stack.top;
        let excess = stack.held - 64u;
        spill(stack, (top.z << (32u - excess)) | ((top.y >> 1u) >> (excess - 1u)));
        stack.top = vec3(top.x, top.y & low_bits(excess), 0u);
        stack.held -= 32u;
    }
}

// Leaves from 32 to 64 bits in the registers, or all that there are.
fn tend(stack: ptr<function, Stack>) {
    make_room(stack);
    if stack.held < 32u && stack.spilled != 0u {
        stack.spilled--;
        let word = load(stack.spill_at + stack.spilled * TILE);
        stack.top = vec3(stack.top.x | (word << stack.held), high_bits(word, stack.held), 0u);
        stack.held += 32u;
    }
}

// After `make_room`: spills everything, and returns the count of bits.
fn close_stack(stack: ptr<function, Stack>) -> u32 {
    let bits = stack.spilled * 32u + stack.held;
    push(stack, 0u, (64u - stack.held) % 32u);
    if stack.held == 64u {
        spill(stack, stack.top.y);
    }
    if stack.held != 0u {
        spill(stack, stack.top.x);
    }
    return bits;
}
