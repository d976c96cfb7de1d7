//! Dates and times: the one parser of their ISO 8601 spellings, which filters and the file readers share.

use chrono::{NaiveDate, NaiveTime, Timelike};

use super::fault::quoted;
use crate::TimeUnit;

const NANOS_PER_SECOND: i64 = 1_000_000_000;
const NANOSECOND_DIGITS: usize = 9;
const SECONDS_PER_DAY: i64 = 86_400;

/// A point in time, exact enough to be compared with a column of any unit.
///
/// It counts half nanoseconds since 1970: an odd count stands for anything between two nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Instant(i128);

impl Instant {
    pub const DAY: Self = Self(2 * NANOS_PER_SECOND as i128 * SECONDS_PER_DAY as i128);

    /// One `unit` after the start of 1970.
    pub fn tick(unit: TimeUnit) -> Self {
        Self((2 * NANOS_PER_SECOND / unit.per_second()).into())
    }

    pub fn times(self, count: i64) -> Self {
        Self(self.0 * i128::from(count))
    }

    /// The number of whole `step`s since 1970, rounded down, and whether nothing is left over.
    pub fn floor(self, step: Self) -> (i128, bool) {
        (self.0.div_euclid(step.0), self.0 % step.0 == 0)
    }

    /// Reads an ISO 8601 date, with an optional time and zone.
    pub fn parse(text: &str) -> Result<Self, String> {
        Moment::parse(text.trim()).map(|moment| moment.instant).ok_or_else(|| {
            format!(
                "{} is no date or time; write it like '2024-03-01' or '2024-03-01T14:30:00+02:00'",
                quoted(text)
            )
        })
    }
}

/// A date or a time that was read from text. A time without a zone is UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    instant: Instant,
    /// Whether a time of day follows the date.
    pub has_time: bool,
    /// Whether the year has a sign, or the fraction of a second has more than nine digits.
    pub is_extended: bool,
}

impl Moment {
    /// Reads a date that starts with its year, like `2024-03-01` or `2024/3/1`, and then any time and zone.
    pub fn parse(text: &str) -> Option<Self> {
        // A year of more than four digits needs a sign.
        let is_signed = text.starts_with(['+', '-']);
        let (year, rest) = split_digits(&text[usize::from(is_signed)..]);
        let format = match rest.as_bytes() {
            _ if year.len() < 4 => return None,
            [b'-', ..] => "%Y-%m-%d",
            [b'/', ..] => "%Y/%m/%d",
            // 2024.1.5 is the number of a version.
            [b'.', _, _, b'.', _, b'0'..=b'9', ..] => "%Y.%m.%d",
            _ => return None,
        };
        let (date, time) = NaiveDate::parse_and_remainder(text, format).ok()?;
        Self::on_date(date, time)
            .map(|moment| Self { is_extended: moment.is_extended || is_signed, ..moment })
    }

    /// The moment on a date that the caller has read. `rest` is the text after it: nothing, or a time and zone.
    pub fn on_date(date: NaiveDate, rest: &str) -> Option<Self> {
        let (seconds, fraction) = if rest.is_empty() { (0, "") } else { time_of_day(rest)? };
        let whole =
            Instant::tick(TimeUnit::Second).times((date - NaiveDate::default()).num_seconds() + seconds);
        let instant = Instant(whole.0 + i128::from(half_nanoseconds(fraction)));
        Some(Self { instant, has_time: !rest.is_empty(), is_extended: fraction.len() > NANOSECOND_DIGITS })
    }

    /// The nanoseconds since 1970, rounded down.
    #[cfg(feature = "internals")]
    pub fn nanoseconds(self) -> i128 {
        self.instant.floor(Instant::tick(TimeUnit::Nanosecond)).0
    }
}

/// The seconds from a date's midnight in UTC, and the digits of their fraction. chrono reads the clock, but neither a
/// fraction after a comma or of over nine digits, nor "p.m.", nor a zone like `GMT+1`.
fn time_of_day(text: &str) -> Option<(i64, &str)> {
    let text = after_any(text, &["T", ", ", " at ", " "])?.trim_start();
    let has_seconds = text.bytes().take("10:00:".len()).filter(|&byte| byte == b':').count() > 1;
    let (clock, rest) = NaiveTime::parse_and_remainder(text, if has_seconds { "%T" } else { "%R" }).ok()?;
    let after_mark = rest
        .strip_prefix(['.', ','])
        .map(split_digits)
        .filter(|(digits, _)| has_seconds && !digits.is_empty());
    let (fraction, rest) =
        after_mark.map_or(("", rest.trim_start()), |(digits, rest)| (digits, rest.trim_start()));
    let (hour, zone) =
        match (after_any(rest, &["am", "a.m."]), after_any(rest, &["pm", "p.m."]), clock.hour()) {
            (None, None, hour) => (hour, rest),
            (Some(zone), _, hour @ 1..=12) => (hour % 12, zone),
            (_, Some(zone), hour @ 1..=12) => (hour % 12 + 12, zone),
            _ => return None,
        };
    // chrono keeps a leap second in the fraction.
    let seconds = clock.with_hour(hour).filter(|clock| clock.nanosecond() == 0)?.num_seconds_from_midnight();
    Some((i64::from(seconds) - seconds_ahead(zone.trim_start())?, fraction))
}

/// How far a zone is ahead of UTC.
fn seconds_ahead(zone: &str) -> Option<i64> {
    let offset = after_any(zone, &["Z", "UTC", "GMT"]).unwrap_or(zone);
    let Some(unsigned) = offset.strip_prefix(['+', '-']) else { return offset.is_empty().then_some(0) };
    let (hours, minutes) = match split_digits(unsigned) {
        (digits, "") if digits.len() == 4 => digits.split_at(2),
        (hours, "") if hours.len() < 3 => (hours, "00"),
        (hours, rest) => (hours, rest.strip_prefix(':').filter(|minutes| minutes.len() == 2)?),
    };
    let ahead =
        NaiveTime::from_hms_opt(hours.parse().ok()?, minutes.parse().ok()?, 0)?.num_seconds_from_midnight();
    Some(i64::from(ahead) * if offset.starts_with('-') { -1 } else { 1 })
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// The text after the first of `words` that it starts with, in either case.
fn after_any<'a>(text: &'a str, words: &[&str]) -> Option<&'a str> {
    let after =
        |word: &&str| text.split_at_checked(word.len()).filter(|(start, _)| start.eq_ignore_ascii_case(word));
    words.iter().find_map(after).map(|(_, rest)| rest)
}

/// The fraction of a second with these digits, in the unit of an [`Instant`].
fn half_nanoseconds(digits: &str) -> i64 {
    let padded = digits.bytes().chain(std::iter::repeat(b'0')).take(NANOSECOND_DIGITS);
    let nanoseconds = padded.fold(0, |number, digit| number * 10 + i64::from(digit - b'0'));
    2 * nanoseconds + i64::from(digits.bytes().skip(NANOSECOND_DIGITS).any(|digit| digit != b'0'))
}
