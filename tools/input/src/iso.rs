//! Dates and timestamps as ISO 8601 text.

use chrono::{Datelike, Days, NaiveDate};
use khi::TimeUnit;

pub(crate) const SECONDS_PER_DAY: i64 = 86_400;
/// The calendar repeats every 400 years, which brings any day into the range that chrono covers.
const DAYS_PER_400_YEARS: i64 = 146_097;

/// Spells days since 1970-01-01 like `2024-03-01`.
pub fn format_date(days: i32) -> String {
    date(days.into())
}

/// Spells an instant like `2024-03-01T00:30:00Z`. A fraction has all the digits of its unit.
pub fn format_timestamp(ticks: i64, unit: TimeUnit) -> String {
    let (seconds, fraction) = (ticks.div_euclid(unit.per_second()), ticks.rem_euclid(unit.per_second()));
    let (day, time) = (date(seconds.div_euclid(SECONDS_PER_DAY)), seconds.rem_euclid(SECONDS_PER_DAY));
    let digits = unit.per_second().ilog10() as usize;
    let fraction = if fraction == 0 { String::new() } else { format!(".{fraction:0digits$}") };
    format!("{day}T{:02}:{:02}:{:02}{fraction}Z", time / 3600, time / 60 % 60, time % 60)
}

fn date(days: i64) -> String {
    let day = NaiveDate::default() + Days::new(days.rem_euclid(DAYS_PER_400_YEARS) as u64);
    let year = i64::from(day.year()) + 400 * days.div_euclid(DAYS_PER_400_YEARS);
    let year = if (0..=9999).contains(&year) { format!("{year:04}") } else { format!("{year:+05}") };
    format!("{year}-{:02}-{:02}", day.month(), day.day())
}
