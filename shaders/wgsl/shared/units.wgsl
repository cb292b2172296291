// Terminals, steps, productions and node kinds are 8 or 16 bits each, packed into words.

#import shared/bits

const PER_WORD = 32u / UNIT_BITS;
const PER_QUAD = 4u * PER_WORD;
const RUN_QUADS = TOKEN_RUN / PER_QUAD;

fn unit(word: u32, index: u32) -> u32 {
    return (word >> (index % PER_WORD * UNIT_BITS)) & ((1u << UNIT_BITS) - 1u);
}

fn unit_in_quad(quad: vec4<u32>, index: u32) -> u32 {
    return unit(word_of(quad, index / PER_WORD), index);
}
