//! A range of addresses that takes memory only where it is written to.
#![allow(unsafe_code)]

use std::ops::Range;
use std::ptr::NonNull;

use memmap2::{MmapOptions, MmapRaw};

use crate::{Error, ErrorKind, Result};

/// It reads as zeros at first.
pub(crate) struct Reserved(MmapRaw);

impl Reserved {
    pub fn new(bytes: u64) -> Result<Self> {
        let map = usize::try_from(bytes).map_err(std::io::Error::other);
        let map = map.and_then(|bytes| MmapOptions::new().len(bytes).no_reserve_swap().map_anon());
        let refused = |cause| format!("the system refused {bytes} bytes of addresses: {cause}");
        let map = map.map_err(|cause| Error::new(ErrorKind::Budget, refused(cause)))?;
        // Else one written byte could take a huge page.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::NoHugePage);
        Ok(Self(map.into()))
    }

    /// Gives the whole pages of a range back to the system. They may then hold anything.
    ///
    /// # Safety
    ///
    /// Nothing may refer to the range.
    #[cfg(unix)]
    pub unsafe fn discard(&self, range: Range<usize>) {
        let advice = if cfg!(target_os = "linux") { libc::MADV_DONTNEED } else { libc::MADV_FREE };
        // SAFETY: the pages lie within the map, and the caller vouches for their contents.
        unsafe {
            let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let pages = range.start.next_multiple_of(page)..range.end.min(self.0.len()) / page * page;
            if !pages.is_empty() {
                libc::madvise(self.0.as_mut_ptr().add(pages.start).cast(), pages.len(), advice);
            }
        }
    }

    /// The system pages out what is no longer used.
    #[cfg(not(unix))]
    pub unsafe fn discard(&self, _: Range<usize>) {}

    pub fn addresses(&self) -> NonNull<[u8]> {
        let start = NonNull::new(self.0.as_mut_ptr()).expect("no map lies at address 0");
        NonNull::slice_from_raw_parts(start, self.0.len())
    }
}
