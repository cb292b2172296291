//! Dates as days, and timestamps as microseconds, since the start of 1970.

use chrono::format::{Fixed, Item, Numeric, Parsed, StrftimeItems};
use chrono::{NaiveDate, NaiveDateTime, NaiveTime};

const MICROS: i64 = 1_000_000;

#[inline]
fn number<const DIGITS: usize>(digits: [u8; DIGITS]) -> Option<u32> {
    let add =
        |number: u32, byte: u8| byte.is_ascii_digit().then(|| number * 10 + u32::from(byte - b'0'));
    digits.into_iter().try_fold(0, add)
}

/// The first so many places of a fraction.
#[inline]
fn fraction<const PLACES: usize>(digits: &[u8]) -> Option<u32> {
    number::<PLACES>(std::array::from_fn(|at| *digits.get(at).unwrap_or(&b'0')))
}

/// `2024-12-31`.
#[inline]
pub(crate) fn exact_date(text: &[u8]) -> Option<i32> {
    let &[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] = text else { return None };
    let (year, month, day) = (number([y0, y1, y2, y3])?, number([m0, m1])?, number([d0, d1])?);
    Some(NaiveDate::from_ymd_opt(year as i32, month, day)?.to_epoch_days())
}

pub(crate) fn date(text: &[u8]) -> Option<i32> {
    match *text.trim_ascii() {
        [y0, y1, y2, y3, m0, m1, d0, d1] => {
            exact_date(&[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1])
        }
        ref extended => exact_date(extended),
    }
}

pub(crate) struct Time {
    pub micros: i64,
    pub has_offset: bool,
    /// It has no digits beyond the microsecond, and is no leap second.
    is_exact: bool,
}

/// In seconds east of UTC.
fn offset(text: &[u8]) -> Option<i64> {
    let (sign, hours, minutes) = match *text {
        [b'Z' | b'z'] => return Some(0),
        [sign, h0, h1] => (sign, number([h0, h1])?, 0),
        [sign, h0, h1, m0, m1] | [sign, h0, h1, b':', m0, m1] => {
            (sign, number([h0, h1])?, number([m0, m1])?)
        }
        _ => return None,
    };
    let sign = i64::from(sign == b'+') - i64::from(sign == b'-');
    (sign != 0 && hours < 24 && minutes < 60).then(|| sign * i64::from(hours * 3600 + minutes * 60))
}

/// `2024-12-31T23:59`, then perhaps seconds, their fraction and an offset.
#[inline]
fn extended_time(text: &[u8]) -> Option<Time> {
    let (day, rest) = text.split_first_chunk::<10>()?;
    let &[b'T' | b't' | b' ', h0, h1, b':', m0, m1, ref rest @ ..] = rest else { return None };
    let (second, rest) = match *rest {
        [b':', s0, s1, ref rest @ ..] => (Some(number([s0, s1])?), rest),
        _ => (None, rest),
    };
    let (fraction, rest) = match rest {
        [b'.' | b',', digits @ ..] if second.is_some() && digits.first()?.is_ascii_digit() => {
            digits.split_at(digits.iter().take_while(|byte| byte.is_ascii_digit()).count())
        }
        _ => (&[][..], rest),
    };
    let micros = self::fraction::<6>(fraction)?;
    let (hour, minute, second) = (number([h0, h1])?, number([m0, m1])?, second.unwrap_or(0));
    let east = if rest.is_empty() { 0 } else { offset(rest.trim_ascii_start())? };
    let seconds =
        i64::from(exact_date(day)?) * 86_400 + i64::from(hour * 3600 + minute * 60 + second);
    (hour < 24 && minute < 60 && second <= 60).then(|| Time {
        micros: (seconds - east) * MICROS + i64::from(micros),
        has_offset: !rest.is_empty(),
        is_exact: second < 60 && fraction.iter().skip(6).all(|&digit| digit == b'0'),
    })
}

#[inline]
pub(crate) fn exact_time(text: &[u8], has_offset: bool) -> Option<i64> {
    let time = extended_time(text)?;
    (time.is_exact && time.has_offset == has_offset).then_some(time.micros)
}

/// Also a date alone, and the basic form, `20241231T235959Z`.
pub(crate) fn time(text: &[u8]) -> Option<Time> {
    let text = text.trim_ascii();
    let midnight = |days| Time {
        micros: i64::from(days) * 86_400 * MICROS,
        has_offset: false,
        is_exact: true,
    };
    extended_time(text).or_else(|| date(text).map(midnight)).or_else(|| {
        let (&[y0, y1, y2, y3, m0, m1, d0, d1, b'T', h0, h1, n0, n1, s0, s1], rest) =
            text.split_first_chunk()?
        else {
            return None;
        };
        let start =
            [y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1, b'T', h0, h1, b':', n0, n1, b':', s0, s1];
        extended_time(&[&start, rest].concat())
    })
}

/// A format in the style of `strftime`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Format {
    items: Vec<Item<'static>>,
    /// It has a `%Y`.
    has_full_year: bool,
    /// Its values are instants, and not readings of a local clock.
    pub has_offset: bool,
}

impl Format {
    /// The error says what is wrong with it.
    pub fn new(format: &str) -> Result<Self, &'static str> {
        let items = StrftimeItems::new(format).parse_to_owned().ok().filter(|it| !it.is_empty());
        let items = items.ok_or("is no strftime format")?;
        if items.contains(&Item::Fixed(Fixed::TimezoneName)) {
            return Err("has %Z, and a zone's name gives no offset; write %z, or the name itself");
        }
        let permissive_offset = StrftimeItems::new("%#z").next();
        let has_offset = items.iter().any(|item| {
            use Fixed::*;
            matches!(
                item,
                Item::Numeric(Numeric::Timestamp, _)
                    | Item::Fixed(TimezoneOffset | TimezoneOffsetColon | RFC3339)
                    | Item::Fixed(TimezoneOffsetDoubleColon | TimezoneOffsetTripleColon)
            ) || Some(item) == permissive_offset.as_ref()
        });
        let has_full_year =
            items.iter().any(|it| matches!(it, Item::Numeric(Numeric::Year | Numeric::IsoYear, _)));
        Ok(Self { items, has_full_year, has_offset })
    }

    fn parse(&self, text: &[u8]) -> Option<Parsed> {
        let (mut fields, mut rest) = (Parsed::new(), str::from_utf8(text.trim_ascii()).ok()?);
        // To chrono, `%f` is a count of nanoseconds, and to everyone else the digits of a fraction.
        let parts = self.items.split(|it| matches!(it, Item::Numeric(Numeric::Nanosecond, _)));
        for (index, items) in parts.enumerate() {
            if index > 0 {
                let digits;
                (digits, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
                fields
                    .set_nanosecond(
                        fraction::<9>(digits.as_bytes()).filter(|_| !digits.is_empty())?.into(),
                    )
                    .ok()?;
            }
            rest = chrono::format::parse_and_remainder(&mut fields, rest, items.iter()).ok()?;
        }
        rest.is_empty().then_some(fields)
    }

    fn is_year_short(&self, fields: &Parsed, text: &[u8]) -> bool {
        let year = fields.year().or(fields.isoyear()).filter(|year| (0..1000).contains(year));
        let is_written = |year: i32| memchr::memmem::find(text, format!("{year:04}").as_bytes());
        self.has_full_year && year.is_some_and(|year| is_written(year).is_none())
    }

    /// Whether `%Y` has met fewer than four digits.
    pub fn has_short_year(&self, text: &[u8]) -> bool {
        self.parse(text).is_some_and(|fields| self.is_year_short(&fields, text))
    }

    fn fields(&self, text: &[u8]) -> Option<Parsed> {
        let mut fields = self.parse(text).filter(|fields| !self.is_year_short(fields, text))?;
        // A month starts on its first day, and an hour at its first minute.
        if fields.month().is_some() && fields.day().is_none() && fields.to_naive_date().is_err() {
            fields.set_day(1).ok()?;
        }
        if fields.hour_mod_12().is_some() && fields.minute().is_none() {
            fields.set_minute(0).ok()?;
        }
        Some(fields)
    }

    fn local_time(fields: &Parsed) -> Option<NaiveDateTime> {
        let has_no_time = fields.hour_mod_12().is_none() && fields.timestamp().is_none();
        match has_no_time {
            true => fields.to_naive_date().ok().map(|date| date.and_time(NaiveTime::MIN)),
            false => fields.to_naive_datetime_with_offset(fields.offset().unwrap_or(0)).ok(),
        }
    }

    pub fn date(&self, text: &[u8]) -> Option<i32> {
        Some(Self::local_time(&self.fields(text)?)?.date().to_epoch_days())
    }

    pub fn time(&self, text: &[u8]) -> Option<i64> {
        let fields = self.fields(text)?;
        let east = i64::from(fields.offset().unwrap_or(0));
        Some(Self::local_time(&fields)?.and_utc().timestamp_micros() - east * MICROS)
    }
}
