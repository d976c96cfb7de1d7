//! How a command ends: its message on standard error, and its exit status.

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use crate::text;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Bad input, a damaged file or a refusal by the system.
    Input(String),
    /// Arguments that make no sense together.
    Usage(String),
    /// The reader of standard output has gone, as `head` does.
    ClosedPipe,
    /// The signal with this number asked the command to stop.
    Interrupted(u8),
}

impl From<khi::Error> for Failure {
    fn from(error: khi::Error) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<khi_input::Error> for Failure {
    fn from(error: khi_input::Error) -> Self {
        Self::Input(error.to_string())
    }
}

/// Only for writes to standard output: any other I/O error has to name its file.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Input(format!("cannot write to standard output: {error}")),
        }
    }
}

impl Failure {
    /// Prints the message, and returns the exit status.
    pub fn report(self) -> u8 {
        let (message, status) = match self {
            Self::Input(message) => (message, 1),
            Self::Usage(message) => (message, 2),
            Self::ClosedPipe => return 0,
            // The status that a shell gives a command which the signal killed.
            Self::Interrupted(signal) => ("interrupted; nothing was changed".into(), 128 + signal),
        };
        tell(format_args!("error: {message}"));
        status
    }
}

/// Parses `args`, runs `command` with a buffered standard output, and returns the exit status.
pub fn run<A: clap::Parser>(
    args: impl IntoIterator<Item = impl Into<OsString> + Clone>,
    command: impl FnOnce(A, &mut dyn Write) -> Outcome,
) -> u8 {
    let mut out = BufWriter::new(io::stdout().lock());
    let outcome = match A::try_parse_from(args) {
        Ok(arguments) => command(arguments, &mut out),
        Err(error) if error.use_stderr() => {
            tell(error.to_string().trim_end());
            return 2;
        }
        Err(help) => write!(out, "{help}").map_err(Failure::from),
    };
    let flushed = out.flush().map_err(Failure::from);
    outcome.and(flushed).map_or_else(Failure::report, |()| 0)
}

/// Prints to standard error. Unlike `eprintln!`, it escapes control characters and survives a closed pipe.
pub fn tell(message: impl Display) {
    let lines = text::escape_unless(&format!("{message}\n"), |c| c == '\n').into_owned();
    let _ = io::stderr().write_all(lines.as_bytes());
}
