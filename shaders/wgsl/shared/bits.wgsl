const NONE = 0xffffffffu;

fn divide_up(value: u32, divisor: u32) -> u32 {
    return (value + divisor - 1u) / divisor;
}

// `count` is from 0 to 32.
fn low_bits(count: u32) -> u32 {
    return select((1u << count) - 1u, 0xffffffffu, count >= 32u);
}

// `value >> (32 - count)`, for a count from 0 to 31.
fn high_bits(value: u32, count: u32) -> u32 {
    return (value >> 1u) >> (31u - count);
}

// The 32 bits from bit `skip` on, of two words; `skip` is from 0 to 31.
fn bits_across(low: u32, high: u32, skip: u32) -> u32 {
    return (low >> skip) | ((high << 1u) << (31u - skip));
}

// Clears the lowest `count` of the set bits. There must be more.
fn without_lowest(bits: u32, count: u32) -> u32 {
    var cleared = 0u;
    for (var width = 16u; width != 0u; width >>= 1u) {
        let wider = (1u << (cleared + width)) - 1u;
        cleared += select(0u, width, countOneBits(bits & wider) <= count);
    }
    return (bits >> cleared) << cleared;
}

// A word of a quad. An index that is not constant would send some compilers through memory.
fn word_of(quad: vec4<u32>, index: u32) -> u32 {
    let pair = select(quad.xy, quad.zw, (index & 2u) != 0u);
    return select(pair.x, pair.y, (index & 1u) != 0u);
}
