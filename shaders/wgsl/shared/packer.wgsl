// Joins strings of bits into words, lowest bit first.

var<private> pending: u32;
var<private> pending_bits: u32;
var<private> full_word: u32;

// Appends up to 32 bits. True if that has filled a word, which is then in `full_word`.
fn pack(bits: u32, count: u32) -> bool {
    full_word = pending | (bits << pending_bits);
    let is_full = pending_bits + count >= 32u;
    pending = select(full_word, high_bits(bits, pending_bits), is_full);
    pending_bits = (pending_bits + count) % 32u;
    return is_full;
}
