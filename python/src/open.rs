//! `khi.open`: what it takes, and what a pickle keeps of that.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use khi::OpenOptions;
use khi::internals::remote::is_url;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict, PyMapping, PyMemoryView, PyString};

use crate::error::{Failure, Result};
use crate::index::Index;

/// Opens an index file, or the newest snapshot of a collection: at a path, at a URL, or in bytes.
///
/// The time does not grow with the rows, unless `verify` is set: that checks every byte first. `docs/remote.md` has the
/// options for a URL.
#[pyfunction]
#[pyo3(signature = (path, *, verify = false, **options))]
pub fn open(path: &Bound<'_, PyAny>, verify: bool, options: Option<&Bound<'_, PyDict>>) -> Result<Index> {
    let py = path.py();
    let opening = options.into_iter().flatten().try_fold(OpenOptions::new(), with_option)?;
    let (index, source) = if PyMemoryView::from(path).is_ok() {
        // Only `bytes` cannot change, so anything else is copied.
        let source = py.get_type::<PyBytes>().call1((path,))?;
        let bytes: PyBackedBytes = source.extract().map_err(PyErr::from)?;
        (py.detach(|| khi::Index::from_bytes(bytes))?, source)
    } else {
        let given: PathBuf = path.extract()?;
        // A pickle or a refresh may come after the working directory has changed.
        let place = if is_url(&given) { given } else { std::path::absolute(&given).unwrap_or(given) };
        (
            py.detach(|| opening.open(&place))?,
            place.as_os_str().into_pyobject(py).map_err(PyErr::from)?.into_any(),
        )
    };
    if verify {
        py.detach(|| index.verify())?;
    }
    let again = (py.import("khi")?.getattr("open")?, source);
    Ok(Index::new(index)
        .reopened_by(py.import("functools")?.call_method("partial", again, options)?.unbind()))
}

/// None stands for the default.
fn with_option(
    options: OpenOptions,
    (name, value): (Bound<'_, PyAny>, Bound<'_, PyAny>),
) -> Result<OpenOptions> {
    let entries = || -> PyResult<BTreeMap<String, Option<String>>> {
        PyDict::from_sequence(value.cast::<PyMapping>()?.items()?.as_any())?.extract()
    };
    let fold = |options, set: fn(_, String, String) -> _| -> Result<_> {
        let given = entries()?.into_iter().filter_map(|(name, value)| Some((name, value?)));
        Ok(given.fold(options, |options, (name, value)| set(options, name, value)))
    };
    let size = || -> Result<u64> {
        match value.cast::<PyString>() {
            Ok(text) => Ok(khi_input::parse_size(text.to_str()?)?),
            Err(_) => value.extract().map_err(|_| Failure::input(format!("{name}={value} is no size"))),
        }
    };
    Ok(match &*name.extract::<String>()? {
        "headers" | "s3" | "cache" | "cache_size" | "memory" | "timeout" if value.is_none() => options,
        "headers" => fold(options, OpenOptions::header)?,
        "s3" => fold(options, OpenOptions::s3)?,
        "cache" => options.cache(value.extract::<PathBuf>()?),
        "cache_size" => options.cache_size(size()?),
        "memory" => options.memory(size()?),
        "timeout" => options.timeout(
            Duration::try_from_secs_f64(value.extract()?)
                .map_err(|_| Failure::input("the timeout must be above 0"))?,
        ),
        _ => {
            let message = format!("open() got an unexpected keyword argument '{name}'");
            return Err(pyo3::exceptions::PyTypeError::new_err(message).into());
        }
    })
}
