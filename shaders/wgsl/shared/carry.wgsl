// Where things stand at the start of the job. The host writes it, or the job before leaves it.

#import args
#import shared/bits
#import shared/guard
#import shared/traffic

@group(0) @binding(8) var<storage, read> carry: array<u32>;

fn carry_word(at: u32) -> u32 {
    return carry[guarded(at, arrayLength(&carry))];
}

// Up to 32 bits of the stack from before the job, `skip` bits under its top. Under its bottom there
// are zeros, which stand for the dead state or context.
fn carried_bits(stack: BitStack, skip: u32, count: u32) -> u32 {
    if skip >= stack.carry_bits || count == 0u {
        return 0u;
    }
    count_traffic(2u);
    let at = stack.carry + skip / 32u;
    let bits = bits_across(carry_word(at), carry_word(at + 1u), skip % 32u);
    return bits & low_bits(min(count, stack.carry_bits - skip));
}
