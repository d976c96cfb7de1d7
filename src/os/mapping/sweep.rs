//! A pass over much of a file.

use std::cell::Cell;

use super::{Map, ReadAhead};

/// The pages are given back after this many bytes. Doing so takes about a millisecond.
const RESIDENT_BYTES: usize = 16 << 20;

/// It reads ahead, and keeps a map from becoming resident in this process; the pages stay in the system's cache.
pub(crate) struct Sweep<'a> {
    map: Option<&'a Map>,
    read: Cell<usize>,
    _ahead: Option<ReadAhead>,
}

impl<'a> Sweep<'a> {
    /// Without a map, it does nothing.
    pub fn new(map: Option<&'a Map>) -> Self {
        Self { map, read: Cell::new(0), _ahead: map.map(Map::read_ahead) }
    }

    /// Notes that `count` more bytes were read.
    #[inline]
    pub fn advance(&self, count: usize) {
        self.read.set(self.read.get() + count);
        if self.read.get() >= RESIDENT_BYTES {
            self.read.set(0);
            self.map.into_iter().for_each(Map::release);
        }
    }
}
