//! The crate's one error type.

use std::fmt::{self, Write};
use std::io;
use std::path::{Path, PathBuf};

use khi::ErrorKind;

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Enough of a value to find it in the file, and short enough for a line of a terminal.
const QUOTED_CHARS: usize = 40;

/// What went wrong, with a message that names the file, the line or row, the column and the cause.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Place,
    column: Option<String>,
    /// The row that has the same id, if that is the fault.
    earlier_row: Option<u64>,
    /// Remedies, each after a semicolon.
    advice: String,
    io: Option<io::Error>,
}

/// As much as is known of where a fault is.
#[derive(Debug, Default)]
pub(crate) struct Place {
    pub path: Option<PathBuf>,
    /// Counted from 1, in a file that has lines.
    pub line: Option<u64>,
    /// Counted from 0 through all the files of the input.
    pub row: Option<u64>,
    pub row_in_file: Option<u64>,
}

/// An error about a row, taken apart so that another process can count the rows in its own way: the row, an earlier row
/// with the same id, and the column, cause and advice.
pub type Fault = (u64, Option<u64>, (Option<String>, String, String));

impl From<Fault> for Error {
    fn from((row, earlier_row, (column, message, advice)): Fault) -> Self {
        let (kind, place) = (ErrorKind::InvalidInput, Place { row: Some(row), ..Place::default() });
        Self(Box::new(Details { kind, message, place, column, earlier_row, advice, io: None }))
    }
}

impl Error {
    /// None unless a row is at fault, and no file is known.
    pub fn fault(&self) -> Option<Fault> {
        let Details { kind, place, column, message, earlier_row, advice, .. } = &*self.0;
        let row = place.row.filter(|_| *kind == ErrorKind::InvalidInput && place.path.is_none())?;
        Some((row, *earlier_row, (column.clone(), message.clone(), advice.clone())))
    }

    /// An error about unacceptable input.
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    /// The kind of error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file or folder at fault, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.0.place.path.as_deref()
    }

    /// The row at fault, counted from 0 through the whole input.
    pub fn row(&self) -> Option<u64> {
        self.0.place.row
    }

    /// The column at fault.
    pub fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }

    /// The operating system's error, if there is one. The message already includes it.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.io.as_ref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            place: Place::default(),
            column: None,
            earlier_row: None,
            advice: String::new(),
            io: None,
        }))
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "cancelled")
    }

    /// `action` completes "cannot ...".
    pub(crate) fn io(action: &str, cause: io::Error) -> Self {
        let mut error = Self::new(ErrorKind::Io, format!("cannot {action}: {cause}"));
        error.0.io = Some(cause);
        error
    }

    pub(crate) fn at(mut self, place: Place) -> Self {
        self.0.place = place;
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.place.line = Some(line);
        self
    }

    pub(crate) fn in_column(mut self, column: &str) -> Self {
        self.0.column = Some(column.to_owned());
        self
    }

    /// Names the file, unless a more exact one is named already.
    pub(crate) fn in_file<'a>(mut self, path: impl Into<Option<&'a Path>>) -> Self {
        self.0.place.path = self.0.place.path.take().or_else(|| path.into().map(Path::to_owned));
        self
    }

    /// Puts what was being read in front of the cause.
    pub(crate) fn within(mut self, what: impl fmt::Display) -> Self {
        self.0.message = format!("{what}: {}", self.0.message);
        self
    }

    /// Puts a remedy behind the cause.
    pub(crate) fn advising(mut self, advice: impl fmt::Display) -> Self {
        self.0.advice += &format!("; {advice}");
        self
    }
}

/// An error in reading. One that the system did not raise comes from a decoder, and means damage.
impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        match cause.raw_os_error() {
            Some(_) => Self::io("read", cause),
            None => Self::invalid(format!("the file is damaged or cut short: {cause}")),
        }
    }
}

impl From<khi::Error> for Error {
    fn from(cause: khi::Error) -> Self {
        let mut error = Self::new(cause.kind(), cause.message());
        (error.0.place.row, error.0.earlier_row) = (cause.row(), cause.earlier_row());
        error.0.io = cause.io_error().map(|io| match io.raw_os_error() {
            Some(code) => io::Error::from_raw_os_error(code),
            None => io::Error::new(io.kind(), io.to_string()),
        });
        error.in_file(cause.path())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { place, column, message, earlier_row, advice, .. } = &*self.0;
        let row = match (place.line, place.row_in_file, place.row) {
            // The builder's messages, which name no column, may refer to other rows by their numbers.
            (Some(line), _, Some(row)) if column.is_none() => Some(format!("line {line} (row {row})")),
            (Some(line), ..) => Some(format!("line {line}")),
            (_, Some(own), Some(row)) if own != row => Some(format!("row {own} (row {row} of all)")),
            (_, _, row) => row.map(|row| format!("row {row}")),
        };
        let column = column.as_ref().map(|name| format!("column {}", quote(name)));
        let position = Vec::from_iter(row.into_iter().chain(column)).join(", ");
        let separator = if position.is_empty() { "" } else { ": " };
        let earlier = earlier_row.map(|row| format!(": row {row} has it too")).unwrap_or_default();
        Located(self.path(), &format!("{position}{separator}{message}{earlier}{advice}")).fmt(f)
    }
}

impl std::error::Error for Error {}

/// A message behind its file's name, with the control characters of both escaped.
pub(crate) struct Located<'a>(pub Option<&'a Path>, pub &'a str);

impl fmt::Display for Located<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.0.map(|path| format!("{}: ", path.display())).unwrap_or_default();
        file.chars().chain(self.1.chars()).try_for_each(|letter| {
            if letter.is_control() { write!(f, "{}", letter.escape_debug()) } else { f.write_char(letter) }
        })
    }
}

/// The start of a value, in quotes.
pub(crate) fn quote(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few names, in quotes.
pub(crate) fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 20;
    let mut names = names.into_iter();
    let shown = names.by_ref().take(SHOWN).map(quote).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// A number with its noun: "1 row", "2 rows".
pub(crate) fn count(number: impl fmt::Display, noun: &str) -> String {
    match number.to_string().as_str() {
        "1" => format!("1 {noun}"),
        number => format!("{number} {noun}s"),
    }
}

/// Returns an error about unacceptable input, from a format string.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::Error::invalid(format!($($message)*)))
    };
}
pub(crate) use refuse;
