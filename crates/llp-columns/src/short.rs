//! The commonest numbers, truth values and dates, read eight bytes at once with no branch on their length.
//!
//! Each function says whether it applies, and if so gives what the general one would.

use chrono::NaiveDate;

use crate::cells::Cell;

const FIRST_YEAR: u32 = 1900;
const MONTH_COUNT: usize = 2048;

/// By month from `FIRST_YEAR` on: its first day, counted from 1970.
type Months = [i32; MONTH_COUNT + 1];

pub(crate) static MONTHS: Months = {
    let (mut all, mut month) = ([0; MONTH_COUNT + 1], 0);
    while month <= MONTH_COUNT as u32 {
        let first = NaiveDate::from_ymd_opt((FIRST_YEAR + month / 12) as i32, month % 12 + 1, 1);
        all[month as usize] = first.expect("it is a date").to_epoch_days();
        month += 1;
    }
    all
};

const fn each(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

/// Text of some length: its first eight bytes and its next two, with whatever follows a shorter one.
#[derive(Clone, Copy)]
pub(crate) struct Padded {
    head: u64,
    tail: u16,
    length: u32,
}

/// The length of a date.
pub(crate) const DATE: usize = 10;
/// The cells that are read at once.
pub(crate) const HANDFUL: usize = 64;

/// Reads up to a handful of cells, and returns a bit for each that `read` does not apply to.
///
/// The loads are apart from the arithmetic, so that the compiler does that with vectors.
#[inline(always)]
pub(crate) fn read_all<T: Copy + Default>(
    text: &[u8],
    cells: &[Cell],
    read: impl Fn(Padded) -> (T, bool),
    values: &mut [T],
) -> u64 {
    let count = cells.len().min(values.len()).min(HANDFUL);
    let (mut heads, mut tails, mut lengths) = ([0; HANDFUL], [0; HANDFUL], [0; HANDFUL]);
    for (at, cell) in cells[..count].iter().enumerate() {
        if let Some(bytes) = text.get(cell.start as usize..cell.start as usize + 10) {
            let length = if cell.decoder == 0 { cell.end - cell.start } else { 0 };
            Padded { head: heads[at], tail: tails[at], length: lengths[at] } =
                Padded::new(bytes, length);
        }
    }
    let mut misses = 0;
    for at in 0..count {
        let applies;
        (values[at], applies) =
            read(Padded { head: heads[at], tail: tails[at], length: lengths[at] });
        misses |= u64::from(!applies) << at;
    }
    misses
}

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
    fn value(self) -> u32 {
        let pairs = (self.0.wrapping_mul(10).wrapping_add(self.0 >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(100).wrapping_add(pairs >> 16)) & 0x0000_ffff_0000_ffff;
        ((fours & 0xffff) * 10_000 + (fours >> 32)) as u32
    }
}

/// An integer of 9 to 16 digits, as ids and times are. Its first eight bytes and its last may overlap.
#[inline(always)]
pub(crate) fn long_int(text: &[u8]) -> Option<i64> {
    let (&first, &last) = (text.first_chunk()?, text.last_chunk()?);
    let [high, low] = [first, last].map(|bytes| u64::from_le_bytes(bytes) ^ each(b'0'));
    let applies = (9..=16).contains(&text.len())
        & (first[0] != b'0')
        & (Digits(high).others() | Digits(low).others() == 0);
    let high = Digits(high << (text.len().wrapping_neg() % 8 * 8));
    applies.then(|| i64::from(high.value()) * 100_000_000 + i64::from(Digits(low).value()))
}

impl Padded {
    /// `bytes` has ten.
    #[inline(always)]
    fn new(bytes: &[u8], length: u32) -> Self {
        let head = u64::from_le_bytes(std::array::from_fn(|at| bytes[at]));
        Self { head, tail: u16::from_le_bytes([bytes[8], bytes[9]]), length }
    }

    /// Whether it has a minus, and the bytes after any. They apply if there are from one to eight
    /// bytes in all, and a zero comes first only where no digit follows.
    #[inline(always)]
    fn unsigned(self, mark: u8) -> (bool, Digits, bool) {
        let is_negative = self.head & 0xff == u64::from(b'-');
        let word = if is_negative { self.head >> 8 } else { self.head };
        let length = u64::from(self.length).wrapping_sub(is_negative.into());
        let has_spare_zero = (word & 0xff == u64::from(b'0'))
            & (length > 1)
            & (word & 0xff00 != u64::from(mark) << 8);
        let digits = Digits((word ^ each(b'0')) << (length.wrapping_neg() % 8 * 8));
        (
            is_negative,
            digits,
            (length.wrapping_sub(1) < 8 - u64::from(is_negative)) & !has_spare_zero,
        )
    }

    #[inline(always)]
    pub fn int(self) -> (i64, bool) {
        let (is_negative, digits, applies) = self.unsigned(b'.');
        let size = i64::from(digits.value());
        let applies = applies & (digits.others() == 0) & ((size != 0) | !is_negative);
        (if is_negative { -size } else { size }, applies)
    }

    #[inline(always)]
    pub fn bool(self) -> (bool, bool) {
        let is = |word: &[u8; 8], length: u32| {
            (self.length == length)
                & (self.head & u64::MAX >> (64 - 8 * length) == u64::from_le_bytes(*word))
        };
        let is_true = is(b"true\0\0\0\0", 4);
        (is_true, is_true | is(b"false\0\0\0", 5))
    }

    /// The digits and the power of ten are both exact, so their quotient is correctly rounded.
    #[inline(always)]
    pub fn float<const MARK: u8>(self) -> (f64, bool) {
        let (is_negative, digits, applies) = self.unsigned(MARK);
        // The lowest bit of the first byte that is no digit.
        let point = (digits.others() & digits.others().wrapping_neg()) >> 7;
        let (before, own) = (point.wrapping_sub(1), point.wrapping_mul(0xff));
        // A point that is not the last byte is taken out, and the digits before it move up.
        let has_point =
            (point != 0) & (point != 1 << 56) & (digits.0 & own == each(MARK ^ b'0') & own);
        let joined = (digits.0 & before) << 8 | digits.0 & !(before | own);
        let digits = if has_point { Digits(joined) } else { digits };
        let factor = |places: u64, factor: f64| if point & places != 0 { factor } else { 1.0 };
        let power = factor(0x0001_0001_0001_0001, 1e1)
            * factor(0x0000_0101_0000_0101, 1e2)
            * factor(0x0101_0101, 1e4);
        let value = f64::from(digits.value() as i32) / power;
        (if is_negative { -value } else { value }, applies & (digits.others() == 0))
    }

    #[inline(always)]
    pub fn date(self, months: &Months) -> (i32, bool) {
        let Self { head, tail, length } = self;
        let digits =
            (head & 0xffff_ffff | (head >> 8) & 0xffff << 32 | u64::from(tail) << 48) ^ each(b'0');
        let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8);
        let pair = |at: u32| (pairs >> (16 * at)) as u32 & 0xff;
        let (month, day) = (pair(2).wrapping_sub(1), pair(3).wrapping_sub(1));
        let index =
            (100 * pair(0) + pair(1)).wrapping_sub(FIRST_YEAR).wrapping_mul(12).wrapping_add(month);
        let has_form = (length == 10)
            & (head & 0xff00_00ff_0000_0000 == each(b'-') & 0xff00_00ff_0000_0000)
            & (Digits(digits).others() == 0)
            & (month < 12)
            & (index < MONTH_COUNT as u32);
        let [first, next] = [0, 1].map(|later| months[index as usize % MONTH_COUNT + later]);
        (first.wrapping_add(day as i32), has_form & (day < (next - first) as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{dates, values};

    fn applied<T>((value, applies): (T, bool)) -> Option<T> {
        applies.then_some(value)
    }

    #[test]
    fn a_long_integer_is_that_of_the_standard_library() {
        let (mut rng, mut count) = (fastrand::Rng::with_seed(0), 0);
        for _ in 0..20_000 {
            let text = String::from_iter(
                (0..rng.usize(7..19))
                    .map(|_| char::from(rng.choice(*b"001234567899012345678.:/").unwrap())),
            );
            let wanted = text
                .parse()
                .ok()
                .filter(|_| (9..=16).contains(&text.len()) && !text.starts_with('0'));
            assert_eq!(long_int(text.as_bytes()), wanted, "{text}");
            count += wanted.iter().len();
        }
        assert!(count > 1000, "{count}");
    }

    #[test]
    fn a_short_value_is_that_of_the_general_function() {
        let (mut rng, mut counts) = (fastrand::Rng::with_seed(0), [0; 5]);
        for round in 0..600_000 {
            let mut bytes: [u8; 16] =
                std::array::from_fn(|_| rng.choice(*b"0001234567899..,,-/:e\xff\x1e").unwrap());
            let mut length = rng.usize(..12);
            if round % 3 == 0 {
                let date =
                    format!("{}-{:02}-{:02}", rng.u32(1890..2110), rng.u32(..14), rng.u32(..33));
                let kept = rng.usize(8..20).min(10);
                bytes[..kept].copy_from_slice(&date.as_bytes()[..kept]);
                length = rng.usize(9..=11);
            }
            if round % 5 == 0 {
                let word = rng.choice(["true", "false", "trux", "fals"]).unwrap();
                bytes[..word.len()].copy_from_slice(word.as_bytes());
                length = word.len() + rng.usize(..4) / 3;
            }
            let (padded, text) = (Padded::new(&bytes, length as u32), &bytes[..length]);
            let bits = |value: Option<f64>| value.map(|it| it.to_bits() as i64);
            let pairs = [
                (applied(padded.bool()).map(i64::from), values::exact_bool(text).map(i64::from)),
                (applied(padded.int()), values::exact_int(text)),
                (bits(applied(padded.float::<b'.'>())), bits(values::exact_float(text))),
                (
                    bits(applied(padded.float::<b','>())),
                    bits(values::with_comma(text, values::exact_float)),
                ),
                (
                    applied(padded.date(&MONTHS)).map(i64::from),
                    dates::exact_date(text).map(i64::from),
                ),
            ];
            for ((short, general), count) in pairs.into_iter().zip(&mut counts) {
                assert!(short.is_none() || short == general, "{}", text.escape_ascii());
                *count += short.iter().len();
            }
        }
        assert!(counts.iter().all(|&count| count > 20_000), "{counts:?}");
    }
}
