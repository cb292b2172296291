// Terminals, steps, productions and node kinds are 8 or 16 bits each, packed into words.

const PER_WORD = 32u / UNIT_BITS;
const PER_QUAD = 4u * PER_WORD;

fn unit(word: u32, index: u32) -> u32 {
    return (word >> (index * UNIT_BITS)) & ((1u << UNIT_BITS) - 1u);
}
