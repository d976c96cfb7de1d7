//! The one converter: it turns a cell of any format into a value of its column's type, or says why that would change it.

use std::borrow::Cow;

use khi::internals::ListBuffer;
use khi::{ColumnType, TimeUnit, Value};

use crate::cells::Cell;
use crate::error::{quote, refuse};
use crate::iso::SECONDS_PER_DAY;
use crate::spelling::number::{self, Number};
use crate::spelling::{date, is_null_word, json, list};
use crate::table::Cursor;
use crate::{DateOrder, DecimalMark, Dialect, Error, Options, Result};

const NANOSECONDS_PER_SECOND: i128 = 1_000_000_000;
const NANOSECONDS_PER_DAY: i128 = SECONDS_PER_DAY as i128 * NANOSECONDS_PER_SECOND;
/// The years 1 to 9999. A count since 1970 that lies outside them is in a shorter unit than the user said.
const USUAL_SECONDS: std::ops::Range<i64> = -62_135_596_800..253_402_300_800;

/// How one column is read.
#[derive(Clone)]
pub(crate) struct Reading {
    pub name: String,
    pub kind: ColumnType,
    /// The user chose the type, and so accepts that values are parsed, spelled out or rounded to it.
    pub is_chosen: bool,
    /// The column mixes texts with other values, which become texts too.
    pub is_mixed: bool,
    /// Without one, a number that could be read both ways is refused.
    pub mark: Option<DecimalMark>,
    /// The same for a date.
    pub order: Option<DateOrder>,
    /// The type of the lists, if it is their items that are read.
    pub list: Option<ColumnType>,
}

/// A reading, with room for the current row's text or list.
pub(crate) struct Converter {
    reading: Reading,
    text: String,
    list: ListBuffer,
}

/// The values of the cursor's row. The `converters` are for its columns from the number `first` on.
pub(crate) fn values<'a>(
    converters: &'a mut [Converter],
    cursor: &'a Cursor,
    first: usize,
) -> Result<Vec<Value<'a>>> {
    let (options, mut values) = (&cursor.table.options, Vec::with_capacity(converters.len()));
    for (column, Converter { reading, text, list }) in (first..).zip(converters) {
        let value = cursor.cell(column).and_then(|cell| match reading.list {
            None => reading.single(cell, text, options),
            Some(kind) => reading.items(cell, kind, list, text, options),
        });
        values.push(value.map_err(|cause| cursor.blame(&reading.name, cause))?);
    }
    Ok(values)
}

impl From<Reading> for Converter {
    fn from(mut reading: Reading) -> Self {
        if let Some(item) = reading.kind.item() {
            reading.list = Some(std::mem::replace(&mut reading.kind, item));
        }
        Self { reading, text: String::new(), list: ListBuffer::default() }
    }
}

impl Reading {
    pub fn new(name: &str, kind: ColumnType, options: &Options) -> Self {
        let (mark, order) = (options.decimal.or(Some(DecimalMark::Point)), options.date_order);
        Self { name: name.to_owned(), kind, is_chosen: false, is_mixed: false, mark, order, list: None }
    }

    fn single<'a>(&self, cell: Cell<'a>, room: &'a mut String, options: &Options) -> Result<Value<'a>> {
        let is_nan = |value| {
            matches!(value, Value::Float32(x) if x.is_nan())
                || matches!(value, Value::Float64(x) if x.is_nan())
        };
        let is_text = self.kind == ColumnType::Text;
        match cell {
            Cell::Absent => Ok(Value::Null),
            Cell::Typed(value) if value == Value::Null || is_nan(value) => Ok(Value::Null),
            Cell::List(_) => refuse!("a list cannot be stored as {}", self.kind),
            Cell::Bytes(bytes) => match std::str::from_utf8(bytes) {
                Ok(text) if self.is_chosen => self.single(Cell::Text(text.into()), room, options),
                Ok(_) => refuse!("bytes cannot be stored as {}", self.kind),
                Err(_) => refuse!("the bytes are not UTF-8 text"),
            },
            Cell::Written(text) | Cell::Text(Cow::Borrowed(text)) if is_text => Ok(Value::Text(text)),
            _ if is_text && (self.is_chosen || self.is_mixed || matches!(cell, Cell::Text(_))) => {
                cell.spelled().as_ref().clone_into(room);
                Ok(Value::Text(room))
            }
            _ => self.fit_cell(&cell, options)?.ok_or_else(|| self.misfit(&cell, options)),
        }
    }

    fn items<'a>(
        &self,
        cell: Cell<'_>,
        kind: ColumnType,
        list: &'a mut ListBuffer,
        room: &mut String,
        options: &Options,
    ) -> Result<Value<'a>> {
        list.clear();
        let mut push = |cell: Cell<'_>| match cell {
            Cell::Json(nested) if nested.starts_with(['[', '{']) => refuse!("the list holds nested values"),
            cell => list.push(self.single(cell, room, options)?, kind).map_err(Error::invalid),
        };
        match &cell {
            Cell::List(items) => items.cells().try_for_each(|item| push(item?))?,
            _ if cell.is_null() || self.is_word_for_null(&cell, options) => return Ok(Value::Null),
            _ => {
                let text = cell.spelled();
                let is_json =
                    || text.trim_start().starts_with('[') && json::for_each(&text, |_, _| Ok(())).is_ok();
                let array = match cell {
                    Cell::Json(json) if json.starts_with('[') => Some(Cow::from(json)),
                    _ if is_json() => Some(Cow::from(&*text)),
                    _ => list::printed_to_json(text.trim()).map(Cow::from),
                };
                let Some(array) = array else {
                    refuse!("{} is not a list like [\"a\", \"b\"] or [1, 2]", quote(&text))
                };
                json::for_each(&array, |_, item| push(Cell::of_json(item)?))?;
            }
        }
        Ok(Value::List(list.list()))
    }

    fn is_word_for_null(&self, cell: &Cell<'_>, options: &Options) -> bool {
        let word = match cell {
            Cell::Written(text) => text.trim(),
            Cell::Text(text) if self.is_chosen => text.trim(),
            _ => return false,
        };
        word.is_empty() || (options.nulls.is_none() && is_null_word(word))
    }

    /// The cell as a number, a boolean, a date or a time. None if it is none, or if the type would change it.
    fn fit_cell(&self, cell: &Cell<'_>, options: &Options) -> Result<Option<Value<'static>>> {
        let counts_ticks = self.is_chosen && matches!(self.kind, ColumnType::Timestamp(_));
        Ok(match *cell {
            _ if self.is_word_for_null(cell, options) => Some(Value::Null),
            Cell::Typed(Value::Int(ticks)) if counts_ticks => Some(self.epoch_time(ticks.into(), options)?),
            Cell::Decimal(ticks, 0) if counts_ticks => Some(self.epoch_time(ticks, options)?),
            Cell::Typed(Value::Float64(ticks)) if counts_ticks && ticks.fract() == 0.0 => {
                Some(self.epoch_time(ticks as i128, options)?)
            }
            Cell::Typed(value) => self.fit(value),
            Cell::Decimal(digits, scale) => self.fit_decimal(digits, scale),
            Cell::Text(ref text) if !self.is_chosen => {
                date::parse_iso(text).and_then(|date| self.fit_instant(date.moment.nanoseconds()))
            }
            Cell::Json(text) => self.parse(text, Some(DecimalMark::Point), options)?,
            _ => self.parse(cell.spelled().trim(), self.mark, options)?,
        })
    }

    fn parse(
        &self,
        text: &str,
        mark: Option<DecimalMark>,
        options: &Options,
    ) -> Result<Option<Value<'static>>> {
        Ok(match self.kind {
            ColumnType::Bool => {
                let spellings = if self.is_chosen {
                    5
                } else {
                    1 + usize::from(options.dialect == Some(Dialect::Postgres))
                };
                let is_any =
                    |words: [&str; 5]| words[..spellings].iter().any(|word| word.eq_ignore_ascii_case(text));
                let is_true = is_any(["true", "t", "yes", "y", "1"]);
                (is_true || is_any(["false", "f", "no", "n", "0"])).then_some(Value::Bool(is_true))
            }
            ColumnType::Date | ColumnType::Timestamp(_) => self.parse_moment(text, options)?,
            _ => parse_number(text, mark, options)?.and_then(|number| self.fit_number(&number, text)),
        })
    }

    fn fit_number(&self, number: &Number<'_>, text: &str) -> Option<Value<'static>> {
        match self.kind {
            _ if number.is_code && !self.is_chosen => None,
            // 1e3 is a thousand, but past 2^53 a float cannot vouch for the last digits.
            ColumnType::Int => number.integer().map(Value::Int).or_else(|| {
                (text.contains(['e', 'E']) && number.float().abs() < 2f64.powi(53))
                    .then(|| self.fit_float(number.float()))?
            }),
            _ if number.is_rounded() && !self.is_chosen => None,
            _ => self.fit_float(number.float()),
        }
    }

    fn parse_moment(&self, text: &str, options: &Options) -> Result<Option<Value<'static>>> {
        let date = match date::parse(text, self.order) {
            [Some(first), Some(second)] if first != second && !date::is_dotted(text) => {
                let [dmy, mdy] = ["dmy", "mdy"].map(|order| options.flag("date-order", order));
                refuse!(
                    "no value tells day from month in {}; say which comes first with {dmy} or {mdy}",
                    quote(text)
                )
            }
            [first, second] => {
                first.or(second).or_else(|| date::parse_compact(text).filter(|_| self.is_chosen))
            }
        };
        let has_century = self.is_chosen || self.order == Some(DateOrder::YearFirst);
        match (date, text.parse()) {
            (Some(date), _) if has_century || !date.has_short_year => {
                Ok(self.fit_instant(date.moment.nanoseconds()))
            }
            (None, Ok(ticks)) if self.is_chosen && self.kind != ColumnType::Date => {
                self.epoch_time(ticks, options).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// A whole number as a time since 1970, in the unit that only the user can know.
    fn epoch_time(&self, ticks: i128, options: &Options) -> Result<Value<'static>> {
        match (self.kind, i64::try_from(ticks)) {
            (ColumnType::Timestamp(unit), Ok(ticks))
                if USUAL_SECONDS.contains(&(ticks / unit.per_second())) =>
            {
                Ok(Value::Timestamp(ticks, unit))
            }
            _ => refuse!(
                "as {}, {ticks} lies outside the years 1 to 9999; {} may name too long a unit",
                self.kind,
                options.flag_name("type")
            ),
        }
    }

    fn fit(&self, value: Value<'_>) -> Option<Value<'static>> {
        match (value, self.kind) {
            (Value::Int(number), ColumnType::Int) => Some(Value::Int(number)),
            (Value::Bool(flag), ColumnType::Bool) => Some(Value::Bool(flag)),
            (Value::Int(flag @ (0 | 1)), ColumnType::Bool) if self.is_chosen => Some(Value::Bool(flag == 1)),
            (Value::Bool(flag), ColumnType::Int) if self.is_chosen => Some(Value::Int(flag.into())),
            (Value::Int(number), _) => self.fit_decimal(number.into(), 0),
            (Value::Float32(number), _) => self.fit_float(number.into()),
            (Value::Float64(number), _) => self.fit_float(number),
            (Value::Date(days), ColumnType::Date) => Some(Value::Date(days)),
            (Value::Timestamp(ticks, own), ColumnType::Timestamp(unit)) if own == unit => {
                Some(Value::Timestamp(ticks, unit))
            }
            (Value::Date(days), _) => self.fit_instant(i128::from(days) * NANOSECONDS_PER_DAY),
            (Value::Timestamp(ticks, unit), _) => self.fit_instant(i128::from(ticks) * nanoseconds_in(unit)),
            _ => None,
        }
    }

    fn fit_float(&self, number: f64) -> Option<Value<'static>> {
        let narrow = number as f32;
        // 0.1 counts as the same number in 32 and in 64 bits, since both print as 0.1.
        let reads_alike = || f64::from(narrow) == number || narrow.to_string().parse() == Ok(number);
        match self.kind {
            ColumnType::Float64 => Some(Value::Float64(number)),
            ColumnType::Float32
                if narrow.is_finite() == number.is_finite() && (self.is_chosen || reads_alike()) =>
            {
                Some(Value::Float32(narrow))
            }
            ColumnType::Int if number.fract() == 0.0 => (number as i128).try_into().ok().map(Value::Int),
            _ => None,
        }
    }

    fn fit_decimal(&self, digits: i128, scale: i8) -> Option<Value<'static>> {
        if self.kind == ColumnType::Int {
            let power = 10i128.checked_pow(scale.unsigned_abs().into())?;
            let whole = if scale < 0 {
                digits.checked_mul(power)?
            } else {
                (digits % power == 0).then(|| digits / power)?
            };
            return whole.try_into().ok().map(Value::Int);
        }
        let number = format!("{digits}e{}", -i32::from(scale)).parse::<f64>().ok()?;
        let is_exact = scale == 0 && number as i128 == digits;
        let is_kept =
            self.is_chosen || is_exact || number::survives(&digits.unsigned_abs().to_string(), number);
        is_kept.then(|| self.fit_float(number))?
    }

    fn fit_instant(&self, nanoseconds: i128) -> Option<Value<'static>> {
        let in_steps_of = |step| (nanoseconds % step == 0).then(|| nanoseconds / step);
        match self.kind {
            ColumnType::Date => in_steps_of(NANOSECONDS_PER_DAY)?.try_into().ok().map(Value::Date),
            ColumnType::Timestamp(unit) => {
                Some(Value::Timestamp(in_steps_of(nanoseconds_in(unit))?.try_into().ok()?, unit))
            }
            _ => None,
        }
    }

    fn misfit(&self, cell: &Cell<'_>, options: &Options) -> Error {
        let (value, flag) = (quote(&cell.spelled()), |kind: &str| options.type_flag(&self.name, kind));
        let as_chosen = || Self { is_chosen: true, ..self.clone() }.fit_cell(cell, options);
        let is_number = matches!(
            cell,
            Cell::Decimal(..) | Cell::Typed(Value::Int(_) | Value::Float32(_) | Value::Float64(_))
        );
        let remedy = match &options.existing {
            _ if self.is_chosen => String::new(),
            None if is_number => {
                format!("; {} rounds it, and {} keeps its digits", flag("float"), flag("text"))
            }
            _ if self.kind == ColumnType::Text || as_chosen().is_ok_and(|value| value.is_some()) => {
                format!("; {} converts it all the same", flag(&self.list.unwrap_or(self.kind).to_string()))
            }
            _ if is_number
                && self.list.unwrap_or(self.kind) == ColumnType::Int
                && options.leeway().is_some() =>
            {
                format!("; {} makes it a column of floats", flag("float"))
            }
            _ => String::new(),
        };
        let what = if matches!(cell, Cell::Text(_)) { "the text" } else { "the value" };
        Error::invalid(format!(
            "{what} {value} cannot be stored as {} without changing it{remedy}",
            self.kind
        ))
    }
}

/// Without a `mark`, a number that the two would read differently is refused.
fn parse_number<'a>(
    text: &'a str,
    mark: Option<DecimalMark>,
    options: &Options,
) -> Result<Option<Number<'a>>> {
    if let Some(mark) = mark {
        return Ok(Number::parse(text, mark));
    }
    match (Number::parse(text, DecimalMark::Point), Number::parse(text, DecimalMark::Comma)) {
        (Some(first), Some(second)) if text.contains(['.', ',']) && first.float() != second.float() => {
            let [point, comma] = ["point", "comma"].map(|mark| options.flag("decimal", mark));
            refuse!(
                "{} may be a fraction or thousands; say which mark is the decimal one with {point} or {comma}",
                quote(text)
            )
        }
        (first, second) => Ok(first.or(second)),
    }
}

fn nanoseconds_in(unit: TimeUnit) -> i128 {
    NANOSECONDS_PER_SECOND / i128::from(unit.per_second())
}
