//! Turns khi's values into Arrow arrays.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, Float32Array, Float64Array, Int64Array, ListArray, StringArray,
    TimestampMicrosecondArray, TimestampMillisecondArray, TimestampNanosecondArray, TimestampSecondArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, Field};
use khi::{ColumnType, TimeUnit, Value};

use crate::Result;
use crate::error::refuse;

/// One Arrow column of `values`, which must be null or of the type `kind`. Timestamps are in UTC.
pub fn to_array(kind: ColumnType, values: &[Value<'_>]) -> Result<ArrayRef> {
    if let Some(item) = kind.item() {
        return to_lists(item, values);
    }
    macro_rules! array {
        ($array:ty, $pattern:pat $(if $guard:expr)? => $inner:expr) => {{
            let items = values.iter().map(|value| match *value {
                Value::Null => Ok(None),
                $pattern $(if $guard)? => Ok(Some($inner)),
                other => refuse!("{other:?} does not belong in a column of {kind}"),
            });
            <$array>::from(items.collect::<Result<Vec<_>>>()?)
        }};
    }
    macro_rules! timestamps {
        ($array:ty) => {
            Arc::new(array!($array, Value::Timestamp(ticks, unit) if kind == ColumnType::Timestamp(unit) => ticks).with_timezone("UTC"))
        };
    }
    if i32::try_from(values.iter().map(text_bytes).sum::<usize>()).is_err() {
        refuse!("one Arrow column holds at most 2 GiB of text");
    }
    Ok(match kind {
        ColumnType::Int => Arc::new(array!(Int64Array, Value::Int(number) => number)),
        ColumnType::Float32 => Arc::new(array!(Float32Array, Value::Float32(number) => number)),
        ColumnType::Float64 => Arc::new(array!(Float64Array, Value::Float64(number) => number)),
        ColumnType::Bool => Arc::new(array!(BooleanArray, Value::Bool(flag) => flag)),
        ColumnType::Date => Arc::new(array!(Date32Array, Value::Date(days) => days)),
        ColumnType::Timestamp(TimeUnit::Second) => timestamps!(TimestampSecondArray),
        ColumnType::Timestamp(TimeUnit::Millisecond) => timestamps!(TimestampMillisecondArray),
        ColumnType::Timestamp(TimeUnit::Microsecond) => timestamps!(TimestampMicrosecondArray),
        ColumnType::Timestamp(TimeUnit::Nanosecond) => timestamps!(TimestampNanosecondArray),
        ColumnType::Text => Arc::new(array!(StringArray, Value::Text(text) => text)),
        _ => refuse!("a column of {kind} has no Arrow type"),
    })
}

fn to_lists(item: ColumnType, values: &[Value<'_>]) -> Result<ArrayRef> {
    let (mut items, mut lengths) = (Vec::new(), Vec::new());
    for value in values {
        let before = items.len();
        match value {
            Value::List(list) => items.extend(list.iter()),
            Value::Null => {}
            other => refuse!("{other:?} does not belong in a column of lists"),
        }
        lengths.push(items.len() - before);
    }
    if i32::try_from(items.len()).is_err() {
        refuse!("one Arrow column holds at most {} items", i32::MAX);
    }
    let (field, offsets) =
        (Field::new_list_field(data_type(item), true), OffsetBuffer::from_lengths(lengths));
    let nulls: NullBuffer = values.iter().map(|value| *value != Value::Null).collect();
    Ok(Arc::new(ListArray::try_new(field.into(), offsets, to_array(item, &items)?, Some(nulls))?))
}

pub(super) fn data_type(kind: ColumnType) -> DataType {
    to_array(kind, &[]).map_or(DataType::Null, |array| array.data_type().clone())
}

/// The bytes that a value has beyond its own: its text, or its items.
pub fn text_bytes(value: &Value<'_>) -> usize {
    match value {
        Value::Text(text) => text.len(),
        Value::List(list) => list.iter().map(|item| size_of_val(&item) + text_bytes(&item)).sum(),
        _ => 0,
    }
}
