//! A column of Python lists or dicts as an Arrow array of lists or structs, which the readers know.

use std::sync::Arc;

use arrow_array::{ArrayRef, LargeListArray, StructArray};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::Field;
use khi::Value;
use khi_input::{MAX_DEPTH, MAX_FIELDS};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyList, PyMapping};

use crate::column::from_list;
use crate::error::{Failure, Result};
use crate::value::Scalar;

/// Where some values stand in their column.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    /// The keys that lead to them, with dots between.
    path: &'a str,
    /// The dicts around them. One may even hold itself.
    depth: usize,
    /// The row of each, if they are the items of lists.
    rows: Option<&'a [usize]>,
}

impl Origin<'_> {
    /// The values are the column's own.
    pub const COLUMN: Self = Self { path: "", depth: 0, rows: None };

    /// Names the row and the field of the value at the place `at`.
    pub fn blame(&self, py: Python<'_>, at: usize, failure: Failure) -> Failure {
        match self.path {
            "" => failure.at(py, format_args!("row {}", self.row(at))),
            path => failure.at(py, format_args!("row {}, field {path:?}", self.row(at))),
        }
    }

    fn row(&self, at: usize) -> usize {
        self.rows.map_or(at, |rows| rows[at])
    }
}

/// None unless the first value that is not null is a list or a dict.
pub fn to_arrow(values: &Bound<'_, PyList>, origin: &Origin<'_>) -> Result<Option<ArrayRef>> {
    let Some((at, first)) = values.iter().enumerate().find(|(_, value)| !is_null(value)) else {
        return Ok(None);
    };
    let is_object = first.cast::<PyMapping>().is_ok();
    if !is_object && items(&first)?.is_none() {
        return Ok(None);
    }
    // The readers leave out lists of nested values, whatever those hold.
    if origin.rows.is_some() {
        return Ok(Some(Arc::new(StructArray::new_empty_fields(values.len(), None))));
    }
    if is_object && origin.depth == MAX_DEPTH {
        let message = format!("the value is nested deeper than the limit of {MAX_DEPTH}");
        return Err(origin.blame(values.py(), at, Failure::input(message)));
    }
    if is_object { structs(values, origin) } else { lists(values, origin) }.map(Some)
}

fn lists(values: &Bound<'_, PyList>, origin: &Origin<'_>) -> Result<ArrayRef> {
    let (py, mut lengths, mut rows) = (values.py(), Vec::new(), Vec::new());
    let all_items = PyList::empty(py);
    for (at, value) in values.iter().enumerate() {
        py.check_signals()?;
        let list = items(&value)?;
        if list.is_none() && !is_null(&value) {
            return Err(origin.blame(
                py,
                at,
                Failure::input("the value is no list, but those before it are"),
            ));
        }
        list.iter().flatten().try_for_each(|item| all_items.append(item))?;
        rows.resize(all_items.len(), at);
        lengths.push(list.map(|list| list.len()));
    }
    let all_items = from_list(&all_items, &Origin { rows: Some(&rows), ..*origin })?;
    let field = Field::new_list_field(all_items.data_type().clone(), true);
    let offsets = OffsetBuffer::from_lengths(lengths.iter().map(|length| length.unwrap_or(0)));
    let nulls: NullBuffer = lengths.iter().map(Option::is_some).collect();
    Ok(Arc::new(
        LargeListArray::try_new(field.into(), offsets, all_items, Some(nulls))
            .map_err(khi_input::Error::from)?,
    ))
}

/// A dict that lacks a key has a null there, and a null has one for every key.
fn structs(values: &Bound<'_, PyList>, origin: &Origin<'_>) -> Result<ArrayRef> {
    let py = values.py();
    let columns = PyDict::new(py);
    for (at, value) in values.iter().enumerate().filter(|(_, value)| !is_null(value)) {
        py.check_signals()?;
        let misfit = |message| origin.blame(py, at, Failure::input(message));
        let object =
            value.cast::<PyMapping>().map_err(|_| misfit("the value is no dict, but those before it are"))?;
        for entry in object.items()? {
            let (key, field): (String, Bound<'_, PyAny>) =
                entry.extract().map_err(|_| misfit("a key is not text"))?;
            // One key past the limit is enough for the readers to leave the object out.
            if !columns.contains(&key)? && columns.len() <= MAX_FIELDS {
                columns.set_item(&key, PyList::new(py, values.iter().map(|_| py.None()))?)?;
            }
            columns.get_item(&key)?.map_or(Ok(()), |column| column.set_item(at, field))?;
        }
    }
    let mut fields = Vec::new();
    for (key, column) in columns {
        let key: String = key.extract()?;
        let path = if origin.path.is_empty() { key.clone() } else { format!("{}.{key}", origin.path) };
        let array = from_list(
            column.cast().map_err(PyErr::from)?,
            &Origin { path: &path, depth: origin.depth + 1, ..*origin },
        )?;
        fields.push((Arc::new(Field::new(key, array.data_type().clone(), true)), array));
    }
    Ok(Arc::new(if fields.is_empty() {
        StructArray::new_empty_fields(values.len(), None)
    } else {
        fields.into()
    }))
}

/// The items of a list, a tuple, a set or an array.
fn items<'py>(value: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyList>>> {
    match value.cast::<PyList>() {
        Ok(list) => Ok(Some(list.clone())),
        Err(_) if value.is_none() || value.is_instance_of::<PyFloat>() => Ok(None),
        Err(_) => Ok(value.py().import("khi._values")?.call_method1("items", (value,))?.cast_into().ok()),
    }
}

/// pandas writes a missing list as NaN, or as its own `NA`.
fn is_null(value: &Bound<'_, PyAny>) -> bool {
    let is_nested = value.is_instance_of::<PyList>() || value.is_instance_of::<PyDict>();
    !is_nested && Scalar::of(value).is_ok_and(|scalar| scalar.value() == Value::Null)
}
