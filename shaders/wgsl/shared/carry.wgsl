// Up to 32 bits of the stack from before the job, `skip` bits under its top. Under its bottom there
// are zeros, which stand for the dead state.
fn carried_bits(skip: u32, count: u32) -> u32 {
    if skip >= p.carry_bits {
        return 0u;
    }
    let at = p.carry + skip / 32u;
    let bits = (load(at) >> (skip % 32u)) | ((load(at + 1u) << 1u) << (31u - skip % 32u));
    return bits & low_bits(count);
}
