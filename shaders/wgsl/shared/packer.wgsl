// Joins strings of bits into words, lowest bit first.

#import shared/bits

struct Packer {
    bits: u32,
    count: u32,
}

struct Filled {
    is_full: bool,
    word: u32,
}

// Appends up to 32 bits.
fn pack(packer: ptr<function, Packer>, bits: u32, count: u32) -> Filled {
    let before = *packer;
    let filled = Filled(before.count + count >= 32u, before.bits | (bits << before.count));
    let rest = select(filled.word, high_bits(bits, before.count), filled.is_full);
    *packer = Packer(rest, (before.count + count) % 32u);
    return filled;
}
