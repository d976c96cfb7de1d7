//! The cells of Arrow arrays. A cell is one field of one row, not yet converted to a stored type.
//!
//! A text format has no types, so its reader gives arrays of text, in fields that say how it is written.

mod arrow;
mod shape;

use std::borrow::Cow;
use std::collections::HashMap;

use arrow_array::builder::{ArrayBuilder, LargeStringBuilder};
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, LargeStringArray};
use arrow_buffer::NullBuffer;
use arrow_schema::extension::EXTENSION_TYPE_NAME_KEY;
use arrow_schema::{DataType, Field, FieldRef};
use khi::Value;

use self::arrow::{Extension, Items};
pub(crate) use self::shape::Shape;
use crate::error::{quote, refuse};
use crate::spelling::{json, packed, vector};
use crate::{DecimalMark, Error, Options, Packed, Result, format_date, format_timestamp};

/// The most columns that a table may have before some are chosen. It bounds what a survey holds.
pub(crate) const MAX_COLUMNS: usize = 16_384;

/// How the text of a field is written.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Notation {
    /// As in CSV, where it may spell a value of any type.
    Written,
    /// A JSON value. A null in the array stands for a missing key.
    Json,
    /// A JSON object, whose members are the columns of the table.
    JsonRow,
}

impl Notation {
    const NAMES: [(Self, &str); 3] =
        [(Self::Written, "khi.written"), (Self::Json, "khi.json"), (Self::JsonRow, "khi.row")];

    pub fn field(self, name: &str) -> FieldRef {
        let metadata = [(EXTENSION_TYPE_NAME_KEY, Self::NAMES[self as usize].1)];
        Field::new(name, DataType::LargeUtf8, true).with_metadata(metadata).into()
    }

    /// None if the field has a type of its own.
    pub fn of(field: &Field) -> Option<Self> {
        let name = field.extension_type_name().filter(|_| *field.data_type() == DataType::LargeUtf8)?;
        Self::NAMES.iter().find(|(_, known)| *known == name).map(|&(notation, _)| notation)
    }
}

pub(crate) enum Cell<'a> {
    /// The row does not mention the column. An update tells that from a null.
    Absent,
    /// A value whose format states its type.
    Typed(Value<'a>),
    /// The digits of a decimal number, and how many of them follow the point.
    Decimal(i128, i8),
    /// A string of Arrow or JSON.
    Text(Cow<'a, str>),
    /// Bytes, which may be text or a packed vector.
    Bytes(&'a [u8]),
    /// As in [`Notation::Written`].
    Written(&'a str),
    /// A number, a boolean, an array or an object.
    Json(&'a str),
    List(Items<'a>),
}

impl<'a> Cell<'a> {
    pub const NULL: Self = Self::Typed(Value::Null);

    pub fn of_json(json: &'a str) -> Result<Self> {
        Ok(match json.as_bytes() {
            b"null" => Self::NULL,
            [b'"', ..] => Self::Text(json::unquote(json)?),
            [b'-' | b'0'..=b'9', ..] if json.contains('e') && json.parse().is_ok_and(f64::is_infinite) => {
                Self::Json(if json.starts_with('-') { "-inf" } else { "inf" })
            }
            _ => Self::Json(json),
        })
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Absent | Self::Typed(Value::Null))
    }

    /// A single value as text.
    pub fn spelled(&self) -> Cow<'_, str> {
        match *self {
            Self::Text(ref text) => Cow::Borrowed(text),
            Self::Written(text) | Self::Json(text) | Self::Typed(Value::Text(text)) => text.into(),
            Self::Decimal(digits, scale) => spell_decimal(digits, scale).into(),
            Self::Typed(Value::Int(number)) => number.to_string().into(),
            Self::Typed(Value::Float32(number)) => format!("{number:?}").into(),
            Self::Typed(Value::Float64(number)) => format!("{number:?}").into(),
            Self::Typed(Value::Bool(flag)) => flag.to_string().into(),
            Self::Typed(Value::Date(days)) => format_date(days).into(),
            Self::Typed(Value::Timestamp(ticks, unit)) => format_timestamp(ticks, unit).into(),
            _ => "null".into(),
        }
    }

    /// The vector in the cell, in the empty `buffer` unless it can be borrowed. `packed` is the type of the
    /// components, if the user says that the cell holds their bytes.
    pub fn vector(self, packed: Option<Packed>, buffer: &'a mut Vec<f32>) -> Result<&'a [f32]> {
        match (&self, packed) {
            (Self::List(items), _) => return items.components(buffer),
            (Self::Bytes(bytes), _) => packed::parse_bytes(bytes, packed, buffer)?,
            _ if self.is_null() => refuse!("there is no vector"),
            (Self::Json(json), _) if json.starts_with('{') => {
                refuse!("the value is an object, not a list of numbers")
            }
            (Self::Json(json), _) if json.starts_with('[') => drop(vector::parse(json, buffer)?),
            (Self::Text(_) | Self::Written(_), Some(packed)) if !vector::is_list(&self.spelled()) => {
                packed::parse_text(&self.spelled(), packed, buffer)?;
            }
            (Self::Text(_) | Self::Written(_), _) => drop(vector::parse(&self.spelled(), buffer)?),
            _ => refuse!("the value is not a list of numbers"),
        }
        Ok(buffer)
    }

    /// The cell as one component of a vector. A separator between thousands is refused.
    pub fn component(&self, mark: DecimalMark) -> Result<f32> {
        let number = match *self {
            Self::Written(text) => vector::plain_component(text.trim(), mark),
            Self::Typed(Value::Int(number)) => Some(number as f32),
            Self::Typed(Value::Float32(number)) => Some(number),
            Self::Typed(Value::Float64(number)) => Some(number as f32),
            _ if self.is_null() => refuse!("the component is null"),
            _ => self.spelled().trim().parse().ok(),
        };
        number.ok_or_else(|| {
            Error::invalid(format!("the component is {}, not a plain number", quote(&self.spelled())))
        })
    }
}

/// One column of one batch.
#[derive(Clone)]
pub(crate) enum Cells {
    Absent,
    Written(LargeStringArray),
    Json(LargeStringArray),
    /// With the nulls of the structs around it, where the array may hold anything.
    Typed(ArrayRef, Extension, Option<NullBuffer>),
}

impl Cells {
    pub fn new(field: &Field, array: &ArrayRef) -> Self {
        match Notation::of(field) {
            Some(Notation::Written) => Self::Written(array.as_string().clone()),
            Some(Notation::Json | Notation::JsonRow) => Self::Json(array.as_string().clone()),
            None => Self::Typed(array.clone(), Extension::of(field), None),
        }
    }

    /// What the column holds, as far as its type tells.
    pub fn shape(&self) -> Shape {
        if let Self::Typed(array, extension, _) = self {
            arrow::shape(array.data_type(), *extension)
        } else {
            Shape::Open
        }
    }

    pub fn get(&self, row: usize, options: &Options) -> Result<Cell<'_>> {
        let cell = match self {
            Self::Typed(_, _, Some(around)) if around.is_null(row) => return Ok(Cell::NULL),
            Self::Typed(array, extension, _) => return arrow::cell(array.as_ref(), row, *extension),
            Self::Written(texts) if texts.is_null(row) => return Ok(Cell::NULL),
            Self::Written(texts) => Cell::Written(texts.value(row)),
            Self::Json(values) if values.is_valid(row) => Cell::of_json(values.value(row))?,
            Self::Json(_) | Self::Absent => return Ok(Cell::Absent),
        };
        let is_null = options.nulls.iter().flatten().any(|word| *word == cell.spelled());
        Ok(if is_null { Cell::NULL } else { cell })
    }

    /// The fields of the column's structs or objects, by their keys. It stops at one more than `most`.
    ///
    /// An error comes with its row.
    pub fn fields(&self, most: usize) -> Result<Vec<(String, Self)>, (usize, Error)> {
        match self {
            Self::Json(objects) => members(objects, most),
            Self::Typed(array, _, around) => {
                let Some(structs) = array.as_struct_opt() else { return Ok(Vec::new()) };
                let around = NullBuffer::union(around.as_ref(), structs.nulls());
                let fields = structs.fields().iter().zip(structs.columns()).take(most + 1);
                let cells = |field, array: &ArrayRef| {
                    Self::Typed(array.clone(), Extension::of(field), around.clone())
                };
                Ok(fields.map(|(field, array)| (field.name().clone(), cells(field, array))).collect())
            }
            Self::Absent | Self::Written(_) => Ok(Vec::new()),
        }
    }
}

fn members(objects: &LargeStringArray, most: usize) -> Result<Vec<(String, Cells)>, (usize, Error)> {
    let (mut columns, mut places) = (Vec::<(String, LargeStringBuilder)>::new(), HashMap::new());
    for (row, object) in objects.iter().enumerate() {
        let Some(object) = object.filter(|json| json.starts_with('{')) else { continue };
        let mut next = 0;
        let outcome = json::for_each(object, |key, value| {
            // Most rows have their keys in the same order, which saves the search.
            if columns.get(next).is_none_or(|(expected, _)| *expected != key) {
                if columns.len() > most && !places.contains_key(&key) {
                    return Ok(());
                }
                next = *places.entry(key.clone()).or_insert_with(|| {
                    columns.push((key.to_string(), LargeStringBuilder::with_capacity(objects.len(), 0)));
                    columns.len() - 1
                });
            }
            let values = &mut columns[next].1;
            let Some(missing) = row.checked_sub(values.len()) else {
                refuse!("the key {} is there twice", quote(&key))
            };
            (0..missing).for_each(|_| values.append_null());
            values.append_value(value);
            next += 1;
            Ok(())
        });
        outcome.map_err(|error| (row, error))?;
    }
    let finish = |(key, mut values): (String, LargeStringBuilder)| {
        (values.len()..objects.len()).for_each(|_| values.append_null());
        (key, Cells::Json(values.finish()))
    };
    Ok(columns.into_iter().map(finish).collect())
}

fn spell_decimal(digits: i128, scale: i8) -> String {
    let places = usize::from(scale.unsigned_abs());
    if scale <= 0 {
        return format!("{digits}{}", "0".repeat(if digits == 0 { 0 } else { places }));
    }
    let padded = format!("{:0>1$}", digits.unsigned_abs(), places + 1);
    let (whole, fraction) = padded.split_at(padded.len() - places);
    format!("{}{whole}.{fraction}", if digits < 0 { "-" } else { "" })
}
