//! Date and time literals.

use super::fault::quoted;
use crate::TimeUnit;

const NANOS_PER_SECOND: i64 = 1_000_000_000;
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
        Reader(text.trim().as_bytes()).instant().ok_or_else(|| {
            format!(
                "{} is no date or time; write it like '2024-03-01' or '2024-03-01T14:30:00+02:00'",
                quoted(text)
            )
        })
    }
}

/// The bytes that are still to be read.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn instant(&mut self) -> Option<Instant> {
        let mut seconds = self.date()? * SECONDS_PER_DAY;
        let mut fraction = 0;
        if self.take(b"Tt ").is_some() {
            seconds += self.number(1, 2).filter(|&hour| hour < 24)? * 3600;
            self.take(b":")?;
            seconds += self.sixtieths()? * 60;
            if self.take(b":").is_some() {
                seconds += self.sixtieths()?;
                if self.take(b".,").is_some() {
                    fraction = self.half_nanoseconds()?;
                }
            }
            seconds -= self.zone()?;
        }
        let whole = Instant::tick(TimeUnit::Second).times(seconds);
        self.0.is_empty().then_some(Instant(whole.0 + i128::from(fraction)))
    }

    /// Days since 1970. A year of more than four digits needs a sign.
    fn date(&mut self) -> Option<i64> {
        let year = match self.sign() {
            Some(sign) => sign * self.number(4, 12)?,
            None => self.number(4, 4)?,
        };
        let separator = self.take(b"-/")?;
        let month = self.number(1, 2).filter(|month| (1..=12).contains(month))?;
        self.take(&[separator])?;
        let day = first_of_month(year, month) + self.number(1, 2).filter(|&day| day > 0)? - 1;
        // The limit on the year keeps the seconds within 64 bits.
        (year.abs() < 290_000_000_000 && day < first_of_month(year, month + 1)).then_some(day)
    }

    fn half_nanoseconds(&mut self) -> Option<i64> {
        let digits = self.digits(1, usize::MAX)?;
        let nanos = decimal(digits.iter().chain(&[b'0'; 9]).take(9));
        Some(2 * nanos + i64::from(digits.iter().skip(9).any(|&digit| digit != b'0')))
    }

    /// Seconds ahead of UTC.
    fn zone(&mut self) -> Option<i64> {
        self.0 = self.0.trim_ascii_start();
        let Some(sign) = self.sign() else {
            let name = std::mem::take(&mut self.0);
            return ["", "Z", "UTC"].iter().any(|utc| name.eq_ignore_ascii_case(utc.as_bytes())).then_some(0);
        };
        let hours = self.number(2, 2).filter(|&hours| hours < 24)?;
        let minutes = if self.take(b":").is_none() && self.0.is_empty() { 0 } else { self.sixtieths()? };
        Some(sign * (hours * 60 + minutes) * 60)
    }

    fn sixtieths(&mut self) -> Option<i64> {
        self.number(2, 2).filter(|&number| number < 60)
    }

    fn sign(&mut self) -> Option<i64> {
        self.take(b"+-").map(|sign| if sign == b'-' { -1 } else { 1 })
    }

    fn number(&mut self, fewest_digits: usize, most_digits: usize) -> Option<i64> {
        self.digits(fewest_digits, most_digits).map(decimal)
    }

    fn digits(&mut self, fewest: usize, most: usize) -> Option<&'a [u8]> {
        let count = self.0.iter().take(most).take_while(|byte| byte.is_ascii_digit()).count();
        self.0.split_off(..count).filter(|_| count >= fewest)
    }

    fn take(&mut self, one_of: &[u8]) -> Option<u8> {
        self.0.first().filter(|byte| one_of.contains(byte))?;
        self.0.split_off_first().copied()
    }
}

fn decimal<'a>(digits: impl IntoIterator<Item = &'a u8>) -> i64 {
    digits.into_iter().fold(0, |number, digit| number * 10 + i64::from(digit - b'0'))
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
