//! What reading asks of the system, for a build without the `fs` feature: there are no files to map, and memory comes
//! from the allocator.
#![allow(unsafe_code)]

use std::path::Path;

use crate::{Error, ErrorKind, Result};

pub(crate) fn read_whole(path: &Path) -> Result<Vec<u8>> {
    Err(no_files(path))
}

fn no_files(path: &Path) -> Error {
    Error::new(ErrorKind::Unsupported, "khi was built without its `fs` feature").in_file(path)
}

pub(crate) mod memory {
    pub(crate) struct CacheRoom {
        pub all: u64,
    }

    /// An eighth of what WebAssembly can address.
    pub(crate) fn spare_bytes() -> u64 {
        512 << 20
    }

    pub(crate) fn cache_room() -> CacheRoom {
        CacheRoom { all: spare_bytes() }
    }
}

pub(crate) mod mapping {
    use std::mem::MaybeUninit;
    use std::ops::Range;
    use std::path::Path;
    use std::ptr::NonNull;

    use crate::{Error, ErrorKind, Result};

    /// There never is one.
    pub(crate) enum Map {}

    pub(crate) enum ReadAhead {}

    impl Map {
        pub fn open(path: &Path) -> Result<Self> {
            Err(super::no_files(path))
        }

        pub fn bytes(&self) -> &[u8] {
            match *self {}
        }

        pub fn while_unchanged<T>(&self, _: impl FnOnce() -> T) -> Option<T> {
            match *self {}
        }

        pub fn is_on_disk(&self) -> bool {
            match *self {}
        }

        pub fn announce(&self, _: &mut dyn Iterator<Item = Range<usize>>) {}

        pub fn watch<T>(&self, _: impl FnOnce() -> T) -> (T, Option<Range<usize>>) {
            match *self {}
        }

        pub fn load(&self, _: Range<usize>) {}

        pub fn read_ahead(&self) -> ReadAhead {
            match *self {}
        }
    }

    pub(crate) struct Sweep<'a>(Option<&'a Map>);

    impl<'a> Sweep<'a> {
        pub fn new(map: Option<&'a Map>) -> Self {
            Self(map)
        }

        pub fn advance(&self, _: usize) {}
    }

    #[repr(align(64))]
    struct Line([u8; 64]);

    /// It is not zeroed, since pages take no memory until they are written to.
    pub(crate) struct Reserved {
        lines: Vec<MaybeUninit<Line>>,
        addresses: NonNull<[u8]>,
    }

    // SAFETY: `addresses` only points into `lines`.
    unsafe impl Send for Reserved {}
    // SAFETY: as above.
    unsafe impl Sync for Reserved {}

    impl Reserved {
        pub fn new(bytes: u64) -> Result<Self> {
            let (mut lines, count) = (Vec::new(), bytes.div_ceil(64).try_into().unwrap_or(usize::MAX));
            let refused =
                |_| Error::new(ErrorKind::Budget, format!("its {bytes} bytes do not fit in memory"));
            lines.try_reserve_exact(count).map_err(refused)?;
            // So that the compiler takes whatever is there for bytes like any others.
            let start = std::hint::black_box(NonNull::from(lines.spare_capacity_mut()).cast());
            Ok(Self { lines, addresses: NonNull::slice_from_raw_parts(start, bytes as usize) })
        }

        pub unsafe fn discard(&self, _: Range<usize>) {}

        pub fn addresses(&self) -> NonNull<[u8]> {
            self.addresses
        }
    }
}
