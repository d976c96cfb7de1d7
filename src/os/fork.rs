//! What keeps a forked child from harming the write that its parent has under way.
//!
//! The child gets a copy of every value and open file. If it dropped them as its own, it would remove the
//! parent's files and free the parent's lock.

use std::fs::File;
use std::io;
use std::ops::Deref;

/// The process that made a value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Maker(u32);

impl Maker {
    pub fn this_process() -> Self {
        Self(std::process::id())
    }

    pub fn is_this_process(self) -> bool {
        self.0 == std::process::id()
    }

    pub fn require(self) -> io::Result<()> {
        if self.is_this_process() {
            return Ok(());
        }
        Err(io::Error::other("a forked process cannot carry on its parent's write"))
    }
}

/// A file that is closed in every forked child, so that a lock on it ends with the process that took it.
pub(super) struct UninheritedFile {
    /// Missing only while it is dropped.
    file: Option<File>,
    pub maker: Maker,
}

impl UninheritedFile {
    pub fn open(open: impl FnOnce() -> io::Result<File>) -> io::Result<Self> {
        Ok(Self { file: Some(close_on_fork::open(open)?), maker: Maker::this_process() })
    }
}

impl Deref for UninheritedFile {
    type Target = File;

    fn deref(&self) -> &File {
        self.file.as_ref().expect("only dropping takes the file")
    }
}

impl Drop for UninheritedFile {
    fn drop(&mut self) {
        match self.file.take() {
            Some(file) if self.maker.is_this_process() => close_on_fork::close(file),
            // The fork has closed it, and its number may belong to another file by now.
            file => std::mem::forget(file),
        }
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
mod close_on_fork {
    use std::cell::Cell;
    use std::fs::File;
    use std::io;
    use std::os::fd::{AsRawFd, RawFd};
    use std::sync::{Mutex, MutexGuard, Once, PoisonError};

    type Listed = MutexGuard<'static, Vec<RawFd>>;

    thread_local! {
        /// The forking thread holds the list across the fork, so the child never finds it half changed.
        static HELD: Cell<Option<Listed>> = const { Cell::new(None) };
    }

    pub fn open(open: impl FnOnce() -> io::Result<File>) -> io::Result<File> {
        static HANDLERS: Once = Once::new();
        HANDLERS.call_once(|| {
            // SAFETY: the handlers take no arguments, and last as long as this code does.
            unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
        });
        let mut listed = listed();
        open().inspect(|file| listed.push(file.as_raw_fd()))
    }

    pub fn close(file: File) {
        let mut listed = listed();
        listed.retain(|&number| number != file.as_raw_fd());
        drop(file);
    }

    fn listed() -> Listed {
        static LIST: Mutex<Vec<RawFd>> = Mutex::new(Vec::new());
        LIST.lock().unwrap_or_else(PoisonError::into_inner)
    }

    extern "C" fn before() {
        let _ = HELD.try_with(|held| held.set(Some(listed())));
    }

    extern "C" fn in_parent() {
        let _ = HELD.try_with(Cell::take);
    }

    extern "C" fn in_child() {
        if let Ok(Some(mut listed)) = HELD.try_with(Cell::take) {
            // SAFETY: each belongs to an `UninheritedFile`, which neither uses nor closes it in a child.
            listed.drain(..).for_each(|number| _ = unsafe { libc::close(number) });
        }
    }
}

/// Only Unix forks.
#[cfg(not(unix))]
mod close_on_fork {
    pub use std::mem::drop as close;

    pub fn open<T>(open: impl FnOnce() -> T) -> T {
        open()
    }
}
