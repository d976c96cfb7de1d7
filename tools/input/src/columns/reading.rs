//! Turns a cell of any format into a value of its column's type, or says why it cannot without loss.

use khi::{ColumnType, TimeUnit, Value};

use crate::cell::{Cell, Style, spell, spell_decimal};
use crate::error::{quote, refuse};
use crate::iso::SECONDS_PER_DAY;
use crate::spelling::nulls::NullWords;
use crate::spelling::number::Number;
use crate::spelling::{date, number};
use crate::{DateOrder, DecimalMark, Error, Options, Result};

const NANOSECONDS_PER_SECOND: i128 = 1_000_000_000;
const NANOSECONDS_PER_DAY: i128 = SECONDS_PER_DAY as i128 * NANOSECONDS_PER_SECOND;
/// The years 1 to 9999. A count since 1970 that lies outside them is in a shorter unit than the user said.
const USUAL_SECONDS: std::ops::Range<i64> = -62_135_596_800..253_402_300_800;

/// How one column is read.
#[derive(Clone)]
pub(crate) struct Reading {
    pub name: String,
    pub kind: ColumnType,
    /// The user chose the type, and so accepts that numbers are rounded to it.
    pub is_chosen: bool,
    pub mark: DecimalMark,
    /// Without one, a date that could be read both ways is refused.
    pub order: Option<DateOrder>,
    /// The usual words for null that are null here. In text they must be without quotes.
    pub null_words: NullWords,
}

impl Reading {
    pub fn new(name: &str, kind: ColumnType, options: &Options) -> Self {
        let mark = options.decimal.unwrap_or(DecimalMark::Point);
        let null_words = if kind == ColumnType::Text { NullWords::default() } else { NullWords::ALL };
        Self { name: name.to_owned(), kind, is_chosen: false, mark, order: options.date_order, null_words }
    }

    pub fn convert<'a>(&self, cell: Cell<'a>, options: &Options) -> Result<Value<'a>> {
        match cell {
            Cell::Typed(Value::Int(ticks)) if self.counts_ticks() => self.epoch_time(ticks.into(), options),
            Cell::Decimal(ticks, 0) if self.counts_ticks() => self.epoch_time(ticks, options),
            Cell::Typed(Value::Float64(ticks)) if self.counts_ticks() && ticks.fract() == 0.0 => {
                self.epoch_time(ticks as i128, options)
            }
            Cell::Typed(value) => self.fit(value).ok_or_else(|| self.misfit(&spell(value), options)),
            Cell::Decimal(digits, scale) => self
                .fit_decimal(digits, scale)
                .ok_or_else(|| self.misfit(&spell_decimal(digits, scale), options)),
            Cell::Bytes(bytes) => match std::str::from_utf8(bytes) {
                Ok(text) => self.convert(Cell::Text(text), options),
                Err(_) => refuse!("the bytes are not UTF-8 text"),
            },
            Cell::List(..) => refuse!("a list cannot be stored as {}", self.kind),
            Cell::Text(text) if self.kind == ColumnType::Text => Ok(Value::Text(text)),
            Cell::Text(text) => self.convert(Cell::Written(text, Style::String), options),
            Cell::Written(text, style) if self.is_null(text, style, options) => Ok(Value::Null),
            Cell::Written(text, _) if self.kind == ColumnType::Text => Ok(Value::Text(text)),
            Cell::Written(text, style) => self.parse(text.trim(), style, options),
        }
    }

    pub fn is_null(&self, text: &str, style: Style, options: &Options) -> bool {
        let is_text = self.kind == ColumnType::Text;
        let word = if is_text { text } else { text.trim() };
        match &options.nulls {
            _ if word.is_empty() => !is_text || !matches!(style, Style::String | Style::Escaped),
            Some(words) => words.iter().any(|null| null == word),
            None => {
                (!is_text || style == Style::Bare) && !NullWords::of(word).within(self.null_words).is_empty()
            }
        }
    }

    fn parse(&self, text: &str, style: Style, options: &Options) -> Result<Value<'static>> {
        let value = match self.kind {
            ColumnType::Bool => parse_bool(text).map(Value::Bool),
            ColumnType::Date | ColumnType::Timestamp(_) => self.parse_moment(text, options)?,
            _ => {
                self.parse_number(text, if style == Style::Literal { DecimalMark::Point } else { self.mark })
            }
        };
        value.ok_or_else(|| Error::invalid(format!("{} cannot be read as {}", quote(text), self.kind)))
    }

    fn parse_number(&self, text: &str, mark: DecimalMark) -> Option<Value<'static>> {
        let number = number::parse(text, mark)?;
        match (self.kind, number.integer) {
            (ColumnType::Int, Some(integer)) => Some(Value::Int(integer)),
            // 1e3 is a thousand, but past 2^53 a float cannot vouch for the last digits.
            (ColumnType::Int, None) if text.contains(['e', 'E']) && number.value.abs() < 2f64.powi(53) => {
                self.fit_float(number.value, false)
            }
            (ColumnType::Int, None) => None,
            _ if number.is_rounded && !self.is_chosen => None,
            _ => self.fit_float(number.value, self.is_chosen || number.is_float),
        }
    }

    fn parse_moment(&self, text: &str, options: &Options) -> Result<Option<Value<'static>>> {
        let moment = date::parse(text, self.order.unwrap_or(DateOrder::DayFirst));
        if self.order.is_none() && moment != date::parse(text, DateOrder::MonthFirst) {
            let flags = ["dmy", "mdy"].map(|order| options.flag("date-order", order));
            refuse!(
                "say whether {} has the day or the month first, with {}",
                quote(text),
                flags.join(" or ")
            );
        }
        if let Some(moment) = moment.or_else(|| date::parse_compact(text)) {
            return Ok(self.fit_instant(moment.nanoseconds));
        }
        match (number::parse(text, DecimalMark::Point).filter(|number| !number.is_grouped), self.kind) {
            (Some(Number { integer: Some(ticks), .. }), ColumnType::Timestamp(_)) if self.is_chosen => {
                self.epoch_time(ticks.into(), options).map(Some)
            }
            (Some(Number { integer: Some(_), .. }), ColumnType::Timestamp(_)) => {
                let flag = options.type_flag(&self.name, &self.kind.to_string());
                refuse!("{} is no time; {flag} reads it as a count of that unit since 1970", quote(text))
            }
            _ => Ok(None),
        }
    }

    /// Whether a whole number is a time since 1970. Only the user can know its unit.
    fn counts_ticks(&self) -> bool {
        self.is_chosen && matches!(self.kind, ColumnType::Timestamp(_))
    }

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

    fn fit<'a>(&self, value: Value<'a>) -> Option<Value<'a>> {
        match (value, self.kind) {
            (Value::Float32(number), _) if number.is_nan() => Some(Value::Null),
            (Value::Float64(number), _) if number.is_nan() => Some(Value::Null),
            (Value::Null, _)
            | (Value::Int(_), ColumnType::Int)
            | (Value::Float32(_), ColumnType::Float32)
            | (Value::Float64(_), ColumnType::Float64)
            | (Value::Bool(_), ColumnType::Bool)
            | (Value::Date(_), ColumnType::Date) => Some(value),
            (Value::Timestamp(_, unit), ColumnType::Timestamp(wanted)) if unit == wanted => Some(value),
            (Value::Int(flag @ (0 | 1)), ColumnType::Bool) if self.is_chosen => Some(Value::Bool(flag == 1)),
            (Value::Bool(flag), ColumnType::Int) if self.is_chosen => Some(Value::Int(flag.into())),
            (Value::Int(number), _) => self.fit_decimal(number.into(), 0),
            (Value::Float32(number), _) => self.fit_float(number.into(), self.is_chosen),
            (Value::Float64(number), _) => self.fit_float(number, self.is_chosen),
            (Value::Date(days), _) => self.fit_instant(i128::from(days) * NANOSECONDS_PER_DAY),
            (Value::Timestamp(ticks, unit), _) => self.fit_instant(i128::from(ticks) * nanoseconds_in(unit)),
            _ => None,
        }
    }

    fn fit_float(&self, number: f64, may_round: bool) -> Option<Value<'static>> {
        let narrow = number as f32;
        // 0.1 counts as the same number in 32 and in 64 bits, since both print as 0.1.
        let reads_alike = || f64::from(narrow) == number || narrow.to_string().parse() == Ok(number);
        match self.kind {
            ColumnType::Float64 => Some(Value::Float64(number)),
            ColumnType::Float32
                if narrow.is_finite() == number.is_finite() && (may_round || reads_alike()) =>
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
        is_kept.then(|| self.fit_float(number, self.is_chosen))?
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

    fn misfit(&self, value: &str, options: &Options) -> Error {
        let is_number = matches!(self.kind, ColumnType::Int | ColumnType::Float32 | ColumnType::Float64);
        let remedy = match is_number && !self.is_chosen && options.existing.is_none() {
            true => {
                let [float, text] = ["float", "text"].map(|kind| options.type_flag(&self.name, kind));
                format!("; {float} rounds it, and {text} keeps its digits")
            }
            false if self.kind == ColumnType::Int && options.leeway().is_some() => {
                format!("; {} makes it a column of floats", options.type_flag(&self.name, "float"))
            }
            false => String::new(),
        };
        Error::invalid(format!("{value} cannot be stored as {} without changing it{remedy}", self.kind))
    }
}

fn nanoseconds_in(unit: TimeUnit) -> i128 {
    NANOSECONDS_PER_SECOND / i128::from(unit.per_second())
}

fn parse_bool(text: &str) -> Option<bool> {
    let is_any = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let is_true = is_any(["true", "yes", "t", "y", "1"]);
    (is_true || is_any(["false", "no", "f", "n", "0"])).then_some(is_true)
}
