//! A column of a dict as an Arrow array, so that dicts take the readers' way without needing pyarrow.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Float32Array, Float64Array, Int64Array, LargeBinaryArray, NullArray, UInt64Array,
};
use khi::{ColumnType, Value};
use numpy::{Element, PyArray1, PyArrayMethods, PyUntypedArray};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use crate::error::{Failure, Result};
use crate::nested::{self, Origin};
use crate::value::{Scalar, moment};

const SECONDS_PER_DAY: i64 = 86_400;

/// `column` comes from `khi/_values.py`: a list, a contiguous array, or the ticks and unit of a `datetime64`.
pub fn to_arrow(column: &Bound<'_, PyAny>) -> Result<ArrayRef> {
    if let Ok(list) = column.cast::<PyList>() {
        return from_list(list, &Origin::COLUMN);
    }
    Ok(if let Some(items) = items::<i64>(column) {
        Arc::new(Int64Array::from(items))
    } else if let Some(items) = items::<u64>(column) {
        Arc::new(UInt64Array::from(items))
    } else if let Some(items) = items::<f32>(column) {
        Arc::new(Float32Array::from(items))
    } else if let Some(items) = items::<f64>(column) {
        Arc::new(Float64Array::from(items))
    } else if let Some(items) = items::<bool>(column) {
        Arc::new(BooleanArray::from(items))
    } else {
        let (ticks, unit): (Bound<'_, PyAny>, String) = column.extract()?;
        let ticks = items::<i64>(&ticks).unwrap_or_default();
        let values = ticks.into_iter().map(|ticks| moment(ticks, &unit)).collect::<Result<Vec<_>>>()?;
        khi_input::to_array(kind(moment(0, &unit)?).unwrap_or(ColumnType::Date), &values)?
    })
}

/// The items of a plain, contiguous, one-dimensional array of `T`. A subclass is none: it may have a mask.
pub fn items<T: Element>(object: &Bound<'_, PyAny>) -> Option<Vec<T>> {
    object.cast_exact::<PyUntypedArray>().ok()?.cast::<PyArray1<T>>().ok()?.to_vec().ok()
}

/// The values of a column, or of one of its fields, or the items of its lists.
pub(crate) fn from_list(list: &Bound<'_, PyList>, origin: &Origin<'_>) -> Result<ArrayRef> {
    let py = list.py();
    if let Some(array) = nested::to_arrow(list, origin)? {
        return Ok(array);
    }
    // Bytes are not stored, but they may be packed vectors.
    let is_bytes = |item: Bound<'_, PyAny>| item.is_instance_of::<PyBytes>();
    if list.iter().all(|item| item.is_none() || is_bytes(item)) && list.iter().any(is_bytes) {
        let bytes = list.iter().map(|item| Some(item.cast::<PyBytes>().ok()?.as_bytes().to_vec()));
        return Ok(Arc::new(bytes.collect::<LargeBinaryArray>()));
    }
    let (mut scalars, mut common) = (Vec::with_capacity(list.len()), None);
    for (at, item) in list.iter().enumerate() {
        py.check_signals()?;
        let blame = |failure: Failure| origin.blame(py, at, failure);
        let scalar = Scalar::of(&item).map_err(blame)?;
        if let Scalar::Huge(_) = scalar {
            return Err(blame(Failure::input("the integer does not fit 64 bits")));
        }
        if let Some(own) = kind(scalar.value()) {
            common = Some(widest(common.unwrap_or(own), own).map_err(blame)?);
        }
        scalars.push(scalar);
    }
    let Some(common) = common else { return Ok(Arc::new(NullArray::new(scalars.len()))) };
    let values = scalars.iter().enumerate().map(|(at, scalar)| {
        let lossy = || Failure::input(format!("the value cannot be stored as {common} without changing it"));
        widen(scalar.value(), common).ok_or_else(|| origin.blame(py, at, lossy()))
    });
    Ok(khi_input::to_array(common, &values.collect::<Result<Vec<_>>>()?)?)
}

fn kind(value: Value<'_>) -> Option<ColumnType> {
    Some(match value {
        Value::Int(_) => ColumnType::Int,
        Value::Float64(_) => ColumnType::Float64,
        Value::Bool(_) => ColumnType::Bool,
        Value::Date(_) => ColumnType::Date,
        Value::Timestamp(_, unit) => ColumnType::Timestamp(unit),
        Value::Text(_) => ColumnType::Text,
        _ => return None,
    })
}

/// The type that holds the values of both.
fn widest(so_far: ColumnType, next: ColumnType) -> Result<ColumnType> {
    use ColumnType::{Date, Float64, Int, Timestamp};
    match (so_far, next) {
        _ if so_far == next => Ok(next),
        (Int, Float64) | (Float64, Int) => Ok(Float64),
        (Date, Timestamp(unit)) | (Timestamp(unit), Date) => Ok(Timestamp(unit)),
        (Timestamp(one), Timestamp(other)) => Ok(Timestamp(one.max(other))),
        _ => Err(Failure::input(format!("the value is {next}, but those before it are {so_far}"))),
    }
}

/// None if the wider type would change the value.
fn widen(value: Value<'_>, kind: ColumnType) -> Option<Value<'_>> {
    Some(match (value, kind) {
        (Value::Int(number), ColumnType::Float64) => {
            Value::Float64(Some(number as f64).filter(|&float| float as i128 == i128::from(number))?)
        }
        (Value::Date(days), ColumnType::Timestamp(unit)) => {
            Value::Timestamp((i64::from(days) * SECONDS_PER_DAY).checked_mul(unit.per_second())?, unit)
        }
        (Value::Timestamp(ticks, own), ColumnType::Timestamp(unit)) => {
            Value::Timestamp(ticks.checked_mul(unit.per_second() / own.per_second())?, unit)
        }
        _ => value,
    })
}
