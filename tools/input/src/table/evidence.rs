//! What every cell of a CSV or JSON column says about the column's type, gathered in constant space.

use khi::ColumnType;

use crate::cells::{Cell, Shape};
use crate::error::{quote, refuse};
use crate::spelling::number::Number;
use crate::spelling::{date, is_null_word, json, vector};
use crate::{DecimalMark, Dialect, Options};

pub(crate) const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];
/// Dates are slow to parse, so they are no longer looked for once the other values lead by this many.
const HOPELESS_LEAD: u64 = 16;

/// The first cell of some kind, for a message: `line 7 holds "abc"`.
type Example = Option<String>;

/// How the cells fare when they are read in one way.
#[derive(Clone, Default)]
pub(crate) struct Trial {
    pub fits: u64,
    pub misfit: Example,
}

#[derive(Clone, Default)]
pub(crate) struct Evidence {
    /// The cells that are neither empty nor a word for null.
    pub values: u64,
    /// Some cell is from CSV, and so may be text whatever it looks like.
    pub any_written: bool,
    pub strings: u64,
    pub booleans: u64,
    pub null_word: Option<String>,

    /// With each of [`MARKS`].
    pub numbers: [Trial; 2],
    /// With each of them, whether some number is written with a fraction or an exponent.
    pub any_float: [bool; 2],
    /// With each of them, a number that is no 64-bit integer.
    pub no_integer: [Example; 2],
    pub any_comma: bool,
    /// An integer that a float would round.
    pub rounded: Example,
    pub code: Example,

    /// With the day first, and with the month first.
    pub dates: [Trial; 2],
    pub any_time: bool,
    pub any_nanoseconds: bool,
    pub short_year: Example,

    /// As JSON arrays of texts and integers.
    pub arrays: Trial,
    list_kind: Option<ColumnType>,
    pub bracketed: u64,
    /// The cells that look like lists of numbers.
    pub number_lists: u64,
    objects: u64,
    any_nested: bool,
}

impl Evidence {
    /// `place` names the cell's line, and is called only if the cell becomes an example.
    pub fn add(&mut self, cell: &Cell<'_>, options: &Options, place: impl Fn() -> String) {
        let text = match cell {
            Cell::Written(text) => text.trim(),
            Cell::Json(text) => text,
            Cell::Text(text) => text,
            _ => return,
        };
        let (is_written, is_string) = (matches!(cell, Cell::Written(_)), matches!(cell, Cell::Text(_)));
        self.any_written |= is_written;
        if is_written && (text.is_empty() || (options.nulls.is_none() && is_null_word(text))) {
            self.null_word = self.null_word.take().or_else(|| (!text.is_empty()).then(|| text.to_owned()));
            return;
        }
        let note = |example: &mut Example, applies: bool| {
            if applies && example.is_none() {
                *example = Some(format!("{} holds {}", place(), quote(text)));
            }
        };
        let count = |trial: &mut Trial, fits: bool| {
            trial.fits += u64::from(fits);
            note(&mut trial.misfit, !fits);
        };
        self.values += 1;
        self.strings += u64::from(is_string);

        let mut is_number = false;
        for (at, mark) in MARKS.into_iter().enumerate() {
            // A mark that has failed is not tried again for as long as the other has not.
            if self.numbers[at].misfit.is_some() && self.numbers[1 - at].misfit.is_none() {
                continue;
            }
            let mark = if is_written { options.decimal.unwrap_or(mark) } else { DecimalMark::Point };
            let number = (!is_string).then(|| Number::parse(text, mark)).flatten();
            count(&mut self.numbers[at], number.is_some());
            let Some(number) = number else { continue };
            is_number = true;
            self.any_float[at] |= number.is_float;
            self.any_comma = self.any_comma || text.contains(',');
            let is_news = self.no_integer[at].is_none() && number.integer().is_none();
            note(&mut self.no_integer[at], is_news);
            note(&mut self.rounded, number.is_rounded());
            note(&mut self.code, number.is_code);
        }

        let dates = match cell {
            _ if is_number
                || self.values > 2 * self.dates[0].fits.max(self.dates[1].fits) + HOPELESS_LEAD =>
            {
                [None; 2]
            }
            Cell::Written(_) => date::parse(text, options.date_order),
            _ => [date::parse_iso(text); 2],
        };
        for (trial, date) in self.dates.iter_mut().zip(dates) {
            count(trial, date.is_some());
            let Some(date) = date else { continue };
            self.any_time |= date.moment.has_time;
            self.any_nanoseconds |= date.moment.nanoseconds() % 1000 != 0;
            note(&mut self.short_year, date.has_short_year);
        }

        let is_bracketed = !is_string && text.starts_with('[') && text.ends_with(']');
        let is_array = is_bracketed && self.arrays.misfit.is_none() && self.add_items(text);
        count(&mut self.arrays, is_array);
        if !is_number {
            let is_letter = options.dialect == Some(Dialect::Postgres) && matches!(text, "t" | "f");
            let is_boolean =
                is_letter || text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false");
            self.booleans += u64::from(is_boolean && !is_string);
            self.bracketed += u64::from(is_bracketed);
            self.number_lists += u64::from(vector::is_list(text) && (is_written || text.starts_with('[')));
            self.objects += u64::from(!is_written && !is_string && text.starts_with('{'));
            self.any_nested |= !is_written && !is_string && text.starts_with(['[', '{']);
        }
    }

    /// Whether this is an array of texts and integers. Integers among texts are read as texts.
    fn add_items(&mut self, array: &str) -> bool {
        let outcome = json::for_each(array, |_, item| {
            self.list_kind = match item {
                "null" => self.list_kind,
                _ if item.starts_with('"') => Some(ColumnType::TextList),
                _ if item.parse::<i64>().is_ok() => self.list_kind.or(Some(ColumnType::IntList)),
                _ => refuse!("the item is neither"),
            };
            Ok(())
        });
        outcome.is_ok()
    }

    /// Whether the column holds lists, vectors or something nested. None if it holds plain values.
    pub fn shape(&self) -> Option<Shape> {
        match self.values {
            0 => None,
            all if self.arrays.fits == all => Some(Shape::List(self.list_kind)),
            all if self.objects == all => Some(Shape::Object),
            all if self.number_lists == all && self.strings == 0 => Some(Shape::Numbers(None)),
            _ => self.any_nested.then(Shape::nested),
        }
    }

    /// For each of two trials, whether every value fits it.
    pub fn fit(&self, trials: &[Trial; 2]) -> [bool; 2] {
        [0, 1].map(|at| self.values > 0 && trials[at].fits == self.values)
    }
}
