//! Numbers in decimal, for a column in which each is near the one before.

use super::buffer::Formatter;

/// The most bytes that a number takes.
pub const DIGITS: usize = 20;

const SPAN: u64 = 10_000;

static FOUR_DIGITS: [[u8; 4]; SPAN as usize] = {
    let (mut table, mut n) = ([[0; 4]; SPAN as usize], 0);
    while n < table.len() {
        let digits = [n / 1000, n / 100 % 10, n / 10 % 10, n % 10];
        table[n] = [
            digits[0] as u8 + b'0',
            digits[1] as u8 + b'0',
            digits[2] as u8 + b'0',
            digits[3] as u8 + b'0',
        ];
        n += 1;
    }
    table
};

/// Keeps all but the last four digits from one number to the next, since they seldom change.
/// Numbers are offsets and counts, and so far below `u64::MAX`.
#[derive(Clone, Copy)]
pub struct Decimal {
    /// A multiple of `SPAN`, and not 0.
    base: u64,
    high: [u8; DIGITS - 4],
    high_length: usize,
}

impl Default for Decimal {
    fn default() -> Self {
        Self::near(SPAN)
    }
}

impl Decimal {
    #[cold]
    fn near(number: u64) -> Self {
        let (mut buffer, mut high) = (itoa::Buffer::new(), [0; DIGITS - 4]);
        let digits = buffer.format(number / SPAN).as_bytes();
        high[..digits.len()].copy_from_slice(digits);
        Self { base: number - number % SPAN, high, high_length: digits.len() }
    }

    #[inline(always)]
    pub fn put(&mut self, number: u64, formatter: &mut Formatter<'_>) {
        self.put_aligned::<0>(number, formatter);
    }

    /// With spaces before it, so that it takes at least `WIDTH` bytes.
    #[inline(always)]
    pub fn put_aligned<const WIDTH: usize>(&mut self, number: u64, formatter: &mut Formatter<'_>) {
        let pad = |digits: usize, formatter: &mut Formatter<'_>| {
            formatter.put_start(&[b' '; WIDTH], WIDTH.saturating_sub(digits))
        };
        let mut low = number.wrapping_sub(self.base);
        if low >= SPAN {
            if number < SPAN {
                let zeros = usize::from(number < 10)
                    + usize::from(number < 100)
                    + usize::from(number < 1000);
                let digits = u32::from_le_bytes(FOUR_DIGITS[number as usize]) >> (8 * zeros);
                pad(4 - zeros, formatter);
                return formatter.put_start(&digits.to_le_bytes(), 4 - zeros);
            }
            (*self, low) = (Self::near(number), number % SPAN);
        }
        pad(self.high_length + 4, formatter);
        formatter.put_start(&self.high, self.high_length);
        formatter.put(&FOUR_DIGITS[low as usize]);
    }
}

#[cfg(test)]
mod tests {
    use super::super::buffer::Buffer;
    use super::*;

    #[test]
    fn numbers_of_any_size_in_any_order() {
        let (mut rng, mut decimal) = (fastrand::Rng::with_seed(1), Decimal::default());
        let edges = (0..20).flat_map(|power| [10_u64.pow(power) - 1, 10_u64.pow(power)]);
        let random = (0..5000).map(|_| rng.u64(..) >> rng.u32(1..64));
        for number in edges.chain([1 << 63, 0, (1 << 63) - 1]).chain(random) {
            let mut buffer = Buffer::default();
            buffer.write(2 * DIGITS, |formatter| {
                decimal.put(number, formatter);
                decimal.put_aligned::<10>(number, formatter);
            });
            assert_eq!(buffer.as_slice(), format!("{number}{number:10}").as_bytes());
        }
    }
}
