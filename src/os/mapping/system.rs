//! The system's calls for maps and for its cache of files. A hint does nothing where a system has no
//! such call.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::Range;

use memmap2::Mmap;

#[derive(Clone, Copy)]
pub(super) enum Hint {
    /// A miss reads the pages around it too.
    Normal,
    /// A miss reads one page.
    Random,
    /// A miss reads one huge page.
    Huge,
    /// Start reading the pages.
    Soon,
    /// Take the pages out of this process. They stay in the system's cache.
    Release,
}

pub(super) fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: khi never changes a file in place. If another program does, readers survive any bytes, and throw away
    // what they made of them.
    unsafe { Mmap::map(file) }
}

/// `range` lies within the map.
#[cfg(unix)]
pub(super) fn hint(map: &Mmap, hint: Hint, range: Range<usize>) {
    use memmap2::{Advice, UncheckedAdvice};
    let advise = |advice| map.advise_range(advice, range.start, range.len());
    let _ = match hint {
        Hint::Normal => advise(Advice::Normal),
        Hint::Random => advise(Advice::Random),
        #[cfg(target_os = "linux")]
        Hint::Huge => advise(Advice::HugePage),
        #[cfg(not(target_os = "linux"))]
        Hint::Huge => Ok(()),
        Hint::Soon => advise(Advice::WillNeed),
        // SAFETY: the map is a shared, read-only one of a file, so the next read finds the same bytes there.
        Hint::Release => unsafe {
            map.unchecked_advise_range(UncheckedAdvice::DontNeed, range.start, range.len())
        },
    };
}

#[cfg(not(unix))]
pub(super) fn hint(_: &Mmap, _: Hint, _: Range<usize>) {}

/// The pages that this thread has read from any disk so far. Outside of Linux, those of the whole process.
#[cfg(unix)]
pub(super) fn pages_read() -> u64 {
    #[cfg(target_os = "linux")]
    let whose = libc::RUSAGE_THREAD;
    #[cfg(not(target_os = "linux"))]
    let whose = libc::RUSAGE_SELF;
    // SAFETY: all zeros are a valid `rusage`, and the call writes to nothing else.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(whose, &mut usage);
        usage
    };
    // Blocks have 512 bytes. Not every file system counts them, but a page that was waited for always counts.
    (usage.ru_inblock / 8 + usage.ru_majflt) as u64
}

#[cfg(not(unix))]
pub(super) fn pages_read() -> u64 {
    0
}

/// Takes a range out of the system's cache, but for the pages that a process has mapped.
#[cfg(target_os = "linux")]
pub(super) fn evict(file: &File, range: Range<usize>) {
    use std::os::fd::AsRawFd;
    let (start, length) = (range.start as libc::off_t, range.len() as libc::off_t);
    // SAFETY: the descriptor is open, and the call touches no memory of this process.
    unsafe { libc::posix_fadvise(file.as_raw_fd(), start, length, libc::POSIX_FADV_DONTNEED) };
}

#[cfg(not(target_os = "linux"))]
pub(super) fn evict(_: &File, _: Range<usize>) {}

/// Windows lets no program shrink a file that is mapped.
#[cfg(not(unix))]
pub(super) struct Guard;

#[cfg(not(unix))]
impl Guard {
    pub fn new(_: &[u8]) -> Self {
        Self
    }

    pub fn has_faulted(&self) -> bool {
        false
    }

    pub fn reading<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }
}
