//! What every format of table is read into. A cell is one field of one row, not yet converted to a stored type.

use std::fmt;

use arrow_array::Array;
use khi::{ColumnType, Value};

use crate::error::{quote, refuse};
use crate::spelling::{packed, vector};
use crate::{DecimalMark, Packed, Result, format_date, format_timestamp};

/// The most columns that a table may have before some are chosen. It bounds what a survey holds.
pub(crate) const MAX_COLUMNS: usize = 16_384;

#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    /// A value whose format states its type.
    Typed(Value<'a>),
    /// The digits of a decimal number, and how many of them follow the point.
    Decimal(i128, i8),
    /// Text in a format that states its type, which is parsed only if the user asks for another.
    Text(&'a str),
    /// Bytes, which may be text or a packed vector.
    Bytes(&'a [u8]),
    /// Text that may spell a value of any type.
    Written(&'a str, Style),
    /// The list in this row of an Arrow array of lists.
    List(&'a dyn Array, usize),
}

impl Cell<'_> {
    pub const NULL: Self = Self::Typed(Value::Null);

    /// Appends the components of the vector in the cell. `packed` is their type, if the user says that the
    /// cell holds their bytes.
    pub fn parse_vector(self, packed: Option<Packed>, out: &mut Vec<f32>) -> Result<()> {
        let text = match self {
            Self::Bytes(bytes) => return packed::parse_bytes(bytes, packed, out),
            Self::Written(text, Style::Nested) if text.starts_with('{') && text.contains(':') => {
                refuse!("the value is an object, not a list of numbers")
            }
            Self::Written(text, style) if style != Style::Literal => text,
            Self::Text(text) => text,
            Self::Typed(Value::Null) => refuse!("there is no vector"),
            _ => refuse!("the value is not a list of numbers"),
        };
        match packed {
            Some(packed) if !vector::is_list(text) => packed::parse_text(text, packed, out),
            _ => vector::parse(text, out).map(drop),
        }
    }

    /// The cell as one component of a vector. A separator between thousands is refused, so nothing is ambiguous.
    pub fn component(self, mark: DecimalMark) -> Result<f32> {
        Ok(match self {
            Self::Typed(Value::Int(number)) => number as f32,
            Self::Typed(Value::Float32(number)) => number,
            Self::Typed(Value::Float64(number)) => number as f32,
            Self::Decimal(digits, scale) => (digits as f64 / 10f64.powi(scale.into())) as f32,
            Self::Typed(Value::Null) | Self::Written("", _) => refuse!("is null"),
            Self::Text(text) | Self::Written(text, _) => match vector::plain_component(text.trim(), mark) {
                Some(number) => number,
                None => refuse!("is {}, not a plain number", quote(text)),
            },
            _ => refuse!("is not a number"),
        })
    }
}

/// What a reader is to make of a column's cells.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Value,
    /// Values of another type are spelled out.
    Text,
    /// Bytes stay bytes, even if they are as long as a UUID.
    Vector,
}

/// How a value was written, which limits what it can mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    /// A CSV cell without quotes.
    Bare,
    /// A CSV cell in quotes.
    Quoted,
    /// A cell of PostgreSQL's text format, where no word stands for null and an empty cell is empty text.
    Escaped,
    /// A string in JSON or in a typed table: text, whatever it looks like.
    String,
    /// A number, `true` or `false` in JSON.
    Literal,
    /// An array or an object in JSON.
    Nested,
}

/// Whether a row has values.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Row {
    Filled,
    /// Cells, all of them empty: what pandas writes for a row of nulls, and a spreadsheet for no row.
    Empty,
    /// A line with nothing on it.
    Blank,
}

/// The rows of one file or stream. Columns are numbered as in that file.
pub(crate) trait Rows: Send {
    fn advance(&mut self) -> Result<Option<Row>>;

    fn cell(&self, column: usize) -> Result<Cell<'_>>;

    /// Whether the row does not mention a column, which differs from giving it a null.
    fn omits(&self, _column: usize) -> bool {
        false
    }

    /// Appends the components of the vector in a cell.
    fn vector(&self, column: usize, packed: Option<Packed>, out: &mut Vec<f32>) -> Result<()> {
        self.cell(column)?.parse_vector(packed, out)
    }

    /// The line on which the row starts, in a file that has lines.
    fn line(&self) -> Option<u64> {
        None
    }
}

/// What a column holds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    /// Only nulls, or text whose type the evidence decides.
    Open,
    Scalar(ColumnType),
    /// Durations or times of day, as a whole number of this unit.
    Count(&'static str),
    /// Lists of numbers that are not all integers, or whose type fixes their length, which is then given.
    Numbers(Option<usize>),
    /// Lists that an index stores as this type. None if they have no items to tell it.
    List(Option<ColumnType>),
    /// Objects, whose fields are columns of their own.
    Object,
    /// Something that an index does not store.
    Other(String),
    /// The parts disagree, in the way that this says.
    Clash(String),
}

impl Shape {
    /// Nested values of a kind that an index does not store.
    pub fn nested() -> Self {
        Self::Other("nested values".to_owned())
    }

    pub fn holds_number_lists(&self) -> bool {
        matches!(self, Self::Numbers(_) | Self::List(Some(ColumnType::IntList)))
    }

    /// The shape that holds the values of both.
    pub fn merge(&self, other: &Self) -> Option<Self> {
        use ColumnType::{Date, Float32, Float64, Int, IntList, Timestamp};
        Some(match (self, other) {
            (Self::Open, shape) | (shape, Self::Open) | (shape @ Self::Clash(_), _) => shape.clone(),
            _ if self == other => self.clone(),
            (Self::List(None), list @ Self::List(_)) | (list @ Self::List(_), Self::List(None)) => {
                list.clone()
            }
            (
                Self::Numbers(_) | Self::List(None | Some(IntList)),
                Self::Numbers(_) | Self::List(None | Some(IntList)),
            ) => Self::Numbers(None),
            (other @ Self::Other(_), Self::Other(_) | Self::List(_) | Self::Object)
            | (Self::List(_) | Self::Object, other @ Self::Other(_)) => other.clone(),
            (Self::List(_), Self::Object) | (Self::Object, Self::List(_)) => Self::nested(),
            (&Self::Scalar(a), &Self::Scalar(b)) => Self::Scalar(match (a, b) {
                (Int | Float32 | Float64, Int | Float32 | Float64) => Float64,
                (Timestamp(a), Timestamp(b)) => Timestamp(a.max(b)),
                (Date, Timestamp(unit)) | (Timestamp(unit), Date) => Timestamp(unit),
                _ => return None,
            }),
            _ => return None,
        })
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Open => f.write_str("nulls"),
            Self::Scalar(kind) => kind.fmt(f),
            Self::Count(unit) => f.write_str(unit),
            Self::Numbers(_) => f.write_str("lists of numbers"),
            Self::List(Some(kind)) => kind.fmt(f),
            Self::List(None) => f.write_str("empty lists"),
            Self::Object => f.write_str("objects"),
            Self::Other(what) | Self::Clash(what) => f.write_str(what),
        }
    }
}

/// A value as text.
pub(crate) fn spell(value: Value<'_>) -> String {
    match value {
        Value::Int(number) => number.to_string(),
        Value::Float32(number) => format!("{number:?}"),
        Value::Float64(number) => format!("{number:?}"),
        Value::Bool(flag) => flag.to_string(),
        Value::Date(days) => format_date(days),
        Value::Timestamp(ticks, unit) => format_timestamp(ticks, unit),
        Value::Text(text) => text.to_owned(),
        _ => "null".to_owned(),
    }
}

pub(crate) fn spell_decimal(digits: i128, scale: i8) -> String {
    let places = usize::from(scale.unsigned_abs());
    if scale <= 0 {
        return format!("{digits}{}", "0".repeat(if digits == 0 { 0 } else { places }));
    }
    let padded = format!("{:0>1$}", digits.unsigned_abs(), places + 1);
    let (whole, fraction) = padded.split_at(padded.len() - places);
    format!("{}{whole}.{fraction}", if digits < 0 { "-" } else { "" })
}
