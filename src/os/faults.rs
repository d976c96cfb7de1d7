//! The switch with which tests fail one I/O call. Outside of tests it is not there.

use std::io;
use std::path::Path;

#[cfg(test)]
thread_local! {
    /// The calls of this thread that succeed before one fails.
    static REMAINING: std::cell::Cell<Option<u64>> = const { std::cell::Cell::new(None) };
    /// Set to act like a file system that cannot sync folders.
    pub(crate) static FOLDERS_REFUSE_SYNC: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
    /// What this thread has synced, in order.
    pub(crate) static SYNCED: std::cell::RefCell<Vec<std::path::PathBuf>> = const { std::cell::RefCell::new(Vec::new()) };
}

/// Stands before each call that creates, writes, syncs or renames.
#[inline]
pub(super) fn check() -> io::Result<()> {
    #[cfg(test)]
    if REMAINING.replace(REMAINING.get().and_then(|calls| calls.checked_sub(1))) == Some(0) {
        return Err(io::Error::other("an injected fault"));
    }
    Ok(())
}

/// Stands before each sync.
pub(super) fn check_sync(_path: &Path) -> io::Result<()> {
    #[cfg(test)]
    SYNCED.with_borrow_mut(|synced| synced.push(_path.into()));
    check()
}

/// Stands before each sync of a folder.
pub(super) fn check_folder_sync(folder: &Path) -> io::Result<()> {
    #[cfg(all(test, unix))]
    if FOLDERS_REFUSE_SYNC.get() {
        return Err(io::Error::from_raw_os_error(libc::EINVAL));
    }
    check_sync(folder)
}

/// Runs `work` with its I/O call number `call` failing, and says whether it got that far.
#[cfg(test)]
pub(crate) fn failing<T>(call: u64, work: impl FnOnce() -> T) -> (T, bool) {
    REMAINING.set(Some(call));
    let outcome = work();
    (outcome, REMAINING.take().is_none())
}
