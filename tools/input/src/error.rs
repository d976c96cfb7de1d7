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
    path: Option<PathBuf>,
    io: Option<io::Error>,
}

impl Error {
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
        self.0.path.as_deref()
    }

    /// The operating system's error, if there is one. The message already includes it.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.io.as_ref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), path: None, io: None }))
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

    pub(crate) fn at_line(self, line: u64) -> Self {
        self.at(format_args!("line {line}"))
    }

    /// Puts the place in front of the cause.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// Names the file, unless a more exact one is named already.
    pub(crate) fn in_file<'a>(mut self, path: impl Into<Option<&'a Path>>) -> Self {
        self.0.path = self.0.path.take().or_else(|| path.into().map(Path::to_owned));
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
        let message = cause.to_string();
        let prefix = cause.path().map(|path| format!("{}: ", path.display())).unwrap_or_default();
        let mut error = Self::new(cause.kind(), message.strip_prefix(&prefix).unwrap_or(&message));
        error.0.io = cause.io_error().map(|io| match io.raw_os_error() {
            Some(code) => io::Error::from_raw_os_error(code),
            None => io::Error::new(io.kind(), io.to_string()),
        });
        error.in_file(cause.path())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Located(self.path(), &self.0.message).fmt(f)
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
