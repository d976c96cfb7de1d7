//! Errors under the names that JavaScript gives them, which are those of Python.

use khi::ErrorKind;

pub type Result<T> = std::result::Result<T, Failure>;

pub struct Failure {
    pub name: &'static str,
    pub message: String,
    pub path: Option<String>,
}

impl Failure {
    pub fn input(message: impl Into<String>) -> Self {
        Self { name: "InputError", message: message.into(), path: None }
    }

    pub fn filter(message: impl Into<String>) -> Self {
        Self { name: "FilterError", ..Self::input(message) }
    }
}

impl From<khi::Error> for Failure {
    fn from(error: khi::Error) -> Self {
        let name = match error.kind() {
            ErrorKind::Io => "FileError",
            ErrorKind::Corrupt => "CorruptError",
            ErrorKind::Unsupported => "UnsupportedError",
            ErrorKind::InvalidFilter => "FilterError",
            ErrorKind::UnknownId => "UnknownIdError",
            ErrorKind::Budget => "BudgetError",
            _ => "InputError",
        };
        Self { name, message: error.to_string(), path: error.path().map(|path| path.display().to_string()) }
    }
}
