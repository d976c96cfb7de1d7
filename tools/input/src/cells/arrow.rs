//! What each Arrow type becomes, and the reading of one cell of it.
//!
//! Nobody has validated a batch that another library hands over. So every offset, key and text is checked
//! here as its cell is read, which also lets the error name the row.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{
    Array, GenericByteArray, GenericByteViewArray, downcast_dictionary_array, downcast_run_array,
};
use arrow_buffer::ArrowNativeType;
use arrow_data::{ByteView, MAX_INLINE_VIEW_LEN};
use arrow_schema::{DataType, Field, TimeUnit as ArrowUnit};
use khi::{ColumnType, TimeUnit, Value};

use super::{Cell, Shape};
use crate::error::refuse;
use crate::spelling::vector::check_dimensions;
use crate::{DecimalMark, Error, Result};

/// The extension types that give their storage another meaning.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Extension {
    None,
    Uuid,
    Bool8,
    Period,
}

impl Extension {
    pub fn of(field: &Field) -> Self {
        match field.extension_type_name() {
            Some("arrow.uuid") => Self::Uuid,
            Some("arrow.bool8") => Self::Bool8,
            Some("pandas.period") => Self::Period,
            _ => Self::None,
        }
    }
}

pub(super) fn shape(kind: &DataType, extension: Extension) -> Shape {
    use DataType as T;
    Shape::Scalar(match kind {
        T::Null => return Shape::Open,
        T::Boolean => ColumnType::Bool,
        T::Int8 if extension == Extension::Bool8 => ColumnType::Bool,
        T::Int64 if extension == Extension::Period => return Shape::Count("periods since 1970"),
        T::FixedSizeBinary(16) if extension == Extension::Uuid => ColumnType::Text,
        _ if kind.is_integer() => ColumnType::Int,
        T::Float16 | T::Float32 => ColumnType::Float32,
        T::Float64 => ColumnType::Float64,
        T::Decimal32(_, scale)
        | T::Decimal64(_, scale)
        | T::Decimal128(_, scale)
        | T::Decimal256(_, scale) => {
            if *scale <= 0 {
                ColumnType::Int
            } else {
                ColumnType::Float64
            }
        }
        T::Date32 | T::Date64 => ColumnType::Date,
        T::Timestamp(unit, _) => ColumnType::Timestamp(time_unit(*unit).0),
        T::Utf8 | T::LargeUtf8 | T::Utf8View => ColumnType::Text,
        T::Duration(unit) | T::Time32(unit) | T::Time64(unit) => return Shape::Count(time_unit(*unit).1),
        T::Dictionary(_, values) => return shape_of_encoded(values, extension),
        T::RunEndEncoded(_, values) => return shape_of_encoded(values.data_type(), Extension::of(values)),
        T::FixedSizeList(item, length) if item.data_type().is_numeric() => {
            return Shape::Numbers(length.to_usize());
        }
        T::List(item)
        | T::LargeList(item)
        | T::ListView(item)
        | T::LargeListView(item)
        | T::FixedSizeList(item, _) => {
            return match shape(item.data_type(), Extension::of(item)) {
                Shape::Open => Shape::List(None),
                Shape::Scalar(ColumnType::Text) => Shape::List(Some(ColumnType::TextList)),
                Shape::Scalar(ColumnType::Int) => Shape::List(Some(ColumnType::IntList)),
                _ if item.data_type().is_numeric() => Shape::Numbers(None),
                _ => Shape::nested(),
            };
        }
        T::Struct(_) => return Shape::Object,
        T::Binary | T::LargeBinary | T::BinaryView | T::FixedSizeBinary(_) => return Shape::bytes(),
        _ if kind.is_nested() => return Shape::nested(),
        _ => return Shape::Other(format!("values of type {kind}")),
    })
}

/// The fields of a struct behind a dictionary or a run have no arrays of their own.
fn shape_of_encoded(values: &DataType, extension: Extension) -> Shape {
    Some(shape(values, extension)).filter(|shape| *shape != Shape::Object).unwrap_or_else(Shape::nested)
}

fn time_unit(unit: ArrowUnit) -> (TimeUnit, &'static str) {
    match unit {
        ArrowUnit::Second => (TimeUnit::Second, "seconds"),
        ArrowUnit::Millisecond => (TimeUnit::Millisecond, "milliseconds"),
        ArrowUnit::Microsecond => (TimeUnit::Microsecond, "microseconds"),
        ArrowUnit::Nanosecond => (TimeUnit::Nanosecond, "nanoseconds"),
    }
}

fn spell_uuid(bytes: &[u8]) -> String {
    let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}

/// The array and row that hold the value behind a dictionary or a run. None if it is null.
fn resolve(array: &dyn Array, row: usize) -> Result<Option<(&dyn Array, usize)>> {
    match array.data_type() {
        _ if row >= array.len() => Err(out_of_bounds()),
        DataType::Null => Ok(None),
        _ if array.is_null(row) => Ok(None),
        DataType::Dictionary(..) => downcast_dictionary_array!(
            array => resolve(array.values().as_ref(), array.keys().value(row).as_usize()),
            _ => Ok(None)
        ),
        DataType::RunEndEncoded(..) => downcast_run_array!(
            array => resolve(array.values().as_ref(), array.get_physical_index(row)),
            _ => Ok(None)
        ),
        _ => Ok(Some((array, row))),
    }
}

fn out_of_bounds() -> Error {
    Error::invalid("the Arrow data is damaged: the value lies outside its buffer")
}

/// The range of a row's bytes or items, from a buffer of offsets.
fn between<N: ArrowNativeType>(offsets: &[N], row: usize) -> Option<Range<usize>> {
    Some(offsets.get(row)?.to_usize()?..offsets.get(row + 1)?.to_usize()?)
}

/// The bytes of a value in an array of text or bytes.
fn bytes(array: &dyn Array, row: usize) -> Result<&[u8]> {
    fn by_offsets<T: ByteArrayType>(array: &GenericByteArray<T>, row: usize) -> Option<&[u8]> {
        // The last offset gave the buffer its length, so a negative one leaves no usable buffer.
        array.value_offsets().last()?.to_usize()?;
        array.value_data().get(between(array.value_offsets(), row)?)
    }
    fn by_view<T: ByteViewType>(array: &GenericByteViewArray<T>, row: usize) -> Option<&[u8]> {
        let view = ByteView::from(array.views()[row]);
        let (buffer, start) = match view.length <= MAX_INLINE_VIEW_LEN {
            // A short value is in the view itself, behind its length.
            true => (array.views().inner(), row * size_of::<u128>() + size_of::<u32>()),
            false => (array.data_buffers().get(view.buffer_index as usize)?, view.offset as usize),
        };
        buffer.get(start..start + view.length as usize)
    }
    match array.data_type() {
        DataType::Utf8 => by_offsets(array.as_string::<i32>(), row),
        DataType::LargeUtf8 => by_offsets(array.as_string::<i64>(), row),
        DataType::Utf8View => by_view(array.as_string_view(), row),
        DataType::Binary => by_offsets(array.as_binary::<i32>(), row),
        DataType::LargeBinary => by_offsets(array.as_binary::<i64>(), row),
        DataType::BinaryView => by_view(array.as_binary_view(), row),
        DataType::FixedSizeBinary(_) => Some(array.as_fixed_size_binary().value(row)),
        other => refuse!("a value of type {other} cannot be stored"),
    }
    .ok_or_else(out_of_bounds)
}

pub(super) fn cell(array: &dyn Array, row: usize, extension: Extension) -> Result<Cell<'_>> {
    use {ArrowUnit as U, DataType as T};
    let Some((array, row)) = resolve(array, row)? else { return Ok(Cell::NULL) };
    macro_rules! get {
        ($kind:ty) => {
            array.as_primitive::<$kind>().value(row)
        };
    }
    let ticks = |unit| match unit {
        U::Second => get!(TimestampSecondType),
        U::Millisecond => get!(TimestampMillisecondType),
        U::Microsecond => get!(TimestampMicrosecondType),
        U::Nanosecond => get!(TimestampNanosecondType),
    };
    Ok(Cell::Typed(match array.data_type() {
        T::Boolean => Value::Bool(array.as_boolean().value(row)),
        T::Int8 if extension == Extension::Bool8 => Value::Bool(get!(Int8Type) != 0),
        T::Int8 => Value::Int(get!(Int8Type).into()),
        T::Int16 => Value::Int(get!(Int16Type).into()),
        T::Int32 => Value::Int(get!(Int32Type).into()),
        T::Int64 => Value::Int(get!(Int64Type)),
        T::UInt8 => Value::Int(get!(UInt8Type).into()),
        T::UInt16 => Value::Int(get!(UInt16Type).into()),
        T::UInt32 => Value::Int(get!(UInt32Type).into()),
        T::UInt64 => return Ok(Cell::Decimal(get!(UInt64Type).into(), 0)),
        T::Float16 => Value::Float32(get!(Float16Type).to_f32()),
        T::Float32 => Value::Float32(get!(Float32Type)),
        T::Float64 => Value::Float64(get!(Float64Type)),
        T::Decimal32(_, scale) => return Ok(Cell::Decimal(get!(Decimal32Type).into(), *scale)),
        T::Decimal64(_, scale) => return Ok(Cell::Decimal(get!(Decimal64Type).into(), *scale)),
        T::Decimal128(_, scale) => return Ok(Cell::Decimal(get!(Decimal128Type), *scale)),
        T::Decimal256(_, scale) => return wide_decimal(get!(Decimal256Type), *scale),
        T::Date32 => Value::Date(get!(Date32Type)),
        T::Date64 => Value::Timestamp(get!(Date64Type), TimeUnit::Millisecond),
        T::Timestamp(unit, _) => Value::Timestamp(ticks(*unit), time_unit(*unit).0),
        T::Time32(U::Second) => Value::Int(get!(Time32SecondType).into()),
        T::Time32(U::Millisecond) => Value::Int(get!(Time32MillisecondType).into()),
        T::Time64(U::Microsecond) => Value::Int(get!(Time64MicrosecondType)),
        T::Time64(U::Nanosecond) => Value::Int(get!(Time64NanosecondType)),
        T::Duration(U::Second) => Value::Int(get!(DurationSecondType)),
        T::Duration(U::Millisecond) => Value::Int(get!(DurationMillisecondType)),
        T::Duration(U::Microsecond) => Value::Int(get!(DurationMicrosecondType)),
        T::Duration(U::Nanosecond) => Value::Int(get!(DurationNanosecondType)),
        T::List(_) | T::LargeList(_) | T::ListView(_) | T::LargeListView(_) | T::FixedSizeList(..) => {
            return Items::of(array, row).map(Cell::List);
        }
        T::FixedSizeBinary(16) if extension == Extension::Uuid => {
            return Ok(Cell::Text(spell_uuid(bytes(array, row)?).into()));
        }
        // Its fields are columns of their own, so all that it tells is that it is no null.
        T::Struct(_) => return Ok(Cell::Json("{}")),
        T::Binary | T::LargeBinary | T::BinaryView | T::FixedSizeBinary(_) => {
            return bytes(array, row).map(Cell::Bytes);
        }
        _ => match std::str::from_utf8(bytes(array, row)?) {
            Ok(text) => return Ok(Cell::Text(text.into())),
            Err(_) => refuse!("the bytes are not UTF-8 text"),
        },
    }))
}

/// Drops trailing zeros until the digits fit 128 bits.
fn wide_decimal(mut digits: arrow_buffer::i256, mut scale: i8) -> Result<Cell<'static>> {
    let ten = arrow_buffer::i256::from_i128(10);
    loop {
        match (digits.to_i128(), scale.checked_sub(1)) {
            (Some(digits), _) => return Ok(Cell::Decimal(digits, scale)),
            (None, Some(less)) if digits % ten == arrow_buffer::i256::ZERO => {
                (digits, scale) = (digits / ten, less)
            }
            _ => refuse!("the decimal has more than 38 significant digits"),
        }
    }
}

/// The items of one row's list.
pub(crate) struct Items<'a> {
    /// Those of all the rows.
    all: &'a dyn Array,
    field: &'a Field,
    range: Range<usize>,
}

impl<'a> Items<'a> {
    fn of(lists: &'a dyn Array, row: usize) -> Result<Self> {
        fn viewed<N: ArrowNativeType>(start: N, length: N) -> Option<Range<usize>> {
            Some(start.to_usize()?..start.to_usize()?.checked_add(length.to_usize()?)?)
        }
        macro_rules! by_offsets {
            ($list:expr) => {
                ($list.values(), between($list.value_offsets(), row))
            };
        }
        macro_rules! by_view {
            ($list:expr) => {
                ($list.values(), viewed($list.value_offsets()[row], $list.value_sizes()[row]))
            };
        }
        let (field, (all, range)) = match lists.data_type() {
            DataType::List(item) => (item, by_offsets!(lists.as_list::<i32>())),
            DataType::LargeList(item) => (item, by_offsets!(lists.as_list::<i64>())),
            DataType::ListView(item) => (item, by_view!(lists.as_list_view::<i32>())),
            DataType::LargeListView(item) => (item, by_view!(lists.as_list_view::<i64>())),
            DataType::FixedSizeList(item, length) => {
                let length = length.as_usize();
                (item, (lists.as_fixed_size_list().values(), Some(row * length..(row + 1) * length)))
            }
            kind => refuse!("the value is of type {kind}, not a list"),
        };
        let range = range.filter(|range| range.start <= range.end && range.end <= all.len());
        Ok(Self { all: all.as_ref(), field, range: range.ok_or_else(out_of_bounds)? })
    }

    pub fn cells(&self) -> impl Iterator<Item = Result<Cell<'a>>> {
        let extension = Extension::of(self.field);
        self.range.clone().map(move |at| cell(self.all, at, extension))
    }

    /// The items as a vector, in the empty `buffer` unless they can be borrowed.
    pub fn components(&self, buffer: &'a mut Vec<f32>) -> Result<&'a [f32]> {
        check_dimensions(self.range.len() as u64)?;
        macro_rules! numbers {
            ($kind:ty) => {
                self.all.as_primitive::<$kind>().values()[self.range.clone()]
            };
        }
        match (self.all.data_type(), self.all.null_count()) {
            (DataType::Float32, 0) => return Ok(&numbers!(Float32Type)),
            (DataType::Float64, 0) => {
                buffer.extend(numbers!(Float64Type).iter().map(|&number| number as f32))
            }
            (DataType::Float16, 0) => {
                buffer.extend(numbers!(Float16Type).iter().map(|&number| f32::from(number)))
            }
            (DataType::UInt8, 0) => {
                buffer.extend(numbers!(UInt8Type).iter().map(|&number| f32::from(number)))
            }
            (DataType::Int8, 0) => buffer.extend(numbers!(Int8Type).iter().map(|&number| f32::from(number))),
            (kind, _) if kind.is_nested() => refuse!("the list holds values of type {kind}, not numbers"),
            _ => {
                for (at, item) in self.cells().enumerate() {
                    let number = item?.component(DecimalMark::Point);
                    buffer.push(number.map_err(|cause| cause.within(format_args!("at component {at}")))?);
                }
            }
        }
        Ok(buffer)
    }
}
