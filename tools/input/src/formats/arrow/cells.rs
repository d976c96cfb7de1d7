//! What each Arrow type becomes, and the reading of one cell of it.
//!
//! Nobody has validated a batch that another library hands over. So every offset, key and text is checked
//! here as its cell is read, which also lets the error name the row.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{
    Array, ArrayRef, GenericByteArray, GenericByteViewArray, LargeStringArray, downcast_dictionary_array,
    downcast_run_array,
};
use arrow_buffer::ArrowNativeType;
use arrow_data::{ByteView, MAX_INLINE_VIEW_LEN};
use arrow_schema::{DataType, TimeUnit as ArrowUnit};
use khi::{ColumnType, TimeUnit, Value};

use crate::cell::{Cell, Purpose, Shape, spell, spell_decimal};
use crate::error::refuse;
use crate::formats::matrix::check_dimensions;
use crate::{DecimalMark, Error, Packed, Result};

const UUID_BYTES: i32 = 16;

pub(crate) fn shape(kind: &DataType) -> Shape {
    use DataType as T;
    Shape::Scalar(match kind {
        T::Null => return Shape::Open,
        T::Boolean => ColumnType::Bool,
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
        T::Utf8 | T::LargeUtf8 | T::Utf8View | T::FixedSizeBinary(UUID_BYTES) => ColumnType::Text,
        T::Duration(unit) | T::Time32(unit) | T::Time64(unit) => return Shape::Count(time_unit(*unit).1),
        T::Dictionary(_, values) => return shape_of_encoded(values),
        T::RunEndEncoded(_, values) => return shape_of_encoded(values.data_type()),
        T::FixedSizeList(item, length) if item.data_type().is_numeric() => {
            return Shape::Numbers(length.to_usize());
        }
        T::List(item)
        | T::LargeList(item)
        | T::ListView(item)
        | T::LargeListView(item)
        | T::FixedSizeList(item, _) => {
            return match shape(item.data_type()) {
                Shape::Open => Shape::List(None),
                Shape::Scalar(ColumnType::Text) => Shape::List(Some(ColumnType::TextList)),
                Shape::Scalar(ColumnType::Int) => Shape::List(Some(ColumnType::IntList)),
                _ if item.data_type().is_numeric() => Shape::Numbers(None),
                _ => Shape::nested(),
            };
        }
        T::Struct(_) => return Shape::Object,
        T::Binary | T::LargeBinary | T::BinaryView | T::FixedSizeBinary(_) => {
            return Shape::Other("bytes".to_owned());
        }
        _ if kind.is_nested() => return Shape::nested(),
        _ => return Shape::Other(format!("values of type {kind}")),
    })
}

/// The fields of a struct behind a dictionary or a run have no arrays of their own.
fn shape_of_encoded(values: &DataType) -> Shape {
    Some(shape(values)).filter(|shape| *shape != Shape::Object).unwrap_or_else(Shape::nested)
}

fn time_unit(unit: ArrowUnit) -> (TimeUnit, &'static str) {
    match unit {
        ArrowUnit::Second => (TimeUnit::Second, "seconds"),
        ArrowUnit::Millisecond => (TimeUnit::Millisecond, "milliseconds"),
        ArrowUnit::Microsecond => (TimeUnit::Microsecond, "microseconds"),
        ArrowUnit::Nanosecond => (TimeUnit::Nanosecond, "nanoseconds"),
    }
}

/// Converts UUIDs, and any other scalar that is wanted as text, to an array of text: a cell can only borrow its text.
pub(crate) fn prepare(array: &ArrayRef, purpose: Purpose) -> Result<ArrayRef> {
    if purpose == Purpose::Vector {
        return Ok(array.clone());
    }
    if let Some(dictionary) = array.as_any_dictionary_opt() {
        return Ok(dictionary.with_values(prepare(dictionary.values(), purpose)?));
    }
    let texts: LargeStringArray = match shape(array.data_type()) {
        _ if *array.data_type() == DataType::FixedSizeBinary(UUID_BYTES) => {
            array.as_fixed_size_binary().iter().map(|bytes| bytes.map(spell_uuid)).collect()
        }
        Shape::Scalar(ColumnType::Text) => return Ok(array.clone()),
        Shape::Scalar(_) | Shape::Count(_) if purpose == Purpose::Text => {
            let spelled = |row| {
                Ok(match cell(array.as_ref(), row)? {
                    Cell::Typed(value) if value != Value::Null => Some(spell(value)),
                    Cell::Decimal(digits, scale) => Some(spell_decimal(digits, scale)),
                    _ => None,
                })
            };
            (0..array.len()).map(spelled).collect::<Result<_>>()?
        }
        _ => return Ok(array.clone()),
    };
    Ok(Arc::new(texts))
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

pub(crate) fn cell(array: &dyn Array, row: usize) -> Result<Cell<'_>> {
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
            return Ok(Cell::List(array, row));
        }
        T::Binary | T::LargeBinary | T::BinaryView | T::FixedSizeBinary(_) => {
            return bytes(array, row).map(Cell::Bytes);
        }
        _ => match std::str::from_utf8(bytes(array, row)?) {
            Ok(text) => return Ok(Cell::Text(text)),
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

pub(super) fn vector(
    array: &dyn Array,
    row: usize,
    packed: Option<Packed>,
    out: &mut Vec<f32>,
) -> Result<()> {
    let Some((array, row)) = resolve(array, row)? else { return Cell::NULL.parse_vector(packed, out) };
    if !array.data_type().is_nested() {
        return cell(array, row)?.parse_vector(packed, out);
    }
    let (items, range) = items(array, row, "numbers")?;
    components(items, range, out)
}

/// Gives `visit` each item of the list in a [`Cell::List`].
pub(crate) fn for_each_item(
    array: &dyn Array,
    row: usize,
    mut visit: impl FnMut(Cell<'_>) -> Result<()>,
) -> Result<()> {
    let (items, mut range) = items(array, row, "items")?;
    range.try_for_each(|at| match resolve(items, at)? {
        Some((uuids, at)) if *uuids.data_type() == DataType::FixedSizeBinary(UUID_BYTES) => {
            visit(Cell::Text(&spell_uuid(bytes(uuids, at)?)))
        }
        _ => visit(cell(items, at)?),
    })
}

/// The items of all the lists in `array`, and the range of one row's. `wanted` is what to call them in an error.
fn items<'a>(array: &'a dyn Array, row: usize, wanted: &str) -> Result<(&'a dyn Array, Range<usize>)> {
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
    let (items, range) = match array.data_type() {
        DataType::List(_) => by_offsets!(array.as_list::<i32>()),
        DataType::LargeList(_) => by_offsets!(array.as_list::<i64>()),
        DataType::ListView(_) => by_view!(array.as_list_view::<i32>()),
        DataType::LargeListView(_) => by_view!(array.as_list_view::<i64>()),
        DataType::FixedSizeList(_, length) => (
            array.as_fixed_size_list().values(),
            Some(row * length.as_usize()..(row + 1) * length.as_usize()),
        ),
        kind => refuse!("the value is of type {kind}, not a list of {wanted}"),
    };
    let range = range.filter(|range| range.start <= range.end && range.end <= items.len());
    Ok((items.as_ref(), range.ok_or_else(out_of_bounds)?))
}

fn components(items: &dyn Array, range: Range<usize>, out: &mut Vec<f32>) -> Result<()> {
    check_dimensions(range.len() as u64)?;
    macro_rules! extend {
        ($kind:ty, $convert:expr) => {
            out.extend(items.as_primitive::<$kind>().values()[range].iter().copied().map($convert))
        };
    }
    match (items.data_type(), items.null_count()) {
        (DataType::Float32, 0) => out.extend_from_slice(&items.as_primitive::<Float32Type>().values()[range]),
        (DataType::Float64, 0) => extend!(Float64Type, |number| number as f32),
        (DataType::Float16, 0) => extend!(Float16Type, f32::from),
        (DataType::UInt8, 0) => extend!(UInt8Type, f32::from),
        (DataType::Int8, 0) => extend!(Int8Type, f32::from),
        (kind, _) if kind.is_nested() => refuse!("the list holds values of type {kind}, not numbers"),
        _ => {
            for (at, item) in range.enumerate() {
                let number = match cell(items, item)? {
                    Cell::Text(_) => Err(Error::invalid("is not a number")),
                    cell => cell.component(DecimalMark::Point),
                };
                out.push(
                    number
                        .map_err(|cause| Error::invalid(format!("component {at} of the vector {cause}")))?,
                );
            }
        }
    }
    Ok(())
}
