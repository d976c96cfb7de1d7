//! The keyword arguments of a write, as the options of the readers and the builder.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::Arc;

use khi::BuildOptions;
use khi::internals::collection::Lease;
use khi_input::{Fit, Options, parse_size, parse_type};
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::error::{Failure, Result};
use crate::watch::Watch;

pub struct Settings {
    pub input: Options,
    pub build: BuildOptions,
}

impl Settings {
    /// What `keywords` leaves out, or gives as None, stays as in `build`.
    pub fn new(keywords: &Bound<'_, PyDict>, build: BuildOptions, watch: &Watch) -> Result<Self> {
        let (py, mut settings) = (keywords.py(), Self { input: Options::default(), build });
        for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
            let name: String = name.extract()?;
            let is_known = settings.set(&name, &value).map_err(|failure| match PyErr::from(failure) {
                error if error.is_instance_of::<PyOverflowError>(py) => {
                    Failure::input(format!("{name}={value} is out of range"))
                }
                error if error.is_instance_of::<PyTypeError>(py) => {
                    PyTypeError::new_err(format!("{name}: {}", error.value(py))).into()
                }
                error => error.into(),
            })?;
            if !is_known {
                return Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'")).into());
            }
        }
        let (Self { input, build }, watch) = (&mut settings, watch.clone());
        (input.memory, input.temp_dir) = (Some(build.memory_budget()), build.temp_dir.clone());
        input.cancelled = Some(Arc::new(move || watch.is_stopped()));
        input.keyword_hints = true;
        Ok(settings)
    }

    /// The settings for rows whose columns a job has chosen: the collection's schema, and by default its tuning.
    pub fn of(collection: &mut khi::Collection, keywords: &Bound<'_, PyDict>, watch: &Watch) -> Result<Self> {
        let mut settings = Self::new(keywords, collection.options_mut().clone(), watch)?;
        (settings.input.existing, settings.input.fit) = (Some(collection.schema().clone()), Fit::Partial);
        *collection.options_mut() = settings.build.clone();
        Ok(settings)
    }

    /// The settings for changing the collection of a lease, which may not exist yet.
    pub fn under(lease: &Lease, keywords: &Bound<'_, PyDict>, watch: &Watch) -> Result<Self> {
        let mut settings = Self::new(keywords, lease.options(), watch)?;
        settings.input.fit_collection(lease);
        Ok(settings)
    }

    fn set(&mut self, name: &str, value: &Bound<'_, PyAny>) -> Result<bool> {
        let Self { input, build } = self;
        match name {
            "vector" => input.vector = Some(value.extract()?),
            "id" => input.id = Some(value.extract()?),
            "columns" => input.columns = Some(names(value)?),
            "split_on" => input.split_on = Some(names(value)?),
            "words" => input.words = Some(names(value)?),
            "language" => input.language = Some(value.extract()?),
            "metadata" => input.metadata = value.extract()?,
            "metric" => input.metric = Some(parse(value)?),
            "types" => {
                let types = value.extract::<BTreeMap<String, String>>()?.into_iter();
                input.types =
                    types.map(|(name, kind)| Ok((name, parse_type(&kind)?))).collect::<Result<_>>()?;
            }
            "names" => input.names = Some(names(value)?),
            "dialect" => input.dialect = Some(parse(value)?),
            "packed" => input.packed = Some(parse(value)?),
            "date_order" => input.date_order = Some(parse(value)?),
            "decimal" => input.decimal = Some(parse(value)?),
            "nulls" => input.nulls = Some(names(value)?),
            "encoding" => input.encoding = Some(value.extract()?),
            "delimiter" => input.delimiter = Some(parse(value)?),
            "header_line" => input.header_line = Some(value.extract()?),
            "blank_lines" => input.blank_lines = Some(parse(value)?),
            "memory" if value.is_instance_of::<PyString>() => {
                build.memory = Some(parse_size(&value.extract::<String>()?)?);
            }
            "memory" => build.memory = Some(value.extract()?),
            "threads" => build.threads = Some(value.extract()?),
            "temp_dir" => build.temp_dir = Some(value.extract()?),
            "store" => {
                build.store = parse(value)?;
                input.store = Some(build.store);
            }
            "degree" => build.degree = value.extract()?,
            "ef_build" => build.ef_build = value.extract()?,
            "balance" => build.balance = value.extract()?,
            "leaf_size" => build.leaf_size = value.extract()?,
            "seed" => build.seed = value.extract()?,
            "all_levels" => build.all_levels = value.extract()?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}

fn parse<T: FromStr<Err: Into<Failure>>>(value: &Bound<'_, PyAny>) -> Result<T> {
    value.extract::<String>()?.parse().map_err(Into::into)
}

/// One name, or any number of them.
pub fn names(value: &Bound<'_, PyAny>) -> PyResult<Vec<String>> {
    if value.is_instance_of::<PyString>() {
        return Ok(vec![value.extract()?]);
    }
    value.try_iter()?.map(|name| name?.extract()).collect()
}
