//! The stack as the shaders have it: entries of a few bits each, the first in the lowest bits.

/// With a word to spare, since the shaders read two at a time.
pub(super) fn pack(entries: impl ExactSizeIterator<Item = u16>, bits: usize) -> Vec<u32> {
    let mut words = vec![0; (entries.len() * bits).div_ceil(32) + 1];
    for (index, entry) in entries.enumerate() {
        let (word, shifted) = (index * bits / 32, u64::from(entry) << (index * bits % 32));
        words[word] |= shifted as u32;
        words[word + 1] |= (shifted >> 32) as u32;
    }
    words
}

pub(super) fn unpack(
    words: &[u32],
    bits: usize,
    count: usize,
) -> impl DoubleEndedIterator<Item = u16> {
    (0..count).map(move |index| {
        let word = index * bits / 32;
        let pair =
            u64::from(words[word]) | u64::from(words.get(word + 1).copied().unwrap_or(0)) << 32;
        (pair >> (index * bits % 32) & ((1 << bits) - 1)) as u16
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn entries_of_every_size_come_back() {
        for bits in 1..=16 {
            let entries: Vec<u16> =
                (0..100_u32).map(|n| (n * 40_503 % (1 << bits)) as u16).collect();
            let words = super::pack(entries.iter().copied(), bits);
            assert!(super::unpack(&words, bits, entries.len()).eq(entries));
        }
    }
}
