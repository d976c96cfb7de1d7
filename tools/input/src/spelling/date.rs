//! Dates and times in their usual spellings. The library reads those that start with the year, and every time of
//! day, so that filters accept them too. This module adds the dates that start with a day or a month.

use chrono::{Datelike, NaiveDate, Weekday};
use khi::internals::Moment;

use crate::DateOrder;

/// From "1/2/24" to "Wednesday, September 30th, 2024 10:30:00.123456789 PM +02:00".
const LENGTHS: std::ops::Range<usize> = 6..80;
/// A year of two digits from this one up is in the 1900s, as in POSIX.
const FIRST_SHORT_YEAR: i32 = 69;
const DAY_FIRST: [&str; 3] = ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y"];
const MONTH_FIRST: [&str; 3] = ["%m/%d/%Y", "%m.%d.%Y", "%m-%d-%Y"];
const YEAR_FIRST: [&str; 3] = ["%Y/%m/%d", "%Y.%m.%d", "%Y-%m-%d"];
/// `%B` is a month's name, or its first three letters.
const WORDED: [&str; 7] =
    ["%d %B %Y", "%B %d, %Y", "%B %d %Y", "%d-%B-%Y", "%d. %B %Y", "%d %B, %Y", "%Y-%B-%d"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Date {
    pub moment: Moment,
    /// The year has two digits, so the text does not tell its century.
    pub has_short_year: bool,
}

/// `2024-03-01`, with any time after it: the one spelling that makes a date of a string.
pub(crate) fn parse_iso(text: &str) -> Option<Date> {
    let is_iso = matches!(text.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, b'0'..=b'9', ..]);
    is_iso.then(|| parse_year_first(text))?
}

/// `20240301`, which is a date only where the user says so.
pub(crate) fn parse_compact(text: &str) -> Option<Date> {
    parse_iso(&format!("{}-{}-{}", text.get(..4)?, text.get(4..6)?, text.get(6..)?))
        .filter(|_| text.len() == 8)
}

/// What the text means with the day first, and with the month first. The user's `order` stands for both.
pub(crate) fn parse(text: &str, order: Option<DateOrder>) -> [Option<Date>; 2] {
    if !LENGTHS.contains(&text.len()) || !text.contains(|c: char| c.is_ascii_digit()) {
        return [None; 2];
    }
    let text = match text.split_once(' ') {
        Some((first, rest)) if first.trim_end_matches(',').parse::<Weekday>().is_ok() => rest,
        _ => text,
    };
    if let Some(date) = parse_year_first(text).or_else(|| parse_worded(text)) {
        return [Some(date); 2];
    }
    match order {
        Some(DateOrder::DayFirst) => [parse_as(text, &DAY_FIRST); 2],
        Some(DateOrder::MonthFirst) => [parse_as(text, &MONTH_FIRST); 2],
        Some(DateOrder::YearFirst) => [parse_as(text, &YEAR_FIRST); 2],
        None => [DAY_FIRST, MONTH_FIRST].map(|formats| parse_as(text, &formats)),
    }
}

/// Whether the date is written like `03.04.2024`, which no country reads month first.
pub(crate) fn is_dotted(text: &str) -> bool {
    text.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('.')
}

fn parse_year_first(text: &str) -> Option<Date> {
    // Only filters take the extended forms. In a file they are text, since no column holds them all.
    let moment = Moment::parse(text).filter(|moment| !moment.is_extended)?;
    Some(Date { moment, has_short_year: false })
}

fn parse_worded(text: &str) -> Option<Date> {
    text.bytes().take(6).find(u8::is_ascii_alphabetic)?;
    let follows_digit = |&(at, _): &(usize, &str)| text[..at].ends_with(|c: char| c.is_ascii_digit());
    match ["st", "nd", "rd", "th"].iter().find_map(|ending| text.match_indices(ending).find(follows_digit)) {
        Some((at, ending)) => parse_as(&[&text[..at], &text[at + ending.len()..]].concat(), &WORDED),
        None => parse_as(text, &WORDED),
    }
}

fn parse_as(text: &str, formats: &[&str]) -> Option<Date> {
    let (date, time) = formats.iter().find_map(|format| NaiveDate::parse_and_remainder(text, format).ok())?;
    let year = match date.year() {
        year @ 0..FIRST_SHORT_YEAR => 2000 + year,
        year @ FIRST_SHORT_YEAR..100 => 1900 + year,
        year @ 1000..10_000 => year,
        _ => return None,
    };
    let moment = Moment::on_date(date.with_year(year)?, time).filter(|moment| !moment.is_extended)?;
    Some(Date { moment, has_short_year: year != date.year() })
}
