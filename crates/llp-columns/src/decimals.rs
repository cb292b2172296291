//! Numbers as exact multiples of a power of ten.

use std::ops::RangeInclusive;

use llp_select::EpochUnit;

/// The years 0 to 9999, in microseconds since 1970.
const YEARS: RangeInclusive<i128> = -62_167_219_200_000_000..=253_402_300_799_999_999;

/// The number times ten to the `scale`, cut off at its point, and whether that has lost no digit.
fn scaled(text: &[u8], scale: u8) -> Option<(i128, bool)> {
    let (is_negative, unsigned) = match text.trim_ascii() {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    };
    let mut parts = unsigned.splitn(2, |byte| b"eE".contains(byte));
    let mut digits = parts.next()?.splitn(2, |&byte| byte == b'.');
    let (whole, fraction) = (digits.next()?, digits.next().unwrap_or_default());
    let exponent: i32 = parts.next().map_or(Some(0), |it| str::from_utf8(it).ok()?.parse().ok())?;
    // The count of digits that stay.
    let mut left = whole.len() as i64 + i64::from(exponent) + i64::from(scale);
    let (mut size, mut is_exact) = (0_i128, true);
    for &byte in whole.iter().chain(fraction) {
        let digit = char::from(byte).to_digit(10)?;
        match left {
            1.. => size = size.checked_mul(10)?.checked_add(digit.into())?,
            _ => is_exact &= digit == 0,
        }
        left -= 1;
    }
    if size != 0 && left > 0 {
        size = size.checked_mul(10_i128.checked_pow(left.try_into().ok()?)?)?;
    }
    (whole.len() + fraction.len() > 0).then_some((if is_negative { -size } else { size }, is_exact))
}

pub(crate) fn decimal(text: &[u8], precision: u8, scale: u8) -> Option<i128> {
    let (value, is_exact) = scaled(text, scale)?;
    (is_exact && value.abs() < 10_i128.pow(precision.into())).then_some(value)
}

/// In nanoseconds if that is the unit, and otherwise in microseconds.
pub(crate) fn epoch(text: &[u8], unit: EpochUnit) -> Option<i64> {
    let scale = match unit {
        EpochUnit::Seconds => 6,
        EpochUnit::Millis => 3,
        EpochUnit::Micros | EpochUnit::Nanos => 0,
    };
    let (value, _) = scaled(text, scale)?;
    value.try_into().ok().filter(|_| unit == EpochUnit::Nanos || YEARS.contains(&value))
}
