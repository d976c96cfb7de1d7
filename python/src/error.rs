//! Turns the library's errors into the exceptions of `khi/_errors.py`.

use std::io;
use std::path::Path;

use khi::ErrorKind;
use pyo3::prelude::*;
use pyo3::{PyErr, import_exception};

import_exception!(khi._errors, Error);
import_exception!(khi._errors, BudgetError);
import_exception!(khi._errors, CorruptError);
import_exception!(khi._errors, FilterError);
import_exception!(khi._errors, InputError);
import_exception!(khi._errors, InputWarning);
import_exception!(khi._errors, LockedError);
import_exception!(khi._errors, UnknownIdError);
import_exception!(khi._errors, UnsupportedError);

pub type Result<T> = std::result::Result<T, Failure>;

/// An exception. `?` makes one from the errors of the library and the readers too, on any thread.
pub struct Failure(PyErr);

impl Failure {
    pub fn input(message: impl Into<String>) -> Self {
        Self(InputError::new_err(message.into()))
    }

    pub fn new(kind: ErrorKind, message: String, path: Option<&Path>, cause: Option<&io::Error>) -> Self {
        Self(match kind {
            ErrorKind::Io => file_error(message, path, cause.and_then(error_number)),
            ErrorKind::Corrupt => CorruptError::new_err(message),
            ErrorKind::Unsupported => UnsupportedError::new_err(message),
            ErrorKind::InvalidInput => InputError::new_err(message),
            ErrorKind::InvalidFilter => FilterError::new_err(message),
            ErrorKind::UnknownId => UnknownIdError::new_err(message),
            ErrorKind::Budget => BudgetError::new_err(message),
            ErrorKind::Locked => LockedError::new_err(message),
            _ => Error::new_err(message),
        })
    }

    /// Puts the place in front of the message of an [`InputError`].
    pub fn at(self, py: Python<'_>, place: impl std::fmt::Display) -> Self {
        if self.0.get_type(py).is(py.get_type::<InputError>()) {
            Self::input(format!("{place}: {}", self.0.value(py)))
        } else {
            self
        }
    }
}

/// A server's refusal has no number of its own, but should be caught as the system's is. These two are the same everywhere.
fn error_number(cause: &io::Error) -> Option<i32> {
    const ENOENT: i32 = 2;
    const EACCES: i32 = 13;
    cause.raw_os_error().or(match cause.kind() {
        io::ErrorKind::NotFound => Some(ENOENT),
        io::ErrorKind::PermissionDenied => Some(EACCES),
        _ => None,
    })
}

fn file_error(message: String, path: Option<&Path>, number: Option<i32>) -> PyErr {
    Python::attach(|py| {
        let arguments = (number, message, path.map(Path::as_os_str));
        let made = py.import("khi._errors").and_then(|module| module.call_method1("file_error", arguments));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

impl From<khi::Error> for Failure {
    fn from(error: khi::Error) -> Self {
        match error.row() {
            Some(_) => khi_input::Error::from(error).into(),
            None => Self::new(error.kind(), error.to_string(), error.path(), error.io_error()),
        }
    }
}

impl From<khi_input::Error> for Failure {
    fn from(error: khi_input::Error) -> Self {
        let failure = Self::new(error.kind(), error.to_string(), error.path(), error.io_error());
        let Some(fault) = error.fault() else { return failure };
        Python::attach(|py| failure.0.value(py).setattr("_fault", fault)).map_or_else(Self, |()| failure)
    }
}

/// The exception for the `_fault` of another, whose rows have been counted anew.
#[pyfunction]
pub fn row_error(fault: khi_input::Fault) -> PyErr {
    Failure::from(khi_input::Error::from(fault)).into()
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}
