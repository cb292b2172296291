// A run's own stack, as a string of bits. The top is in two registers; the rest is spilled to
// scratch, 32 bits at a time with the deepest bit highest.
//
//   spilled words             under:top
//   [aaabbbcc] [cdddeeef]     ....ffggghhh      h is on top
//
// Between calls of `tend`, at most 16 bits may be popped and 16 pushed.

var<private> top: u32;
var<private> under: u32;
var<private> held: u32;
var<private> spilled: u32;
var<private> spill_at: u32;

fn push(bits: u32, count: u32) {
    under = (under << count) | high_bits(top, count);
    top = (top << count) | bits;
    held += count;
}

// `count` is at most `held`.
fn pop(count: u32) -> u32 {
    let bits = top & ((1u << count) - 1u);
    top = (top >> count) | ((under << 1u) << (31u - count));
    under >>= count;
    held -= count;
    return bits;
}

fn spill() {
    held -= 32u;
    let word = select((top >> held) | ((under << 1u) << (31u - held)), under, held == 32u);
    store(spill_at + spilled * TILE, word);
    spilled++;
    top &= low_bits(held);
    under = 0u;
}

// Leaves from 16 to 48 bits in the registers, or all that there are.
fn tend() {
    if held > 48u {
        spill();
    } else if held < 16u && spilled != 0u {
        spilled--;
        let word = load(spill_at + spilled * TILE);
        top |= word << held;
        under = high_bits(word, held);
        held += 32u;
    }
}

// Spills everything. Returns the count of bits.
fn close_stack() -> u32 {
    if held >= 32u {
        spill();
    }
    if held != 0u {
        store(spill_at + spilled * TILE, top << (32u - held));
    }
    return spilled * 32u + held;
}
