//! Turns khi's values into Arrow arrays.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, Float32Array, Float64Array, Int64Array, StringArray,
    TimestampMicrosecondArray, TimestampMillisecondArray, TimestampNanosecondArray, TimestampSecondArray,
};
use arrow_schema::DataType;
use khi::{ColumnType, TimeUnit, Value};

use crate::Result;
use crate::error::refuse;

/// One Arrow column of `values`, which must be null or of the type `kind`. Timestamps are in UTC.
pub fn to_array(kind: ColumnType, values: &[Value<'_>]) -> Result<ArrayRef> {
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

pub(super) fn data_type(kind: ColumnType) -> DataType {
    to_array(kind, &[]).map_or(DataType::Null, |array| array.data_type().clone())
}

pub(super) fn text_bytes(value: &Value<'_>) -> usize {
    if let Value::Text(text) = value { text.len() } else { 0 }
}
