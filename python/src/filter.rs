//! Filters as objects, and from dicts. A dict goes through the typed builder, never through filter text.

use khi::{Col, Expr, Value, col};
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyFloat, PyInt, PyList, PyMapping, PyString, PyTuple};

use crate::error::{FilterError, InputError, Result};
use crate::value::Scalar;

/// A filter that is parsed once, from `Index.filter`. It serves as `where` on any index with that schema.
#[pyclass(frozen, module = "khi")]
pub struct Filter {
    pub parsed: khi::Filter,
    pub shown: String,
}

#[pymethods]
impl Filter {
    fn __repr__(&self) -> String {
        format!("khi.Filter({})", self.shown)
    }
}

/// All the conditions of a dict.
pub fn expression(conditions: &Bound<'_, PyAny>) -> Result<Expr> {
    let py = conditions.py();
    let Ok(conditions) = conditions.cast::<PyMapping>() else {
        let kind = conditions.get_type().name()?;
        return Err(
            PyTypeError::new_err(format!("a filter is text, a dict or a khi.Filter, not {kind}")).into()
        );
    };
    let parts = conditions.items()?.into_iter().map(|item| {
        let (name, wanted): (String, Bound<'_, PyAny>) = item.extract()?;
        condition(col(&name), &wanted).map_err(|failure| match PyErr::from(failure) {
            error if error.is_instance_of::<InputError>(py) => {
                FilterError::new_err(format!("the condition on {name:?}: {}", error.value(py)))
            }
            error => error,
        })
    });
    Ok(Expr::all(parts.collect::<PyResult<Vec<_>>>()?))
}

fn condition(column: Col, wanted: &Bound<'_, PyAny>) -> Result<Expr> {
    if let Ok(range) = wanted.cast::<PyTuple>() {
        let Ok((low, high)) = range.extract() else {
            return Err(InputError::new_err(
                "a tuple is a range (low, high); list the values to choose from",
            )
            .into());
        };
        return between(column, low, high);
    }
    if !is_collection(wanted)? {
        let scalar = Scalar::of(wanted)?;
        return Ok(match scalar.value() {
            Value::Null => column.is_null(),
            value => column.eq(value),
        });
    }
    let choices = wanted.try_iter()?.map(|item| Scalar::of(&item?)).collect::<Result<Vec<_>>>()?;
    let (nulls, values): (Vec<_>, Vec<_>) =
        choices.iter().map(Scalar::value).partition(|&value| value == Value::Null);
    let listed = column.clone().is_in(values);
    Ok(if nulls.is_empty() { listed } else { listed.or(column.is_null()) })
}

fn between(column: Col, low: Option<Bound<'_, PyAny>>, high: Option<Bound<'_, PyAny>>) -> Result<Expr> {
    let (low, high) = (low.as_ref().map(Scalar::of).transpose()?, high.as_ref().map(Scalar::of).transpose()?);
    Ok(match (low.as_ref().map(Scalar::value), high.as_ref().map(Scalar::value)) {
        (Some(low), Some(high)) => column.between(low, high),
        (Some(low), None) => column.ge(low),
        (None, Some(high)) => column.le(high),
        // Every row passes, but a misspelt column is still refused.
        (None, None) => column.clone().is_null().or(column.is_not_null()),
    })
}

fn is_collection(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    if let Ok(array) = object.cast::<PyUntypedArray>() {
        return Ok(array.ndim() > 0);
    }
    // Numbers are named too, since looking for an attribute that is not there costs an exception.
    let is_whole = object.is_instance_of::<PyInt>()
        || object.is_instance_of::<PyFloat>()
        || object.is_instance_of::<PyString>()
        || object.is_instance_of::<PyBytes>()
        || object.is_instance_of::<PyDict>();
    Ok(object.is_instance_of::<PyList>()
        || (!is_whole && object.hasattr(pyo3::intern!(object.py(), "__iter__"))?))
}
