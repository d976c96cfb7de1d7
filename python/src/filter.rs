//! Filters as objects, and from dicts. A dict goes through the typed builder, never through filter text.

use std::sync::Arc;

use khi::internals::{NameMatch, Union, Written, bind_filter, match_name};
use khi::{Col, Expr, Schema, col, limits};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyList, PyMapping, PyString, PyTuple};

use crate::error::{Failure, FilterError, InputError, Result};
use crate::operators::{self, is_collection};
use crate::value::Scalar;

/// A filter that is parsed once, from `Index.filter`. It serves as `where` on any index with that schema.
#[pyclass(frozen, module = "khi")]
pub struct Filter {
    pub parsed: khi::Filter,
    given: Arc<Given>,
    shown: String,
}

impl Filter {
    pub fn new(given: &Bound<'_, PyAny>, index: &khi::Index) -> Result<Self> {
        let (shown, given) = (given.repr()?.to_string(), Given::of(given, index.schema())?);
        let parsed = match &*given {
            Given::Text(text) => index.filter(text)?,
            Given::Dict(expr) => index.filter_expr(expr)?,
        };
        Ok(Self { parsed, given, shown })
    }
}

#[pymethods]
impl Filter {
    fn __repr__(&self) -> String {
        format!("khi.Filter({})", self.shown)
    }
}

/// A filter whose names stand for several columns each, as the keys of documents do.
#[pyclass(frozen, module = "khi._native")]
pub struct UnionFilter {
    filter: Py<PyAny>,
    /// Given a name and the type of every column, it returns the names of a [`Union`]'s columns.
    union_of: Py<PyAny>,
}

#[pymethods]
impl UnionFilter {
    #[new]
    fn new(filter: Py<PyAny>, union_of: Py<PyAny>) -> Self {
        Self { filter, union_of }
    }
}

impl UnionFilter {
    fn bind(&self, py: Python<'_>, schema: &Schema) -> Result<khi::Filter> {
        let types =
            schema.columns().iter().map(|column| (&column.name, column.kind.to_string())).into_py_dict(py)?;
        let ask = |name: &str| -> PyResult<Union> {
            let (typed, rest): (Vec<String>, _) = self.union_of.bind(py).call1((name, &types))?.extract()?;
            let typed =
                typed.iter().filter_map(|name| schema.columns().iter().find(|column| column.name == *name));
            Ok(Union { typed: typed.cloned().collect(), rest })
        };
        let mut failure = None;
        let mut union_of = |name: &str| ask(name).map_err(|error| failure = Some(error)).unwrap_or_default();
        let bound =
            bind_filter(Given::of(self.filter.bind(py), schema)?.written(), schema, Some(&mut union_of));
        failure.map_or(Ok(()), Err)?;
        Ok(bound?)
    }
}

/// A filter before it is checked against any columns.
enum Given {
    Text(String),
    Dict(Expr),
}

impl Given {
    fn of(given: &Bound<'_, PyAny>, schema: &Schema) -> Result<Arc<Self>> {
        if let Ok(filter) = given.cast::<Filter>() {
            return Ok(Arc::clone(&filter.get().given));
        }
        Ok(Arc::new(match given.cast::<PyString>() {
            Ok(text) => Self::Text(text.to_str()?.to_owned()),
            Err(_) if given.is_none() => Self::Dict(Expr::all([])),
            Err(_) => Self::Dict(expression(given, schema)?),
        }))
    }

    fn written(&self) -> Written<'_> {
        match self {
            Self::Text(text) => Written::Text(text),
            Self::Dict(expr) => Written::Expr(expr),
        }
    }
}

/// The filter that a `where` argument stands for, among rows of this schema.
pub fn bind(given: &Bound<'_, PyAny>, schema: &Schema) -> Result<khi::Filter> {
    if let Ok(filter) = given.cast::<Filter>() {
        return Ok(filter.get().parsed.clone());
    }
    match given.cast::<UnionFilter>() {
        Ok(filter) => filter.get().bind(given.py(), schema),
        Err(_) => Ok(bind_filter(Given::of(given, schema)?.written(), schema, None)?),
    }
}

/// All the conditions of a dict.
pub fn expression(conditions: &Bound<'_, PyAny>, schema: &Schema) -> Result<Expr> {
    let Ok(conditions) = conditions.cast::<PyMapping>() else {
        let kind = conditions.get_type().name()?;
        return Err(
            PyTypeError::new_err(format!("a filter is text, a dict or a khi.Filter, not {kind}")).into()
        );
    };
    Scope { schema, depth: 0 }.all(conditions)
}

/// Where a dict stands in its filter.
#[derive(Clone, Copy)]
struct Scope<'a> {
    schema: &'a Schema,
    /// The dicts around it. One may even hold itself.
    depth: usize,
}

impl Scope<'_> {
    fn inner(self) -> Result<Self> {
        match self.depth {
            limits::FILTER_DEPTH => {
                Err(refusal(format!("the filter nests deeper than the limit of {}", self.depth)))
            }
            depth => Ok(Self { depth: depth + 1, ..self }),
        }
    }

    fn all(self, conditions: &Bound<'_, PyMapping>) -> Result<Expr> {
        let parts = conditions.items()?.into_iter().map(|item| {
            let (name, wanted): (String, Bound<'_, PyAny>) = item.extract()?;
            let columns = self.schema.columns().iter().map(|column| column.name.as_str());
            // A column may have an operator's name.
            if name.starts_with('$') && match_name(&name, columns) == NameMatch::Missing {
                self.inner()?.join(&name, &wanted)
            } else {
                self.condition(&name, &wanted)
            }
        });
        Ok(Expr::all(parts.collect::<Result<Vec<_>>>()?))
    }

    fn join(self, operator: &str, operand: &Bound<'_, PyAny>) -> Result<Expr> {
        let misfit = |wanted| refusal(format!("{operator} takes {wanted}"));
        let parts = || -> Result<Vec<Expr>> {
            if !operand.is_instance_of::<PyList>() && !operand.is_instance_of::<PyTuple>() {
                return Err(misfit("a list of dicts"));
            }
            operand
                .try_iter()?
                .map(|part| self.all(part?.cast().map_err(|_| misfit("a list of dicts"))?))
                .collect()
        };
        match operator {
            "$and" => Ok(Expr::all(parts()?)),
            "$or" => Ok(Expr::any(parts()?)),
            "$not" => Ok(!self.all(operand.cast().map_err(|_| misfit("a dict"))?)?),
            "$near" => operand.cast().ok().and_then(circle).ok_or_else(|| {
                misfit(r#"two columns with their degrees, and "$metres": {"lat": 48.1, "lon": 11.6, "$metres": 500}"#)
            }),
            _ => Err(refusal(format!("{operator:?} is no column, nor one of $and, $or, $not and $near"))),
        }
    }

    /// What a dict asks of the column `name`.
    fn condition(self, name: &str, wanted: &Bound<'_, PyAny>) -> Result<Expr> {
        let py = wanted.py();
        let condition = match as_dict(wanted)? {
            Some(dict) => self.inner()?.entries(name, &dict),
            None => plain_condition(col(name), wanted),
        };
        condition.map_err(|failure| match PyErr::from(failure) {
            error if error.is_instance_of::<InputError>(py) && !error.is_instance_of::<FilterError>(py) => {
                refusal(format!("the condition on {name:?}: {}", error.value(py)))
            }
            error => error.into(),
        })
    }

    /// A dict under a column's name holds operators, or conditions on the fields of an object.
    fn entries(self, name: &str, dict: &Bound<'_, PyMapping>) -> Result<Expr> {
        if dict.is_empty()? {
            return Err(Failure::input("the dict is empty; give it an operator, such as $eq"));
        }
        let parts = dict.items()?.into_iter().map(|item| {
            let (key, operand): (String, Bound<'_, PyAny>) = item.extract()?;
            match key.as_str() {
                "$not" => Ok(!self.condition(name, &operand)?),
                _ if key.starts_with('$') => operators::apply(col(name), &key, &operand, dict),
                _ if self.is_column_without_fields(name) => Err(Failure::input(format!(
                    "a value of type dict holds operators, which start with $, and not {key:?}"
                ))),
                _ => self.condition(&format!("{name}.{key}"), &operand),
            }
        });
        Ok(Expr::all(parts.collect::<Result<Vec<_>>>()?))
    }

    fn is_column_without_fields(self, name: &str) -> bool {
        let mut columns = self.schema.columns().iter().map(|column| column.name.as_str());
        let objects = columns.clone().flat_map(|path| path.match_indices('.').map(|(dot, _)| &path[..dot]));
        match_name(name, objects) == NameMatch::Missing && columns.any(|column| column == name)
    }
}

/// The condition of a `$near`, whose first two keys name the columns of the latitudes and the longitudes.
fn circle(operand: &Bound<'_, PyMapping>) -> Option<Expr> {
    let mut entries: Vec<(String, f64)> = operand.items().ok()?.extract().ok()?;
    let (_, metres) = entries.remove(entries.iter().position(|(key, _)| key == "$metres")?);
    let [(latitudes, latitude), (longitudes, longitude)] = entries.try_into().ok()?;
    Some(khi::near([&latitudes, &longitudes], [latitude, longitude], metres))
}

fn refusal(message: String) -> Failure {
    FilterError::new_err(message).into()
}

/// A dict, or another mapping that starts with an operator. Any other mapping stands for its keys, as a set does.
fn as_dict<'py>(object: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyMapping>>> {
    // Asking whether something is a mapping takes long, so the usual others are named.
    let is_sequence = object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>();
    if !object.is_instance_of::<PyDict>() && (is_sequence || !is_collection(object)?) {
        return Ok(None);
    }
    let Ok(mapping) = object.cast::<PyMapping>() else { return Ok(None) };
    let is_operator = |key: Bound<'_, PyAny>| key.extract::<String>().is_ok_and(|key| key.starts_with('$'));
    let is_dict =
        object.is_instance_of::<PyDict>() || object.try_iter()?.next().transpose()?.is_some_and(is_operator);
    Ok(is_dict.then(|| mapping.clone()))
}

/// A range, some choices, or one value.
fn plain_condition(column: Col, wanted: &Bound<'_, PyAny>) -> Result<Expr> {
    if let Ok(range) = wanted.cast::<PyTuple>() {
        let Ok((low, high)) = range.extract() else {
            return Err(Failure::input("a tuple is a range (low, high); list the values to choose from"));
        };
        return between(column, low, high);
    }
    if is_collection(wanted)? { operators::one_of(column, wanted) } else { operators::equal(column, wanted) }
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
