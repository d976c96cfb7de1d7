//! A range of addresses that takes memory only where it is written to.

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

    pub fn addresses(&self) -> NonNull<[u8]> {
        let start = NonNull::new(self.0.as_mut_ptr()).expect("no map lies at address 0");
        NonNull::slice_from_raw_parts(start, self.0.len())
    }
}
