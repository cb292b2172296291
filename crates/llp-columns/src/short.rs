//! The commonest numbers and dates, read eight bytes at once with no branch on their length.
//!
//! Each function gives `None` where it does not apply, and otherwise what the general one would.

use std::sync::LazyLock;

use chrono::{Months, NaiveDate};

const FIRST_YEAR: u32 = 1900;
const YEARS: u32 = 200;

/// By month from `FIRST_YEAR` on: its first day, counted from 1970.
static MONTHS: LazyLock<Vec<i32>> = LazyLock::new(|| {
    let first = NaiveDate::from_ymd_opt(FIRST_YEAR as i32, 1, 1).expect("it is a date");
    (0..=12 * YEARS).map(|month| (first + Months::new(month)).to_epoch_days()).collect()
});

const fn each(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

/// Text of some length, and the bytes that happen to follow it.
#[derive(Clone, Copy)]
pub(crate) struct Padded<'t>(pub &'t [u8; 16], pub usize);

/// Digits as their values, the last in the highest byte.
#[derive(Clone, Copy)]
struct Digits(u64);

impl Digits {
    /// Adding 0x76 to a value above 9 sets the byte's high bit.
    #[inline(always)]
    fn others(self) -> u64 {
        (self.0 | self.0.wrapping_add(each(0x76))) & each(0x80)
    }

    /// Neighbours are joined to pairs, the pairs to fours, and those to one number.
    #[inline(always)]
    fn value(self) -> Option<u64> {
        let pairs = (self.0.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
        (self.others() == 0).then_some(fours.wrapping_mul(1 + (10_000 << 32)) >> 32)
    }
}

impl Padded<'_> {
    #[inline(always)]
    fn word(self, at: usize) -> u64 {
        u64::from_le_bytes(std::array::from_fn(|index| self.0[at + index]))
    }

    /// Up to eight bytes after any minus, and how many. A zero comes first only if no digit follows.
    #[inline(always)]
    fn unsigned(self) -> Option<(bool, Digits, usize)> {
        let is_negative = self.0[0] == b'-';
        let (word, length) =
            (self.word(usize::from(is_negative)), self.1.wrapping_sub(is_negative.into()));
        let has_spare_zero = (word as u8 == b'0') & (length > 1) & ((word >> 8) as u8 != b'.');
        ((1..=8).contains(&length) & !has_spare_zero)
            .then(|| (is_negative, Digits((word ^ each(b'0')) << (64 - 8 * length)), length))
    }

    #[inline(always)]
    pub fn int(self) -> Option<i64> {
        let (is_negative, digits, _) = self.unsigned()?;
        let size = digits.value().filter(|&size| (size != 0) | !is_negative)? as i64;
        Some(if is_negative { -size } else { size })
    }

    /// The digits and the power of ten are both exact, so their quotient is correctly rounded.
    #[inline(always)]
    pub fn float(self) -> Option<f64> {
        const POWERS: [f64; 8] = [1e7, 1e6, 1e5, 1e4, 1e3, 1e2, 1e1, 1e0];
        let (is_negative, digits, _) = self.unsigned()?;
        // A point that is not the last byte is taken out, and the digits before it move up.
        let point = (digits.others() | 1 << 63).trailing_zeros() as usize / 8;
        let has_point = (point < 7) & ((digits.0 >> (8 * point)) as u8 == b'.' ^ b'0');
        let (before, after) =
            (digits.0 & !(u64::MAX << (8 * point)), digits.0 & (u64::MAX << 8) << (8 * point));
        let size = Digits(if has_point { before << 8 | after } else { digits.0 }).value()?;
        let value = size as i64 as f64 / POWERS[point % 8];
        Some(if is_negative { -value } else { value })
    }

    #[inline(always)]
    pub fn date(self) -> Option<i32> {
        let (start, end) = (self.word(0), self.word(2));
        let digits =
            (start & 0xffff_ffff | (start >> 8) & 0xffff << 32 | end & 0xffff << 48) ^ each(b'0');
        let pairs = (digits.wrapping_mul(1 + (10 << 8)) >> 8).to_le_bytes().map(u32::from);
        let (year, month, day) =
            (100 * pairs[0] + pairs[2], pairs[4].wrapping_sub(1), pairs[6].wrapping_sub(1));
        let has_form = (self.1 == 10)
            & (self.0[4] == b'-')
            & (self.0[7] == b'-')
            & (Digits(digits).others() == 0);
        let index = (year.checked_sub(FIRST_YEAR).filter(|_| has_form & (month < 12))? * 12 + month)
            as usize;
        let &[first, next] = MONTHS.get(index..)?.first_chunk()?;
        (day < (next - first) as u32).then(|| first + day as i32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{dates, values};

    #[test]
    fn a_short_value_is_that_of_the_general_function() {
        let (mut rng, mut counts) = (fastrand::Rng::with_seed(0), [0; 3]);
        for round in 0..600_000 {
            let mut bytes: [u8; 16] =
                std::array::from_fn(|_| rng.choice(*b"0001234567899..-/:e\xff\x1e").unwrap());
            let mut length = rng.usize(..12);
            if round % 3 == 0 {
                let date =
                    format!("{}-{:02}-{:02}", rng.u32(1890..2110), rng.u32(..14), rng.u32(..33));
                let kept = rng.usize(8..20).min(10);
                bytes[..kept].copy_from_slice(&date.as_bytes()[..kept]);
                length = rng.usize(9..=11);
            }
            let (padded, text) = (Padded(&bytes, length), &bytes[..length]);
            let bits = |value: Option<f64>| value.map(|it| it.to_bits() as i64);
            let pairs = [
                (padded.int(), values::exact_int(text)),
                (bits(padded.float()), bits(values::exact_float(text))),
                (padded.date().map(i64::from), dates::exact_date(text).map(i64::from)),
            ];
            for ((short, general), count) in pairs.into_iter().zip(&mut counts) {
                assert!(short.is_none() || short == general, "{}", text.escape_ascii());
                *count += short.iter().len();
            }
        }
        assert!(counts.iter().all(|&count| count > 20_000), "{counts:?}");
    }
}
