//! Dates and times: the one parser of their ISO 8601 spellings, which filters and the file readers share.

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
        let mut reader = Reader(text);
        // A year of more than four digits needs a sign.
        let sign = reader.sign();
        let year = sign.unwrap_or(1) * reader.number(4, if sign.is_some() { 12 } else { 4 })?;
        let separator = reader.take(&["-", "/", "."])?;
        // 2024.1.5 is the number of a version.
        let fewest_digits = if separator == "." { 2 } else { 1 };
        let month = reader.number(fewest_digits, 2)?;
        reader.take(&[separator])?;
        let day = reader.number(fewest_digits, 2)?;
        let moment = Self::on_date(year, month, day, reader.0)?;
        Some(Self { is_extended: moment.is_extended || sign.is_some(), ..moment })
    }

    /// The moment on a date that the caller has read. `rest` is the text after it: nothing, or a time and zone.
    pub fn on_date(year: i64, month: i64, day: i64, rest: &str) -> Option<Self> {
        // The limit on the year keeps the seconds within 64 bits.
        if year.unsigned_abs() >= 290_000_000_000 || !(1..=12).contains(&month) || !(1..=31).contains(&day) {
            return None;
        }
        let days = Some(first_of_month(year, month) + day - 1)
            .filter(|&days| days < first_of_month(year, month + 1))?;
        let (seconds, fraction) = if rest.is_empty() { (0, "") } else { Reader(rest).time()? };
        let whole = Instant::tick(TimeUnit::Second).times(days * SECONDS_PER_DAY + seconds);
        let instant = Instant(whole.0 + i128::from(half_nanoseconds(fraction)));
        Some(Self { instant, has_time: !rest.is_empty(), is_extended: fraction.len() > NANOSECOND_DIGITS })
    }

    /// The nanoseconds since 1970, rounded down.
    #[cfg(feature = "internals")]
    pub fn nanoseconds(self) -> i128 {
        self.instant.floor(Instant::tick(TimeUnit::Nanosecond)).0
    }
}

/// The text that is still to be read.
struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    /// Reads to the end: the seconds from the date's midnight in UTC, and the digits of their fraction.
    fn time(&mut self) -> Option<(i64, &'a str)> {
        self.take(&["T", ", ", " at ", " "])?;
        self.0 = self.0.trim_start();
        let mut hour = self.number(1, 2).filter(|&hour| hour < 24)?;
        self.take(&[":"])?;
        let (mut seconds, mut fraction) = (self.sixtieths()? * 60, "");
        if self.take(&[":"]).is_some() {
            seconds += self.sixtieths()?;
            if self.take(&[".", ","]).is_some() {
                fraction = self.digits(1, usize::MAX)?;
            }
        }
        self.0 = self.0.trim_start();
        if let Some(half) = self.take(&["am", "pm", "a.m.", "p.m."]) {
            hour =
                (1..=12).contains(&hour).then_some(hour % 12 + if half.starts_with('p') { 12 } else { 0 })?;
            self.0 = self.0.trim_start();
        }
        seconds += hour * 3600 - self.zone()?;
        self.0.is_empty().then_some((seconds, fraction))
    }

    /// Seconds ahead of UTC.
    fn zone(&mut self) -> Option<i64> {
        self.take(&["Z", "UTC", "GMT"]);
        let Some(sign) = self.sign() else { return Some(0) };
        let digits = self.digits(1, 4)?;
        let (hours, minutes) = match digits.len() {
            4 => (&digits[..2], Reader(&digits[2..]).sixtieths()?),
            3 => return None,
            _ => (digits, if self.take(&[":"]).is_some() { self.sixtieths()? } else { 0 }),
        };
        Some(decimal(hours.bytes()))
            .filter(|&hours| hours < 24)
            .map(|hours| sign * (hours * 60 + minutes) * 60)
    }

    fn sixtieths(&mut self) -> Option<i64> {
        self.number(2, 2).filter(|&number| number < 60)
    }

    fn sign(&mut self) -> Option<i64> {
        self.take(&["+", "-"]).map(|sign| if sign == "-" { -1 } else { 1 })
    }

    fn number(&mut self, fewest_digits: usize, most_digits: usize) -> Option<i64> {
        self.digits(fewest_digits, most_digits).map(|digits| decimal(digits.bytes()))
    }

    fn digits(&mut self, fewest: usize, most: usize) -> Option<&'a str> {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take(most).take_while(u8::is_ascii_digit).count());
        (digits.len() >= fewest).then_some(digits)
    }

    /// Consumes the first of `words` that comes next, in either case.
    fn take(&mut self, words: &[&'static str]) -> Option<&'static str> {
        let comes_next =
            |word: &&&str| self.0.get(..word.len()).is_some_and(|next| next.eq_ignore_ascii_case(word));
        let word = words.iter().find(comes_next)?;
        self.0 = &self.0[word.len()..];
        Some(word)
    }
}

/// The fraction of a second with these digits, in the unit of an [`Instant`].
fn half_nanoseconds(digits: &str) -> i64 {
    let nanoseconds = decimal(digits.bytes().chain(std::iter::repeat(b'0')).take(NANOSECOND_DIGITS));
    2 * nanoseconds + i64::from(digits.bytes().skip(NANOSECOND_DIGITS).any(|digit| digit != b'0'))
}

fn decimal(digits: impl Iterator<Item = u8>) -> i64 {
    digits.fold(0, |number, digit| number * 10 + i64::from(digit - b'0'))
}

/// Days from 1970-01-01 to the start of a Gregorian month. Month 13 is the next January.
fn first_of_month(year: i64, month: i64) -> i64 {
    /// From 0000-03-01 to 1970-01-01.
    const EPOCH: i64 = 719_468;
    // In years that start in March the leap day comes last, and five months always have 153 days.
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    year * 365 + leap_days + (153 * month + 2) / 5 - EPOCH
}
