//! A column of a dict as a column of the readers. A list of values becomes JSON, so that it reads as a file does.

use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use arrow_array::{
    ArrayRef, BooleanArray, Float32Array, Float64Array, Int64Array, LargeBinaryArray, UInt64Array,
};
use khi::{ColumnType, Value};
use khi_input::{Column, format_date, format_timestamp};
use numpy::{Element, PyArray1, PyArrayMethods, PyUntypedArray};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyFloat, PyInt, PyList, PyMapping, PyString};

use crate::error::{Failure, Result};
use crate::value::{Scalar, moment};

/// Ends the descent into a value that holds itself.
const MAX_DEPTH: usize = 64;

/// `values` come from `khi/_values.py`: a list, a contiguous array, or the ticks and unit of a `datetime64`.
///
/// Unless they `are_of_records`, which follow JSON's rules, a list's values must be of one kind.
pub fn column(name: &str, values: &Bound<'_, PyAny>, are_of_records: bool) -> Result<Column> {
    let Ok(list) = values.cast::<PyList>() else { return Ok(Column::typed(name, array(values)?)) };
    // Bytes are not stored, but they may be packed vectors.
    let is_bytes = |value: Bound<'_, PyAny>| value.is_instance_of::<PyBytes>();
    if list.iter().all(|value| value.is_none() || is_missing(&value) || is_bytes(value))
        && list.iter().any(is_bytes)
    {
        let bytes = list.iter().map(|value| Some(value.cast::<PyBytes>().ok()?.as_bytes().to_vec()));
        return Ok(Column::typed(name, Arc::new(bytes.collect::<LargeBinaryArray>())));
    }
    let (mut column, mut json, mut first_kind) = (LargeStringBuilder::new(), String::new(), None);
    for (row, value) in list.iter().enumerate() {
        list.py().check_signals()?;
        if is_missing(&value) {
            column.append_null();
            continue;
        }
        let blame = |failure: Failure| failure.at(list.py(), format_args!("row {row}"));
        json.clear();
        write_json(&value, 0, &mut json).map_err(blame)?;
        if let Some(kind) = kind(&json).filter(|_| !are_of_records) {
            let first = *first_kind.get_or_insert(kind);
            if kind != first {
                return Err(blame(Failure::input(format!("the value is {kind}, but the first is {first}"))));
            }
        }
        column.append_value(&json);
    }
    Ok(Column::json(name, column.finish()))
}

/// The items of a plain, contiguous, one-dimensional array of `T`. A subclass is none: it may have a mask.
pub fn items<T: Element>(object: &Bound<'_, PyAny>) -> Option<Vec<T>> {
    object.cast_exact::<PyUntypedArray>().ok()?.cast::<PyArray1<T>>().ok()?.to_vec().ok()
}

fn array(values: &Bound<'_, PyAny>) -> Result<ArrayRef> {
    Ok(if let Some(items) = items::<i64>(values) {
        Arc::new(Int64Array::from(items))
    } else if let Some(items) = items::<u64>(values) {
        Arc::new(UInt64Array::from(items))
    } else if let Some(items) = items::<f32>(values) {
        Arc::new(Float32Array::from(items))
    } else if let Some(items) = items::<f64>(values) {
        Arc::new(Float64Array::from(items))
    } else if let Some(items) = items::<bool>(values) {
        Arc::new(BooleanArray::from(items))
    } else {
        let (ticks, unit): (Bound<'_, PyAny>, String) = values.extract()?;
        let ticks = items::<i64>(&ticks).unwrap_or_default();
        let moments = ticks.into_iter().map(|ticks| moment(ticks, &unit)).collect::<Result<Vec<_>>>()?;
        let kind = match moment(0, &unit)? {
            Value::Timestamp(_, unit) => ColumnType::Timestamp(unit),
            _ => ColumnType::Date,
        };
        khi_input::to_array(kind, &moments)?
    })
}

/// `...` stands for a key that a record lacks.
fn is_missing(value: &Bound<'_, PyAny>) -> bool {
    value.is(value.py().Ellipsis())
}

/// None for a null.
fn kind(json: &str) -> Option<&'static str> {
    Some(match json.as_bytes() {
        b"null" => return None,
        b"true" | b"false" => "a boolean",
        [b'"', ..] => "text or a date",
        [b'[', ..] => "a list",
        [b'{', ..] => "a dict",
        _ => "a number",
    })
}

fn write_json(value: &Bound<'_, PyAny>, depth: usize, out: &mut String) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(Failure::input(format!("the value is nested deeper than the limit of {MAX_DEPTH}")));
    }
    let is_plain = value.is_none()
        || value.is_instance_of::<PyString>()
        || value.is_instance_of::<PyFloat>()
        || value.is_instance_of::<PyInt>();
    if is_plain {
        write_scalar(value, out)?;
    } else if let Some(items) = list_items(value)? {
        out.push('[');
        for (at, item) in items.iter().enumerate() {
            out.push_str(if at > 0 { "," } else { "" });
            write_json(&item, depth + 1, out)?;
        }
        out.push(']');
    } else if let Ok(object) = value.cast::<PyMapping>() {
        out.push('{');
        for (at, member) in object.items()?.iter().enumerate() {
            let (key, value): (Bound<'_, PyAny>, Bound<'_, PyAny>) = member.extract()?;
            out.push_str(if at > 0 { "," } else { "" });
            write_scalar(key.str()?.as_any(), out)?;
            out.push(':');
            write_json(&value, depth + 1, out)?;
        }
        out.push('}');
    } else if depth > 0 && value.is_instance_of::<PyBytes>() {
        // As an object without fields, they are left out.
        out.push_str("{}");
    } else {
        write_scalar(value, out)?;
    }
    Ok(())
}

fn write_scalar(value: &Bound<'_, PyAny>, out: &mut String) -> Result<()> {
    *out += &match Scalar::of(value)? {
        Scalar::Text(text) => serde_json::Value::from(text).to_string(),
        Scalar::Huge(_) => value.py().get_type::<PyInt>().call1((value,))?.to_string(),
        Scalar::Plain(Value::Int(number)) => number.to_string(),
        // JSON has no word for infinity, but a number may be too large for a float.
        Scalar::Plain(Value::Float64(number)) => format!("{number:?}").replace("inf", "1e999"),
        Scalar::Plain(Value::Bool(flag)) => flag.to_string(),
        Scalar::Plain(Value::Date(days)) => format!("\"{}\"", format_date(days)),
        Scalar::Plain(Value::Timestamp(ticks, unit)) => format!("\"{}\"", format_timestamp(ticks, unit)),
        _ => "null".to_owned(),
    };
    Ok(())
}

/// The items of a list, a tuple, a set or an array.
fn list_items<'py>(value: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyList>>> {
    match value.cast::<PyList>() {
        Ok(list) => Ok(Some(list.clone())),
        Err(_) if value.is_instance_of::<PyDict>() => Ok(None),
        Err(_) => Ok(value.py().import("khi._values")?.call_method1("items", (value,))?.cast_into().ok()),
    }
}
