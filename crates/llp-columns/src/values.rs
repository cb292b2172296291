//! Text as numbers and truth values, and the evidence that types are inferred from.
//!
//! Each type reads text in two ways. An inferred type takes only what loses nothing as a value, so
//! `007` is no integer. A type that a user has named takes every usual spelling.

use llp_select::{DecimalMarks, Notation};

use crate::digits::keeps_digits;
use crate::{dates, short};

/// Integers up to this size are floats too.
const EXACT_FLOATS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

#[inline(always)]
pub(crate) fn exact_int(text: &[u8]) -> Option<i64> {
    short::long_int(text).or_else(|| any_exact_int(text))
}

fn any_exact_int(text: &[u8]) -> Option<i64> {
    let (is_negative, digits) = text.strip_prefix(b"-").map_or((false, text), |rest| (true, rest));
    match digits {
        [b'0'] if !is_negative => Some(0),
        [] | [b'0', ..] => None,
        _ if digits.len() > 19 => None,
        _ => {
            let mut size = 0;
            for digit in digits.iter().map(|byte| byte.wrapping_sub(b'0')) {
                size = (digit < 10).then(|| size * 10 + u64::from(digit))?;
            }
            if is_negative { 0_i64.checked_sub_unsigned(size) } else { size.try_into().ok() }
        }
    }
}

#[inline]
pub(crate) fn int(text: &[u8]) -> Option<i64> {
    exact_int(text).or_else(|| str::from_utf8(text.trim_ascii()).ok()?.parse().ok())
}

/// As programs print the floats that are no numbers.
fn is_special(unsigned: &[u8]) -> bool {
    matches!(unsigned, b"NaN" | b"nan" | b"inf" | b"Inf" | b"Infinity")
}

#[inline]
pub(crate) fn exact_float(text: &[u8]) -> Option<f64> {
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    let is_plain = matches!(unsigned, [b'0'..=b'9' | b'.', ..])
        && !matches!(unsigned, [b'0', b'0'..=b'9', ..] | [.., b'.']);
    let value: f64 = fast_float2::parse(text).ok()?;
    if !is_plain {
        return is_special(unsigned).then_some(value);
    }
    let is_lossy = if value == 0.0 {
        unsigned.iter().take_while(|byte| !b"eE".contains(byte)).any(|byte| *byte > b'0')
    } else {
        value.abs() >= EXACT_FLOATS
            && (value.is_infinite() || unsigned.iter().all(u8::is_ascii_digit))
            || !keeps_digits(unsigned, value.abs())
    };
    (!is_lossy).then_some(value)
}

/// `inf` and `NaN` are floats, and a number too large for one is not.
#[inline]
pub(crate) fn float(text: &[u8]) -> Option<f64> {
    let value: f64 = fast_float2::parse(text.trim_ascii()).ok()?;
    (value.is_finite() || !text.iter().any(u8::is_ascii_digit)).then_some(value)
}

/// What `read` makes of a number that has a comma in place of its point.
pub(crate) fn with_comma<T>(text: &[u8], read: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
    let swap = |&byte: &u8| if matches!(byte, b',' | b'.') { byte ^ b',' ^ b'.' } else { byte };
    let mut short = [0; 32];
    match short.get_mut(..text.len()) {
        Some(short) => {
            short.iter_mut().zip(text).for_each(|(to, from)| *to = swap(from));
            read(short)
        }
        None => read(&Vec::from_iter(text.iter().map(swap))),
    }
}

/// Whether its point could part thousands, as in `1.234`.
pub(crate) fn may_be_grouped(text: &[u8]) -> bool {
    let text = text.trim_ascii();
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    matches!(unsigned, [b'1'..=b'9', .., b'.', _, _, _] if unsigned.len() <= 7)
        && unsigned.iter().filter(|byte| !byte.is_ascii_digit()).count() == 1
}

#[inline]
pub(crate) fn exact_bool(text: &[u8]) -> Option<bool> {
    match text {
        b"true" | b"True" | b"TRUE" => Some(true),
        b"false" | b"False" | b"FALSE" => Some(false),
        _ => None,
    }
}

pub(crate) fn bool(text: &[u8]) -> Option<bool> {
    exact_bool(text.trim_ascii())
}

/// The types that can be inferred, narrowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Inferred {
    Bool,
    Int,
    /// These two differ only for an input that may have either decimal mark.
    Float,
    CommaFloat,
    Date,
    LocalTime,
    UtcTime,
}

impl Inferred {
    const ALL: [Self; 7] = [
        Self::Bool,
        Self::Int,
        Self::Float,
        Self::CommaFloat,
        Self::Date,
        Self::LocalTime,
        Self::UtcTime,
    ];

    pub fn other_time(self) -> Option<Self> {
        match self {
            Self::LocalTime => Some(Self::UtcTime),
            Self::UtcTime => Some(Self::LocalTime),
            _ => None,
        }
    }

    /// The one that reads a float as an input with these marks writes it.
    pub fn with_marks(self, marks: DecimalMarks) -> Self {
        match (self, marks) {
            (Self::Float, DecimalMarks::Comma) => Self::CommaFloat,
            (Self::CommaFloat, DecimalMarks::Point) => Self::Float,
            _ => self,
        }
    }

    pub fn fits(self, text: &[u8]) -> bool {
        match self {
            Self::Bool => exact_bool(text).is_some(),
            Self::Int => exact_int(text).is_some(),
            Self::Float => exact_float(text).is_some(),
            Self::CommaFloat => with_comma(text, exact_float).is_some(),
            Self::Date => dates::exact_date(text).is_some(),
            Self::LocalTime => dates::exact_time(text, false).is_some(),
            Self::UtcTime => dates::exact_time(text, true).is_some(),
        }
    }
}

/// The set of types that every value so far fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Evidence(u8);

impl Evidence {
    /// There has been no value. Any value rules some type out.
    pub const BLANK: Self = Self((1 << Inferred::ALL.len()) - 1);
    pub const TEXT: Self = Self(0);

    fn types(self) -> impl Iterator<Item = Inferred> {
        Inferred::ALL.into_iter().filter(move |&it| self.0 >> it as u8 & 1 != 0)
    }

    #[must_use]
    pub fn with(self, text: &[u8], Notation { is_padded, marks }: Notation) -> Self {
        let text = if is_padded { text.trim_ascii() } else { text };
        // Two neighbours may be one type here, which is tried only once.
        let mut last = None;
        let fits = |it: &Inferred| {
            let own = it.with_marks(marks);
            last = last.filter(|&(known, _)| known == own).or_else(|| Some((own, own.fits(text))));
            last.is_some_and(|(_, fits)| fits)
        };
        Self(self.types().filter(fits).fold(0, |set, it| set | 1 << it as u8))
    }

    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// `None` is text.
    pub fn narrowest(self) -> Option<Inferred> {
        self.types().next().filter(|_| self != Self::BLANK)
    }
}

/// What a text looks like, whether or not a column could take it with no loss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    Bool,
    Int,
    /// With a point that could not part thousands, an exponent, or no digits.
    Float,
    /// Such as `1.234`.
    FloatOrThousands,
    CommaFloat,
    Time,
    /// Digits and marks with no letters, such as `$12` or `03/04/2024`.
    Figure,
    Words,
}

/// `text` has no padding.
pub fn spelling(text: &[u8]) -> Spelling {
    let (unsigned, has_digits) =
        (text.strip_prefix(b"-").unwrap_or(text), text.iter().any(u8::is_ascii_digit));
    match () {
        () if exact_bool(text).is_some() => Spelling::Bool,
        () if is_special(unsigned) => Spelling::Float,
        () if !has_digits => Spelling::Words,
        () if unsigned.iter().all(u8::is_ascii_digit) => Spelling::Int,
        () if may_be_grouped(text) => Spelling::FloatOrThousands,
        () if float(text).is_some() && !text.ends_with(b".") => Spelling::Float,
        () if text.contains(&b',') && with_comma(text, float).is_some() => Spelling::CommaFloat,
        () if dates::time(text).is_some() => Spelling::Time,
        () if String::from_utf8_lossy(text).chars().any(char::is_alphabetic) => Spelling::Words,
        () => Spelling::Figure,
    }
}

#[cfg(test)]
mod tests {
    use super::Inferred::*;
    use super::*;

    #[test]
    fn inference_loses_nothing() {
        for (values, expected) in [
            ("0|-7|9223372036854775807|-9223372036854775808", Some(Int)),
            ("1|2.5|-0|1e3|.5|0.0|NaN|-inf", Some(Float)),
            (
                "-65.613616999999977|1.000000000000000056e-01|5e-324|1e22|0.10000000000000000000",
                Some(Float),
            ),
            ("true|FALSE", Some(Bool)),
            ("2024-02-29", Some(Date)),
            ("2024-02-29T01:02:03|2024-02-29 01:02:03.250000000", Some(LocalTime)),
            ("2024-02-29T01:02:03Z|2024-02-29T01:02+0530", Some(UtcTime)),
        ] {
            let seen = values
                .split('|')
                .fold(Evidence::BLANK, |seen, it| seen.with(it.as_bytes(), Notation::default()));
            assert_eq!(seen.narrowest(), expected, "{values}");
        }
        let text = "007,+1,1.,00.5, 1,,-,9223372036854775808,9007199254740993|0.5,1e999,1e-999,Nan,\
            12345678901234567.89,9007199254740993.0,3.14159265358979323846,1.2345e-323,\
            1|true,03/04/2024,2023-02-29,2024-02-29|2024-02-29T01:02:03,2024-02-29T24:00:00,\
            2024-02-29T01:02:03|2024-02-29T01:02:03Z,2024-02-29T01:02:03.0000001";
        for values in text.split(',') {
            let seen = values
                .split('|')
                .fold(Evidence::BLANK, |seen, it| seen.with(it.as_bytes(), Notation::default()));
            assert_eq!(seen, Evidence::TEXT, "{values}");
        }
    }
}
