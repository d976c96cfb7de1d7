//! The library's one error type.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// A result whose error is khi's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The kind of an [`Error`], for programs to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused an operation, or the disk is too full.
    Io,
    /// The file is no index, or it is damaged.
    Corrupt,
    /// The file needs a newer release of khi.
    Unsupported,
    /// A schema, row, query or option is not acceptable.
    InvalidInput,
    /// A filter does not parse, or does not fit the columns.
    InvalidFilter,
    /// No row has the id.
    UnknownId,
    /// The memory budget is too small. The message names the smallest that would do.
    Budget,
    /// Another writer holds the path, or has taken it over. Nothing was changed.
    Locked,
    /// The progress callback asked to stop.
    Cancelled,
}

/// What went wrong, with a message that names the file, row or column and the cause.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    row: Option<u64>,
    earlier_row: Option<u64>,
    io: Option<io::Error>,
}

impl Error {
    /// The kind of error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file or folder at fault, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The input row at fault, counted from 0, if there is one.
    pub fn row(&self) -> Option<u64> {
        self.0.row
    }

    /// The input row that has the id of [`row`](Self::row) too, if that is the fault.
    pub fn earlier_row(&self) -> Option<u64> {
        self.0.earlier_row
    }

    /// The cause alone, without the file and the rows.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The operating system's error, if there is one. The message already includes it.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.io.as_ref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details { kind, message, path: None, row: None, earlier_row: None, io: None }))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn corrupt(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Corrupt, message)
    }

    /// `action` completes "cannot ...".
    pub(crate) fn io(action: &str, path: &Path, cause: io::Error) -> Self {
        let mut error = Self::new(ErrorKind::Io, format!("cannot {action}: {cause}")).in_file(path);
        error.0.io = Some(cause);
        error
    }

    pub(crate) fn is_not_found(&self) -> bool {
        self.io_error().is_some_and(|cause| cause.kind() == io::ErrorKind::NotFound)
    }

    /// Names the file, unless a more exact one is named already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path.get_or_insert_with(|| path.to_owned());
        self
    }

    pub(crate) fn at_row(mut self, row: u64) -> Self {
        self.0.row = Some(row);
        self
    }

    pub(crate) fn at_rows(mut self, earlier: u64, row: u64) -> Self {
        self.0.earlier_row = Some(earlier);
        self.at_row(row)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = self.path() {
            write!(f, "{}: ", path.display())?;
        }
        if let Some(row) = self.row() {
            write!(f, "row {row}: ")?;
        }
        f.write_str(&self.0.message)?;
        self.earlier_row().map_or(Ok(()), |row| write!(f, ": row {row} has it too"))
    }
}

impl std::error::Error for Error {}
