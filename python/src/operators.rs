//! The operators that a dict filter applies to one column, as in `{"year": {"$gte": 2020}}`.

use khi::{Col, Expr, Value};
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict, PyFloat, PyInt, PyIterator, PyList, PyMapping, PyString};

use crate::error::{Failure, Result};
use crate::value::Scalar;

/// The condition that `operator` makes. `siblings` is the dict that it stands in.
pub fn apply(
    column: Col,
    operator: &str,
    operand: &Bound<'_, PyAny>,
    siblings: &Bound<'_, PyMapping>,
) -> Result<Expr> {
    let misfit = |wanted| Failure::input(format!("{operator} takes {wanted}"));
    let value = || match Scalar::of(operand)? {
        Scalar::Plain(Value::Null) => Err(misfit("a value, not None or NaN")),
        scalar => Ok(scalar),
    };
    let pattern = || operand.extract::<String>().map_err(|_| misfit("a pattern, as text"));
    Ok(match operator {
        "$eq" => equal(column, operand)?,
        "$ne" => !equal(column, operand)?,
        "$gt" => column.gt(value()?.value()),
        "$gte" => column.ge(value()?.value()),
        "$lt" => column.lt(value()?.value()),
        "$lte" => column.le(value()?.value()),
        "$in" | "$nin" if !is_collection(operand)? => return Err(misfit("a list of values")),
        "$in" => one_of(column, operand)?,
        "$nin" => !one_of(column, operand)?,
        "$contains_any" if !is_collection(operand)? => return Err(misfit("a list of values")),
        "$contains_any" => column.contains_any(scalars(operand)?.iter().map(Scalar::value)),
        "$contains" if is_collection(operand)? => match scalars(operand)? {
            items if items.is_empty() => {
                return Err(misfit(
                    "at least one item, since every list holds all of none; see $contains_any",
                ));
            }
            items => column.contains_all(items.iter().map(Scalar::value)),
        },
        "$contains" => column.contains(value()?.value()),
        "$like" => column.like(&pattern()?, escape(siblings)?),
        "$ilike" => column.ilike(&pattern()?, escape(siblings)?),
        "$matches" => column.matches(&operand.extract::<String>().map_err(|_| misfit("text"))?),
        "$escape" if siblings.contains("$like")? || siblings.contains("$ilike")? => Expr::all([]),
        "$escape" => return Err(Failure::input("$escape goes with $like or $ilike")),
        _ => {
            let known = "$eq, $ne, $gt, $gte, $lt, $lte, $in, $nin, $like, $ilike, $matches, $contains, $contains_any or $not";
            return Err(Failure::input(format!("{operator:?} is no operator; use {known}")));
        }
    })
}

/// None stands for a null.
pub fn equal(column: Col, wanted: &Bound<'_, PyAny>) -> Result<Expr> {
    Ok(match Scalar::of(wanted)?.value() {
        Value::Null => column.is_null(),
        value => column.eq(value),
    })
}

/// None among the choices stands for a null.
pub fn one_of(column: Col, choices: &Bound<'_, PyAny>) -> Result<Expr> {
    let choices = scalars(choices)?;
    let (nulls, values): (Vec<_>, Vec<_>) =
        choices.iter().map(Scalar::value).partition(|&value| value == Value::Null);
    let listed = column.clone().is_in(values);
    Ok(if nulls.is_empty() { listed } else { listed.or(column.is_null()) })
}

fn scalars(collection: &Bound<'_, PyAny>) -> Result<Vec<Scalar>> {
    items(collection)?.map(|item| Scalar::of(&item?)).collect()
}

/// The values that a collection holds. Iterating over a table would give the labels of its columns instead.
pub fn items<'py>(collection: &Bound<'py, PyAny>) -> Result<Bound<'py, PyIterator>> {
    if !collection.is_instance_of::<PyList>() {
        if collection.hasattr("columns")? {
            return Err(Failure::input("a table is no list of values; give one of its columns"));
        }
        if collection.is_instance_of::<PyByteArray>() {
            return Err(Failure::input("bytes are no list of values"));
        }
    }
    Ok(collection.try_iter()?)
}

fn escape(siblings: &Bound<'_, PyMapping>) -> Result<Option<char>> {
    if !siblings.contains("$escape")? {
        return Ok(None);
    }
    siblings.get_item("$escape")?.extract().map_err(|_| Failure::input("$escape takes one character"))
}

pub fn is_collection(object: &Bound<'_, PyAny>) -> PyResult<bool> {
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
