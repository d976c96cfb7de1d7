//! Single values and ids, from Python and back.

use std::ffi::CString;

use khi::internals::ListBuffer;
use khi::{Id, TimeUnit, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyString};

use crate::error::{Failure, InputWarning, Result};

/// NumPy's names for the units of time.
const UNITS: [(&str, TimeUnit); 4] = [
    ("s", TimeUnit::Second),
    ("ms", TimeUnit::Millisecond),
    ("us", TimeUnit::Microsecond),
    ("ns", TimeUnit::Nanosecond),
];

/// A [`Value`] that owns its text or its items.
pub enum Scalar {
    Plain(Value<'static>),
    Text(String),
    List(ListBuffer),
    /// An integer that does not fit 64 bits: no column holds it, but a filter may have it as a bound.
    Huge(f64),
}

impl Scalar {
    pub fn of(object: &Bound<'_, PyAny>) -> Result<Self> {
        if let Some(scalar) = Self::builtin(object)? {
            return Ok(scalar);
        }
        let plain = object.py().import("khi._values")?.call_method1("plain", (object,))?;
        if let Some(scalar) = Self::builtin(&plain)? {
            return Ok(scalar);
        }
        let (ticks, unit): (i64, String) = plain.extract()?;
        Ok(Self::Plain(moment(ticks, &unit)?))
    }

    fn builtin(object: &Bound<'_, PyAny>) -> Result<Option<Self>> {
        Ok(Some(if object.is_none() {
            Self::Plain(Value::Null)
        } else if let Ok(flag) = object.cast::<PyBool>() {
            Self::Plain(Value::Bool(flag.is_true()))
        } else if object.is_instance_of::<PyInt>() {
            match object.extract() {
                Ok(number) => Self::Plain(Value::Int(number)),
                Err(_) if object.lt(0)? => {
                    // The nearest float may be the least 64-bit integer itself.
                    let nearest: f64 = object.extract().unwrap_or(f64::MIN);
                    Self::Huge(nearest.min((i64::MIN as f64).next_down()))
                }
                Err(_) => Self::Huge(object.extract().unwrap_or(f64::MAX)),
            }
        } else if let Ok(number) = object.cast::<PyFloat>() {
            Self::Plain(Some(number.value()).filter(|number| !number.is_nan()).into())
        } else if let Ok(text) = object.cast::<PyString>() {
            let text = text.to_str().map_err(|_| Failure::input("the text holds a lone surrogate"))?;
            Self::Text(text.to_owned())
        } else {
            return Ok(None);
        }))
    }

    pub fn value(&self) -> Value<'_> {
        match self {
            Self::Plain(value) => *value,
            Self::Text(text) => Value::Text(text),
            Self::List(items) => Value::List(items.list()),
            Self::Huge(number) => Value::Float64(*number),
        }
    }
}

impl From<Value<'_>> for Scalar {
    fn from(value: Value<'_>) -> Self {
        Self::Plain(match value {
            Value::Text(text) => return Self::Text(text.to_owned()),
            Value::List(list) => return Self::List(ListBuffer::copy_of(list)),
            Value::Int(number) => Value::Int(number),
            Value::Float32(number) => Value::Float32(number),
            Value::Float64(number) => Value::Float64(number),
            Value::Bool(flag) => Value::Bool(flag),
            Value::Date(days) => Value::Date(days),
            Value::Timestamp(ticks, unit) => Value::Timestamp(ticks, unit),
            _ => Value::Null,
        })
    }
}

/// A date or a timestamp, from the ticks and the unit of a `datetime64`.
pub fn moment(ticks: i64, unit: &str) -> Result<Value<'static>> {
    match UNITS.iter().find(|(name, _)| *name == unit) {
        // NumPy's "not a time".
        _ if ticks == i64::MIN => Ok(Value::Null),
        Some(&(_, unit)) => Ok(Value::Timestamp(ticks, unit)),
        None => i32::try_from(ticks).map(Value::Date).map_err(|_| Failure::input("the date is out of range")),
    }
}

pub fn id(object: &Bound<'_, PyAny>) -> Result<Id> {
    match Scalar::of(object)? {
        Scalar::Plain(Value::Int(number)) => Ok(Id::Int(number)),
        Scalar::Text(text) => Ok(Id::Text(text)),
        _ => Err(Failure::input(format!("an id is a 64-bit integer or text, not {}", object.repr()?))),
    }
}

/// Warns a caller who gives ids, if they are positions and a column called `id` may be meant.
pub fn warn_of_positions(py: Python<'_>, schema: &khi::Schema, stack_level: i32) -> PyResult<()> {
    let Some(notice) = khi_input::position_notice(schema, true) else { return Ok(()) };
    PyErr::warn(py, &py.get_type::<InputWarning>(), &CString::new(notice)?, stack_level)
}

/// A value as a Python built-in. Dates and timestamps stay counts, which their column's type explains.
pub fn raw<'py>(py: Python<'py>, value: Value<'_>) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Int(number) | Value::Timestamp(number, _) => number.into_bound_py_any(py),
        Value::Float32(number) => number.into_bound_py_any(py),
        Value::Float64(number) => number.into_bound_py_any(py),
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Date(days) => days.into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::List(list) => {
            list.iter().map(|item| raw(py, item)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        _ => Ok(py.None().into_bound(py)),
    }
}

/// A count that the user gave as the argument `name`.
pub fn count(name: &str, number: i64) -> Result<usize> {
    usize::try_from(number).map_err(|_| Failure::input(format!("{name} cannot be negative, and is {number}")))
}
