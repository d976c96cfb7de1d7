//! Turns errors and panics into a status, and keeps their message.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use khi::ErrorKind;

/// How a call ended.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum khi_status {
    KHI_OK = 0,
    /// The system refused to open or read a file.
    KHI_ERROR_IO = 1,
    /// The file is no index, or it is damaged.
    KHI_ERROR_CORRUPT = 2,
    /// The file needs a newer release of khi.
    KHI_ERROR_UNSUPPORTED = 3,
    /// An argument is NULL, out of range or otherwise not acceptable.
    KHI_ERROR_INPUT = 4,
    /// A filter does not parse, or does not fit the columns.
    KHI_ERROR_FILTER = 5,
    /// No row has the id.
    KHI_ERROR_UNKNOWN_ID = 6,
    /// The system refused the memory for a copy of the index.
    KHI_ERROR_MEMORY = 7,
    /// A bug in khi. The handles are still good.
    KHI_ERROR_INTERNAL = 8,
}

pub type Result<T = ()> = std::result::Result<T, Failure>;

pub struct Failure(pub khi_status, pub String);

impl Failure {
    pub fn input(message: String) -> Self {
        Self(khi_status::KHI_ERROR_INPUT, message)
    }

    /// For what the library has gained, and this interface has not.
    pub fn unsupported(what: impl std::fmt::Debug) -> Self {
        Self(khi_status::KHI_ERROR_UNSUPPORTED, format!("the C interface has no form for {what:?}"))
    }
}

impl From<khi::Error> for Failure {
    fn from(error: khi::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Io => khi_status::KHI_ERROR_IO,
            ErrorKind::Corrupt => khi_status::KHI_ERROR_CORRUPT,
            ErrorKind::Unsupported => khi_status::KHI_ERROR_UNSUPPORTED,
            ErrorKind::InvalidInput => khi_status::KHI_ERROR_INPUT,
            ErrorKind::InvalidFilter => khi_status::KHI_ERROR_FILTER,
            ErrorKind::UnknownId => khi_status::KHI_ERROR_UNKNOWN_ID,
            ErrorKind::Budget => khi_status::KHI_ERROR_MEMORY,
            // Only writers meet the rest.
            _ => khi_status::KHI_ERROR_INTERNAL,
        };
        Self(status, error.to_string())
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The message of this thread's last failed call, or "". It lasts until the thread's next failed call.
#[unsafe(no_mangle)]
pub extern "C" fn khi_last_error() -> *const c_char {
    LAST_ERROR.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Runs the body of a C function.
pub fn guard(body: impl FnOnce() -> Result) -> khi_status {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(Failure(khi_status::KHI_ERROR_INTERNAL, format!("a bug in khi: {}", cause.unwrap_or("a panic"))))
    });
    let Err(Failure(status, message)) = outcome else { return khi_status::KHI_OK };
    let message = CString::new(message.replace('\0', "\\0")).unwrap_or_default();
    // A thread that is ending has lost its variables already.
    let _ = LAST_ERROR.try_with(|last| last.replace(message));
    status
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_with_its_whole_message() {
        let bodies: [fn() -> Result; 2] = [|| panic!("a\0b"), || panic!("a\0{}", std::hint::black_box('b'))];
        for body in bodies {
            assert_eq!(guard(body), khi_status::KHI_ERROR_INTERNAL);
            assert_eq!(LAST_ERROR.take().to_str(), Ok("a bug in khi: a\\0b"));
        }
    }
}
