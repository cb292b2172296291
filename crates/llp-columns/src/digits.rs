//! Whether a float has all the digits that it was written with.
//!
//! It has if it gives those digits again when it is rounded to as many, or is printed with as few as
//! tell it from all others. So `0.10000000000000001` keeps its digits, and `9007199254740993.0` does not.

const POWERS_OF_FIVE: [u64; 28] = {
    let (mut all, mut next) = ([1; 28], 1);
    while next < all.len() {
        all[next] = 5 * all[next - 1];
        next += 1;
    }
    all
};

/// A float is within half a unit of its last bit of its text. With at most 19 digits, that is less than
/// this many units of the last digit, so the digits below it tell whether the two agree.
const WINDOW: u64 = 10_000;

fn is_significant(byte: &u8) -> bool {
    *byte > b'0'
}

/// `text` has no sign, and `value` is its nearest float, which is finite and above zero.
#[inline]
pub(crate) fn keeps_digits(text: &[u8], value: f64) -> bool {
    text.len() <= 1 + f64::DIGITS as usize && value.is_normal() && value < 1e15
        || agrees_by_integers(text, value)
        || agrees_in_print(text, value)
}

/// A quick way for most numbers. If it says no, they may agree all the same.
#[inline]
fn agrees_by_integers(text: &[u8], value: f64) -> bool {
    let is_digit = |word: u64| word & 0x1010_1010_1010_1010;
    let (Some(&first), Some(&last)) = (text.first_chunk(), text.last_chunk()) else { return false };
    // Of the bytes that a number has, only digits have this bit.
    let others = |bytes: [u8; 8]| is_digit(u64::from_le_bytes(bytes)) ^ is_digit(u64::MAX);
    let point = others(first).trailing_zeros() as usize / 8;
    let (mantissa, exponent) = match *text {
        // An exponent of eight digits would start with zeros.
        _ if others(last) == 0 && !last.starts_with(b"00000") => (text, 0),
        [ref mantissa @ .., b'e' | b'E', sign @ (b'+' | b'-'), tens, ones] => (
            mantissa,
            (i64::from(b',') - i64::from(sign)) * i64::from(10 * (tens & 15) + (ones & 15)),
        ),
        _ => return false,
    };
    let end = mantissa.iter().rposition(is_significant).map_or(0, |last| last + 1);
    let digits = mantissa[..end].last_chunk::<4>();
    let Some(&digits) = digits.filter(|_| text.get(point) == Some(&b'.') && end > point + 4) else {
        return false;
    };
    // value · 10^places = significand · 5^places / 2^shift
    let places = (end - point - 1) as i64 - exponent;
    let (bits, implied) = (value.to_bits(), 1 << 52);
    let shift = 1075 - (bits >> 52) as i64 - places;
    let (Some(&power), 1..120) = (POWERS_OF_FIVE.get(places as usize), shift) else { return false };
    let halves = (u128::from(bits % implied + implied) * u128::from(power)) >> (shift - 1);
    let written = digits.iter().fold(0, |number, digit| 10 * number + u64::from(digit & 15));
    u64::try_from((halves + 1) >> 1).is_ok_and(|rounded| rounded % WINDOW == written)
}

#[cold]
fn agrees_in_print(text: &[u8], value: f64) -> bool {
    let significant = |text: &[u8]| {
        let mantissa = text.split(|byte| b"eE".contains(byte)).next().unwrap_or_default();
        let (first, last) =
            (mantissa.iter().position(is_significant), mantissa.iter().rposition(is_significant));
        let digits = &mantissa[first.unwrap_or(0)..last.map_or(0, |last| last + 1)];
        Vec::from_iter(digits.iter().copied().filter(u8::is_ascii_digit))
    };
    let digits = significant(text);
    let agrees = |printed: String| significant(printed.as_bytes()) == digits;
    // No float has more digits than 767.
    digits.len() <= f64::DIGITS as usize && value.is_normal()
        || agrees(format!("{value:e}"))
        || digits.len() <= 767 && agrees(format!("{value:.*e}", digits.len() - 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_printed_float_keeps_its_digits_and_its_neighbour_does_not() {
        let (mut rng, mut quick) = (fastrand::Rng::with_seed(0), 0);
        let keeps = |text: &str| keeps_digits(text.as_bytes(), text.parse().unwrap());
        for _ in 0..20_000 {
            let value = (0.1 + rng.f64()) * 10_f64.powi(rng.i32(-12..20));
            let long = format!("{value:.*e}", rng.usize(17..25));
            for text in [
                format!("{value}"),
                format!("{value:e}"),
                format!("{value:.16e}"),
                format!("{value:.12}0"),
                long.clone(),
            ] {
                assert!(text.parse() == Ok(0.0) || keeps(&text), "{text}");
                quick += usize::from(agrees_by_integers(text.as_bytes(), text.parse().unwrap()));
            }
            // Another last digit is another number, but far too near to be another float.
            let (mut other, last) = (long.clone().into_bytes(), long.find('e').unwrap() - 1);
            let is_tie = format!("{value:.60e}")[last + 1..].starts_with("5000000");
            if (b'1'..b'9').contains(&other[last]) && !is_tie {
                other[last] += 1;
                let other = String::from_utf8(other).unwrap();
                assert!(other.parse() != Ok(value) || !keeps(&other), "{other}");
            }
        }
        assert!(quick > 10_000, "{quick}");
    }
}
