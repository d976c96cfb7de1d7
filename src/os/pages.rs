//! Large arrays in anonymous memory maps.

use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::util::{cast, cast_mut};
use crate::{Error, ErrorKind, Result};

/// A zeroed array whose pages go back to the system when it is dropped. An allocator may keep freed
/// pages, which would count against the memory budget.
pub(crate) struct Pages<T> {
    map: MmapMut,
    item: PhantomData<T>,
}

impl<T> Pages<T> {
    pub fn zeroed(len: usize) -> Result<Self> {
        let bytes = len * size_of::<T>();
        let refused = |cause: io::Error| {
            Error::new(
                ErrorKind::Budget,
                format!("the system refused {bytes} bytes; lower the memory budget: {cause}"),
            )
        };
        let map = MmapMut::map_anon(bytes).map_err(refused)?;
        // Only a hint.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self { map, item: PhantomData })
    }
}

impl<T: FromBytes + Immutable> Deref for Pages<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        cast(&self.map)
    }
}

impl<T: FromBytes + IntoBytes + Immutable> DerefMut for Pages<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        cast_mut(&mut self.map)
    }
}

impl<T> Pages<T> {
    /// For items that are shared between threads, which `Deref` cannot give.
    pub fn items_mut(&mut self) -> &mut [T]
    where
        T: FromBytes + IntoBytes,
    {
        cast_mut(&mut self.map)
    }
}

impl AsRef<[u8]> for Pages<u8> {
    fn as_ref(&self) -> &[u8] {
        &self.map
    }
}
