// A run's own stack, as a string of bits. The top is in three registers; the rest is spilled to
// scratch, 32 bits at a time with the deepest bit highest.
//
//   spilled words             top.z    top.y    top.x
//   [aaabbbcc] [cdddeeef]     ........ .....ffg gghhhiii      i is on top
//
// Between calls of `tend`, at most 32 bits may be popped and 32 pushed.

var<private> top: vec3<u32>;
var<private> held: u32;
var<private> spilled: u32;
var<private> spill_at: u32;

// `count` is below 32.
fn push(bits: u32, count: u32) {
    top = (top << vec3(count)) | vec3(bits, high_bits(top.x, count), high_bits(top.y, count));
    held += count;
}

// `count` is below 32, and at most `held`.
fn pop(count: u32) -> u32 {
    let bits = top.x & ((1u << count) - 1u);
    top = (top >> vec3(count)) | ((vec3(top.yz, 0u) << vec3(1u)) << vec3(31u - count));
    held -= count;
    return bits;
}

fn spill(word: u32) {
    store(spill_at + spilled * TILE, word);
    spilled++;
}

fn make_room() {
    if held > 64u {
        let excess = held - 64u;
        spill((top.z << (32u - excess)) | ((top.y >> 1u) >> (excess - 1u)));
        top = vec3(top.x, top.y & low_bits(excess), 0u);
        held -= 32u;
    }
}

// Leaves from 32 to 64 bits in the registers, or all that there are.
fn tend() {
    make_room();
    if held < 32u && spilled != 0u {
        spilled--;
        let word = load(spill_at + spilled * TILE);
        top = vec3(top.x | (word << held), high_bits(word, held), 0u);
        held += 32u;
    }
}

// After `tend`: spills everything, and returns the count of bits.
fn close_stack() -> u32 {
    let bits = spilled * 32u + held;
    push(0u, (64u - held) % 32u);
    if held == 64u {
        spill(top.y);
    }
    if held != 0u {
        spill(top.x);
    }
    return bits;
}
