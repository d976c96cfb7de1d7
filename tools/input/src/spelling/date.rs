//! Dates and times in their usual spellings. The library's parser reads ISO dates and every time of day, so
//! that filters accept them too. This module adds the dates that start with a day or a month.

use khi::internals::Moment as IsoMoment;

use crate::DateOrder;

/// Longer than "Wednesday, September 30th, 2024 10:30:00.123456789 PM +02:00".
const MAX_BYTES: usize = 80;
/// A year of two digits from this one up is in the 1900s, as in POSIX.
const FIRST_SHORT_YEAR: u32 = 69;
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Moment {
    /// Since 1970-01-01T00:00:00Z.
    pub nanoseconds: i128,
    pub has_time: bool,
    pub has_short_year: bool,
    /// Written like 03.04.2024, which no country reads month first.
    pub is_dotted: bool,
}

/// `order` decides only what the spelling leaves open. A time without a zone is UTC.
pub(crate) fn parse(text: &str, order: DateOrder) -> Option<Moment> {
    if text.len() > MAX_BYTES {
        return None;
    }
    let mut scan = Scan(text);
    if scan.attempt(|scan| scan.name(&WEEKDAYS)).is_some() {
        scan.gap();
    }
    let is_dotted = scan.0.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('.');
    let (read, has_short_year) = match IsoMoment::parse(scan.0) {
        Some(read) => (read, false),
        None => {
            let (year, month, day) =
                scan.attempt(|scan| scan.numeric_date(order)).or_else(|| scan.worded_date())?;
            let full_year = match (year.len(), year.parse::<u32>().ok()?) {
                (4, year) => year,
                (2, year) => year + if year >= FIRST_SHORT_YEAR { 1900 } else { 2000 },
                _ => return None,
            };
            (IsoMoment::on_date(full_year.into(), month.into(), day.into(), scan.0)?, year.len() == 2)
        }
    };
    // Only filters take the extended forms. In a file they are text, since no column holds them all.
    let moment =
        Moment { nanoseconds: read.nanoseconds(), has_time: read.has_time, has_short_year, is_dotted };
    (!read.is_extended).then_some(moment)
}

/// `20240301`, which is taken as a date only in a column that must hold dates.
pub(crate) fn parse_compact(text: &str) -> Option<Moment> {
    let dashed = format!("{}-{}-{}", text.get(..4)?, text.get(4..6)?, text.get(6..8)?);
    parse(&dashed, DateOrder::YearFirst).filter(|_| text.len() == 8)
}

/// The text that is left to read.
#[derive(Clone, Copy)]
struct Scan<'a>(&'a str);

impl<'a> Scan<'a> {
    /// Consumes nothing unless `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    fn run(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let (run, rest) = self.0.split_at(self.0.find(|c| !belongs(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        run
    }

    fn digits(&mut self) -> &'a str {
        self.run(|c| c.is_ascii_digit())
    }

    /// Consumes the first of `words` that comes next, in any case.
    fn any(&mut self, words: &[&'static str]) -> Option<&'static str> {
        let word = words
            .iter()
            .find(|word| self.0.get(..word.len()).is_some_and(|next| next.eq_ignore_ascii_case(word)))?;
        self.0 = &self.0[word.len()..];
        Some(word)
    }

    fn gap(&mut self) {
        self.run(|c| c.is_whitespace() || matches!(c, ',' | '.' | '-' | '/'));
    }

    /// The number, from 1, of the name that the next word spells out or shortens.
    fn name(&mut self, names: &[&str]) -> Option<u32> {
        let word = self.run(|c| c.is_ascii_alphabetic());
        let shortens =
            |name: &&str| name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        (word.len() >= 3).then(|| names.iter().position(shortens))?.map(|at| at as u32 + 1)
    }

    /// "31/01/2024" or "24-01-31": three numbers, of which the first is no full year.
    fn numeric_date(&mut self, order: DateOrder) -> Option<(&'a str, u32, u32)> {
        let first = self.digits();
        let separator = self.any(&["-", "/", "."])?;
        let second = self.digits();
        self.any(&[separator])?;
        let third = self.digits();
        let (year, month, day) = match order {
            _ if first.len() == 4 => return None,
            DateOrder::YearFirst => (first, second, third),
            DateOrder::DayFirst => (third, second, first),
            DateOrder::MonthFirst => (third, first, second),
        };
        // 1.2.10 is a version, and 1-2-10 is a code.
        let is_padded = month.len() == 2 && day.len() == 2;
        let is_date = is_padded || separator == "/" || third.len() == 4;
        is_date.then_some((year, small(month)?, small(day)?))
    }

    /// "15 Mar 2024", "15-Mar-24", "March 15th, 2024" or "2024-Mar-15".
    fn worded_date(&mut self) -> Option<(&'a str, u32, u32)> {
        let number = |scan: &mut Self| {
            let digits = scan.digits();
            scan.any(&["st", "nd", "rd", "th"]);
            scan.gap();
            digits
        };
        let before = if self.0.starts_with(|c: char| c.is_ascii_digit()) { number(self) } else { "" };
        let month = self.name(&MONTHS)?;
        self.gap();
        let first = if before.is_empty() { number(self) } else { before };
        let last = self.digits();
        let (year, day) = if first.len() == 4 { (first, last) } else { (last, first) };
        Some((year, month, small(day)?))
    }
}

/// A number of one or two digits.
fn small(digits: &str) -> Option<u32> {
    digits.parse().ok().filter(|_| digits.len() <= 2)
}
