//! A typed range of a file, whose items can be reached only through the check of their blocks.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use zerocopy::{FromBytes, Immutable};

use super::{BLOCK_BYTES, Bytes};

/// Like `&[T]`, but it may not be fetched or verified yet. Taking a [`part`](Self::part) of it reads nothing.
pub(crate) struct Array<'a, T> {
    /// No reference, since another thread may be fetching blocks into it.
    items: NonNull<[T]>,
    /// Whom to ask before reading. None for items in memory, and where all of the file is verified.
    unverified_in: Option<&'a Bytes>,
    borrowed: PhantomData<&'a [T]>,
}

// SAFETY: it stands for a `&[T]` and a `&Bytes`, which threads may share.
unsafe impl<T: Sync> Send for Array<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Array<'_, T> {}

impl Bytes {
    /// The whole items in a range. It is empty if the file ends before the range does.
    #[inline]
    pub fn array<T: FromBytes + Immutable>(&self, range: Range<u64>) -> Array<'_, T> {
        let unverified_in = (!self.is_all_verified()).then_some(self);
        let all = Array { items: self.source.memory(), unverified_in, borrowed: PhantomData };
        let range = usize::try_from(range.end).ok().map(|end| range.start as usize..end);
        range.and_then(|range| all.try_part(range)).map_or_else(Array::default, Array::cast)
    }

    /// Says that these parts will be read soon. A disk or a server then gets them as one batch, which takes a fraction
    /// of the time that asking for each in its turn does.
    #[inline(always)]
    pub fn announce<'a, T: 'a>(&self, parts: impl IntoIterator<Item = Array<'a, T>>) {
        if self.source.is_slow() {
            let parts = parts.into_iter().filter(|part| !part.is_empty());
            if self.source.is_remote() {
                return announce_to_servers(parts);
            }
            // Some may lie in a column file instead.
            let mut ranges =
                parts.map(|part| part.range_in(self)).filter(|range| range.start < self.source.len());
            self.announce_ranges(&mut ranges);
        }
    }
}

/// Each part goes to its own file, which may be a column file.
#[cold]
fn announce_to_servers<'a, T: 'a>(parts: impl Iterator<Item = Array<'a, T>>) {
    for part in parts {
        part.announce_to_server();
    }
}

impl<'a, T> Array<'a, T> {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.items.len()
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn try_part(self, range: Range<usize>) -> Option<Self> {
        (range.start <= range.end && range.end <= self.len()).then(|| {
            // SAFETY: the range lies within the items.
            let start = unsafe { self.items.cast::<T>().add(range.start) };
            Self { items: NonNull::slice_from_raw_parts(start, range.end - range.start), ..self }
        })
    }

    /// Panics where indexing a slice would.
    #[inline(always)]
    pub fn part(self, range: Range<usize>) -> Self {
        self.try_part(range).expect("a range within the array")
    }

    /// Number `at` of the parts that have `len` items each.
    #[inline(always)]
    pub fn chunk(self, at: usize, len: usize) -> Self {
        self.part(at * len..at * len + len)
    }

    /// Has all of it come with the next fetch, if the file is remote.
    #[inline]
    pub fn announce_to_server(self) {
        self.unverified_in.into_iter().for_each(|file| file.want(self.range_in(file)));
    }

    /// Reads four [chunks](Self::chunk) for the price of one check.
    #[inline(always)]
    pub fn read_four(self, at: [u32; 4], len: usize) -> [&'a [T]; 4] {
        let last = at[0].max(at[1]).max(at[2].max(at[3]));
        assert!((u64::from(last) + 1).checked_mul(len as u64).is_some_and(|end| end <= self.len() as u64));
        if self.unverified_in.is_some() {
            self.require_four(at, len);
        }
        // SAFETY: no chunk ends after the last, which lies within the items. Each has been required, as in `read`.
        let chunk = |at: u32| unsafe {
            std::slice::from_raw_parts(self.items.cast::<T>().add(at as usize * len).as_ptr(), len)
        };
        [chunk(at[0]), chunk(at[1]), chunk(at[2]), chunk(at[3])]
    }

    /// Apart, so that it takes no registers from the loops.
    #[inline(never)]
    fn require_four(self, at: [u32; 4], len: usize) {
        at.into_iter().for_each(|at| _ = self.chunk(at as usize, len).read());
    }

    /// All its items. If they cannot be had, the operation fails, and they may be anything.
    #[inline(always)]
    pub fn read(self) -> &'a [T] {
        if let Some(file) = self.unverified_in {
            file.require(self.range_in(file));
        }
        // SAFETY: the items are borrowed for `'a`, and were either a slice or are of a type that any bytes are valid
        // for. A block is written only before it is present.
        unsafe { self.items.as_ref() }
    }

    /// Panics where indexing a slice would.
    #[inline(always)]
    pub fn at(self, at: usize) -> &'a T {
        &self.chunk(at, 1).read()[0]
    }

    #[inline(always)]
    pub fn get(self, at: usize) -> Option<&'a T> {
        (at < self.len()).then(|| self.at(at))
    }

    pub fn last(self) -> Option<&'a T> {
        self.get(self.len().checked_sub(1)?)
    }

    /// Parts of `len` items each, but for a shorter last one.
    pub fn chunks(self, len: usize) -> impl Iterator<Item = Self> {
        (0..self.len()).step_by(len).map(move |at| self.part(at..self.len().min(at + len)))
    }

    /// Reads a block at a time, so that stopping early spares the rest.
    pub fn iter(self) -> impl Iterator<Item = &'a T> {
        self.chunks((BLOCK_BYTES as usize).div_ceil(size_of::<T>())).flat_map(Self::read)
    }

    /// Where it lies in memory, for prefetching.
    #[inline(always)]
    pub fn address(self) -> *const [T] {
        self.items.as_ptr()
    }

    #[inline(always)]
    fn range_in(self, file: &Bytes) -> Range<u64> {
        let start = self.items.addr().get().wrapping_sub(file.source.memory().addr().get()) as u64;
        start..start.wrapping_add((self.len() * size_of::<T>()) as u64)
    }

    /// The same bytes as whole items of another type. It is empty if they are misaligned.
    #[inline(always)]
    pub fn cast<U: FromBytes + Immutable>(self) -> Array<'a, U>
    where
        T: zerocopy::IntoBytes + Immutable,
    {
        let (start, len) = (self.items.cast::<U>(), self.len() * size_of::<T>() / size_of::<U>());
        if !start.is_aligned() {
            return Array::default();
        }
        let items = NonNull::slice_from_raw_parts(start, len);
        Array { items, unverified_in: self.unverified_in, borrowed: PhantomData }
    }
}

impl<'a, T> From<&'a [T]> for Array<'a, T> {
    #[inline(always)]
    fn from(items: &'a [T]) -> Self {
        Self { items: items.into(), unverified_in: None, borrowed: PhantomData }
    }
}

impl<T> Default for Array<'_, T> {
    fn default() -> Self {
        Self::from(&[][..])
    }
}

impl<T> Clone for Array<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Array<'_, T> {}
